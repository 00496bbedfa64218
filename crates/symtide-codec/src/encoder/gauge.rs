//! Walks a value without writing it, to see how much stack another format would take.

use super::{Emit, Encoder, Name, Sink};
use crate::stack::{self, Room};

/// How deep one interned value may nest when another format writes it. It bounds the stack that
/// is made for that.
const MAX_DEPTH: usize = 25_000;

#[derive(Default)]
pub(super) struct Gauge {
    /// What the other format says of itself.
    pub(super) is_human_readable: bool,
    /// What would crash the other format, which may overflow the stack or panic.
    pub(super) hazard: Option<Name>,
    most_stack: usize,
    most_levels: usize,
}

impl Gauge {
    /// Takes note that so many bytes of stack, and so many levels, are in use.
    #[inline(never)]
    pub(super) fn note(&mut self, stack: &stack::Stack, levels: usize) {
        self.most_stack = self.most_stack.max(stack.used());
        self.most_levels = self.most_levels.max(levels);
    }
}

/// How much stack another format may need to write `value`, or why it must not try.
pub(crate) fn measure(
    value: &dyn Emit,
    is_human_readable: bool,
    room: Room,
) -> Result<usize, Name> {
    stack::with_stack_from(Some(room), |stack| {
        let (mut gauge, start) = (Gauge { is_human_readable, ..Gauge::default() }, stack.used());
        // Any error but a hazard is for that format to meet.
        let _ = value.emit(&mut Encoder::new(Sink::Gauge(&mut gauge), stack, MAX_DEPTH));
        // An estimate of a format's frames: four times these, and 256 bytes a level at least.
        let estimate = gauge.most_stack.saturating_sub(start).saturating_mul(4);
        gauge.hazard.map_or(Ok(estimate.max(gauge.most_levels * 256)), Err)
    })
}
