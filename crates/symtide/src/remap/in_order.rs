//! Copying each table's survivors in the order of their old indexes.
//!
//! A first pass only marks what the roots lead to. The second works through a queue for each table.
//! When a value holds a symbol of another table, that table's queue is first worked up to the
//! symbol. A value is made after its parts, so this never comes back to a queue that is waiting,
//! and the recursion is at most as deep as there are tables.
//!
//! The exception is a cell that was set to a newer symbol after its value was interned. That symbol
//! is promised the index that its place in the queue will give it.

use alloc::vec::Vec;

use super::memo::Untyped;
use super::remapper::{Copier, Phase, Remapper, Stager};
use crate::error::Error;

/// The survivors of one table.
pub(super) struct Queue {
    copier: &'static Copier,
    /// In ascending order.
    symbols: Vec<Untyped>,
    /// How many of them have been copied.
    done: usize,
    /// Whether the next one is being copied, further up the stack.
    is_waiting: bool,
}

impl Remapper<'_> {
    /// As [`run`](Self::run), but the copies keep the order of their originals.
    pub(super) fn run_in_order(&mut self, stage: Stager<'_>) -> Result<(), Error> {
        self.run(&mut |to| {
            to.phase = Phase::Marking;
            stage(to)
        })?;
        self.queues = Vec::from_iter(self.memos.iter_mut().map(|memo| Queue {
            copier: memo.copier,
            symbols: memo.take_marked(),
            done: 0,
            is_waiting: false,
        }));
        self.run(&mut |to| {
            let mut memos = 0..to.queues.len();
            to.in_destination(|to| memos.try_for_each(|memo| to.work_up_to(memo, usize::MAX)))?;
            stage(to)
        })
    }

    /// Whether the table of this memo is copied from a queue.
    #[inline]
    pub(super) fn has_queue(&self, memo: usize) -> bool {
        memo < self.queues.len()
    }

    /// The copy of `old`, which is made after those of all older survivors of its table.
    #[inline(never)]
    pub(super) fn copy_in_order(&mut self, old: Untyped, memo: usize) -> Option<Untyped> {
        let new = if self.queues[memo].is_waiting {
            self.promise(old, memo)
        } else {
            self.work_up_to(memo, old.index())?;
            self.memos.at(memo).get(old)
        };
        new.or_else(|| self.refuse(self.queues[memo].copier, old))
    }

    /// Copies the table's survivors whose index is at most `last`.
    fn work_up_to(&mut self, memo: usize, last: usize) -> Option<()> {
        loop {
            let Queue { copier, symbols, done, is_waiting } = &mut self.queues[memo];
            let Some(&old) = symbols.get(*done).filter(|next| next.index() <= last) else {
                return Some(());
            };
            let copier = *copier;
            *is_waiting = true;
            let new = self.copy_value(copier, old);
            self.queues[memo].is_waiting = false;

            let (new, copies) = (new?, self.memos.at(memo));
            if copies.get(old).is_some_and(|promised| promised != new) {
                // A `finish` function has merged or added values, so the promised symbol is wrong.
                return self.refuse(copier, old).map(drop);
            }
            copies.insert(old, new);
            self.queues[memo].done += 1;
        }
    }

    /// The symbol that `old` will get, or `None` if it is no survivor.
    #[cold]
    fn promise(&mut self, old: Untyped, memo: usize) -> Option<Untyped> {
        let (queue, layer) = (&self.queues[memo], self.destination.layer);
        let ahead = queue.symbols[queue.done..].binary_search(&old).ok()?;
        let new = Untyped::new(layer.tag(), layer.len_of((queue.copier.id)()) + ahead);
        self.memos.at(memo).insert(old, new);
        Some(new)
    }
}
