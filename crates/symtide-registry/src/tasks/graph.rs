//! A directed graph whose edges come and go, and the search for a path in it.

use alloc::collections::btree_map::{Entry, Range};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;

/// A node. It takes no memory unless it has an edge.
pub(super) type Id = u64;

/// How many edges lead from the first node to the second.
type Edges = BTreeMap<(Id, Id), usize>;

/// The edges that leave one node.
type EdgesFrom<'g> = Range<'g, (Id, Id), usize>;

fn edges_from(edges: &Edges, node: Id) -> EdgesFrom<'_> {
    edges.range((node, Id::MIN)..=(node, Id::MAX))
}

pub(super) struct Graph {
    forward: Edges,
    /// The same edges, reversed.
    backward: Edges,
    last_id: Id,
}

impl Graph {
    pub(super) const fn new() -> Self {
        Self { forward: Edges::new(), backward: Edges::new(), last_id: 0 }
    }

    pub(super) fn new_id(&mut self) -> Id {
        self.last_id += 1;
        self.last_id
    }

    pub(super) fn add(&mut self, from: Id, to: Id) {
        *self.forward.entry((from, to)).or_default() += 1;
        *self.backward.entry((to, from)).or_default() += 1;
    }

    /// Removes one edge between the two, if there is one.
    pub(super) fn remove(&mut self, from: Id, to: Id) {
        for edge in [self.forward.entry((from, to)), self.backward.entry((to, from))] {
            match edge {
                Entry::Occupied(last) if *last.get() == 1 => _ = last.remove(),
                Entry::Occupied(mut several) => *several.get_mut() -= 1,
                Entry::Vacant(_) => {}
            }
        }
    }

    pub(super) fn remove_all_from(&mut self, from: Id) {
        while let Some((&(_, to), _)) = edges_from(&self.forward, from).next() {
            self.remove(from, to);
        }
    }

    /// The nodes of a path between the two, with both ends.
    ///
    /// Usually there is none. The search goes from both ends in turn, and knows that as soon as
    /// either side runs out. So adding to a long chain is cheap at both of its ends.
    pub(super) fn path(&self, from: Id, to: Id) -> Option<Vec<Id>> {
        let mut forward = Search::new(&self.forward, from);
        let mut backward = Search::new(&self.backward, to);
        while forward.position()? != to {
            forward.step();
            if backward.position()? != from {
                backward.step();
            }
        }
        Some(forward.path.into_iter().map(|(node, _)| node).collect())
    }
}

/// A depth-first search that takes one edge at a time.
struct Search<'g> {
    edges: &'g Edges,
    /// The nodes from the start to the current one, each with the edges that are left to try.
    path: Vec<(Id, EdgesFrom<'g>)>,
    reached: BTreeSet<Id>,
}

impl<'g> Search<'g> {
    fn new(edges: &'g Edges, start: Id) -> Self {
        Self { edges, path: vec![(start, edges_from(edges, start))], reached: BTreeSet::new() }
    }

    /// `None` once the search has been everywhere that it can reach.
    fn position(&self) -> Option<Id> {
        self.path.last().map(|&(node, _)| node)
    }

    fn step(&mut self) {
        match self.path.last_mut().and_then(|(_, untried)| untried.next()) {
            Some((&(_, next), _)) => {
                if self.reached.insert(next) {
                    self.path.push((next, edges_from(self.edges, next)));
                }
            }
            None => _ = self.path.pop(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Graph;

    #[test]
    fn an_edge_that_was_added_twice_is_removed_twice() {
        let mut graph = Graph::new();
        [(1, 2), (1, 2), (2, 3)].into_iter().for_each(|(from, to)| graph.add(from, to));
        graph.remove(1, 2);
        assert_eq!((graph.path(1, 3).unwrap(), graph.path(3, 1)), ([1, 2, 3].into(), None));
        graph.remove(1, 2);
        assert_eq!(graph.path(1, 3), None);
        graph.remove_all_from(2);
        assert!(graph.forward.is_empty() && graph.backward.is_empty());
    }

    /// There are 2^100 ways down, so a search that visited a node twice would not end.
    #[test]
    fn a_search_between_two_ladders_ends() {
        let mut graph = Graph::new();
        for rung in (0..100).chain(200..300) {
            for (from, to) in [(0, 2), (0, 3), (1, 2), (1, 3)] {
                graph.add(2 * rung + from, 2 * rung + to);
            }
        }
        assert_eq!(graph.path(0, 600), None);
        graph.add(201, 400);
        assert_eq!(graph.path(0, 600).unwrap().len(), 202);
    }
}
