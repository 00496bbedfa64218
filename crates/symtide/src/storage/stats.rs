//! How much a session holds.

use alloc::vec::Vec;
use core::any::TypeId;

/// How many values of one type a session has, and how much memory they take.
///
/// For a [fork](crate::FrozenSession::fork), the figures include the values that it inherited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableStats {
    pub(crate) type_id: TypeId,
    /// The type of the values, for people to read.
    pub type_name: &'static str,
    /// The number of values.
    pub count: usize,
    /// The size of the values themselves, without any heap memory that they own.
    pub bytes_used: usize,
    /// All that is allocated for this type: the values, their hash table and spare room.
    pub bytes_reserved: usize,
}

/// How much memory a session takes, as [`Session::stats`](crate::Session::stats) reports it.
///
/// For a [fork](crate::FrozenSession::fork), the figures include the values that it inherited. The
/// exception is `bytes_charged`, which counts only what the fork added.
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
    /// The figures for each type of value. Text comes first, and the others are sorted by type
    /// name.
    pub tables: Vec<TableStats>,
    /// The size of all the values themselves, without any heap memory that they own.
    pub bytes_used: usize,
    /// All that the session has allocated: values, hash tables, caches and spare room.
    pub bytes_reserved: usize,
    /// The part of `bytes_reserved` that counts against the session's memory limit.
    pub bytes_charged: usize,
}

impl TableStats {
    pub(super) fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.bytes_used = self.bytes_used.saturating_add(other.bytes_used);
        self.bytes_reserved += other.bytes_reserved;
    }
}

impl Stats {
    /// `tables` may have several parts of one table, which are added up.
    pub(super) fn new(mut tables: Vec<TableStats>, reserved: usize, charged: usize) -> Self {
        tables.sort_unstable_by_key(|table| {
            (table.type_id != TypeId::of::<str>(), table.type_name, table.type_id)
        });
        tables.dedup_by(|next, table| {
            (next.type_id == table.type_id).then(|| table.add(next)).is_some()
        });
        let used = tables.iter().fold(0, |sum: usize, table| sum.saturating_add(table.bytes_used));
        Self { tables, bytes_used: used, bytes_reserved: reserved, bytes_charged: charged }
    }
}
