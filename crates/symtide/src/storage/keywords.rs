//! Keywords as a base, which sessions can share.

use super::base::Base;
use super::hash::Hashing;
use super::kept::Kept;
use super::layer::Layer;
use super::raw::incoming::Pending;
use super::raw::lock::Context;
use crate::error::Error;
use crate::symbol::{MAX_VALUES, Tag};

/// A list of keywords, indexed.
#[derive(Clone)]
pub(crate) struct Keywords {
    base: Kept<Base>,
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
            return Ok(Self { base: Kept::NONE, hashing, bytes: 0 });
        }
        if list.len() >= MAX_VALUES {
            return Err(Error::TableFull { type_name: "str" });
        }
        let layer = Layer::new(Tag::KEYWORD, hashing, limit);
        layer.budget().account().charge(Base::OVERHEAD).map_err(|it| layer.budget().error(it))?;
        layer.reserve_text(list.len(), 0);
        for (second, keyword) in list.enumerate() {
            let first = layer.intern(keyword)?.index();
            if first != second {
                return Err(Error::DuplicateKeyword { first, second });
            }
        }
        let (base, Context { budget, hashing, .. }) = layer.into_base();
        Ok(Self { base, hashing, bytes: budget.reserved() })
    }

    /// An empty layer over the keywords, with the limit that they were indexed under.
    pub(crate) fn into_layer(self, limit: usize) -> Layer {
        Layer::over(self.base, Tag::next(), Context::new(limit, self.hashing), self.bytes)
    }
}
