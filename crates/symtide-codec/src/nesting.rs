//! Keeps the recursion of `symtide::serde::by_value` within the stack.
//!
//! Another crate's format does the work here. It cannot be watched or started again, so each
//! symbol's value is given enough stack before it begins.

use std::cell::Cell;

use crate::encoder::{self, Emit};
use crate::stack::{OwnStack, Room, TOO_DEEP};

const MAX_SYMBOLS: usize = 128;

const TOO_MANY: &str = "symbols are nested more than 128 deep; write such values by index";

/// How deep the symbols are nested whose values are being written or read, and on which stack.
pub struct Nesting {
    depth: Cell<usize>,
    is_measuring: Cell<bool>,
    room: Cell<Room>,
    /// Kept, since the next symbol is likely to be as deep.
    spare: Cell<Option<OwnStack>>,
}

impl Default for Nesting {
    /// Starts on the caller's stack.
    fn default() -> Self {
        Self {
            depth: Cell::new(0),
            is_measuring: Cell::new(false),
            room: Cell::new(Room::borrowed()),
            spare: Cell::new(None),
        }
    }
}

impl Nesting {
    /// Whether a value is only being measured. Its symbols are measured when they are written.
    #[inline]
    pub fn is_measuring(&self) -> bool {
        self.is_measuring.get()
    }

    /// Runs `body`, which reads or writes the value of one symbol.
    pub fn descend(&self, body: &mut dyn FnMut()) -> Result<(), &'static str> {
        if self.depth.get() == MAX_SYMBOLS {
            return Err(TOO_MANY);
        }
        let _level = Level::enter(&self.depth);
        self.with_room(0, body)
    }

    /// As [`descend`](Self::descend), with room for a format to write `value`.
    pub fn descend_into(
        &self,
        value: &dyn Emit,
        is_human_readable: bool,
        write: &mut dyn FnMut(),
    ) -> Result<(), &'static str> {
        let mut result = Ok(());
        self.descend(&mut || {
            let measuring = Restore::set(&self.is_measuring, true);
            let needed = encoder::measure(value, is_human_readable, self.room.get());
            drop(measuring);
            result = needed.and_then(|needed| self.with_room(needed, write));
        })?;
        result
    }

    fn with_room(&self, needed: usize, body: &mut dyn FnMut()) -> Result<(), &'static str> {
        if self.room.get().fits(needed) {
            body();
            return Ok(());
        }
        let spare = self.spare.take().filter(|spare| spare.room() >= needed);
        let mut stack = spare.or_else(|| OwnStack::new(needed)).ok_or(TOO_DEEP)?;
        stack.run(&mut |room| {
            let _room = Restore::set(&self.room, room);
            body();
        });
        self.spare.set(Some(stack));
        Ok(())
    }
}

/// Counts one level while it lives. Coroutines may end theirs in any order.
struct Level<'a>(&'a Cell<usize>);

impl<'a> Level<'a> {
    fn enter(depth: &'a Cell<usize>) -> Self {
        depth.set(depth.get() + 1);
        Self(depth)
    }
}

impl Drop for Level<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

/// Gives a cell its old value back, also on a panic.
struct Restore<'a, T: Copy>(&'a Cell<T>, T);

impl<'a, T: Copy> Restore<'a, T> {
    fn set(cell: &'a Cell<T>, value: T) -> Self {
        Self(cell, cell.replace(value))
    }
}

impl<T: Copy> Drop for Restore<'_, T> {
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}
