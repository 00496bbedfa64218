//! The keyword lists that a thread has used lately, ready for its next session.

use core::cell::Cell;
use core::ptr;

use crate::error::Error;
use crate::storage::budget::Budget;
use crate::storage::hash::Hashing;
use crate::storage::{Keywords, Static};
use crate::text::Seed;

type List = &'static [&'static str];

/// How many lists a thread keeps, until it ends.
const LISTS: usize = 8;

/// A list's index, with no limit and the default hasher, and the cache that its sessions start
/// with. They share the hasher's seed too, as forks do.
type Prepared = (Keywords, Seed);

std::thread_local! {
    /// The one that was used last comes first.
    static RECENT: [Cell<Option<(List, Prepared)>>; LISTS] =
        const { [const { Cell::new(None) }; LISTS] };
}

pub(super) fn prepared(list: List) -> Result<Prepared, Error> {
    let search = |recent: &[Cell<Option<(List, Prepared)>>; LISTS]| {
        let (mut carried, mut found) = (None, None);
        for place in recent {
            carried = place.replace(carried);
            // A constant can have another address at each place that names it.
            found = carried.take_if(|(other, _)| ptr::eq(*other, list) || *other == list);
            if found.is_some() {
                break;
            }
        }
        let prepared = found.map_or_else(|| prepare(list), |(_, prepared)| Ok(prepared))?;
        recent[0].set(Some((list, prepared.clone())));
        Ok(prepared)
    };
    // A thread that is ending has no lists any more.
    RECENT.try_with(search).unwrap_or_else(|_| prepare(list))
}

#[cold]
fn prepare(list: List) -> Result<Prepared, Error> {
    let texts = list.iter().map(|&keyword| Static(keyword));
    Ok((Keywords::new(texts, Hashing::new(None), Budget::UNLIMITED)?, Seed::of(list)))
}
