//! Every pair of some real types: a load gives what was saved, or says that a type has changed.
//!
//! `type_pairs` makes its types at run time, so they have no Rust names. These have. Each module
//! stands for a build that has the same wrappers around another container. Values are compared by
//! their contents, whatever their types are called.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::ops::{Range, RangeInclusive};

use indexmap::{IndexMap, IndexSet};
use proptest::prelude::*;
use serde::de::DeserializeOwned;
use smallvec::SmallVec;
use symtide::{SnapshotError, SymbolMap, SymbolSet};

use super::*;
use crate::support::config;

/// The numbers that a value stands for, in its own order.
type Contents = Vec<usize>;

/// A file, and what was put in it.
type Saved = (Vec<u8>, Contents);

trait Sample: Serialize + DeserializeOwned {
    /// From at least two symbols, of which there are three different ones.
    fn new(symbols: &[Symbol]) -> Self;
    fn contents(&self) -> Contents;
}

/// A type, and what a build that has it can do.
struct Build {
    name: &'static str,
    save: fn(Schema, &Session, &[Symbol]) -> Saved,
    load: fn(Schema, &[u8]) -> Result<Contents, SnapshotError>,
}

fn build<T: Sample>() -> Build {
    Build {
        name: std::any::type_name::<T>(),
        save: |schema, session, symbols| {
            let (value, mut bytes) = (T::new(symbols), Vec::new());
            schema.root("root").save(session, &value, &mut bytes).unwrap();
            (bytes, value.contents())
        },
        load: |schema, bytes| Ok(schema.root::<T>("root").load(bytes)?.1.contents()),
    }
}

macro_rules! wrappers {
    ($inner:ty: $($(#[$attribute:meta])* $wrapper:ident $fields:tt => $field:tt,)*) => {
        $(
            wrappers!(@declare $(#[$attribute])* $wrapper $fields);

            impl From<$inner> for $wrapper {
                fn from(inner: $inner) -> Self {
                    Self { $field: inner }
                }
            }

            impl From<$wrapper> for $inner {
                fn from(wrapper: $wrapper) -> Self {
                    wrapper.$field
                }
            }

            impl Sample for $wrapper {
                fn new(symbols: &[Symbol]) -> Self {
                    <$inner as Sample>::new(symbols).into()
                }

                fn contents(&self) -> Contents {
                    self.$field.contents()
                }
            }
        )*

        pub fn builds() -> Vec<Build> {
            vec![build::<$inner>(), $(build::<$wrapper>()),*]
        }
    };
    (@declare $(#[$attribute:meta])* $wrapper:ident ($($fields:tt)*)) => {
        #[derive(Clone, Serialize, Deserialize)]
        $(#[$attribute])*
        struct $wrapper($($fields)*);
    };
    (@declare $wrapper:ident $fields:tt) => {
        #[derive(Clone, Serialize, Deserialize)]
        struct $wrapper $fields
    };
}

macro_rules! containers {
    ($($module:ident: $inner:ty = $new:expr, $contents:expr;)*) => {
        $(mod $module {
            use super::*;

            type Inner = $inner;

            impl Sample for Inner {
                fn new(symbols: &[Symbol]) -> Self {
                    let new: fn(&[Symbol]) -> Self = $new;
                    new(symbols)
                }

                fn contents(&self) -> Contents {
                    let contents: fn(&Self) -> Contents = $contents;
                    contents(self)
                }
            }

            wrappers! { Inner:
                Newtype(Inner) => 0,
                #[serde(transparent)] Transparent(Inner) => 0,
                #[serde(from = "Inner", into = "Inner")] Converted(Inner) => 0,
                Record { field: Inner } => field,
            }
        })*

        /// For each container, it and its wrappers.
        fn builds() -> Vec<Vec<Build>> {
            vec![$($module::builds()),*]
        }
    };
}

fn items<C: FromIterator<Symbol>>(symbols: &[Symbol]) -> C {
    symbols.iter().copied().collect()
}

fn indexes<'a>(symbols: impl IntoIterator<Item = &'a Symbol>) -> Contents {
    symbols.into_iter().map(|symbol| symbol.index()).collect()
}

fn entries<C: FromIterator<(Symbol, u8)>>(symbols: &[Symbol]) -> C {
    symbols.iter().copied().zip(0..).collect()
}

fn flat<'a>(entries: impl Iterator<Item = (Symbol, &'a u8)>) -> Contents {
    entries.flat_map(|(key, &value)| [key.index(), value.into()]).collect()
}

fn number(symbol: Symbol) -> u32 {
    symbol.index() as u32
}

#[derive(Clone, Serialize, Deserialize)]
struct Span {
    start: u32,
    end: u32,
}

/// `B` means what `A` does, so a list of keys keeps its contents when the two become one.
macro_rules! keys {
    ($($module:ident { $($variants:tt)* } $second:ident)*) => {$(
        mod $module {
            #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
            pub enum Key { $($variants)* }

            pub fn all(symbols: &[symtide::Symbol]) -> impl Iterator<Item = Key> {
                symbols.iter().map(|symbol| [Key::A, Key::$second, Key::C][symbol.index()])
            }

            pub fn meanings<'a>(keys: impl IntoIterator<Item = &'a Key>) -> Vec<usize> {
                keys.into_iter().map(|&key| usize::from(key == Key::C)).collect()
            }
        }
    )*};
}

keys! {
    apart { A, B, C } B
    merged { #[serde(alias = "B")] A, C } A
}

containers! {
    list: Vec<Symbol> = items, |it| indexes(it);
    queue: VecDeque<Symbol> = items, |it| indexes(it);
    tree_set: BTreeSet<Symbol> = items, |it| indexes(it);
    heap: BinaryHeap<Symbol> = items, |it| indexes(it);
    small_list: SmallVec<[Symbol; 2]> = items, |it| indexes(it);
    index_set: IndexSet<Symbol> = items, |it| indexes(it);
    symbol_set: SymbolSet = items, |it| it.iter().map(Symbol::index).collect();
    pairs: Vec<(Symbol, u8)> = entries, |it| flat(it.iter().map(|it| (it.0, &it.1)));
    symbol_map: SymbolMap<str, u8> = entries, |it| flat(it.iter());
    tree_map: BTreeMap<Symbol, u8> = entries, |it| flat(it.iter().map(|it| (*it.0, it.1)));
    index_map: IndexMap<Symbol, u8> = entries, |it| flat(it.iter().map(|it| (*it.0, it.1)));
    range: Range<u32> = |it| number(it[0])..number(it[1]) + 2,
        |it| it.clone().map(|n| n as usize).collect();
    inclusive: RangeInclusive<u32> = |it| number(it[0])..=number(it[1]) + 2,
        |it| it.clone().map(|n| n as usize).collect();
    span: Span = |it| Span { start: number(it[0]), end: number(it[1]) + 2 },
        |it| (it.start as usize..it.end as usize).collect();
    keys_apart: BTreeMap<apart::Key, ()> = |it| apart::all(it).map(|key| (key, ())).collect(),
        |it| apart::meanings(it.keys());
    keys_merged: BTreeMap<merged::Key, ()> = |it| merged::all(it).map(|key| (key, ())).collect(),
        |it| merged::meanings(it.keys());
    set_apart: BTreeSet<apart::Key> = |it| apart::all(it).collect(), |it| apart::meanings(it);
    set_merged: BTreeSet<merged::Key> = |it| merged::all(it).collect(), |it| merged::meanings(it);
}

/// Each type with those that differ from it in the container or in the wrapper.
fn pairs(builds: &[Vec<Build>]) -> impl Iterator<Item = (&Build, Vec<&Build>)> {
    builds.iter().flat_map(move |family| {
        family.iter().enumerate().map(move |(wrapper, old)| {
            (old, builds.iter().map(|other| &other[wrapper]).chain(family).collect())
        })
    })
}

#[test]
fn a_load_gives_the_saved_contents_or_says_that_a_type_changed() {
    let (builds, session) = (builds(), Session::new());
    let names = ["a", "b", "c"].map(|name| session.intern(name));
    let misreads_without_description = Cell::new(0);
    let picks = prop::collection::vec(prop::sample::select(names.to_vec()), 3..8);
    proptest!(config(4), |(symbols in picks)| {
        for (old, others) in pairs(&builds) {
            let (file, saved) = (old.save)(Schema::new().described(), &session, &symbols);
            let (plain, _) = (old.save)(Schema::new(), &session, &symbols);
            for new in others {
                let pair = format!("{} as {}", old.name, new.name);
                match (new.load)(Schema::new(), &file) {
                    Ok(loaded) => prop_assert_eq!(&loaded, &saved, "{}", pair),
                    Err(SnapshotError::TypeChanged { .. }) if old.name != new.name => {}
                    Err(error) => prop_assert!(false, "{pair}: {error}"),
                }
                if (new.load)(Schema::new(), &plain).is_ok_and(|loaded| loaded != saved) {
                    misreads_without_description.set(misreads_without_description.get() + 1);
                }
            }
        }
    });
    assert!(misreads_without_description.get() > 50, "the pairs are not worth testing");
}

#[test]
fn a_list_may_become_a_queue_in_any_wrapper() {
    let session = Session::new();
    let symbols = ["b", "a", "b"].map(|name| session.intern(name));
    for (old, new) in list::builds().iter().zip(queue::builds()) {
        let (file, saved) = (old.save)(Schema::new().described(), &session, &symbols);
        assert_eq!((new.load)(Schema::new().exact_names(), &file).unwrap(), saved);
    }
}
