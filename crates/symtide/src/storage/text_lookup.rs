//! Finding and adding text. Most calls are about text, so its way is inlined into their slow paths.

use super::hash::Digest;
use super::layer::Layer;
use super::raw::bucket::prefetch;
use super::raw::incoming::Pending;
use super::raw::index::Miss;
use super::raw::kind::Value;
use super::segment::cast;
use crate::error::Error;
use crate::symbol::Symbol;

/// The first step of a lookup. It may be kept while other text is added.
pub(crate) type Candidate<'a> = Result<(Symbol, &'a str), Miss>;

impl Layer {
    /// The string that a lookup of this digest compares first, with its symbol.
    #[inline(always)]
    pub(crate) fn first_text(&self, digest: Digest) -> Candidate<'_> {
        self.text_at(self.text.segment().index.first(digest)?)
    }

    /// As [`first_text`](Self::first_text), for long text. Paths and ids tend to be as long as their
    /// neighbours, which tells where to start fetching before the span has arrived.
    #[inline(always)]
    pub(crate) fn first_long_text(&self, digest: Digest, len: usize) -> Candidate<'_> {
        let first = self.text.segment().index.first(digest)?;
        let guess = self.text.segment().store.likely_address(first, len);
        prefetch(guess);
        prefetch(guess.wrapping_add(len));
        self.text_at(first)
    }

    #[inline(always)]
    fn text_at(&self, position: usize) -> Candidate<'_> {
        match self.text.values().get(position) {
            Some(text) => Ok((self.text.segment().run.symbol(position), text)),
            None => Err(Miss::default()),
        }
    }

    /// The rest of a lookup of `text`. `is_equal` compares a string with it, in the quickest way.
    #[inline(always)]
    pub(crate) fn find_text(
        &self,
        first: Candidate<'_>,
        digest: Digest,
        text: &str,
        is_equal: impl FnOnce(&str) -> bool,
    ) -> Result<Symbol, Miss> {
        match first {
            Ok((symbol, stored)) if is_equal(stored) => Ok(symbol),
            Ok(_) => self.search_text(digest, text),
            Err(miss) => self.text_in_base(digest, text).ok_or(miss),
        }
    }

    #[cold]
    #[inline(never)]
    fn search_text(&self, digest: Digest, text: &str) -> Result<Symbol, Miss> {
        let own = Value::of(text, |text| self.text.segment().search(digest, &text)).map(cast);
        own.or_else(|miss| self.text_in_base(digest, text).ok_or(miss))
    }

    #[inline(always)]
    fn text_in_base(&self, digest: Digest, text: &str) -> Option<Symbol> {
        match &self.base {
            Some(base) if base.may_have_text(digest) => base.tables.find_text(digest, text),
            _ => None,
        }
    }

    /// Resolves text that is far, or that no view has.
    #[inline(always)]
    pub(super) fn resolve_text_by_index(&self, symbol: Symbol) -> Option<&str> {
        match &self.base {
            Some(base) if symbol.index() < base.names => base.tables.resolve_text(symbol),
            _ => self.text.segment().resolve(symbol),
        }
    }

    /// Starts to fetch the part of the index that a lookup of this digest reads first.
    #[inline(always)]
    pub(crate) fn prefetch_index(&self, digest: Digest) {
        self.text.segment().index.prefetch(digest);
    }

    /// Adds text that neither the layer nor its base had at the time of `miss`.
    #[inline(always)]
    pub(crate) fn insert_text(
        &self,
        digest: Digest,
        miss: Miss,
        text: &str,
    ) -> Result<Symbol, Error> {
        match self.text.insert_quickly(&self.context, digest, miss, text.incoming()) {
            Some(symbol) => Ok(cast(symbol)),
            None => self.insert_text_apart(digest, miss, text),
        }
    }

    /// As [`insert_text`](Self::insert_text), with nothing inlined.
    #[inline(never)]
    pub(crate) fn insert_text_apart(
        &self,
        digest: Digest,
        miss: Miss,
        text: &str,
    ) -> Result<Symbol, Error> {
        self.text.insert(&self.context, digest, miss, &mut text.incoming()).map(cast)
    }

    /// How many names the base has, and how many the layer.
    #[inline]
    pub(crate) fn text_counts(&self) -> (usize, usize) {
        (self.text.segment().start, self.text.segment().index.len())
    }

    /// Makes room for so many names, and so many bytes of them. Under a limit, text is laid out the
    /// same however it comes, so no room is made for the bytes.
    pub(crate) fn reserve_text(&self, count: usize, bytes: usize) {
        if count > 0 || bytes > 0 {
            self.text.reserve(
                &self.context,
                count,
                if self.budget().is_limited() { 0 } else { bytes },
            );
        }
    }
}
