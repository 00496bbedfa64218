//! When adding an entry to a weak registry starts a sweep.
//!
//! A sweep looks at every entry. To keep an addition cheap on average, one starts only when the
//! entries have grown by half, or when many are dead. Each addition samples one entry to tell that.

/// The fewest additions between two sweeps that are due by count.
const MIN_GAP: u64 = 4;
/// A dead sample adds this to the score, and a live one takes 1 off. So the score climbs once more
/// than a quarter of the entries are dead.
const DEAD_SAMPLE: u32 = 3;
/// The score that starts a sweep. Eight dead samples in a row reach it, which is seldom chance.
const SWEEP_SCORE: u32 = 8 * DEAD_SAMPLE;

pub(super) struct Schedule {
    /// The number of additions at which a sweep is due anyway. A dead chain has only one dead
    /// entry, its head, so samples would miss it.
    due: u64,
    /// The score of the samples so far. `None` during a sweep, whose destructors may add
    /// entries and must not start one sweep inside another for each.
    score: Option<u32>,
}

fn next_due(added: u64, len: usize) -> u64 {
    added + MIN_GAP.max(len as u64 / 2)
}

impl Schedule {
    pub(super) const fn new() -> Self {
        Self { due: MIN_GAP, score: Some(0) }
    }

    /// Samples one of `len` positions, and says whether to sweep after the `added`th addition.
    pub(super) fn is_due(
        &mut self,
        added: u64,
        len: usize,
        is_dead: impl Fn(usize) -> bool,
    ) -> bool {
        if let Some(score) = &mut self.score {
            // Multiples of the golden ratio spread evenly over the positions.
            let fraction = added.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let at = ((u128::from(fraction) * len as u128) >> 64) as usize;
            *score = if is_dead(at) { *score + DEAD_SAMPLE } else { score.saturating_sub(1) };
        }
        added >= self.due || self.score >= Some(SWEEP_SCORE)
    }

    /// A sweep of `len` entries starts.
    pub(super) fn start(&mut self, added: u64, len: usize) {
        *self = Self { due: next_due(added, len), score: None };
    }

    /// A sweep has left `len` entries.
    pub(super) fn end(&mut self, added: u64, len: usize) {
        // Never later than was set at the start: `len` counts what others have added meanwhile.
        *self = Self { due: self.due.min(next_due(added, len)), score: Some(0) };
    }
}
