//! Types whose `Ord`, `Hash` and `Eq` read their symbols' text in the entered session.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet};
use std::hash::{Hash, Hasher};

use symtide::{Error, Remap, Remapper, Session, Set, Symbol, SyncSession};

use crate::support::panic_message;

#[derive(Clone, Copy, Debug, Remap)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Name(Symbol);

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.with(|a| other.0.with(|b| a.cmp(b)))
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.with(|text| text.hash(state));
    }
}

fn names() -> [Name; 3] {
    ["c", "a", "b"].map(|text| Name(Symbol::intern(text)))
}

#[derive(PartialEq, Eq, Hash, Remap)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Link(BTreeSet<Name>, Option<Symbol<Link>>);

#[derive(Remap)]
struct Everything {
    chain: Option<Symbol<Link>>,
    value: Symbol<Name>,
    slice: Symbol<[Name]>,
    set: Symbol<Set<Name>>,
    tree: BTreeMap<Name, ()>,
    heap: BinaryHeap<Name>,
    hashed: (HashSet<Name>, HashMap<Name, ()>),
    #[cfg(feature = "indexmap")]
    indexed: (indexmap::IndexSet<Name>, indexmap::IndexMap<Name, ()>),
}

impl Everything {
    fn new() -> Self {
        let (names, pairs) = (names(), names().map(|name| (name, ())));
        symtide::Entered::with(|session| Self {
            chain: (0..300)
                .fold(None, |next, _| Some(session.intern_value(Link(names.into(), next)))),
            value: session.intern_value(names[0]),
            slice: session.intern_slice(&names),
            set: session.intern_set(names),
            tree: pairs.into(),
            heap: names.into(),
            hashed: (names.into(), pairs.into()),
            #[cfg(feature = "indexmap")]
            indexed: (names.into_iter().collect(), pairs.into_iter().collect()),
        })
    }

    /// Compares it with one that is made in the entered session.
    fn check(self) {
        let new = Self::new();
        assert!((self.chain, self.value) == (new.chain, new.value));
        assert!((self.slice, self.set) == (new.slice, new.set));
        assert_eq!(self.tree, new.tree);
        assert_eq!(self.heap.into_sorted_vec(), new.heap.into_sorted_vec());
        assert_eq!(new.hashed, self.hashed);
        #[cfg(feature = "indexmap")]
        assert_eq!(new.indexed, self.indexed);
    }
}

#[test]
fn an_import_sorts_and_hashes_by_text_whatever_is_entered() {
    let file = Session::new();
    // One of the destinations has the source's tag.
    for _ in 0..15 {
        let whole = SyncSession::new();
        whole.intern("b");
        let [mut bare, mut in_source, mut in_destination] =
            [(); 3].map(|()| file.enter(Everything::new));
        file.enter(|| whole.import(&file, &mut in_source));
        whole.enter(|| whole.import(&file, &mut in_destination));
        whole.import(&file, &mut bare);
        whole.enter(|| [bare, in_source, in_destination].map(Everything::check));
    }
}

#[test]
fn a_compaction_sorts_and_hashes_by_text() {
    let mut session = Session::new();
    session.intern("dead");
    let mut roots = session.enter(Everything::new);
    session.compact_in_order(&mut roots);
    session.compact(&mut roots);
    session.enter(|| roots.check());
}

#[cfg(feature = "serde")]
#[test]
fn a_snapshot_sorts_and_hashes_by_text_whatever_is_entered() {
    /// Ordered by a value of another table.
    #[derive(PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
    struct Indirect(Symbol<Name>);
    impl Ord for Indirect {
        fn cmp(&self, other: &Self) -> Ordering {
            self.0.with(|a| other.0.with(|b| a.cmp(b)))
        }
    }
    impl PartialOrd for Indirect {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    type Root = (Symbol<Link>, Symbol<Set<Name>>, Symbol<BTreeSet<Indirect>>, BTreeSet<Name>);
    fn root(session: &Session) -> Root {
        let link = session.intern_value(Link(names().into(), None));
        let indirect = names().map(|name| Indirect(session.intern_value(name)));
        (link, session.intern_set(names()), session.intern_value(indirect.into()), names().into())
    }

    let plain = symtide::Schema::new().table::<Link>("link").table::<Set<Name>>("set");
    let plain = plain.table::<BTreeSet<Indirect>>("indirect");
    // Tables are read in the order of their names, and only unwinding can put a value off.
    let plain = plain.table::<Name>(if cfg!(panic = "unwind") { "name" } else { "a name" });
    let (session, bystander) = (Session::new(), Session::new());
    let saved = session.enter(|| root(&session));
    for schema in [plain.clone(), plain.described()].map(|it| it.root::<Root>("root")) {
        let mut file = Vec::new();
        schema.save(&session, &saved, &mut file).unwrap();
        let loads = [schema.load(&file[..]), bystander.enter(|| schema.load(&file[..]))];
        for (session, loaded) in loads.map(Result::unwrap) {
            session.enter(|| assert!(loaded == root(&session)));
        }
    }
}

#[cfg(all(feature = "serde", panic = "unwind"))]
#[test]
fn tables_that_hash_by_each_others_values_load() {
    /// Hashed by the length of its list.
    #[derive(PartialEq, Eq, serde::Serialize, serde::Deserialize)]
    struct Tuple(Symbol<[Symbol<Tuple>]>);
    impl Hash for Tuple {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.with(<[_]>::len).hash(state);
        }
    }

    let chain = |session: &Session| {
        let wrap = |inner: Option<_>, n| {
            let items = session.intern_iter(std::iter::repeat_n(inner, n).flatten());
            Some(session.intern_value(Tuple(items)))
        };
        session.enter(|| (0..50).fold(None, wrap).unwrap())
    };
    let session = Session::new();
    let saved = chain(&session);
    for [first, second] in [["a", "b"], ["b", "a"]] {
        let plain = symtide::Schema::new().table::<Tuple>(first).table::<[Symbol<Tuple>]>(second);
        for schema in [plain.clone(), plain.described()] {
            let mut file = Vec::new();
            schema.save(&session, &mut file).unwrap();
            let loaded = schema.load(&file[..]).unwrap();
            assert_eq!(loaded.table::<Tuple>().len(), 50);
            assert_eq!(chain(&loaded).index(), saved.index());
        }
    }
}

#[cfg(feature = "serde")]
#[test]
#[should_panic = "foreign or stale symbol"]
fn a_symbol_that_no_load_will_bring_still_panics() {
    #[derive(PartialEq, Eq, serde::Serialize, serde::Deserialize)]
    struct Odd(u8);
    impl Hash for Odd {
        fn hash<H: Hasher>(&self, state: &mut H) {
            if Symbol::try_intern("entered").is_ok() {
                Symbol::keyword(0).with(|text| text.hash(state));
            }
        }
    }

    let (session, mut file) = (Session::new(), Vec::new());
    session.intern_value(Odd(1));
    let schema = symtide::Schema::new().table::<Odd>("odd");
    schema.save(&session, &mut file).unwrap();
    let _ = schema.load(&file[..]);
}

#[test]
fn a_function_of_the_users_sees_what_its_caller_entered() {
    thread_local!(static SEEN: RefCell<BTreeSet<Option<usize>>> = RefCell::default());

    fn note() {
        SEEN.with_borrow_mut(|seen| {
            seen.insert(Symbol::try_intern("probe").ok().map(Symbol::index))
        });
    }

    /// The name's own `Hash` still needs the new session.
    fn look(old: &Symbol<Name>, to: &mut Remapper<'_>) -> Result<Symbol<Name>, Error> {
        note();
        old.remap(to).inspect(|_| note())
    }

    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct ByHand(Symbol<Name>);
    impl Remap for ByHand {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            look(&self.0, to).map(Self)
        }
    }

    #[derive(PartialEq, Eq, Hash)]
    struct Skipped;
    impl Clone for Skipped {
        fn clone(&self) -> Self {
            note();
            Self
        }
    }

    #[derive(PartialEq, Eq, Hash, Remap)]
    #[remap(finish = "std::convert::identity")]
    struct Outer(
        #[remap(with = "look")] Symbol<Name>,
        #[remap(skip)] Skipped,
        BTreeSet<ByHand>,
        Symbol<Set<ByHand>>,
        Option<Symbol<Outer>>,
    );

    let (mut session, caller) = (Session::new(), Session::new());
    let probe = ["0", "1", "2", "probe"].map(|text| caller.intern(text))[3];
    let [x, y, z] = session.enter(|| names().map(|name| session.intern_value(name)));
    let outer = |next| Outer(x, Skipped, [ByHand(y)].into(), session.intern_set([ByHand(y)]), next);
    let chain = (0..200).fold(None, |next, _| Some(session.intern_value(outer(next))));
    let mut roots = (chain, HashSet::from([ByHand(z)]));

    session.compact(&mut roots);
    assert_eq!(SEEN.take(), [None].into());
    caller.enter(|| session.compact_in_order(&mut roots));
    assert_eq!(SEEN.take(), [Some(probe.index())].into());
}

#[test]
fn a_panic_leaves_entered_what_the_caller_entered() {
    #[derive(PartialEq, Eq, Hash)]
    struct Link(Option<Symbol<Link>>);
    impl Remap for Link {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            self.0.expect("the end of the chain").remap(to).map(|next| Self(Some(next)))
        }
    }

    let (mut session, caller) = (Session::new(), Session::new());
    let mut chain = (0..3).fold(None, |next, _| Some(session.intern_value(Link(next))));
    caller.enter(|| {
        assert_eq!(panic_message(|| session.compact(&mut chain)), "the end of the chain");
        assert_eq!(Symbol::intern("x"), caller.intern("x"));
    });
    assert!(matches!(Symbol::try_intern("x"), Err(Error::NotEntered { .. })));
}
