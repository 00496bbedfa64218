//! Session tags: the four bits of a symbol that say who issued it.

use core::sync::atomic::{AtomicU32, Ordering};

/// Who issued a symbol: 0 for keywords, and 1 to 15 for sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag(u8);

const SESSION_TAGS: u32 = 15;

static TAKEN: AtomicU32 = AtomicU32::new(0);

impl Tag {
    pub(crate) const KEYWORD: Self = Self(0);

    /// The tag for a new session, fork or reset.
    pub(crate) fn next() -> Self {
        Self(1 + next_turn() as u8)
    }

    /// The tag in the low four of `bits`.
    pub(crate) const fn from_bits(bits: u32) -> Self {
        Self((bits & 0xf) as u8)
    }

    pub(crate) const fn bits(self) -> u32 {
        self.0 as u32
    }
}

fn next_global_turn() -> u32 {
    let step = |turn: u32| Some((turn + 1) % SESSION_TAGS);
    TAKEN.fetch_update(Ordering::Relaxed, Ordering::Relaxed, step).unwrap_or_else(|turn| turn)
}

/// Each thread counts for itself, so that other threads cannot make it repeat a tag early.
/// Threads start at different turns, so that their first sessions differ too.
#[cfg(feature = "std")]
fn next_turn() -> u32 {
    use core::cell::Cell;

    std::thread_local!(static TURN: Cell<u32> = Cell::new(next_global_turn()));
    TURN.with(|turn| turn.replace((turn.get() + 1) % SESSION_TAGS))
}

#[cfg(not(feature = "std"))]
use next_global_turn as next_turn;

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;

    #[test]
    fn threads_start_at_every_turn_and_no_other() {
        // Other tests take turns meanwhile, so one pass may not see them all.
        let turns: BTreeSet<u32> = (0..1000).map(|_| next_global_turn()).collect();
        assert!(turns.into_iter().eq(0..SESSION_TAGS));
    }
}
