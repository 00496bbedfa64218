//! The count of a session's memory, against its limit.

use alloc::vec::Vec;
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
}

impl Budget {
    pub(crate) const UNLIMITED: usize = usize::MAX;

    #[inline]
    pub(crate) fn new(limit: usize) -> Self {
        let (reserved, overdraft) = (AtomicUsize::new(0), AtomicUsize::new(0));
        Self { limit, reserved, overdraft, first_step: limit / 128 }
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

    pub(super) fn first_step(&self, wanted: usize) -> usize {
        wanted.min(self.first_step)
    }

    /// Halves `wanted`, a number of `unit`-byte items, until it takes a modest share of the limit,
    /// but not below `least`, which is zero for a structure's first step.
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
            over => result.and(Err(self.refusal(self.limit, over).into())),
        }
    }

    /// The error for `bytes` more than `reserved`.
    #[cold]
    fn refusal(&self, reserved: usize, bytes: usize) -> Error {
        if !self.is_limited() {
            return Error::OutOfMemory { requested: bytes };
        }
        let requested = bytes.saturating_add(reserved.saturating_sub(self.limit));
        Error::MemoryLimit { limit: self.limit, reserved: reserved.min(self.limit), requested }
    }
}

/// Somewhere to charge memory to.
pub(crate) trait Account {
    fn charge(&self, bytes: usize) -> Result<(), Error>;

    /// Replaces a charge with what was really taken, whether that fits or not.
    fn settle(&self, charged: usize, taken: usize);

    fn refund(&self, bytes: usize) {
        self.settle(bytes, 0);
    }

    /// Charges `bytes`, and keeps the charge if `allocate` succeeds.
    fn allocate<T>(&self, bytes: usize, allocate: impl FnOnce() -> Option<T>) -> Result<T, Error> {
        self.charge(bytes)?;
        allocate().ok_or_else(|| {
            self.refund(bytes);
            Error::OutOfMemory { requested: bytes }
        })
    }

    /// Gives `vec` at least this capacity. While it moves, both buffers count.
    fn grow<T>(&self, vec: &mut Vec<T>, capacity: usize) -> Result<(), Error> {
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
    fn grow_by_one<T>(&self, vec: &mut Vec<T>) -> Result<(), Error> {
        if vec.len() < vec.capacity() {
            return Ok(());
        }
        self.grow(vec, (vec.len() * 2).max(2))
    }

    /// Gives back the spare capacity of `vec`.
    fn shrink<T>(&self, vec: &mut Vec<T>) {
        struct AbortOnUnwind;

        impl Drop for AbortOnUnwind {
            fn drop(&mut self) {
                panic!("the allocator refused to shrink a buffer");
            }
        }

        // A refusal aborts, unless a hook makes it unwind. Callers are then half way through a move.
        let (old, abort) = (heap_size(vec), AbortOnUnwind);
        vec.shrink_to_fit();
        core::mem::forget(abort);
        self.refund(old - heap_size(vec));
    }
}

impl Account for Budget {
    fn charge(&self, bytes: usize) -> Result<(), Error> {
        let most = self.limit.saturating_add(self.overdraft.load(Relaxed));
        let mut reserved = self.reserved();
        loop {
            let sum = reserved.checked_add(bytes).filter(|&sum| sum <= most);
            let sum = sum.ok_or_else(|| self.refusal(reserved, bytes))?;
            match self.reserved.compare_exchange_weak(reserved, sum, Relaxed, Relaxed) {
                Ok(_) => return Ok(()),
                Err(now) => reserved = now,
            }
        }
    }

    fn settle(&self, charged: usize, taken: usize) {
        if charged != taken {
            self.reserved.fetch_add(taken.wrapping_sub(charged), Relaxed);
        }
    }
}

pub(crate) fn heap_size<T>(vec: &Vec<T>) -> usize {
    vec.capacity() * size_of::<T>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wish_is_halved_to_a_share_of_the_limit_but_not_below_the_least() {
        let budget = Budget::new(16_000);
        budget.charge(15_000).unwrap();
        let fits = [(250, 1), (251, 1), (4096, 0), (4096, 512), (4096, 513)];
        assert_eq!(fits.map(|(want, least)| budget.fit(want, least, 4)), [250, 125, 16, 512, 1024]);
        assert_eq!(budget.fit(8, 0, usize::MAX), 1);
    }

    #[test]
    fn an_overdraft_has_a_bound_and_must_be_paid_back() {
        let run = |charge, refund| {
            let budget = Budget::new(100);
            budget.with_overdraft(10, || budget.charge(charge).map(|()| budget.refund(refund)))
        };
        let refusal = |reserved, requested| Error::MemoryLimit { limit: 100, reserved, requested };
        assert_eq!(run(110, 10), Ok(()));
        assert_eq!(run(110, 7), Err(refusal(100, 3)));
        assert_eq!(run(111, 111), Err(refusal(0, 111)));
    }

    #[test]
    fn without_a_limit_a_sum_that_overflows_is_out_of_memory() {
        let budget = Budget::new(Budget::UNLIMITED);
        budget.charge(1).unwrap();
        assert_eq!(budget.charge(usize::MAX), Err(Error::OutOfMemory { requested: usize::MAX }));
    }

    #[test]
    fn a_vector_grows_only_when_it_is_full() {
        let (budget, mut vec) = (Budget::new(12), Vec::<u8>::new());
        for capacity in [2, 2, 4, 4, 8, 8, 8, 8] {
            budget.grow_by_one(&mut vec).unwrap();
            budget.grow(&mut vec, capacity).unwrap();
            vec.push(0);
            assert_eq!((vec.capacity(), budget.reserved()), (capacity, capacity));
        }
    }
}
