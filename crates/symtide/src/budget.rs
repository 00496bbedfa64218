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

    pub(crate) fn limit(&self) -> usize {
        self.limit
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
