//! A target such as wasm, on which we cannot switch stacks. No memory for one can be had.

pub(super) const CAN_SWITCH: bool = false;

pub(super) enum Memory {}

impl Memory {
    pub(super) fn new(_: usize) -> Option<Self> {
        None
    }

    pub(super) fn run(&mut self, _: &mut dyn FnMut()) {
        match *self {}
    }
}
