//! Copying the names in a long list together, so that their waits for memory overlap.
//!
//! Copying them one by one makes the benchmark's parallel build 12 to 15% slower.

use alloc::vec::Vec;

use super::memo::cast;
use super::remapper::{Copier, Remapper};
use crate::error::Error;
use crate::symbol::Symbol;
use crate::text::ones;

/// A shorter list is quicker to copy name by name.
const SHORTEST_LIST: usize = 128;

/// How many symbols are read before the new names among them are interned.
const STRETCH: usize = 2048;

const RECENT: usize = 1024;

/// The last symbol that was seen, for each remainder of an index.
struct Recent([Option<Symbol>; RECENT]);

impl Recent {
    /// The places in `symbols`, of which there are up to 64, that do not repeat a recent symbol. It
    /// collects them as bits, because a branch on each would often be mispredicted.
    #[inline]
    fn sift(&mut self, symbols: &[Symbol]) -> impl Iterator<Item = usize> + use<> {
        let mut firsts = 0u64;
        for &symbol in symbols {
            let last = self.0[symbol.index() % self.0.len()].replace(symbol);
            firsts = firsts * 2 + u64::from(last != Some(symbol));
        }
        ones(firsts.reverse_bits() >> (64 - symbols.len()))
    }
}

impl Remapper<'_> {
    /// Copies what `symbols` name, in their order, if they are many. A name may be interned twice.
    #[inline]
    pub(super) fn copy_names(&mut self, text: &'static Copier, symbols: &[Symbol]) -> Option<()> {
        if symbols.len() < SHORTEST_LIST || !self.is_copying() {
            return Some(());
        }
        let copied = self.copy_many_names(text, symbols);
        self.__or_none(copied)
    }

    /// Out of line, to keep its frame out of the recursion.
    #[inline(never)]
    fn copy_many_names(&mut self, text: &'static Copier, symbols: &[Symbol]) -> Result<(), Error> {
        let (memo, mut recent) = (self.memo(text), Recent([None; RECENT]));
        self.memos.at(memo).allow(symbols.len());
        let expected = symbols.len().min(STRETCH) / 4;
        let mut texts = Vec::with_capacity(expected);
        let [mut old, mut new] = [(); 2].map(|()| Vec::with_capacity(expected));
        for stretch in symbols.chunks(STRETCH) {
            for word in stretch.chunks(64) {
                for symbol in recent.sift(word).map(|place| word[place]) {
                    if self.known(text, cast(symbol), memo).is_none() {
                        old.push(symbol);
                        texts.push(self.source.resolve(symbol)?);
                    }
                }
            }
            self.destination.intern_all(&texts, &mut new)?;
            texts.clear();
            for (old, new) in old.drain(..).zip(new.drain(..)) {
                self.memos.at(memo).insert(cast(old), cast(new));
            }
        }
        Ok(())
    }
}
