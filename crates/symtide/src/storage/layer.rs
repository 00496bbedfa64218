//! The one core of every session type: a shelf for each type of value, over a frozen base.
//!
//! Only a layer is written to. Its segments' indexes continue where those of the base end, and a
//! freeze makes it part of a new base.

use core::iter;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::base::Base;
use super::budget::Budget;
use super::hash::Hashing;
use super::kept::Kept;
use super::raw::directory::Directory;
use super::raw::lock::Context;
use super::raw::segment::Segment;
use super::raw::shelf::{Shelf, TextShelf};
use super::raw::unwind::{Finally, for_all};
use super::stats::Stats;
use super::turn::Turnstile;
use crate::error::Error;
use crate::symbol::Tag;

pub(crate) struct Layer {
    pub(super) text: TextShelf,
    /// Those of all other types.
    pub(super) shelves: Directory,
    pub(super) context: Context,
    tag: Tag,
    pub(super) turnstile: Turnstile,
    pub(super) base: Kept<Base>,
    /// What the budget counts of the base's memory.
    inherited: usize,
    /// The most memory that the values between two resets have needed, or less.
    largest_round: usize,
}

/// A reset keeps this much more than the largest round, so that small ones may vary.
const SLACK: usize = 32 << 10;

/// Over a base of so many layers, a layer is likely a line of a REPL, and stays in memory.
const DEEP: usize = 8;

// The user's code never runs while a layer is being changed.
impl UnwindSafe for Layer {}
impl RefUnwindSafe for Layer {}

impl Layer {
    /// An empty layer with no base.
    #[inline]
    pub(crate) fn new(tag: Tag, hashing: Hashing, limit: usize) -> Self {
        Self::over(Kept::NONE, tag, Context::new(limit, hashing), 0)
    }

    /// An empty layer over `base`, of which `inherited` bytes are known to fit the limit.
    #[inline]
    pub(super) fn over(base: Kept<Base>, tag: Tag, mut context: Context, inherited: usize) -> Self {
        context.budget.start_at(inherited);
        if base.get().is_some_and(|base| base.depth >= DEEP) && !context.budget.is_limited() {
            context.budget.start_small();
        }
        let (names, others) = match base.get() {
            Some(base) => (base.text.clone(), base.others.clone()),
            None => (Kept::NONE, Kept::NONE),
        };
        Self {
            text: TextShelf::new(&context.hashing, tag, names),
            shelves: Directory::new(others),
            context,
            tag,
            turnstile: Turnstile::default(),
            base,
            inherited,
            largest_round: 0,
        }
    }

    /// An empty layer with a new tag and this limit, over the base of this one.
    #[inline]
    pub(crate) fn fork(&self, limit: usize) -> Self {
        Self::over(self.base.clone(), Tag::next(), Context::new(limit, self.hashing().clone()), 0)
    }

    /// An empty layer with a new tag, and this one's base, keywords, hasher and limit.
    pub(crate) fn sibling(&self) -> Self {
        let context = Context::new(self.budget().limit(), self.hashing().clone());
        Self::over(self.base.clone(), Tag::next(), context, self.inherited)
    }

    #[inline]
    pub(crate) fn hashing(&self) -> &Hashing {
        &self.context.hashing
    }

    #[inline]
    pub(crate) fn budget(&self) -> &Budget {
        &self.context.budget
    }

    #[inline]
    pub(crate) fn tag(&self) -> Tag {
        self.tag
    }

    /// Whether the layer must stay empty. It issues no symbols then, and has no tag of its own.
    #[inline]
    pub(crate) fn is_frozen(&self) -> bool {
        self.tag == Tag::KEYWORD
    }

    /// How many of the first strings are keywords.
    #[cfg(feature = "serde")]
    pub(crate) fn keyword_count(&self) -> usize {
        self.base.get().map_or(0, |base| base.keywords)
    }

    /// This layer's own segments, text first.
    fn own(&self) -> impl Iterator<Item = &Segment> {
        iter::once(self.text.get()).chain(self.shelves.iter()).map(Shelf::segment)
    }

    pub(crate) fn stats(&self) -> Stats {
        let (base, charged) = (self.base.get(), self.budget().reserved());
        let frozen = base.into_iter().flat_map(Base::table_stats);
        let reserved = charged - self.inherited + base.map_or(0, Base::bytes);
        Stats::new(self.own().map(Segment::stats).chain(frozen).collect(), reserved, charged)
    }

    /// Forgets this layer's values, and takes a new tag. If a destructor panics, the reset is
    /// complete all the same.
    ///
    /// The memory is kept unless it has piled up from unlike rounds, or a limit must be free for
    /// whatever comes next. Then all of it goes, and `free_cache` is called. `idle` is what the
    /// round has not used of the cache.
    pub(crate) fn reset(&mut self, idle: usize, free_cache: &mut dyn FnMut(&Budget)) {
        let layer = Finally(self, |layer: &mut &mut Self| layer.clear(idle, free_cache));
        let Self { text, shelves, context, .. } = &mut *layer.0;
        text.get_mut().drop_values(&context.hashing);
        for_all(shelves.iter_mut(), |shelf| shelf.drop_values(&context.hashing));
    }

    fn clear(&mut self, mut idle: usize, free_cache: &mut dyn FnMut(&Budget)) {
        self.tag = Tag::next();
        idle += self.text.get_mut().clear(&self.context, self.tag);
        for shelf in self.shelves.iter_mut() {
            idle += shelf.clear(&self.context, self.tag);
        }
        let held = self.budget().reserved();
        self.largest_round = self.largest_round.max(held.saturating_sub(idle));
        if self.budget().is_limited() || held > self.largest_round + SLACK {
            free_cache(self.budget());
            self.shrink_to_fit();
        }
    }

    /// Runs `attempt`, and once more if it met the limit and near slots could give way.
    pub(super) fn with_room<R>(
        &self,
        attempt: &mut dyn FnMut() -> Result<R, Error>,
    ) -> Result<R, Error> {
        match attempt() {
            Err(Error::MemoryLimit { .. }) if self.free_near_slots() => attempt(),
            settled => settled,
        }
    }

    /// Under a limit, frees the near slots of all types. Says whether there were any.
    #[inline]
    pub(super) fn free_near_slots(&self) -> bool {
        self.budget().is_limited()
            && !self.context.shared
            && self.shelves.free_near_slots(&self.context)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.text.get_mut().shrink_to_fit(&self.context);
        self.shelves.iter_mut().for_each(|shelf| shelf.shrink_to_fit(&self.context));
        self.shelves.shrink_to_fit(&self.context);
    }

    /// The base that has this layer's values too.
    pub(super) fn into_base(mut self) -> (Kept<Base>, Context) {
        self.shrink_to_fit();
        let is_empty = self.own().all(|segment| segment.len() == 0);
        let Self { mut text, mut shelves, context, tag, mut base, .. } = self;
        if !is_empty {
            let all = iter::once(text.get_mut()).chain(shelves.iter_mut());
            let segments = all.map(|shelf| shelf.take(&context.hashing));
            base = Kept::new(Base::new(base.get(), tag, &context, segments));
        }
        shelves.shrink_to_fit(&context);
        (base, context)
    }

    /// A layer that must stay empty, over a base that has this one's values too.
    pub(crate) fn freeze(self) -> Self {
        let (base, context) = self.into_base();
        let charged = context.budget.reserved();
        Self::over(base, Tag::KEYWORD, context, charged)
    }
}
