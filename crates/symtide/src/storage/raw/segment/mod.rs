//! One layer's values of one type, and how one of them is found. Only `open` writes to a segment.

mod open;

use core::cell::Cell;
use core::sync::atomic::Ordering::Acquire;

pub(crate) use self::open::{OpenSegment, least_bytes};
use super::incoming::Incoming;
use super::index::{Index, Miss, Place, Which};
use super::kind::{Query, Value};
use super::lock::WriteLock;
use super::near::{self, Near, SLOTS};
use super::store::Store;
use crate::error::Error;
use crate::storage::hash::{Digest, Hashed, Hashing};
use crate::storage::stats::TableStats;
use crate::storage::sync::AtomicU32;
use crate::symbol::{Run, Symbol};

/// A symbol without its type.
pub(crate) type AnySymbol = Symbol<()>;
pub(crate) type Interned<T = ()> = Result<Symbol<T>, Error>;

/// The first value that may be the one. If there is none, the place at which the lookup ended.
/// As a pair, it comes back in two registers.
pub(crate) type Guess = (Option<AnySymbol>, Place);

/// A lookup that found nothing. An equal value would have gone to its place, so while that is vacant
/// the lookup still holds.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub(crate) hashed: Hashed,
    pub(crate) place: Place,
}

impl Gap {
    /// For a lookup that has yet to be made.
    #[inline]
    pub(crate) fn unknown(hashed: Hashed) -> Self {
        Self { hashed, place: Place::UNKNOWN }
    }
}

impl From<Miss> for Gap {
    #[inline]
    fn from(miss: Miss) -> Self {
        Self { hashed: miss.digest.into(), place: Place::new(0, miss) }
    }
}

pub(crate) type New<'a, 'b> = &'a mut Incoming<'b>;
pub(crate) type Insert<'a> = &'a mut dyn FnMut(New<'_, '_>) -> Interned;

#[inline(always)]
pub(crate) fn cast<A: ?Sized, B: ?Sized>(symbol: Symbol<A>) -> Symbol<B> {
    Symbol::from_bits(symbol.to_bits())
}

/// A segment, for reading. Writing takes the guard of `lock`, which only an [`OpenSegment`] gets.
// In this order, what a lookup reads shares no cache line with what every insert writes.
#[repr(C)]
pub(crate) struct Segment {
    pub(crate) run: Run,
    /// How many values of this type the layers below have.
    pub(crate) start: usize,
    /// The most values that the index and the columns have held at a reset.
    most_values: usize,
    near: Near,
    /// Whether the last reset met `most_values` values.
    is_largest_round: bool,
    /// No value here has this anchor or a larger one. Only the writer may ask.
    newer_from: Cell<u32>,
    /// On a shared segment, the digest and anchor of the newest value. Set before it can be found.
    newest: [AtomicU32; 2],
    lock: WriteLock,
    pub(super) store: Store,
    pub(crate) index: Index,
}

impl Segment {
    /// How many values can be found.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        let len = self.index.len();
        if self.store.len() <= len { len } else { self.len_during_insert(len) }
    }

    /// The index counts a value a moment after it can be found, and a thread that has found one in
    /// between must see it counted.
    #[cold]
    fn len_during_insert(&self, len: usize) -> usize {
        let [digest, anchor] = self.newest.each_ref().map(|half| half.load(Acquire));
        let shown = self.probe(Hashed { digest: Digest(digest), anchor }, &|at| at == len);
        // If either half was a later value's, the index has counted this one by now.
        self.index.len().max(len + usize::from(shown.is_ok()))
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        let position = index.checked_sub(self.start).filter(|&at| at < self.len())?;
        Some(self.run.symbol(position))
    }

    pub(crate) fn stats(&self) -> TableStats {
        TableStats {
            type_id: self.store.ty().id(),
            type_name: (self.store.ty().info().name)(),
            count: self.len(),
            bytes_used: self.store.bytes_used(),
            bytes_reserved: self.lock.reserved(),
        }
    }

    #[inline]
    pub(super) fn value(&self, symbol: AnySymbol) -> Option<Value<'_>> {
        self.store.get(self.run.offset_of(symbol))
    }

    /// As [`Near::covered`].
    #[inline(always)]
    pub(super) fn covered_anchors(&self) -> u32 {
        self.near.covered()
    }

    /// The first position that may have this value, which is nearly always the right one. Calling
    /// nothing, this keeps the commonest lookup in registers.
    #[inline(always)]
    pub(super) fn first(&self, digest: Digest, anchor: Option<u32>) -> Result<usize, Place> {
        let mut taken = 0;
        if let Some(slots) = anchor.and_then(|anchor| self.near.slots(anchor)) {
            match first_near(slots, digest) {
                Some(settled) => return settled,
                None => taken = SLOTS,
            }
        }
        self.index.first(digest).map_err(|miss| Place::new(taken, miss))
    }

    /// As [`first`](Self::first), with a symbol for the position.
    #[inline(always)]
    pub(super) fn guess(&self, hashed: Hashed) -> Guess {
        match self.first(hashed.digest, Some(hashed.anchor)) {
            Ok(position) => (self.run.checked_symbol(position), Place::UNKNOWN),
            Err(place) => (None, place),
        }
    }

    /// The first position that may have this value and that `accept` takes. `accept` may insert.
    #[inline(never)]
    fn probe(&self, hashed: Hashed, accept: &dyn Fn(usize) -> bool) -> Result<usize, Place> {
        let mut taken = 0;
        // Copies, since `accept` may free the page.
        let slots = self.near.slots(hashed.anchor).map(|[a, b]| [a.load(Acquire), b.load(Acquire)]);
        for &slot in slots.as_ref().map_or(&[][..], |slots| slots) {
            if slot == 0 {
                return Err(Place::new(taken, Miss::new(hashed.digest)));
            }
            if let Some(position) = near::candidate(slot, hashed.digest).filter(|&at| accept(at)) {
                return Ok(position);
            }
            taken += 1;
        }
        self.index.search(hashed.digest, accept).map_err(|miss| Place::new(taken, miss))
    }

    /// The value that `query` matches, among all that may be the one.
    pub(crate) fn search(&self, hashed: Hashed, query: &dyn Query) -> Result<AnySymbol, Place> {
        let accept = |at: usize| self.store.get(at).is_some_and(|stored| query.matches(stored));
        match self.probe(hashed, &accept) {
            Ok(position) => Ok(self.run.symbol(position)),
            // A store that is being reallocated shows no value, so a miss then proves nothing.
            Err(place) => Err(if self.store.has(0) { place } else { Place::NOWHERE }),
        }
    }

    /// Where a lookup would end now, and whether it has any candidates.
    fn ending(&self, hashed: Hashed) -> (Place, bool) {
        let has_candidates = Cell::new(false);
        let ending = self.probe(hashed, &|_| (has_candidates.set(true), false).1);
        (ending.err().unwrap_or(Place::NOWHERE), has_candidates.get())
    }

    /// The positions that belong in the index.
    fn indexed(&self) -> Which {
        if self.near.covered() > 0 { Which::NotNear } else { Which::All }
    }
}

/// The first candidate in an anchor's slots, or the vacant one. None if other values have taken all.
#[inline(always)]
fn first_near(
    [first, second]: &[AtomicU32; SLOTS],
    digest: Digest,
) -> Option<Result<usize, Place>> {
    let look = |taken: usize, slot: &AtomicU32| match slot.load(Acquire) {
        0 => Some(Err(Place::new(taken, Miss::new(digest)))),
        slot => near::candidate(slot, digest).map(Ok),
    };
    look(0, first).or_else(|| look(1, second))
}

/// Fills `digests` with those of the values from `start` on. Text is hashed again, unless that would
/// run the user's code.
pub(super) fn digests_of(store: &Store, hashing: &Hashing, start: usize, digests: &mut [Digest]) {
    let Some(texts) = store.values::<str>().filter(|_| !hashing.is_custom()) else {
        return store.copy_digests(start, digests);
    };
    for (position, digest) in (start..).zip(digests) {
        *digest = hashing.text(texts.get(position).expect("every position has a value"));
    }
}
