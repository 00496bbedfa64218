//! When adding an entry to a weak registry starts a sweep.
//!
//! A sweep looks at every entry, so it must be paid for by new entries or by dead ones.

/// The fewest additions between two sweeps that are due by count.
const MIN_GAP: u64 = 4;
/// How many live samples one dead sample outweighs. So a quarter of the entries may be dead.
const WEIGHT: u32 = 3;
/// Eight dead samples in a row are enough, and are seldom chance.
const CONVINCED: u32 = 8 * WEIGHT;

pub(super) struct Schedule {
    /// The number of additions at which a sweep is due anyway. A dead chain has only one dead
    /// entry, its head, so samples would miss it.
    due: u64,
    /// The evidence that many entries are dead. `None` during a sweep, whose destructors may add
    /// entries and must not start one sweep inside another for each.
    suspicion: Option<u32>,
}

fn next_due(added: u64, len: usize) -> u64 {
    added + MIN_GAP.max(len as u64 / 2)
}

impl Schedule {
    pub(super) const fn new() -> Self {
        Self { due: MIN_GAP, suspicion: Some(0) }
    }

    /// Samples one of `len` positions, and says whether to sweep after the `added`th addition.
    pub(super) fn is_due(
        &mut self,
        added: u64,
        len: usize,
        is_dead: impl Fn(usize) -> bool,
    ) -> bool {
        if let Some(suspicion) = &mut self.suspicion {
            // Multiples of the golden ratio spread evenly over the positions.
            let fraction = added.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let at = ((u128::from(fraction) * len as u128) >> 64) as usize;
            *suspicion =
                if is_dead(at) { *suspicion + WEIGHT } else { suspicion.saturating_sub(1) };
        }
        added >= self.due || self.suspicion >= Some(CONVINCED)
    }

    /// A sweep of `len` entries starts.
    pub(super) fn start(&mut self, added: u64, len: usize) {
        *self = Self { due: next_due(added, len), suspicion: None };
    }

    /// A sweep has left `len` entries.
    pub(super) fn end(&mut self, added: u64, len: usize) {
        // Never later than was set at the start: `len` counts what others have added meanwhile.
        *self = Self { due: self.due.min(next_due(added, len)), suspicion: Some(0) };
    }
}
