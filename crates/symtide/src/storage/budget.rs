//! The count of a session's memory, against its limit.

use alloc::vec::Vec;
use core::alloc::Layout;
use core::num::NonZeroUsize;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::Error;

/// Every allocation is charged before it is made, so the limit holds at each moment.
///
/// How much a structure asks for depends on the limit, but never on what is left of it. So a table
/// takes the same memory whatever the others did first, and what fitted once fits again.
pub(crate) struct Budget {
    limit: usize,
    reserved: AtomicUsize,
    /// How far a charge may go past the limit.
    overdraft: AtomicUsize,
    /// The most that a structure starts with.
    first_step: usize,
    /// The part of `reserved` that is in the caches of single threads.
    cached: AtomicUsize,
}

impl Budget {
    pub(crate) const UNLIMITED: usize = usize::MAX;

    /// Values come first, so the caches of all threads together take at most 1/16 of a limit.
    pub(super) const CACHE_SHARE: usize = 16;

    #[inline]
    pub(crate) fn new(limit: usize) -> Self {
        let (reserved, overdraft) = (AtomicUsize::new(0), AtomicUsize::new(0));
        Self { limit, reserved, overdraft, first_step: limit / 128, cached: AtomicUsize::new(0) }
    }

    /// Makes structures start as small as they can.
    #[inline]
    pub(super) fn start_small(&mut self) {
        self.first_step = self.first_step.min(256);
    }

    /// Sets the count, to memory that is known to fit.
    #[inline]
    pub(super) fn start_at(&mut self, bytes: usize) {
        *self.reserved.get_mut() = bytes;
    }

    /// For memory that belongs to no table.
    pub(crate) fn account(&self) -> Account<'_> {
        Account { budget: self, table: None }
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.limit != Self::UNLIMITED
    }

    pub(crate) fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }

    pub(crate) fn remaining(&self) -> usize {
        self.limit.saturating_sub(self.reserved())
    }

    /// Takes `bytes` of the caches' share, if it has that many left. They are still to be charged.
    pub(super) fn claim_for_cache(&self, bytes: usize) -> bool {
        let most = self.limit / Self::CACHE_SHARE;
        let add = |cached: usize| cached.checked_add(bytes).filter(|&sum| sum <= most);
        self.cached.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    pub(super) fn release_from_cache(&self, bytes: usize) {
        self.cached.fetch_sub(bytes, Relaxed);
    }

    pub(super) fn first_step(&self, wanted: usize) -> usize {
        wanted.min(self.first_step)
    }

    /// Halves `wanted`, a number of `unit`-byte items, until it takes a modest share of the limit,
    /// but not below `least`, which is zero for a structure's first step.
    #[inline(never)]
    pub(crate) fn fit(&self, mut wanted: usize, least: usize, unit: usize) -> usize {
        let share = if least == 0 { self.first_step } else { self.limit / 16 };
        while wanted / 2 >= least.max(1) && wanted.saturating_mul(unit) > share {
            wanted /= 2;
        }
        wanted
    }

    /// Runs `work`, which may pass the limit by `bytes` as long as it ends within it.
    #[cfg(any(feature = "serde", test))]
    pub(crate) fn with_overdraft<E: From<Error>>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        self.overdraft.store(bytes, Relaxed);
        let result = work();
        self.overdraft.store(0, Relaxed);
        match self.reserved().saturating_sub(self.limit) {
            0 => result,
            over => result.and(Err(self.error(Refusal::new(over, self.limit)).into())),
        }
    }

    #[cold]
    pub(super) fn error(&self, refusal: Refusal) -> Error {
        let (bytes, reserved) = (refusal.bytes.get(), refusal.reserved);
        if !self.is_limited() || reserved == Refusal::BY_ALLOCATOR {
            return Error::OutOfMemory { requested: bytes };
        }
        let requested = bytes.saturating_add(reserved.saturating_sub(self.limit));
        Error::MemoryLimit { limit: self.limit, reserved: reserved.min(self.limit), requested }
    }
}

/// Memory that was not to be had. It fits two registers, so passing it up takes far less code than
/// an [`Error`] would.
#[derive(Debug)]
pub(crate) struct Refusal {
    bytes: NonZeroUsize,
    /// What the budget held at the time.
    reserved: usize,
}

impl Refusal {
    const BY_ALLOCATOR: usize = usize::MAX;

    fn new(bytes: usize, reserved: usize) -> Self {
        Self { bytes: NonZeroUsize::new(bytes).unwrap_or(NonZeroUsize::MIN), reserved }
    }

    fn by_allocator(bytes: usize) -> Self {
        Self::new(bytes, Self::BY_ALLOCATOR)
    }
}

pub(crate) type Refusable<T = ()> = Result<T, Refusal>;

/// The layout of `count` items.
pub(super) fn array(item: Layout, count: usize) -> Refusable<Layout> {
    let size = item.size().saturating_mul(count);
    Layout::from_size_align(size, item.align()).map_err(|_| Refusal::by_allocator(size))
}

/// Fails if the allocator refuses so many bytes. A large reservation asks first, so that its parts
/// are not left behind by a refusal, and so that no part aborts.
pub(super) fn ask_allocator(bytes: usize) -> Refusable {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes).map_err(|_| Refusal::by_allocator(bytes))?;
    // Or the compiler would leave the allocation out.
    core::hint::black_box(trial);
    Ok(())
}

/// Where memory is charged: to a budget, and to the count of the table that it is for.
#[derive(Clone, Copy)]
pub(crate) struct Account<'a> {
    pub(super) budget: &'a Budget,
    /// Written by one thread at a time; atomic so that statistics need no lock.
    pub(super) table: Option<&'a AtomicUsize>,
}

impl Account<'_> {
    #[inline(never)]
    pub(crate) fn charge(self, bytes: usize) -> Refusable {
        let budget = self.budget;
        let most = budget.limit.saturating_add(budget.overdraft.load(Relaxed));
        // Giving memory back charges nothing, and must succeed even past the limit.
        let most = if bytes == 0 { usize::MAX } else { most };
        let add = |reserved: usize| reserved.checked_add(bytes).filter(|&sum| sum <= most);
        let charged = budget.reserved.fetch_update(Relaxed, Relaxed, add);
        charged.map(|_| self.count(bytes)).map_err(|reserved| Refusal::new(bytes, reserved))
    }

    /// Replaces a charge with what was really taken, whether that fits or not.
    #[inline(never)]
    pub(super) fn settle(self, charged: usize, taken: usize) {
        if charged != taken {
            self.budget.reserved.fetch_add(taken.wrapping_sub(charged), Relaxed);
            self.count(taken.wrapping_sub(charged));
        }
    }

    fn count(self, bytes: usize) {
        if let Some(table) = self.table {
            table.store(table.load(Relaxed).wrapping_add(bytes), Relaxed);
        }
    }

    pub(crate) fn refund(self, bytes: usize) {
        self.settle(bytes, 0);
    }

    /// Charges `bytes`, and keeps the charge if `allocate` succeeds.
    pub(super) fn allocate<T>(
        self,
        bytes: usize,
        make: impl FnOnce() -> Option<T>,
    ) -> Refusable<T> {
        self.charge(bytes)?;
        make().ok_or_else(|| {
            self.refund(bytes);
            Refusal::by_allocator(bytes)
        })
    }

    /// Gives `vec` at least this capacity. While it moves, both buffers count.
    pub(crate) fn grow<T>(self, vec: &mut Vec<T>, capacity: usize) -> Refusable {
        if capacity > vec.capacity() {
            let old = heap_size(vec);
            let new = capacity.saturating_mul(size_of::<T>());
            self.allocate(new, || vec.try_reserve_exact(capacity - vec.len()).ok())?;
            // A vector may take more than it was asked to.
            self.settle(old + new, heap_size(vec));
        }
        Ok(())
    }

    /// Makes room in `vec` for one more item.
    pub(crate) fn grow_by_one<T>(self, vec: &mut Vec<T>) -> Refusable {
        if vec.len() < vec.capacity() {
            return Ok(());
        }
        // It doubles, unless that is much for the limit.
        let most = (self.budget.first_step.max(64) / size_of::<T>()).max(vec.len() / 8 + 1);
        self.grow(vec, vec.len() + most.min(vec.len().max(2)))
    }

    /// Gives back the spare capacity of `vec`.
    pub(crate) fn shrink<T>(self, vec: &mut Vec<T>) {
        let old = heap_size(vec);
        vec.shrink_to_fit();
        self.settle(old, heap_size(vec));
    }
}

pub(crate) fn heap_size<T>(vec: &Vec<T>) -> usize {
    vec.capacity() * size_of::<T>()
}

/// What an `Arc` of a `T` allocates: the value and two counts.
pub(super) const fn arc_size<T>() -> usize {
    size_of::<(T, [usize; 2])>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_the_limit_only_a_charge_of_nothing_succeeds() {
        let budget = Budget::new(10);
        budget.account().settle(0, 11);
        assert_eq!([0, 1].map(|bytes| budget.account().charge(bytes).is_ok()), [true, false]);
    }

    #[test]
    fn a_wish_is_halved_to_a_share_of_the_limit_but_not_below_the_least() {
        let budget = Budget::new(16_000);
        budget.account().charge(15_000).unwrap();
        let fits = [(250, 1), (251, 1), (4096, 0), (4096, 512), (4096, 513)];
        assert_eq!(fits.map(|(want, least)| budget.fit(want, least, 4)), [250, 125, 16, 512, 1024]);
        assert_eq!(budget.fit(8, 0, usize::MAX), 1);
    }

    #[test]
    fn an_overdraft_has_a_bound_and_must_be_paid_back() {
        let run = |charge, refund| {
            let budget = Budget::new(100);
            let account = budget.account();
            budget.with_overdraft(10, || {
                account
                    .charge(charge)
                    .map(|()| account.refund(refund))
                    .map_err(|it| budget.error(it))
            })
        };
        let refusal = |reserved, requested| Error::MemoryLimit { limit: 100, reserved, requested };
        assert_eq!(run(110, 10), Ok(()));
        assert_eq!(run(110, 7), Err(refusal(100, 3)));
        assert_eq!(run(111, 111), Err(refusal(0, 111)));
    }

    #[test]
    fn without_a_limit_a_sum_that_overflows_is_out_of_memory() {
        let budget = Budget::new(Budget::UNLIMITED);
        budget.account().charge(1).unwrap();
        let refusal = budget.account().charge(usize::MAX).unwrap_err();
        assert_eq!(budget.error(refusal), Error::OutOfMemory { requested: usize::MAX });
    }

    #[test]
    fn a_vector_grows_only_when_it_is_full() {
        let (budget, mut vec) = (Budget::new(12), Vec::<u8>::new());
        for capacity in [2, 2, 4, 4, 8, 8, 8, 8] {
            budget.account().grow_by_one(&mut vec).unwrap();
            budget.account().grow(&mut vec, capacity).unwrap();
            vec.push(0);
            assert_eq!((vec.capacity(), budget.reserved()), (capacity, capacity));
        }
    }
}
