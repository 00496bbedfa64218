//! Where a sequence is, in four bytes.
//!
//! Sequences lie back to back. Each block of 32 positions has a base address, and each position a
//! span from that base. A sequence that no span can reach is "far", and has a full pointer: it is
//! long or static, or its block began in the previous chunk.

#![allow(unsafe_code)]

use core::ptr::NonNull;

use crate::storage::sync::Item;

pub(crate) const BLOCK: usize = 32;

pub(crate) type Spans = Item<Span>;
pub(crate) type Bases = Item<NonNull<u8>>;

/// An offset in bytes in the low half, and a number of items in the high. Or, inverted, a position
/// among the far.
#[derive(Clone, Copy)]
pub(crate) struct Span(i32);

impl Span {
    #[inline(always)]
    pub(super) fn near(offset: usize, len: usize) -> Option<Self> {
        if offset >> 16 | len >> 15 == 0 { Some(Self((len << 16 | offset) as i32)) } else { None }
    }

    pub(super) fn far(position: usize) -> Self {
        Self(!(position as i32))
    }

    #[inline(always)]
    pub(crate) fn is_far(self) -> bool {
        self.0 < 0
    }

    #[inline(always)]
    pub(super) fn far_position(self) -> usize {
        !self.0 as usize
    }

    /// The address of the sequence, and its number of items.
    ///
    /// # Safety
    ///
    /// The span must be near, and `base` that of its block.
    #[inline(always)]
    pub(crate) unsafe fn locate(self, base: NonNull<u8>) -> (NonNull<u8>, usize) {
        // SAFETY: the offset stays within the chunk of the base.
        (unsafe { base.add(self.0 as u16 as usize) }, self.0 as u32 as usize >> 16)
    }
}
