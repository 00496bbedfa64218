//! A Bloom filter in front of a frozen segment's index.
//!
//! A fork asks its base about every new value. The index of a large base is far from the
//! processor, and a small one may be crowded. This, at a byte a value or less, stays near and
//! answers "no" for most in one step.

use alloc::vec::Vec;

use super::budget::{Account, heap_size};
use super::hash::{Digest, SPREAD};

/// Fewer are not worth an allocation, which a REPL would make for each line.
const FROM_VALUES: usize = 32;
const VALUES_PER_WORD: usize = 8;

/// Without words, it lets everything pass.
#[derive(Default)]
pub(super) struct Filter {
    words: Vec<u64>,
}

impl Filter {
    /// The filter of these digests, if they are not too few and there is room for it.
    pub(super) fn new(
        account: Account<'_>,
        digests: impl ExactSizeIterator<Item = Digest>,
    ) -> Self {
        let mut filter = Self::default();
        let len = digests.len() / VALUES_PER_WORD;
        if digests.len() >= FROM_VALUES && account.grow(&mut filter.words, len).is_ok() {
            filter.words.resize(len, 0);
            for probe in digests.map(Probe::new) {
                let at = filter.word_of(probe);
                filter.words[at] |= probe.bits;
            }
        }
        filter
    }

    pub(super) fn bytes(&self) -> usize {
        heap_size(&self.words)
    }

    #[inline]
    pub(super) fn may_have(&self, probe: Probe) -> bool {
        self.words.get(self.word_of(probe)).is_none_or(|word| word & probe.bits == probe.bits)
    }

    #[inline]
    fn word_of(&self, probe: Probe) -> usize {
        ((probe.digest * self.words.len() as u64) >> 32) as usize
    }
}

/// What a digest asks of any filter: up to three bits of one word.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    digest: u64,
    bits: u64,
}

impl Probe {
    #[inline]
    pub(super) fn new(digest: Digest) -> Self {
        let digest = u64::from(digest.marked(true).0);
        let mixed = digest.wrapping_mul(SPREAD);
        Self {
            digest,
            bits: 1 << (mixed >> 58) | 1 << (mixed >> 52 & 63) | 1 << (mixed >> 46 & 63),
        }
    }
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use super::*;
    use crate::storage::budget::Budget;
    use crate::storage::hash::Hashing;

    #[test]
    fn a_filter_passes_all_its_values_and_few_others() {
        let (budget, hashing) = (Budget::new(Budget::UNLIMITED), Hashing::fixed(None));
        let digest = |n: usize| hashing.value(&n).digest;
        for (count, expected) in
            [(FROM_VALUES - 1, 1000..1001), (FROM_VALUES, 0..250), (1 << 14, 5..90)]
        {
            let filter = Filter::new(budget.account(), (0..count).map(digest));
            assert!((0..count).all(|n| filter.may_have(Probe::new(digest(n)))));
            let others =
                (count..count + 1000).filter(|&n| filter.may_have(Probe::new(digest(n)))).count();
            assert!(expected.contains(&others), "{others} of 1000");
        }
    }
}
