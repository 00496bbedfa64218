//! `HashMap` and `HashSet`, which are visited in an order that depends on their keys alone.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::hash::{BuildHasher, Hash, Hasher};
use core::mem;
use core::ops::Range;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::containers::{hash_tables, remap_all, remap_entries};
use super::protocol::{Remap, remap};
use super::remapper::{Phase, Remapper};
use super::written::Written;

/// How many pointers in one key are followed to look for paths. There is a limit because they may
/// form a cycle.
const POINTERS: usize = 64;

/// A key of a hash table, without its type.
trait TableKey {
    fn write(&self, written: &mut Written);

    fn visit(&self, to: &mut Remapper<'_>) -> Option<()>;
}

impl<K: Remap + Hash> TableKey for K {
    fn write(&self, written: &mut Written) {
        self.hash(written);
    }

    fn visit(&self, to: &mut Remapper<'_>) -> Option<()> {
        self.__remap(to).map(drop)
    }
}

/// Sorts `places` by what `write` writes for each, and returns the runs that wrote the same.
fn sort(
    places: &mut [usize],
    write: &mut dyn FnMut(usize, &mut Written) -> Option<()>,
) -> Option<Vec<Range<usize>>> {
    let (mut written, mut ends) = (Written::default(), Vec::with_capacity(places.len()));
    for &place in &*places {
        write(place, &mut written)?;
        ends.push(written.end_key());
    }
    let mut start = 0;
    let mut keys = Vec::from_iter(ends.into_iter().zip(&*places).map(|(end, &place)| {
        let bytes = &written.bytes()[mem::replace(&mut start, end)..end];
        // Most comparisons end at these first bytes.
        let first = (0..8).fold(0, |all, at| all << 8 | u64::from(*bytes.get(at).unwrap_or(&0)));
        ((first, bytes), place)
    }));
    keys.sort_unstable();
    places.iter_mut().zip(&keys).for_each(|(place, key)| *place = key.1);

    let (mut ties, mut start) = (Vec::new(), 0);
    for run in keys.chunk_by(|a, b| a.0 == b.0) {
        if run.len() > 1 {
            ties.push(start..start + run.len());
        }
        start += run.len();
    }
    Some(ties)
}

impl Remapper<'_> {
    /// The places of `len` keys, in the order in which to visit them.
    fn order<'k>(
        &mut self,
        len: usize,
        key: &dyn Fn(usize) -> &'k dyn TableKey,
    ) -> Option<Vec<usize>> {
        let mut places = Vec::from_iter(0..len);
        let ties = self.in_source(|| {
            sort(&mut places, &mut |place, written| {
                key(place).write(written);
                Some(())
            })
        })?;
        for tie in ties {
            sort(&mut places[tie], &mut |place, written| self.describe(key(place), written))?;
        }
        Some(places)
    }

    /// Writes the paths in `key`. Their `Hash` leaves out the separators, so unequal paths can tie.
    fn describe(&mut self, key: &dyn TableKey, written: &mut Written) -> Option<()> {
        let describing = Phase::Describing { paths: mem::take(written), pointers_left: POINTERS };
        let before = mem::replace(&mut self.phase, describing);
        let visited = key.visit(self);
        match mem::replace(&mut self.phase, before) {
            Phase::Describing { paths, .. } => *written = paths,
            _ => unreachable!("only this call ends the description"),
        }
        visited
    }

    fn meet_path(&mut self, path: &Path) {
        if let Phase::Describing { paths, .. } = &mut self.phase {
            // By components, as paths are compared.
            for component in path.components() {
                paths.write(component.as_os_str().as_encoded_bytes());
                paths.write_u8(0);
            }
            paths.write_u8(0);
        }
    }
}

macro_rules! paths {
    ($($type:ty),*) => {
        remap!($([] $type: |old, to| {
            to.meet_path(old);
            Some(old.clone())
        };)*);
    };
}

paths!(PathBuf, Box<Path>, Arc<Path>);

hash_tables! {
    [K: Remap + Hash + Eq, V: Remap] HashMap<K, V, S>: |old, to| {
        let entries = Vec::from_iter(old);
        let order = to.order(old.len(), &|place| entries[place].0)?;
        remap_entries(order.into_iter().map(|place| entries[place]), to)
    };
    [T: Remap + Hash + Eq] HashSet<T, S>: |old, to| {
        let items = Vec::from_iter(old);
        let order = to.order(old.len(), &|place| items[place])?;
        remap_all(order.into_iter().map(|place| items[place]), to)
    };
}
