//! Memory for a stack, on a target where corosensei can switch to one.

use corosensei::stack::DefaultStack;

/// How much of the caller's stack may be used. Little, since there is another way.
pub(super) const BORROWED: usize = 64 << 10;

pub(super) struct Memory(DefaultStack);

impl Memory {
    pub(super) fn new(size: usize) -> Option<Self> {
        DefaultStack::new(size).ok().map(Self)
    }

    /// Runs `body` in this memory, on this thread. A panic goes on in the caller.
    pub(super) fn run(&mut self, body: &mut dyn FnMut()) {
        corosensei::on_stack(&mut self.0, body);
    }
}
