//! Making room in a table before its values come.

use super::Table;
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::session::Interner;

/// # Room in advance
impl<T: ?Sized + Internable, S: Interner> Table<'_, T, S> {
    /// Makes room for `additional` more values, so that the table need not grow while they come.
    ///
    /// For a sized type, interning that many new values then allocates nothing. For text, slices and
    /// sets, whose lengths are not known yet, there is room to find them but not for their content.
    ///
    /// Under a [memory limit](crate::Builder::memory_limit) the call makes no room, as
    /// [`Builder::capacity`](crate::Builder::capacity) makes none. Room that is set aside for one
    /// type could be missing for another.
    ///
    /// ```
    /// let session = symtide::Session::new();
    /// let pairs = session.table::<(u32, u32)>();
    /// pairs.reserve(1000);
    /// let reserved = pairs.stats().bytes_reserved;
    /// (0..1000).for_each(|n| _ = pairs.intern((n, n)));
    /// assert_eq!(pairs.stats().bytes_reserved, reserved);
    /// ```
    ///
    /// # Panics
    ///
    /// Where [`try_reserve`](Self::try_reserve) fails.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        or_panic(self.try_reserve(additional));
    }

    /// As [`reserve`](Self::reserve), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// [`Error::TableFull`] if the table would have more than 2^28 values, and
    /// [`Error::OutOfMemory`] if the allocator refuses. The table is unchanged then.
    pub fn try_reserve(&self, additional: usize) -> Result<(), Error> {
        self.values().reserve(additional)
    }
}
