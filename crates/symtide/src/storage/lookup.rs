//! Looking values and symbols up through all layers, and adding what none of them has.

use core::any::type_name;
use core::hash::Hash;
use core::iter;

use crate::error::Error;
use crate::storage::hash::Digest;
use crate::storage::{Kind, Layer, Miss, Moved, Pending, Segment, Sequence};
use crate::symbol::Symbol;
use crate::symbol::Tag;

impl Layer {
    /// The values of `T` in all layers, nearest first.
    pub(crate) fn segments<T: ?Sized + Kind>(&self) -> impl Iterator<Item = &Segment<T>> {
        self.segment().into_iter().chain(self.base_segments())
    }

    /// This layer and those below, nearest first.
    pub(crate) fn layers(&self) -> impl Iterator<Item = &Self> {
        iter::once(self).chain(self.bases())
    }

    pub(crate) fn len<T: ?Sized + Kind>(&self) -> usize {
        self.segments::<T>().next().map_or(0, Segment::end)
    }

    pub(crate) fn symbol_at<T: ?Sized + Kind>(&self, index: usize) -> Option<Symbol<T>> {
        self.segments().find_map(|segment| segment.symbol_at(index))
    }

    #[inline]
    pub(crate) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Result<&T, Error> {
        if let Some(segment) = self.segment()
            && let Some(value) = segment.resolve(symbol)
        {
            return Ok(value);
        }
        self.resolve_in_bases(symbol).ok_or(Error::ForeignSymbol {
            type_name: type_name::<T>(),
            index: symbol.index(),
            is_keyword: symbol.tag() == Tag::KEYWORD,
        })
    }

    #[cold]
    #[inline(never)]
    fn resolve_in_bases<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Option<&T> {
        self.base_segments().find_map(|segment| segment.resolve(symbol))
    }

    #[inline(always)]
    pub(crate) fn find<T: ?Sized + Kind>(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Result<Symbol<T>, Miss> {
        // No combinators here: they are not always inlined, which spills the key.
        let own = match self.segment() {
            Some(own) => own.find(digest, matches),
            None => Err(Miss::default()),
        };
        self.or_in_bases(own, digest, matches)
    }

    /// Takes a lookup that missed in this layer on to those below.
    #[inline(always)]
    pub(crate) fn or_in_bases<T: ?Sized + Kind>(
        &self,
        own: Result<Symbol<T>, Miss>,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Result<Symbol<T>, Miss> {
        match own {
            Err(miss) if self.base().is_some() => self.find_in_bases(digest, matches).ok_or(miss),
            own => own,
        }
    }

    #[inline(never)]
    fn find_in_bases<T: ?Sized + Kind>(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Option<Symbol<T>> {
        let mut segments = self.base_segments().filter(|segment| segment.may_have(digest));
        segments.find_map(|segment| segment.find(digest, matches).ok())
    }

    #[inline]
    pub(crate) fn get<T: ?Sized + Kind>(&self, value: &T) -> Option<Symbol<T>> {
        self.find(value.digest(self.hashing()), |stored| stored == value).ok()
    }

    #[inline]
    pub(crate) fn intern<T: ?Sized + Kind>(
        &self,
        pending: impl Pending<T>,
    ) -> Result<Symbol<T>, Error> {
        let value = pending.value();
        let digest = value.digest(self.hashing());
        match self.find(digest, |stored| stored == value) {
            Ok(symbol) => Ok(symbol),
            Err(miss) => self.insert(digest, miss, pending),
        }
    }

    #[inline]
    pub(crate) fn intern_moved<T: Hash + Eq + Send + Sync + 'static>(
        &self,
        value: T,
    ) -> Result<Symbol<T>, Error> {
        self.intern(Moved(Some(value)))
    }

    #[inline]
    pub(crate) fn intern_cloned<T: Clone + Hash + Eq + Send + Sync + 'static>(
        &self,
        value: &T,
    ) -> Result<Symbol<T>, Error> {
        self.intern_with(value.digest(self.hashing()), |stored| stored == value, || value.clone())
    }

    /// The symbol of the value that `matches` accepts, which `make` builds if it is new.
    #[inline]
    pub(crate) fn intern_with<T: Hash + Eq + Send + Sync + 'static>(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
        make: impl FnOnce() -> T,
    ) -> Result<Symbol<T>, Error> {
        self.find(digest, matches).or_else(|miss| self.insert(digest, miss, Moved(Some(make()))))
    }

    #[inline]
    pub(crate) fn intern_items<T: ?Sized + Sequence<Item: Clone>>(
        &self,
        items: &[T::Item],
    ) -> Result<Symbol<T>, Error> {
        let value = T::from_items(items);
        let digest = value.digest(self.hashing());
        self.find(digest, |stored| stored == value)
            .or_else(|miss| self.insert_items(digest, miss, items.len(), items.iter().cloned()))
    }

    /// How many of the first strings are keywords.
    #[cfg(feature = "serde")]
    pub(crate) fn keyword_count(&self) -> usize {
        self.layers().find(|layer| layer.tag() == Tag::KEYWORD).map_or(0, Self::len::<str>)
    }

    #[cfg(feature = "serde")]
    /// The symbol that the value at `index` has, or will have once it is interned.
    pub(crate) fn symbol_for<T: ?Sized + Kind>(&self, index: usize) -> Symbol<T> {
        let ends = self.bases().filter_map(|base| Some((base, base.segment::<T>()?.end())));
        let lowest = ends.take_while(|&(_, end)| index < end).last();
        Symbol::new(lowest.map_or(self, |(base, _)| base).tag(), index)
    }
}
