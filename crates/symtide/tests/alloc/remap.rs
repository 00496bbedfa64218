//! What importing and compacting cost.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use symtide::{Error, Remap, Remapper, Session, Symbol};

use crate::allocator::Meter;

thread_local!(static COPIES: Cell<usize> = const { Cell::new(0) });

#[derive(PartialEq, Eq, Hash)]
struct Node(usize, Vec<Symbol<Node>>);

impl Remap for Node {
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        COPIES.set(COPIES.get() + 1);
        Ok(Self(self.0, self.1.remap(to)?))
    }
}

fn chain(session: &Session, id: usize, length: usize) -> Symbol<Node> {
    let leaf = session.intern_value(Node(id, Vec::new()));
    (1..length).fold(leaf, |next, _| session.intern_value(Node(id, vec![next, next])))
}

#[test]
fn a_value_is_copied_at_most_twice_however_wide_deep_or_shared() {
    for width in [10, 100] {
        let (source, whole) = (Session::new(), Session::new());
        let chains = (0..width).map(|id| chain(&source, id, 300)).collect();
        let root = source.intern_value(Node(0, chains));
        let mut importer = whole.importer(&source);
        COPIES.set(0);
        importer.import(&mut { root });
        let values = width * 300 + 1;
        assert!((values..=2 * values).contains(&COPIES.replace(0)));
        importer.import(&mut { root });
        assert_eq!(COPIES.get(), 0);
    }
}

#[test]
fn a_small_import_costs_the_same_whatever_the_size_of_source_and_base() {
    let cost = |size| {
        let base = Session::new();
        let common = chain(&base, 0, size);
        let base = base.freeze();
        let (source, whole) = (base.fork(), base.fork());
        let mut roots = [common, chain(&source, 1, 3)];
        chain(&source, 2, size);
        COPIES.set(0);
        let meter = Meter::start();
        whole.import(&source, &mut roots);
        (meter.read().peak, COPIES.get())
    };
    assert_eq!(cost(3000), cost(30_000));
}

#[test]
fn compacting_a_small_fork_costs_the_same_whatever_the_size_of_its_base() {
    let peak = |size| {
        let base = Session::new();
        let first = chain(&base, 0, 1);
        chain(&base, 1, size);
        let mut fork = base.freeze().fork();
        let mut roots = [first, chain(&fork, 2, 3)];
        let meter = Meter::start();
        fork.compact(&mut roots);
        meter.read().peak
    };
    assert_eq!(peak(3000), peak(30_000));
}

#[test]
fn shared_pointers_deep_in_a_chain_are_followed_at_most_twice() {
    struct Ladder(Option<[Arc<Ladder>; 2]>);
    impl Remap for Ladder {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            COPIES.set(COPIES.get() + 1);
            self.0.remap(to).map(Self)
        }
    }

    /// Known by its successor alone, as hashing a ladder takes exponential time.
    struct Link(Option<Symbol<Link>>, Arc<Ladder>);
    impl Remap for Link {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            Ok(Self(self.0.remap(to)?, self.1.remap(to)?))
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

    let rung = |below: Arc<Ladder>, _| Arc::new(Ladder(Some([below.clone(), below])));
    let mut session = Session::new();
    let link =
        |next, _| Some(session.intern_value(Link(next, (0..7).fold(Ladder(None).into(), rung))));
    let mut root = (0..500).fold(None, link);
    COPIES.set(0);
    session.compact(&mut root);
    assert!((500 * 8..=2 * 500 * 8).contains(&COPIES.get()), "{}", COPIES.get());
}

#[test]
fn compacting_gives_the_memory_back() {
    for size in [3000, 30_000] {
        let meter = Meter::start();
        let mut session = Session::new();
        let mut root = chain(&session, 0, 10);
        let live = meter.read().live;
        chain(&session, 1, size);
        session.compact(&mut root);
        assert!(meter.read().live <= live);
    }
}

#[test]
fn large_items_are_gathered_on_the_heap() {
    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct Page([u8; 64 << 10]);
    impl Remap for Page {
        fn remap(&self, _: &mut Remapper<'_>) -> Result<Self, Error> {
            Ok(self.clone())
        }
    }

    let mut session = Session::new();
    let pages = Vec::from_iter((0..2).map(|n| Page([n; 64 << 10])));
    let mut roots = (session.intern_slice(&pages), session.intern_set(pages.clone()));
    session.compact(&mut roots);
    assert!(session.resolve(roots.0) == pages && session.resolve(roots.1).as_slice() == pages);
}
