//! The count of a session's memory, against its limit.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::Error;

/// Every allocation is charged before it is made, so the limit holds at each moment.
pub(crate) struct Budget {
    limit: usize,
    reserved: AtomicUsize,
}

impl Budget {
    pub(crate) const UNLIMITED: usize = usize::MAX;

    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, reserved: AtomicUsize::new(0) }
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
        self.limit - self.reserved()
    }

    /// Halves `wanted`, a number of `unit`-byte items, until it takes a modest share of what
    /// remains, but not below `least`. That leaves the rest of a tight limit to other parts.
    pub(crate) fn fit(&self, mut wanted: usize, least: usize, unit: usize) -> usize {
        let share = self.remaining() / 4;
        while wanted / 2 >= least.max(1) && wanted.saturating_mul(unit) > share {
            wanted /= 2;
        }
        wanted
    }
}

/// Somewhere to charge memory to.
pub(crate) trait Account {
    fn charge(&self, bytes: usize) -> Result<(), Error>;

    fn refund(&self, bytes: usize);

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
            self.refund(old);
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
        let old = heap_size(vec);
        vec.shrink_to_fit();
        self.refund(old - heap_size(vec));
    }
}

impl Account for Budget {
    fn charge(&self, bytes: usize) -> Result<(), Error> {
        let add = |reserved: usize| reserved.checked_add(bytes).filter(|&sum| sum <= self.limit);
        match self.reserved.fetch_update(Relaxed, Relaxed, add) {
            Ok(_) => Ok(()),
            Err(_) if self.limit == Self::UNLIMITED => Err(Error::OutOfMemory { requested: bytes }),
            Err(reserved) => {
                Err(Error::MemoryLimit { limit: self.limit, reserved, requested: bytes })
            }
        }
    }

    fn refund(&self, bytes: usize) {
        if bytes > 0 {
            self.reserved.fetch_sub(bytes, Relaxed);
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
    fn a_wish_is_halved_to_a_quarter_of_what_remains_but_not_below_the_least() {
        let budget = Budget::new(5000);
        budget.charge(1000).unwrap();
        let fits = [(250, 0), (251, 0), (4096, 0), (4096, 512), (4096, 513)];
        assert_eq!(
            fits.map(|(want, least)| budget.fit(want, least, 4)),
            [250, 125, 128, 512, 1024]
        );
        assert_eq!(budget.fit(8, 0, usize::MAX), 1);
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
