//! Finding and adding text. Most calls are about text, so its way is inlined into their slow paths.

use super::hash::Digest;
use super::layer::Layer;
use super::raw::bucket::prefetch;
use super::raw::incoming::Pending;
use super::raw::index::{Miss, Place};
use super::raw::kind::Value;
use super::raw::segment::{Guess, Interned, New, cast};
use crate::symbol::Symbol;

/// The first step of a lookup: a string that may be the one, or a miss. It may be kept while other
/// text is added.
pub(crate) type Candidate<'a> = Result<(Digest, Symbol, &'a str), Miss>;

impl Layer {
    #[inline(always)]
    pub(crate) fn first_text(&self, digest: Digest) -> Candidate<'_> {
        self.text_at(digest, self.text.get().segment().index.first(digest)?)
    }

    /// As [`first_text`](Self::first_text), for long text. Paths and ids tend to be as long as their
    /// neighbours, which tells where to start fetching before the span has arrived.
    #[inline(always)]
    pub(crate) fn first_long_text(&self, digest: Digest, len: usize) -> Candidate<'_> {
        let first = self.text.get().segment().index.first(digest)?;
        if let Some(guess) = self.text.own_values().likely_address(first, len) {
            prefetch(guess);
            prefetch(guess.wrapping_add(len));
        }
        self.text_at(digest, first)
    }

    #[inline(always)]
    fn text_at(&self, digest: Digest, position: usize) -> Candidate<'_> {
        let text = self.text.own_values().get(position).ok_or(Miss::new(digest))?;
        Ok((digest, self.text.get().segment().run.symbol(position), text))
    }

    /// The rest of a lookup of `text`. `is_it` compares a string with it, in the quickest way.
    #[inline(always)]
    pub(crate) fn find_text(
        &self,
        first: Candidate<'_>,
        text: &str,
        is_it: impl FnOnce(&str) -> bool,
    ) -> Result<Symbol, Miss> {
        let miss = match first {
            Ok((_, symbol, stored)) if is_it(stored) => return Ok(symbol),
            Ok((digest, ..)) => match self.search_own_text(digest, text) {
                (Some(symbol), _) => return Ok(cast(symbol)),
                (None, place) => place.miss(digest),
            },
            Err(miss) => miss,
        };
        let base = self.base.get().filter(|base| base.may_have_text(miss.digest));
        if let Some((base, table)) = base.and_then(|base| Some((base, base.text.get()?))) {
            if let Some(symbol) = Value::of(text, |it| (base.find)(table, miss.digest.into(), &it))
            {
                return Ok(cast(symbol));
            }
        }
        Err(miss)
    }

    #[cold]
    fn search_own_text(&self, digest: Digest, text: &str) -> Guess {
        match Value::of(text, |it| self.text.get().segment().search(digest.into(), &it)) {
            Ok(symbol) => (Some(symbol), Place::UNKNOWN),
            Err(place) => (None, place),
        }
    }

    /// `first` if it still holds, which a miss may not after other text was added.
    #[inline(always)]
    pub(crate) fn refresh<'a>(&'a self, first: Candidate<'a>) -> Candidate<'a> {
        match first {
            Err(miss) if !self.text.get().segment().index.is_vacant(miss) => {
                self.first_text(miss.digest)
            }
            _ => first,
        }
    }

    /// Starts to fetch the part of the index that a lookup of this digest reads first.
    #[inline(always)]
    pub(crate) fn prefetch_index(&self, digest: Digest) {
        self.text.get().segment().index.prefetch(digest);
    }

    /// Adds text that neither the layer nor its base had at the time of `miss`. The usual case is
    /// inlined, which for a shared layer needs `LOCKS`.
    #[inline(always)]
    pub(crate) fn insert_text<const LOCKS: bool>(&self, miss: Miss, text: &str) -> Interned<str> {
        match self.text.get().try_insert::<LOCKS>(&self.context, miss.into(), &mut text.incoming())
        {
            Some(symbol) => Ok(cast(symbol)),
            None => self.insert_text_carefully(miss, text),
        }
    }

    #[inline(never)]
    fn insert_text_carefully(&self, miss: Miss, text: &str) -> Interned<str> {
        self.insert_any_text(miss, &mut text.incoming()).map(cast)
    }

    pub(super) fn insert_any_text(&self, miss: Miss, new: New<'_, '_>) -> Interned {
        self.with_room(&mut || self.text.get().insert::<true>(&self.context, miss.into(), new))
    }

    /// How many names the base has, and how many the layer.
    #[inline]
    pub(crate) fn text_counts(&self) -> (usize, usize) {
        (self.text.get().segment().start, self.text.get().segment().index.len())
    }

    /// Makes room for so many names, and so many bytes of them. Under a limit, text is laid out the
    /// same however it comes, so no room is made for the bytes.
    pub(crate) fn reserve_text(&self, count: usize, bytes: usize) {
        let bytes = if self.budget().is_limited() { 0 } else { bytes };
        if count > 0 || bytes > 0 {
            let _ = self.text.get().reserve(&self.context, count, bytes);
        }
    }
}
