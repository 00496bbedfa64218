//! A compaction's memory and work are linear in what the roots reach, with shared parts counted once.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use symtide::{Error, Remap, Remapper, Session, Symbol};

use crate::allocator::Meter;

thread_local!(static VISITS: Cell<usize> = const { Cell::new(0) });

/// A name that counts how often it is remapped.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Counted(Symbol);

impl Remap for Counted {
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        VISITS.set(VISITS.get() + 1);
        self.0.remap(to).map(Self)
    }
}

/// The next node, with a part on either side. It hashes as the next alone, to keep the test quick.
#[derive(PartialEq, Eq)]
struct Node<P: PartialEq>(Option<P>, Option<Symbol<Self>>, Option<P>);

impl<P: PartialEq> Hash for Node<P> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.1.hash(state);
    }
}

impl<P: Remap + symtide::Internable> Remap for Node<P> {
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        Ok(Self(self.0.remap(to)?, self.1.remap(to)?, self.2.remap(to)?))
    }
}

fn names(session: &Session, count: usize) -> Arc<[Counted]> {
    (0..count).map(|n| Counted(session.intern(&n.to_string()))).collect()
}

/// The peak of memory for each node and name.
fn chain<P: Remap + symtide::Internable>(
    nodes: usize,
    is_before: bool,
    part: fn(Arc<[Counted]>) -> P,
) -> usize {
    let mut session = Session::new();
    let names = names(&session, nodes / 10);
    let mut root = (0..nodes).fold(None, |next, _| {
        let part = || part(names.clone());
        Some(session.intern_value(Node(is_before.then(part), next, Some(part()))))
    });
    let (meter, _) = (Meter::start(), VISITS.set(0));
    session.compact(&mut root);
    assert!((names.len()..=2 * names.len()).contains(&VISITS.get()), "{}", VISITS.get());
    meter.read().peak as usize / (nodes + names.len())
}

#[test]
fn a_chain_of_nodes_may_share_one_list() {
    for is_before in [false, true] {
        for nodes in [2000, 20_000] {
            let direct = chain(nodes, is_before, |names| names);
            let wrapped = chain(nodes, is_before, |names| Arc::new(vec![names]));
            assert!(direct < 400 && wrapped < 800, "{direct} and {wrapped} bytes each");
        }
    }
}

#[cfg(feature = "std")]
#[test]
fn the_keys_of_a_map_may_share_one_list() {
    for names_in_list in [100, 1000] {
        let mut session = Session::new();
        let names = names(&session, names_in_list);
        let mut keys: std::collections::HashSet<_> = (0..300).map(|n| (names.clone(), n)).collect();
        let meter = Meter::start();
        session.compact(&mut keys);
        assert!(meter.read().peak < 300 << 10, "{}", meter.read().peak);
    }
}
