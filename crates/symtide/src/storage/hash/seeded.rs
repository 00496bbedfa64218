//! The default hasher of values, which also finds their anchors.

use core::hash::{Hash, Hasher};

use foldhash::SharedSeed;
use foldhash::fast::FoldHasher;

use super::{Digest, Hashed, fold};
use crate::symbol::MAX_VALUES;

/// The default hasher of values: one keyed multiplication for each two numbers, and foldhash for
/// bytes. foldhash packs numbers by their width, in so much code that the `Hash` of a small enum is
/// not inlined.
pub(super) struct Seeded {
    state: u64,
    /// Whether `state` holds a number that waits for the next.
    is_waiting: bool,
    factor: u64,
    for_bytes: &'static SharedSeed,
}

impl Seeded {
    #[inline(always)]
    pub(super) fn new(state: u64, factor: u64, for_bytes: &'static SharedSeed) -> Self {
        Self { state, is_waiting: false, factor, for_bytes }
    }

    /// A value's digest and its anchor.
    #[inline(always)]
    pub(super) fn hashed<T: ?Sized + Hash>(self, value: &T) -> Hashed {
        let mut both = Both(self, Largest::NONE);
        value.hash(&mut both);
        Hashed { digest: Digest::new(both.0.result()), anchor: both.1.anchor() }
    }
}

macro_rules! widen {
    ($($write:ident: $number:ty => $wider:ident),*) => {$(
        #[inline(always)]
        fn $write(&mut self, number: $number) {
            self.$wider(number as _);
        }
    )*};
}

/// What a value's `Hash` gets if it calls `finish`. It may write that, so these hashers must agree on it.
const MIDWAY: u64 = 0;

impl Seeded {
    #[inline(always)]
    pub(super) fn result(&self) -> u64 {
        // By another factor, or a number alone would be the same as one with a zero after it.
        if self.is_waiting { fold(self.state, self.factor.rotate_left(32)) } else { self.state }
    }
}

impl Hasher for Seeded {
    #[inline(always)]
    fn finish(&self) -> u64 {
        MIDWAY
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        let mut hasher = FoldHasher::with_seed(self.result(), self.for_bytes);
        hasher.write(bytes);
        (self.state, self.is_waiting) = (hasher.finish(), false);
    }

    #[inline(always)]
    fn write_u64(&mut self, number: u64) {
        self.state = match self.is_waiting {
            true => fold(self.state, self.factor ^ number),
            false => self.state ^ number,
        };
        self.is_waiting = !self.is_waiting;
    }

    widen!(write_u8: u8 => write_u64, write_u16: u16 => write_u64, write_u32: u32 => write_u64);
    widen!(write_usize: usize => write_u64);
}

/// Finds a value's anchor. It holds the anchor so far, plus [`Self::BIAS`].
struct Largest(i32);

impl Largest {
    /// Lifts the numbers that could be an index above all others, so a signed maximum picks from them.
    const BIAS: i32 = i32::MAX - (MAX_VALUES as i32 - 1);
    const NONE: Self = Self(Self::BIAS);

    #[inline(always)]
    fn anchor(&self) -> u32 {
        self.0.wrapping_sub(Self::BIAS) as u32
    }
}

impl Hasher for Largest {
    #[inline]
    fn finish(&self) -> u64 {
        MIDWAY
    }

    #[inline]
    fn write(&mut self, _: &[u8]) {}

    #[inline(always)]
    fn write_u32(&mut self, number: u32) {
        let biased = (number as i32).wrapping_add(Self::BIAS);
        self.0 = if biased > self.0 { biased } else { self.0 };
    }

    #[inline(always)]
    fn write_u64(&mut self, number: u64) {
        self.write_u32(if number < MAX_VALUES as u64 { number as u32 } else { 0 });
    }

    widen!(write_u8: u8 => write_u32, write_u16: u16 => write_u32, write_usize: usize => write_u64);
}

/// Finds a value's digest and its anchor in one pass.
struct Both(Seeded, Largest);

impl Hasher for Both {
    #[inline]
    fn finish(&self) -> u64 {
        MIDWAY
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    #[inline(always)]
    fn write_u32(&mut self, number: u32) {
        self.0.write_u32(number);
        self.1.write_u32(number);
    }

    #[inline(always)]
    fn write_u64(&mut self, number: u64) {
        self.0.write_u64(number);
        self.1.write_u64(number);
    }

    widen!(write_u8: u8 => write_u32, write_u16: u16 => write_u32, write_usize: usize => write_u64);
}

/// A value's [anchor](Hashed::anchor) alone, under the default hasher.
#[inline(always)]
pub(crate) fn anchor_of<T: ?Sized + Hash>(value: &T) -> u32 {
    let mut largest = Largest::NONE;
    value.hash(&mut largest);
    largest.anchor()
}
