//! How much a session holds.

use alloc::vec::Vec;
use core::any::TypeId;

/// The size of one table. On a fork, the base's values are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableStats {
    pub(crate) type_id: TypeId,
    /// The type of the values, for people to read.
    pub type_name: &'static str,
    /// The number of values.
    pub count: usize,
    /// The size of the values themselves. What they own on the heap is not seen.
    pub bytes_used: usize,
    /// All that the table has allocated: values, index and spare room.
    pub bytes_reserved: usize,
}

/// The size of a session. On a fork, the base is included, except in `bytes_charged`.
///
/// ```
/// let session = symtide::Session::new();
/// session.intern("abc");
/// session.intern_value(1u64);
/// let stats = session.stats();
/// assert_eq!(stats.tables.iter().map(|table| table.type_name).collect::<Vec<_>>(), ["str", "u64"]);
/// assert_eq!(stats.bytes_used, 3 + 8);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Text first, then the other tables by type name.
    pub tables: Vec<TableStats>,
    /// The size of all values.
    pub bytes_used: usize,
    /// All that the session has allocated: tables and caches.
    pub bytes_reserved: usize,
    /// The part of `bytes_reserved` that counts against the session's memory limit.
    pub bytes_charged: usize,
}
