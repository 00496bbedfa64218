//! Adding up statistics over all layers.

use alloc::vec::Vec;
use core::any::{TypeId, type_name};

use crate::raw::{AnyShelf, Hint, Kind, Layer};
use crate::stats::{Stats, TableStats};
use crate::tag::Tag;

impl Layer {
    pub(crate) fn table_stats<T: ?Sized + Kind>(&self) -> TableStats {
        let (type_id, type_name) = (TypeId::of::<T>(), type_name::<T>());
        let mut sum = TableStats { type_id, type_name, count: 0, bytes_used: 0, bytes_reserved: 0 };
        self.shelves::<T>(Hint::default()).for_each(|shelf| add(&mut sum, &shelf.stats()));
        sum
    }

    pub(crate) fn stats(&self) -> Stats {
        let mut tables: Vec<TableStats> = Vec::new();
        for shelf in self.layers().flat_map(Self::shelf_stats) {
            match tables.iter_mut().find(|table| table.type_id == shelf.type_id) {
                Some(table) => add(table, &shelf),
                None => tables.push(shelf),
            }
        }
        tables[1..].sort_by_key(|table| table.type_name);
        // The memory of the keywords is charged to the layer that was built on them.
        let sessions = self.layers().filter(|layer| layer.tag() != Tag::KEYWORD);
        Stats {
            bytes_used: tables.iter().fold(0, |sum, table| sum.saturating_add(table.bytes_used)),
            bytes_reserved: sessions.map(|layer| layer.budget().reserved()).sum(),
            bytes_charged: self.budget().reserved(),
            tables,
        }
    }
}

fn add(sum: &mut TableStats, shelf: &TableStats) {
    sum.count += shelf.count;
    sum.bytes_used = sum.bytes_used.saturating_add(shelf.bytes_used);
    sum.bytes_reserved += shelf.bytes_reserved;
}
