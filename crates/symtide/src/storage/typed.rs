//! The calls on a layer that know the type of their values. Users compile them once for each type.
//!
//! So each has only the commonest case, a known value in the first place that is tried, and leaves
//! all others to the untyped core.

use core::any::{TypeId, type_name};
use core::marker::PhantomData;
use core::mem::needs_drop;
use core::ops::Deref;

use super::hash::Digest;
use super::layer::Layer;
use super::raw::incoming::{Incoming, Pending};
use super::raw::index::Miss;
use super::raw::kind::{Kind, Query, Sequence, Type, Value, cast_text, equal, is_text};
use super::raw::store::Values;
use super::segment::{Found, Interned, Segment, cast};
use super::stats::TableStats;
use crate::error::Error;
use crate::hint::cold_path;
use crate::symbol::{Symbol, Tag};

/// A test of `T`s as a query.
struct Test<T: ?Sized, F>(F, PhantomData<T>);

impl<T: ?Sized + Kind, F: Fn(&T) -> bool> Query for Test<T, F> {
    fn matches(&self, stored: Value<'_>) -> bool {
        stored.downcast().is_some_and(&self.0)
    }
}

impl Layer {
    pub(crate) fn len<T: ?Sized + Kind>(&self) -> usize {
        self.len_of(TypeId::of::<T>())
    }

    pub(crate) fn symbol_at<T: ?Sized + Kind>(&self, index: usize) -> Option<Symbol<T>> {
        Some(cast(self.any_symbol_at(TypeId::of::<T>(), index)?))
    }

    /// The symbol that the value at `index` has, or will have once it is interned.
    #[cfg(feature = "serde")]
    pub(crate) fn symbol_for<T: ?Sized + Kind>(&self, index: usize) -> Symbol<T> {
        cast(self.any_symbol_for(TypeId::of::<T>(), index))
    }

    pub(crate) fn table_stats<T: ?Sized + Kind>(&self) -> TableStats {
        self.stats_of(&Type::of::<T>())
    }

    #[cfg(feature = "serde")]
    pub(crate) fn reserve<T: ?Sized + Kind>(&self, count: usize) {
        self.reserve_any(&Type::of::<T>(), count);
    }

    /// This layer's own values of a type other than `str`.
    #[inline]
    fn values<T: ?Sized + Kind>(&self) -> Option<(&Segment, Values<'_, T>)> {
        self.segments.find(TypeId::of::<T>(), |open| Some((&**open, open.store.values()?)))
    }

    #[inline(always)]
    pub(crate) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Result<&T, Error> {
        if const { is_text::<T>() } {
            if let Some(text) = self.text.resolve(cast(symbol)).and_then(cast_text) {
                return Ok(text);
            }
        } else if let Some((own, values)) = self.values::<T>() {
            if let Some(value) = values.get(own.run.offset_of(symbol)) {
                return Ok(value);
            }
        }
        match self.resolve_elsewhere(symbol) {
            Some(value) => Ok(value),
            None => Err(Error::ForeignSymbol {
                type_name: type_name::<T>(),
                index: symbol.index(),
                is_keyword: symbol.tag() == Tag::KEYWORD,
            }),
        }
    }

    #[inline(never)]
    fn resolve_elsewhere<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Option<&T> {
        if const { is_text::<T>() } {
            // Text may also be far, or too new for its view.
            let table = self.base.get().and_then(|base| base.text.as_ref());
            let part = table.and_then(|table| table.part_with(symbol.index()));
            return part
                .map_or_else(|| self.text.segment().resolve(symbol), |it| it.resolve(symbol));
        }
        self.frozen(TypeId::of::<T>())?.part_with(symbol.index())?.resolve(symbol)
    }

    /// The value that a lookup of this digest would most likely compare first.
    #[inline(always)]
    pub(super) fn guess<T: ?Sized + Kind>(&self, digest: Digest) -> Option<(Symbol<T>, &T)> {
        let (own, values) = self.values::<T>()?;
        let position = own.index.guess(digest)?;
        let value = values.get(position)?;
        Some((own.run.symbol(position), value))
    }

    /// The symbol of a value other than text, which has this digest and which `is` accepts.
    #[inline]
    pub(crate) fn find<T: ?Sized + Kind>(
        &self,
        digest: Digest,
        is: impl Fn(&T) -> bool,
    ) -> Found<T> {
        match self.guess(digest) {
            Some((symbol, stored)) if is(stored) => Ok(symbol),
            _ => self.find_any(TypeId::of::<T>(), digest, &Test(is, PhantomData)).map(cast),
        }
    }

    #[inline]
    fn look_up<T: ?Sized + Kind>(&self, value: &T) -> Found<T> {
        if const { is_text::<T>() } {
            let text: &str = cast_text(value).expect("it is text");
            let first = self.first_text(self.hashing().text(text));
            return self.find_text(first, text, |stored| equal(stored, text)).map(cast);
        }
        let digest = self.hashing().value(value);
        match self.guess(digest) {
            Some((symbol, stored)) if equal(stored, value) => Ok(symbol),
            _ => Value::of(value, |it| self.find_any(it.ty().id(), digest, &it)).map(cast),
        }
    }

    #[inline]
    pub(crate) fn get<T: ?Sized + Kind>(&self, value: &T) -> Option<Symbol<T>> {
        self.look_up(value).ok()
    }

    /// The symbol of text or a path, with no cache.
    pub(crate) fn intern<T: ?Sized + Kind>(&self, pending: impl Pending<T>) -> Interned<T> {
        self.look_up(pending.value()).or_else(|miss| match is_text::<T>() {
            true => self.text.insert(&self.context, miss, pending.incoming()).map(cast),
            false => self.intern_any(miss.digest, pending.incoming()).map(cast),
        })
    }

    /// Only the commonest case is inlined, and the others get a copy. So a value that was built at
    /// the call site stays in registers: on the stack, a wide load would wait for its narrow stores.
    #[inline(always)]
    pub(crate) fn intern_moved<T: Kind>(&self, value: T) -> Interned<T> {
        // A few bytes are hashed sooner than it is asked which hasher to use. With the wrong one, a
        // candidate that is equal is still right.
        let mut digest = Digest(0);
        if const { size_of::<T>() <= 16 && !needs_drop::<T>() } || !self.hashing().is_custom() {
            digest = self.hashing().seeded_value(&value);
            if let Some((symbol, stored)) = self.guess::<T>(digest) {
                if *stored == value {
                    return Ok(symbol);
                }
            }
        }
        cold_path();
        self.intern_apart(value, digest)
    }

    /// As `intern_moved`, given the digest that the default hasher has for the value.
    #[inline(never)]
    fn intern_apart<T: Kind>(&self, value: T, seeded: Digest) -> Interned<T> {
        let digest = self.hashing().custom_value(&&value).unwrap_or(seeded);
        Incoming::moving(value, |mut new| {
            // A new value of a few bytes takes a fifth fewer instructions when its size is a constant.
            let is_small = const { size_of::<T>() <= 32 && !needs_drop::<T>() };
            let miss = if is_small { self.plain_miss(TypeId::of::<T>(), digest) } else { None };
            if let Some((own, miss)) = miss {
                if let Some(symbol) = own.try_insert::<false>(&self.context, miss, &mut new, None) {
                    return Ok(cast(symbol));
                }
            }
            self.intern_any(digest, new).map(cast)
        })
    }

    #[inline]
    pub(crate) fn intern_cloned<T: Clone + Kind>(&self, value: &T) -> Interned<T> {
        self.look_up(value).or_else(|miss| {
            Incoming::moving(value.clone(), |new| self.intern_any(miss.digest, new)).map(cast)
        })
    }

    #[inline]
    pub(crate) fn intern_items<T: ?Sized + Sequence<Item: Clone>>(
        &self,
        items: &[T::Item],
    ) -> Interned<T> {
        self.intern_sequence(items, |items| items.iter().cloned())
    }

    /// The symbol of the sequence in `items`, which `take` clones or moves out only if it is new.
    #[inline]
    pub(crate) fn intern_sequence<T, H, I>(
        &self,
        items: H,
        take: impl FnOnce(H) -> I,
    ) -> Interned<T>
    where
        T: ?Sized + Sequence,
        H: Deref<Target = [T::Item]>,
        I: Iterator<Item = T::Item>,
    {
        let found = self.look_up(T::from_items(&items));
        found.or_else(|miss| self.insert_items(miss, items.len(), take(items)))
    }

    /// Adds the sequence of `len` items, which neither the layer nor its base had at `miss`.
    #[inline]
    pub(crate) fn insert_items<T, I>(&self, miss: Miss, len: usize, mut items: I) -> Interned<T>
    where
        T: ?Sized + Sequence,
        I: Iterator<Item = T::Item>,
    {
        let fill = &mut |new: &mut Incoming<'_>| new.extend::<T>(&mut items);
        self.insert_sequence(&Type::of::<T>(), miss, len, fill).map(cast)
    }
}
