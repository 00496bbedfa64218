//! The memory that decoded values may own. A session's limit does not see it, and a byte of input
//! can stand for a value of any size.

use core::cell::Cell;

use serde::de::Error as _;
use serde::de::value::Error;

use super::SnapshotError;
use crate::storage::budget::Budget;

/// How many bytes values may own for each byte of the snapshot, beyond the limit. A session does
/// not count them, so there has to be room for those of ordinary types.
const EXPANSION: usize = 64;

const ADDRESSABLE: usize = isize::MAX.cast_unsigned();

/// Shared by all values of one load.
pub(super) struct Allowance {
    limit: usize,
    left: Cell<usize>,
    /// The size that was refused. A decoder's error type cannot carry it.
    refused: Cell<Option<usize>>,
}

impl Allowance {
    pub(super) fn new(budget: &Budget, input: usize) -> Self {
        let limit = budget.limit();
        let left = Cell::new(limit.saturating_add(input.saturating_mul(EXPANSION)));
        Self { limit, left, refused: Cell::new(None) }
    }

    pub(super) fn charge(&self, count: usize, size: usize) -> Result<(), Error> {
        let bytes = count.saturating_mul(size);
        if bytes > ADDRESSABLE {
            return Err(Error::custom(format_args!(
                "{count} items of {size} bytes are more than this {}-bit machine can hold",
                usize::BITS
            )));
        }
        if self.limit != Budget::UNLIMITED {
            let Some(left) = self.left.get().checked_sub(bytes) else {
                self.refused.set(Some(bytes));
                return Err(Error::custom("it passes the memory limit"));
            };
            self.left.set(left);
        }
        Ok(())
    }

    /// The limit's error if that is why decoding failed, and else `error`.
    pub(super) fn explain(&self, error: SnapshotError) -> SnapshotError {
        let Some(requested) = self.refused.get() else { return error };
        let (limit, reserved) = (self.limit, self.limit.saturating_sub(self.left.get()));
        crate::Error::MemoryLimit { limit, reserved, requested }.into()
    }
}
