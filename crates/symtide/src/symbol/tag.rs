//! Session tags: the four bits of a symbol that say who issued it.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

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
    let mut turn = TAKEN.load(Relaxed);
    loop {
        match TAKEN.compare_exchange_weak(turn, (turn + 1) % SESSION_TAGS, Relaxed, Relaxed) {
            Ok(_) => return turn,
            Err(now) => turn = now,
        }
    }
}

/// The turns that a thread has had, four bits each, the latest lowest.
#[cfg(feature = "std")]
#[derive(Clone, Copy)]
struct Turns {
    history: u64,
    /// A bit for each turn that it has had.
    had: u16,
}

#[cfg(feature = "std")]
impl Turns {
    const NONE: Self = Self { history: 0, had: 0 };

    /// A thread's first 15 turns are the process's next, or the nearest after that it has not had.
    /// So the process's first 15 differ. Then it repeats them, so that any 15 in a row differ
    /// whatever other threads take.
    fn next(&mut self, next_global: impl FnOnce() -> u32) -> u32 {
        let turn = if self.had == (1 << SESSION_TAGS) - 1 {
            (self.history >> (4 * (SESSION_TAGS - 1))) as u32 & 0xf
        } else {
            let mut turn = next_global();
            while self.had & 1 << turn != 0 {
                turn = (turn + 1) % SESSION_TAGS;
            }
            turn
        };
        *self = Self { history: self.history << 4 | u64::from(turn), had: self.had | 1 << turn };
        turn
    }
}

#[cfg(feature = "std")]
fn next_turn() -> u32 {
    use core::cell::Cell;

    // A tag picks the atomics that a session uses, so each run of a loom test starts afresh.
    #[cfg(all(loom, feature = "loom"))]
    loom::thread_local!(static TURNS: Cell<Turns> = Cell::new(Turns::NONE));
    #[cfg(not(all(loom, feature = "loom")))]
    std::thread_local!(static TURNS: Cell<Turns> = const { Cell::new(Turns::NONE) });
    let next_global = || if cfg!(all(loom, feature = "loom")) { 0 } else { next_global_turn() };
    TURNS.with(|cell| {
        let mut turns = cell.get();
        let turn = turns.next(next_global);
        cell.set(turns);
        turn
    })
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

    #[cfg(feature = "std")]
    #[test]
    fn the_first_15_of_a_process_differ_and_so_do_any_15_in_a_row_of_a_thread() {
        for seed in 0..500usize {
            let (mut threads, mut global) = ([Turns::NONE; 4], (0..SESSION_TAGS).cycle());
            let taken = alloc::vec::Vec::from_iter((0..200).map(|step: usize| {
                let thread = (seed * step * step / 7 + seed / (step + 1)) % 4;
                (thread, threads[thread].next(|| global.next().unwrap()))
            }));
            assert!(taken[..15].iter().map(|&(_, turn)| turn).eq(0..SESSION_TAGS));
            for thread in 0..4 {
                let own = alloc::vec::Vec::from_iter(taken.iter().filter(|it| it.0 == thread));
                assert!(own.windows(15).all(|row| !row[1..].contains(&row[0])));
            }
        }
    }
}
