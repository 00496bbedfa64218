//! Looking values and symbols up in a layer and its base, and adding what neither has.

use core::any::type_name;
use core::hash::Hash;
use core::mem::needs_drop;
use core::ops::Deref;

use super::frozen_table::FrozenTable;
use super::hash::Digest;
use super::segment::Segment;
use super::{Kind, Layer, Miss, Moved, Pending, Sequence};
use crate::error::Error;
use crate::hint::cold_path;
use crate::symbol::{Symbol, Tag};

impl Layer {
    pub(crate) fn len<T: ?Sized + Kind>(&self) -> usize {
        self.segment::<T>().map_or_else(|| self.base_len::<T>(), Segment::end)
    }

    pub(crate) fn base_len<T: ?Sized + Kind>(&self) -> usize {
        self.frozen::<T>().map_or(0, FrozenTable::len)
    }

    pub(crate) fn symbol_at<T: ?Sized + Kind>(&self, index: usize) -> Option<Symbol<T>> {
        let own = self.segment().and_then(|own| own.symbol_at(index));
        own.or_else(|| self.frozen()?.symbol_at(index))
    }

    #[inline(always)]
    pub(crate) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Result<&T, Error> {
        if let Some(own) = self.segment() {
            if let Some(value) = T::resolve_quickly(own, symbol) {
                return Ok(value);
            }
        }
        self.resolve_by_index(symbol).ok_or(Error::ForeignSymbol {
            type_name: type_name::<T>(),
            index: symbol.index(),
            is_keyword: symbol.tag() == Tag::KEYWORD,
        })
    }

    #[inline(never)]
    fn resolve_by_index<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Option<&T> {
        let frozen = self.frozen().and_then(|frozen| frozen.resolve(symbol));
        frozen.or_else(|| self.segment()?.resolve(symbol))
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
        self.or_in_base(own, digest, matches)
    }

    /// Takes a lookup that missed in this layer on to the base.
    #[inline(always)]
    pub(crate) fn or_in_base<T: ?Sized + Kind>(
        &self,
        own: Result<Symbol<T>, Miss>,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Result<Symbol<T>, Miss> {
        match (own, self.base()) {
            (Err(miss), Some(base)) if base.may_have::<T>(digest) => {
                self.find_in_base(digest, matches).ok_or(miss)
            }
            _ => own,
        }
    }

    #[inline(never)]
    fn find_in_base<T: ?Sized + Kind>(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Option<Symbol<T>> {
        self.frozen()?.find(digest, matches)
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
        let digest = pending.value().digest(self.hashing());
        self.intern_hashed(pending, digest)
    }

    #[inline(always)]
    fn intern_hashed<T: ?Sized + Kind>(
        &self,
        pending: impl Pending<T>,
        digest: Digest,
    ) -> Result<Symbol<T>, Error> {
        let value = pending.value();
        match self.find(digest, |stored| stored == value) {
            Ok(symbol) => Ok(symbol),
            Err(miss) => self.insert(digest, miss, pending),
        }
    }

    /// Only the commonest case is inlined, and the others get a copy. So a value that was built at
    /// the call site stays in registers: on the stack, a wide load would wait for its narrow stores.
    #[inline(always)]
    pub(crate) fn intern_moved<T: Hash + Eq + Send + Sync + 'static>(
        &self,
        value: T,
    ) -> Result<Symbol<T>, Error> {
        // A few bytes are hashed sooner than it is asked which hasher to use. With the wrong one, a
        // candidate that is equal is still right.
        if (size_of::<T>() > 16 || needs_drop::<T>()) && self.hashing().is_custom() {
            return self.intern_apart(value, Digest::default());
        }
        let digest = self.hashing().seeded_value(&value);
        if let Some(own) = self.segment::<T>() {
            if let Some((symbol, stored)) = own.guess(digest) {
                if *stored == value {
                    return Ok(symbol);
                }
            }
        }
        cold_path();
        self.intern_apart(value, digest)
    }

    /// As `intern`, given the digest that the default hasher has for the value.
    #[inline(never)]
    fn intern_apart<T: Hash + Eq + Send + Sync + 'static>(
        &self,
        value: T,
        seeded: Digest,
    ) -> Result<Symbol<T>, Error> {
        let hashing = self.hashing();
        let digest = if hashing.is_custom() { value.digest(hashing) } else { seeded };
        self.intern_hashed(Moved(Some(value)), digest)
    }

    #[inline]
    pub(crate) fn intern_cloned<T: Clone + Hash + Eq + Send + Sync + 'static>(
        &self,
        value: &T,
    ) -> Result<Symbol<T>, Error> {
        let digest = value.digest(self.hashing());
        self.find(digest, |stored| stored == value)
            .or_else(|miss| self.insert(digest, miss, Moved(Some(value.clone()))))
    }

    #[inline]
    pub(crate) fn intern_items<T: ?Sized + Sequence<Item: Clone>>(
        &self,
        items: &[T::Item],
    ) -> Result<Symbol<T>, Error> {
        self.intern_sequence(items, |items| items.iter().cloned())
    }

    /// The symbol of the sequence in `items`, which `take` clones or moves out only if it is new.
    #[inline]
    pub(crate) fn intern_sequence<T, H, I>(
        &self,
        items: H,
        take: impl FnOnce(H) -> I,
    ) -> Result<Symbol<T>, Error>
    where
        T: ?Sized + Sequence,
        H: Deref<Target = [T::Item]>,
        I: Iterator<Item = T::Item>,
    {
        let value = T::from_items(&items);
        let digest = value.digest(self.hashing());
        let found = self.find(digest, |stored| stored == value);
        found.or_else(|miss| self.insert_items(digest, miss, items.len(), take(items)))
    }

    /// How many of the first strings are keywords.
    #[cfg(feature = "serde")]
    pub(crate) fn keyword_count(&self) -> usize {
        self.base().map_or(0, |base| base.keywords())
    }

    /// The symbol that the value at `index` has, or will have once it is interned.
    #[cfg(feature = "serde")]
    pub(crate) fn symbol_for<T: ?Sized + Kind>(&self, index: usize) -> Symbol<T> {
        let frozen = self.frozen().and_then(|frozen| frozen.symbol_at(index));
        frozen.unwrap_or_else(|| Symbol::new(self.tag(), index))
    }
}
