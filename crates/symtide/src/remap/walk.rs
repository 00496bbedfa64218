//! Copying what lies too deep for recursion, with a work list.
//!
//! A value is remapped twice. The first time only lists its parts. Once those have been copied, in
//! order, the second time finds them all known. So the numbers are those that recursion would give.
//! A part that is a symbol or a pointer is one entry of the list, however much it leads to.

use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use super::memo::Untyped;
use super::remapper::{Copier, Node, Phase, Remapper};
use crate::error::Error;

/// A value that waits for its parts, and the length of the work list below them.
type Waiting = (Node, usize);

impl Remapper<'_> {
    /// Notes a part of the value that is being listed.
    #[inline(never)]
    pub(super) fn list_symbol(&mut self, copier: &'static Copier, symbol: Untyped, memo: usize) {
        // The work list would take it out of turn. It is copied when the value that holds it is.
        if self.has_queue(memo) {
            return;
        }
        if let (None, Phase::Listing(work)) = (self.known(copier, symbol, memo), &mut self.phase) {
            work.push(Node::Symbol { copier, memo: memo as u32, symbol });
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn walk_from_symbol(
        &mut self,
        copier: &'static Copier,
        symbol: Untyped,
        memo: usize,
    ) -> Option<Untyped> {
        self.walk(Node::Symbol { copier, memo: memo as u32, symbol })?;
        Some(self.memos.at(memo).get(symbol).expect("the walk ends with its first value"))
    }

    /// Copies `first` and all that it reaches.
    pub(super) fn walk(&mut self, first: Node) -> Option<()> {
        let (mut work, mut path) = (vec![first], Vec::<Waiting>::new());
        loop {
            while path.last().is_some_and(|&(_, below)| below == work.len()) {
                self.close(path.pop()?.0)?;
            }
            let Some(mut node) = work.pop() else { return Some(()) };
            if self.is_done(&node) {
                continue;
            }
            if let Some(error) = cycle(&path, &node) {
                return self.__or_none(Err(error));
            }
            let below = work.len();
            self.list(&mut node, &mut work)?;
            work[below..].reverse();
            path.push((node, below));
        }
    }

    fn is_done(&mut self, node: &Node) -> bool {
        match node {
            Node::Symbol { memo, symbol, .. } => {
                self.memos.at(*memo as usize).get(*symbol).is_some()
            }
            Node::Pointer(pointer) => self.pointers.contains_key(&pointer.address()),
        }
    }

    /// Adds the parts of `node` that are yet to be copied to `work`.
    fn list(&mut self, node: &mut Node, work: &mut Vec<Node>) -> Option<()> {
        if matches!(node, Node::Symbol { copier, .. } if copier.is_leaf) {
            return Some(());
        }
        let before = mem::replace(&mut self.phase, Phase::Listing(mem::take(work)));
        let listed = match node {
            Node::Symbol { copier, symbol, .. } => (copier.copy)(self, *symbol).map(drop),
            Node::Pointer(pointer) => pointer.copy(self),
        };
        match mem::replace(&mut self.phase, before) {
            Phase::Listing(longer) => *work = longer,
            _ => unreachable!("only this call ends the listing"),
        }
        listed
    }

    /// Copies `node`, and notes its copy.
    pub(super) fn close(&mut self, node: Node) -> Option<()> {
        match node {
            Node::Symbol { copier, memo, symbol } => {
                let new = self.copy_value(copier, symbol)?;
                self.memos.at(memo as usize).insert(symbol, new);
            }
            Node::Pointer(mut pointer) => {
                pointer.copy(self)?;
                self.pointers.insert(pointer.address(), pointer);
            }
        }
        Some(())
    }
}

/// The error, if `next` shows that the path is in a cycle. Such a path repeats for ever, so sooner
/// or later its end equals its middle. That needs no set of the values on the path.
fn cycle(path: &[Waiting], next: &Node) -> Option<Error> {
    let round = &path[path.len() / 2..];
    let error = match (&round.first()?.0, next) {
        (Node::Pointer(a), Node::Pointer(b)) if a.address() == b.address() => {
            Some(Error::PointerCycle { type_name: a.type_name() })
        }
        (Node::Symbol { memo, symbol, .. }, Node::Symbol { memo: other, symbol: again, .. })
            if (memo, symbol) == (other, again) =>
        {
            None
        }
        _ => return None,
    };
    // A value is made after its parts, so a symbol in the cycle is stale, or was put in a cell later.
    let stale = round.iter().find_map(|(node, _)| match node {
        Node::Symbol { copier, symbol, .. } => Some(copier.foreign(*symbol)),
        Node::Pointer(_) => None,
    });
    stale.or(error)
}
