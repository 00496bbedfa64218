//! No file overflows the stack. Each test has a process of its own, in case one does.

use std::hint::black_box;
use std::thread;

use serde::de::{DeserializeOwned, Deserializer};
use symtide::serde::{Readable, by_value};

use super::*;
use crate::child;

fn on_thread(kib: usize, work: impl FnOnce() + Send) {
    let output = child::run(|| {
        let thread = thread::Builder::new().stack_size(kib << 10);
        thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap());
    });
    assert!(output.as_ref().is_none_or(|output| output.status.success()), "{output:?}");
}

/// Saves and loads a value, in a table and as a root, with and without a description.
fn round_trips<T>(schema: Schema, make: impl Fn() -> T)
where
    T: Readable + Serialize + DeserializeOwned + std::hash::Hash + Eq + Send + Sync,
{
    for schema in [schema.clone(), schema.described()] {
        let (schema, session) =
            (schema.table::<T>("t").table::<u8>("u").root::<T>("r"), Session::new());
        let mut bytes = Vec::new();
        session.intern_value(make());
        session.intern_value(7u8);
        schema.save(&session, &make(), &mut bytes).unwrap();
        let (loaded, root) = schema.load(&bytes[..]).unwrap();
        assert!(root == make() && loaded.table::<T>().get(&root).is_some());
        assert_eq!((loaded.table::<T>().len(), loaded.table::<u8>().len()), (1, 1));
    }
}

/// Runs `work` below `N` bytes of stack.
fn below<const N: usize, R>(work: impl FnOnce() -> R) -> R {
    let mut scratch = [const { std::mem::MaybeUninit::<u8>::uninit() }; N];
    black_box(&mut scratch);
    let result = work();
    black_box(&mut scratch);
    result
}

/// Takes `N` bytes of stack to write or read.
#[derive(PartialEq, Eq, Hash)]
struct Heavy<T, const N: usize>(T);

impl<T: Serialize, const N: usize> Serialize for Heavy<T, N> {
    fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        below::<N, _>(|| self.0.serialize(output))
    }
}

impl<'de, T: Deserialize<'de>, const N: usize> Deserialize<'de> for Heavy<T, N> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        below::<N, _>(|| T::deserialize(input).map(Self))
    }
}

#[test]
fn a_large_level_may_come_last_at_any_depth() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    enum Tree {
        Leaf(Heavy<u8, { 500 << 10 }>),
        Node(Heavy<Box<Tree>, { 5 << 10 }>),
    }

    on_thread(1024, || {
        for depth in (0..=255).step_by(51) {
            round_trips(Schema::new(), || {
                (0..depth).fold(Tree::Leaf(Heavy(1)), |it, _| Tree::Node(Heavy(it.into())))
            });
        }
    });
}

#[test]
fn a_value_that_outgrows_one_stack_gets_another_even_if_it_swallows_the_error() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Chain(#[serde(deserialize_with = "or_end")] Heavy<Option<Box<Chain>>, { 400 << 10 }>);

    fn or_end<'de, D: Deserializer<'de>>(
        input: D,
    ) -> Result<Heavy<Option<Box<Chain>>, { 400 << 10 }>, D::Error> {
        Ok(Heavy::deserialize(input).unwrap_or(Heavy(None)))
    }

    // Some 40 MiB.
    let chain = || (0..100).fold(Chain(Heavy(None)), |it, _| Chain(Heavy(Some(it.into()))));
    on_thread(1024, || round_trips(Schema::new(), chain));
}

#[test]
fn nothing_is_kept_of_an_attempt_that_ran_out_of_stack_and_read_on() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Chain(Heavy<Option<(u8, Box<Chain>)>, { 400 << 10 }>);
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Named(#[serde(deserialize_with = "or_none")] Option<Chain>, Symbol, Symbol);

    // The symbols are then read from the middle of the chain, and are out of range.
    fn or_none<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Chain>, D::Error> {
        Ok(Option::deserialize(input).unwrap_or(None))
    }

    on_thread(1024, || {
        let link = |rest: Chain, _| Chain(Heavy(Some((9, rest.into()))));
        let value = |session: &Session| {
            let name = session.intern("name");
            Named(Some((0..100).fold(Chain(Heavy(None)), link)), name, name)
        };
        let session = Session::new();
        session.intern_value(value(&session));
        let schema = Schema::new().table::<Named>("t").max_depth(400);
        for schema in [schema.clone(), schema.described()] {
            let mut bytes = Vec::new();
            schema.save(&session, &mut bytes).unwrap();
            let loaded = schema.load(&bytes[..]).unwrap();
            assert!(loaded.table::<Named>().value_at(0) == Some(&value(&loaded)));
        }
    });
}

#[test]
fn max_depth_admits_a_long_sum() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    enum Expr {
        Number(u32),
        Sum(Box<Sum>),
    }
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Sum {
        left: Expr,
        right: Expr,
    }

    let add = |left, n| Expr::Sum(Sum { left, right: Expr::Number(n) }.into());
    let sum = |terms| (1..terms).fold(Expr::Number(0), add);
    on_thread(2048, || {
        round_trips(Schema::new(), || sum(128));
        round_trips(Schema::new().max_depth(4096), || sum(1500));

        let (schema, mut bytes) = (Schema::new().root::<Expr>("r"), Vec::new());
        let saving = schema.save(&Session::new(), &sum(129), Vec::new()).unwrap_err();
        schema.clone().max_depth(257).save(&Session::new(), &sum(129), &mut bytes).unwrap();
        for error in [saving, schema.load(&bytes[..]).err().unwrap()] {
            assert!(
                error.to_string().contains("256 deep; raise that limit with `Schema::max_depth`")
            );
        }
    });
}

#[test]
fn by_value_finds_room_for_large_levels_of_symbols() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct List(Heavy<Option<Symbol<List>>, { 200 << 10 }>);

    on_thread(1024, || {
        let session = Session::new();
        let list = (0..128).fold(None, |rest, _| Some(session.intern_value(List(Heavy(rest)))));
        by_value(&session, || {
            let bytes = postcard::to_allocvec(&list).unwrap();
            assert_eq!(postcard::from_bytes(&bytes), Ok(list));
        });
    });
}

/// Serde accepts only a struct or a map in these places.
#[test]
fn by_value_finds_room_for_what_follows_a_flattened_or_tagged_symbol() {
    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Place {
        line: u8,
    }

    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Flat {
        #[serde(flatten)]
        place: Symbol<Place>,
    }

    #[derive(PartialEq, Eq, Hash, Serialize)]
    #[serde(tag = "is")]
    enum Tagged {
        At(Symbol<Place>),
    }

    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Deep(Heavy<Option<Box<Deep>>, { 16 << 10 }>);

    fn json_after<T: symtide::Internable + Serialize>(session: &Session, first: T) -> String {
        let deep = (0..200).fold(None, |rest, _| Some(Box::new(Deep(Heavy(rest)))));
        let symbol = session.intern_value((first, deep));
        by_value(session, || serde_json::to_string(&symbol)).unwrap()
    }

    on_thread(1024, || {
        let session = Session::new();
        let place = session.intern_value(Place { line: 7 });
        assert_eq!(json_after(&session, Flat { place }), r#"[{"line":7},null]"#);
        assert_eq!(json_after(&session, Tagged::At(place)), r#"[{"is":"At","line":7},null]"#);
    });
}

#[test]
fn a_panic_in_a_type_reaches_the_caller() {
    #[derive(PartialEq, Eq, Hash, Deserialize)]
    struct Panics;

    impl Serialize for Panics {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            panic!("{} to write", black_box("nothing"))
        }
    }

    on_thread(1024, || {
        let session = Session::new();
        session.intern_value(Panics);
        let save = || Schema::new().table::<Panics>("t").save(&session, Vec::new());
        assert_eq!(crate::support::panic_message(save), "nothing to write");
    });
}

#[test]
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "x86", target_arch = "aarch64")))]
fn a_type_may_switch_to_a_stack_of_its_own() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Switches(#[serde(serialize_with = "write", deserialize_with = "read")] Option<u32>);

    fn elsewhere<R>(work: impl FnOnce() -> R) -> R {
        corosensei::on_stack(corosensei::stack::DefaultStack::new(1 << 20).unwrap(), work)
    }

    fn write<S: serde::Serializer>(value: &Option<u32>, output: S) -> Result<S::Ok, S::Error> {
        elsewhere(|| value.serialize(output))
    }

    fn read<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
        elsewhere(|| Option::deserialize(input))
    }

    on_thread(1024, || {
        round_trips(Schema::new(), || Switches(Some(1)));

        let session = Session::new();
        let symbol = session.intern_value(Switches(Some(1)));
        by_value(&session, || {
            let bytes = postcard::to_allocvec(&symbol).unwrap();
            assert_eq!(postcard::from_bytes(&bytes), Ok(symbol));
        });
    });
}

#[test]
fn a_coroutine_may_be_suspended_and_dropped_on_the_separate_stack() {
    use std::cell::Cell;
    use std::rc::Rc;

    use corosensei::{Coroutine, CoroutineResult, Yielder};

    /// A coroutine to suspend, and what to hold meanwhile.
    type Pause<'y> = (&'y Yielder<(), ()>, Rc<()>);

    /// A number that pauses when it is first written.
    struct Pauses<'y>(u8, Cell<Option<Pause<'y>>>);

    impl Serialize for Pauses<'_> {
        fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
            if let Some((yielder, _held)) = self.1.take() {
                yielder.suspend(());
            }
            self.0.serialize(output)
        }
    }

    impl<'de> Deserialize<'de> for Pauses<'_> {
        fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            u8::deserialize(input).map(|number| Self(number, Cell::default()))
        }
    }

    fn round_trip(root: Pauses<'_>) -> u8 {
        let (schema, mut bytes) = (Schema::new().described().root("r"), Vec::new());
        schema.save(&Session::new(), &root, &mut bytes).unwrap();
        schema.load(&bytes[..]).unwrap().1.0
    }

    fn suspended(held: Rc<()>) -> Coroutine<(), (), u8> {
        let mut task =
            Coroutine::new(|yielder, ()| round_trip(Pauses(1, Cell::new(Some((yielder, held))))));
        assert_eq!(task.resume(()), CoroutineResult::Yield(()));
        task
    }

    on_thread(1024, || {
        let held = Rc::new(());
        let mut task = suspended(Rc::clone(&held));
        assert_eq!(round_trip(Pauses(2, Cell::default())), 2);
        assert_eq!(task.resume(()), CoroutineResult::Return(1));

        // Dropping it unwinds both its stacks, and ends its scopes.
        let task = suspended(Rc::clone(&held));
        assert_eq!(Rc::strong_count(&held), 2);
        drop(task);
        assert_eq!(Rc::strong_count(&held), 1);
        assert!(matches!(Symbol::try_intern("a"), Err(symtide::Error::NotEntered { .. })));
    });
}
