//! Fingerprints follow from content, and from all of it.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{Hash, Hasher};
use std::path::Path;
use std::sync::OnceLock;

use proptest::prelude::*;
use serde::ser::{Error as _, SerializeSeq};
use serde::{Serialize, Serializer};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use symtide::{
    Fingerprint, FingerprintError, Fingerprints, Interner, Resolver, ScopeTree, Session, Set,
    Symbol, SymbolMap, SymbolSet,
};

use crate::support::{config, fixed_sip, panic_message};

assert_impl_all!(Fingerprint: Copy, Ord, Hash, Send, Sync, symtide::Remap);
assert_impl_all!(FingerprintError: std::error::Error, Send, Sync);
assert_not_impl_any!(Fingerprints<'static>: Send, Sync);

fn print(session: &impl Resolver, value: &(impl Serialize + ?Sized)) -> Fingerprint {
    Fingerprints::new(session).of(value).unwrap()
}

fn plain(value: impl Serialize) -> Fingerprint {
    print(&Session::new(), &value)
}

#[derive(PartialEq, Eq, Hash, Serialize)]
enum Ty {
    Named(Symbol),
    Pair(Symbol<Ty>, Symbol<Ty>),
    Tuple(Symbol<[Symbol<Ty>]>),
    Union(Symbol<Set<Symbol<Ty>>>),
    Record { fields: BTreeMap<Symbol, Symbol<Ty>> },
}

/// A `Ty` with no session.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Model {
    Named(String),
    Pair(Box<Model>, Box<Model>),
    Tuple(Vec<Model>),
    Union(BTreeSet<Model>),
    Record(BTreeMap<String, Model>),
}

impl Model {
    fn intern(&self, session: &impl Interner) -> Symbol<Ty> {
        let part = |model: &Self| model.intern(session);
        session.intern_value(match self {
            Self::Named(name) => Ty::Named(session.intern(name)),
            Self::Pair(a, b) => Ty::Pair(part(a), part(b)),
            Self::Tuple(items) => Ty::Tuple(session.intern_iter(items.iter().map(part))),
            Self::Union(members) => Ty::Union(session.intern_set(members.iter().map(part))),
            Self::Record(fields) => Ty::Record {
                fields: fields.iter().map(|(name, ty)| (session.intern(name), part(ty))).collect(),
            },
        })
    }
}

/// From so few names that many are equal, or differ in one place.
fn models() -> impl Strategy<Value = Vec<Model>> {
    use prop::collection::{btree_map, btree_set, vec};

    let name = || prop::sample::select(vec!["", "a", "b", "a name that is too long for a code"]);
    let name = move || name().prop_map(String::from);
    let model = name().prop_map(Model::Named).prop_recursive(3, 12, 3, move |part| {
        prop_oneof![
            (part.clone(), part.clone()).prop_map(|(a, b)| Model::Pair(a.into(), b.into())),
            vec(part.clone(), 0..4).prop_map(Model::Tuple),
            btree_set(part.clone(), 0..4).prop_map(Model::Union),
            btree_map(name(), part, 0..3).prop_map(Model::Record),
        ]
    });
    vec(model, 40)
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn fingerprints_are_equal_exactly_if_values_are(models in models(), history in models()) {
        let (first, base) = (Session::new(), Session::builder().keywords(&["b"]).build());
        history[..5].iter().for_each(|model| _ = model.intern(&base));
        let second = base.freeze().fork();
        let third = Session::builder().hasher(fixed_sip()).build_sync();
        history.iter().chain(models.iter().rev()).for_each(|model| _ = model.intern(&third));

        // These two remember what they have met, while their sessions grow.
        let (mut kept, mut forked) = (Fingerprints::new(&first), Fingerprints::new(&second));
        let mut seen = BTreeMap::new();
        for model in &models {
            let expected = kept.of(&model.intern(&first)).unwrap();
            assert_eq!(forked.of(&model.intern(&second)).unwrap(), expected);
            assert_eq!(print(&third, &model.intern(&third)), expected);
            assert_eq!(seen.insert(expected, model).unwrap_or(model), model);
        }
    }
}

#[test]
fn a_symbol_counts_as_its_value() {
    let session = Session::new();
    for text in (0..20).map(|len| "x".repeat(len)) {
        let name = session.intern(&text);
        assert_eq!(print(&session, &name), plain(&text));
        let nested = Some(session.intern_value((7u8, session.intern_slice(&[name, name]))));
        assert_eq!(print(&session, &nested), plain(Some((7u8, vec![&text, &text]))));
    }
}

#[derive(Serialize)]
struct Unit;

#[derive(Serialize)]
struct Newtype(u8);

#[derive(Serialize)]
struct Couple(u8, u8);

#[derive(Serialize)]
struct Sparse {
    #[serde(skip_serializing_if = "Option::is_none")]
    a: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    b: Option<u8>,
}

#[derive(Serialize)]
enum Shape {
    Unit,
    Other,
    Newtype(u8),
    Tuple(u8, u8),
    Struct { a: u8 },
}

struct Bytes(&'static [u8]);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// One of each kind of data that serde has, and values that a careless encoding would confuse.
fn samples() -> Vec<Fingerprint> {
    macro_rules! prints {
        ($($value:expr),* $(,)?) => { vec![$(plain($value)),*] };
    }
    prints![
        (),
        false,
        true,
        'a',
        "a",
        "",
        Bytes(b"a"),
        Bytes(b""),
        Bytes(&[7; 40]),
        1i8,
        1i16,
        1i32,
        1i64,
        1i128,
        1u8,
        1u16,
        1u32,
        1u64,
        1u128,
        -2i64,
        0f32,
        0f64,
        -0f64,
        1.5f32,
        f32::NAN,
        f64::NAN,
        None::<u8>,
        Some(None::<u8>),
        Some(()),
        Some(1u8),
        ("ab", ""),
        ("a", "b"),
        vec!["a", "b"],
        vec!["b", "a"],
        vec![vec![1u8], vec![]],
        vec![vec![], vec![1u8]],
        vec![(); 1],
        vec![(); 2],
        BTreeMap::from([(1u8, 2u8), (3, 4)]),
        BTreeMap::from([(1u8, 4u8), (3, 2)]),
        BTreeMap::from([(2u8, 1u8), (4, 3)]),
        BTreeMap::<u8, u8>::new(),
        Vec::<u8>::new(),
        Unit,
        Newtype(1),
        Couple(1, 2),
        Sparse { a: Some(1), b: None },
        Sparse { a: None, b: Some(1) },
        Shape::Unit,
        Shape::Other,
        Shape::Newtype(1),
        Shape::Tuple(1, 2),
        Shape::Struct { a: 1 },
    ]
}

#[test]
fn all_that_serde_tells_apart_counts() {
    assert_eq!(BTreeSet::from_iter(samples()).len(), samples().len());
    assert_eq!(plain(-f64::NAN), plain(f64::NAN));
    assert_eq!(plain(1usize), plain(1u64));
}

/// Users store fingerprints. These must hold on every target, and in every later version.
#[test]
fn the_values_are_pinned() {
    let session = Session::new();
    let int = Model::Named("int".into());
    let record = Model::Record([("length in bytes!".into(), int.clone())].into());
    let union = Model::Union([Model::Tuple(vec![int.clone(), int]), record].into());
    let all_samples = Vec::from_iter(samples().into_iter().map(Fingerprint::to_bits));

    assert_eq!(plain("int").to_string(), "be22d11d03cd2f906dbdedf2e771eb2b");
    assert_eq!(
        print(&session, &union.intern(&session)).to_string(),
        "a88987caa56beeea9c45657dd76fe8ff"
    );
    assert_eq!(plain(all_samples).to_string(), "1aacdfa097d8ee33361d7e109899340f");
    assert_eq!(print(&session, &wrapped(&session)).to_string(), "a9d669067606269024bf260280c9f94e");
    assert_eq!(format!("{:.30?}", Fingerprint::from_bits(0xab00)), format!("{:0>30}", "ab"));
}

#[test]
fn side_tables_and_maps_count_without_their_order() {
    let prints = |history: [&str; 3], values: [u8; 3]| {
        let session = Session::new();
        history.iter().for_each(|name| _ = session.intern(name));
        let names = ["a", "b", "c"].map(|name| session.intern(name));
        let pairs = || names.into_iter().zip(values);
        let mut tree = ScopeTree::new();
        pairs().for_each(|(name, value)| _ = tree.define(tree.root(), name, value));
        let odd = SymbolSet::from_iter(pairs().filter(|it| it.1 % 2 == 1).map(|it| it.0));
        [
            print(&session, &odd),
            print(&session, &SymbolMap::from_iter(pairs())),
            print(&session, &HashMap::<_, _>::from_iter(pairs())),
            print(&session, &session.intern_set(pairs())),
            print(&session, &tree),
        ]
    };
    let expected = prints(["a", "b", "c"], [1, 2, 3]);
    assert_eq!(prints(["c", "b", "a"], [1, 2, 3]), expected);
    let swapped = prints(["a", "b", "c"], [2, 1, 3]);
    assert!(swapped.iter().zip(&expected).all(|(a, b)| a != b));
}

/// Symbols and sets behind the serializers that serde puts in between.
fn wrapped(session: &Session) -> impl Serialize {
    #[derive(PartialEq, Eq, Hash, Serialize)]
    struct Field {
        name: Symbol,
    }

    #[derive(Serialize)]
    #[serde(tag = "kind")]
    enum Tagged {
        One(Symbol<Field>),
    }

    #[derive(Serialize)]
    enum HeldBack {
        Names { set: SymbolSet<str>, map: HashMap<Symbol, Symbol> },
    }

    #[derive(Serialize)]
    struct Flat {
        #[serde(flatten)]
        field: Symbol<Field>,
        #[serde(flatten)]
        held_back: HeldBack,
    }

    let [a, b, c] = ["a", "b", "c"].map(|name| session.intern(name));
    let field = session.intern_value(Field { name: c });
    let held_back =
        HeldBack::Names { set: [a, b].into_iter().collect(), map: [(a, b), (b, c)].into() };
    (Tagged::One(field), Flat { field, held_back })
}

#[test]
fn flattened_and_tagged_values_do_not_depend_on_history() {
    let (first, second) = (Session::new(), Session::new());
    ["c", "b", "a"].iter().for_each(|name| _ = second.intern(name));
    assert_eq!(print(&first, &wrapped(&first)), print(&second, &wrapped(&second)));
}

#[test]
fn a_path_counts_by_its_components() {
    let of = |path: &Path| {
        let session = Session::new();
        print(&session, &session.intern_path(path))
    };
    for (spelling, plainest) in [("a//b/./", "a/b"), ("/a/", "/a"), ("./a/..", "./a/..")] {
        assert_eq!(of(spelling.as_ref()), plain(plainest));
    }
    #[cfg(unix)]
    {
        let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(b"a//\xff");
        assert_eq!(of(path.as_ref()), plain(Bytes(b"a/\xff")));
    }
}

thread_local!(static VISITS: Cell<usize> = const { Cell::new(0) });

#[derive(PartialEq, Eq, Hash)]
struct Doubled(Option<Symbol<Doubled>>);

impl Serialize for Doubled {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        VISITS.set(VISITS.get() + 1);
        self.0.map(|next| (next, next)).serialize(serializer)
    }
}

fn chain(session: &Session, length: usize) -> Option<Symbol<Doubled>> {
    (0..length).fold(None, |next, _| Some(session.intern_value(Doubled(next))))
}

#[test]
fn each_symbol_is_serialised_once_over_all_calls() {
    let session = Session::new();
    let mut prints = Fingerprints::new(&session);
    let visits = [500, 500, 200, 600].map(|length| {
        prints.of(&chain(&session, length)).unwrap();
        VISITS.take()
    });
    assert_eq!(visits, [500, 0, 0, 100]);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_chain_of_a_million_symbols_needs_a_small_stack() {
    let run = || {
        let session = Session::new();
        let mut prints = Fingerprints::new(&session);
        let last = chain(&session, 1_000_000);
        assert_ne!(prints.of(&last), prints.of(&session.resolve(last.unwrap()).0));
        assert_eq!(VISITS.get(), 1_000_000);
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

/// So many sequences, each inside the last.
struct Nested(usize);

impl Serialize for Nested {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.checked_sub(1).map(Nested))
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a stack of its own")]
fn a_deep_value_has_the_fingerprint_of_the_same_chain_of_symbols() {
    #[derive(PartialEq, Eq, Hash, Serialize)]
    #[serde(transparent)]
    struct List(Vec<Symbol<List>>);

    let session = Session::new();
    let chain = (0..25_000).fold(List(Vec::new()), |it, _| List(vec![session.intern_value(it)]));
    assert_eq!(print(&session, &chain), plain(Nested(25_000)));
    assert!(refusal(&session, Nested(usize::MAX)).contains("nested more than 25000 deep"));
}

/// The error's message. The same `Fingerprints` must give it twice, and work afterwards.
fn refusal(session: &Session, value: impl Serialize) -> String {
    let mut prints = Fingerprints::new(session);
    let error = prints.of(&value).unwrap_err();
    assert_eq!(prints.of(&value).as_ref(), Err(&error));
    assert_eq!(prints.of(&session.intern("x")), Ok(plain("x")));
    error.to_string()
}

#[test]
fn a_foreign_symbol_is_an_error_even_if_its_index_is_known() {
    let (session, other) = (Session::new(), Session::new());
    let (own, foreign) = (session.intern("x"), other.intern("x"));
    assert!(refusal(&session, foreign).contains("foreign or stale symbol: `str` symbol 0"));
    let message = refusal(&session, (own, session.intern_value(Ty::Named(foreign))));
    assert!(message.contains("Ty` symbol 0: foreign or stale symbol"), "{message}");
}

#[test]
fn a_serialize_that_fails_or_loses_a_symbol_is_an_error() {
    #[derive(PartialEq, Eq, Hash)]
    enum Odd {
        Failing,
        Swallowing,
        Json(Symbol),
        Printed(Symbol),
        Panicking,
    }

    impl Serialize for Odd {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            match self {
                Self::Failing => Err(S::Error::custom("the disk is on fire")),
                Self::Swallowing => {
                    let mut items = serializer.serialize_seq(None)?;
                    let _ = items.serialize_element(&[Self::Failing]);
                    items.end()
                }
                Self::Json(name) => serializer.serialize_str(&serde_json::to_string(name).unwrap()),
                Self::Printed(name) => serializer.collect_str(name),
                Self::Panicking => panic!("{}", String::from("no")),
            }
        }
    }

    let session = Session::new();
    let name = session.intern("name");
    assert!(refusal(&session, session.intern_value(Odd::Failing)).ends_with("disk is on fire"));
    assert!(refusal(&session, Odd::Swallowing).ends_with("disk is on fire"));
    assert!(refusal(&session, Odd::Json(name)).contains("to another serializer"));

    let mut prints = Fingerprints::new(&session);
    if cfg!(panic = "unwind") {
        panic_message(|| prints.of(&(name, session.intern_value(Odd::Panicking))));
    }
    assert_eq!(prints.of(&Odd::Printed(name)), Ok(plain("name")));
}

#[test]
fn a_cycle_is_an_error() {
    struct Link(usize, OnceLock<Symbol<Link>>);
    impl Serialize for Link {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.1.get().serialize(serializer)
        }
    }
    impl Hash for Link {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }
    impl PartialEq for Link {
        fn eq(&self, other: &Self) -> bool {
            self.0 == other.0
        }
    }
    impl Eq for Link {}

    for (length, lead) in [(1, 0), (2, 0), (7, 300), (300, 1)] {
        let session = Session::new();
        let link = |n| session.intern_value(Link(n, OnceLock::new()));
        for n in 0..lead + length {
            let next = if n + 1 < lead + length { n + 1 } else { lead };
            session.resolve(link(n)).1.set(link(next)).unwrap();
        }
        assert!(refusal(&session, link(0)).contains("leads back to itself"));
    }
}
