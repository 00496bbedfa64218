//! Keywords as a base, which sessions with the same list share.

use alloc::sync::Arc;

use super::base::Base;
use super::budget::Account;
use super::hash::Hashing;
use super::kind::Pending;
use super::layer::Layer;
use super::lock::Context;
use crate::error::Error;
use crate::symbol::{MAX_VALUES, Tag};

/// A list of keywords, indexed.
#[derive(Clone)]
pub(crate) struct Keywords {
    base: Option<Arc<Base>>,
    hashing: Hashing,
    bytes: usize,
}

impl Keywords {
    /// Indexes `list` within a memory limit.
    pub(crate) fn new(
        list: impl ExactSizeIterator<Item: Pending<str>>,
        hashing: Hashing,
        limit: usize,
    ) -> Result<Self, Error> {
        if list.len() == 0 {
            return Ok(Self { base: None, hashing, bytes: 0 });
        }
        if list.len() >= MAX_VALUES {
            return Err(Error::TableFull { type_name: "str" });
        }
        let layer = Layer::new(Tag::KEYWORD, hashing, limit);
        layer.budget().charge(Base::OVERHEAD)?;
        layer.reserve::<str>(list.len());
        for (second, keyword) in list.enumerate() {
            let first = layer.intern(keyword)?.index();
            if first != second {
                return Err(Error::DuplicateKeyword { first, second });
            }
        }
        let (base, Context { budget, hashing, .. }) = layer.into_base();
        Ok(Self { base, hashing, bytes: budget.reserved() })
    }

    /// As [`new`](Self::new) with no limit and the default hasher, but a list that this thread has
    /// used lately is not indexed again. Sessions that share a list thus share a seed, as forks do.
    pub(crate) fn shared(list: &'static [&'static str]) -> Result<Self, Error> {
        let new = || {
            let list = list.iter().map(|&keyword| super::Static(keyword));
            Self::new(list, Hashing::new(None), super::budget::Budget::UNLIMITED)
        };
        #[cfg(all(feature = "std", not(loom)))]
        if !list.is_empty() {
            return recent::get_or_add(list, new);
        }
        new()
    }

    /// An empty layer over the keywords, with the limit that they were indexed under.
    pub(crate) fn into_layer(self, limit: usize) -> Layer {
        Layer::over(self.base, Some(Tag::next()), Context::new(limit, self.hashing), self.bytes)
    }
}

#[cfg(all(feature = "std", not(loom)))]
mod recent {
    use core::cell::Cell;
    use core::ptr;

    use super::{Error, Keywords};

    type List = &'static [&'static str];

    /// How many lists a thread keeps, until it ends.
    const LISTS: usize = 8;

    std::thread_local! {
        /// The one that was used last comes first.
        static RECENT: [Cell<Option<(List, Keywords)>>; LISTS] =
            const { [const { Cell::new(None) }; LISTS] };
    }

    pub(super) fn get_or_add(
        list: List,
        new: impl Fn() -> Result<Keywords, Error>,
    ) -> Result<Keywords, Error> {
        let search = |recent: &[Cell<Option<(List, Keywords)>>; LISTS]| {
            let (mut carried, mut found) = (None, None);
            for place in recent {
                carried = place.replace(carried);
                // A constant can have another address at each place that names it.
                found = carried.take_if(|(other, _)| ptr::eq(*other, list) || *other == list);
                if found.is_some() {
                    break;
                }
            }
            let keywords = found.map_or_else(&new, |(_, keywords)| Ok(keywords))?;
            recent[0].set(Some((list, keywords.clone())));
            Ok(keywords)
        };
        // A thread that is ending has no lists any more.
        RECENT.try_with(search).unwrap_or_else(|_| new())
    }
}
