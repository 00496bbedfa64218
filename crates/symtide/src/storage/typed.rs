//! Looking values of a known type up, and adding them. Users compile these once for each type.
//!
//! So each has only the commonest case, a known value that is the first candidate, and leaves all
//! others to the untyped core.

use core::any::TypeId;
use core::hash::Hash;
use core::marker::PhantomData;
use core::mem::needs_drop;
use core::ops::Deref;

use super::hash::{Hashed, anchor_of};
use super::layer::Layer;
use super::lookup::{Missing, finish_lookup};
use super::raw::incoming::{Incoming, Pending};
use super::raw::index::{Miss, Place};
use super::raw::kind::{Kind, Query, Sequence, Type, Value, cast_text, equal};
use super::raw::segment::{Gap, Interned, cast};
use super::raw::shelf::{Shelf, ShelfOf};
use super::stats::TableStats;
use super::stored::Stored;
use crate::error::Error;
use crate::hint::cold_path;
use crate::symbol::Symbol;

/// A test of `T`s as a query.
struct Test<T: ?Sized, F>(F, PhantomData<T>);

impl<T: ?Sized + Kind, F: Fn(&T) -> bool> Query for Test<T, F> {
    fn matches(&self, stored: Value<'_>) -> bool {
        stored.downcast().is_some_and(&self.0)
    }
}

/// A layer's values of type `T`, for the length of one call.
pub(crate) struct Typed<'a, T: ?Sized> {
    layer: &'a Layer,
    stored: Stored<'a, T>,
}

impl Layer {
    #[inline(always)]
    pub(crate) fn typed<T: ?Sized + Kind>(&self) -> Typed<'_, T> {
        Typed::new(self, self.stored())
    }

    #[cfg(feature = "serde")]
    pub(crate) fn reserve<T: ?Sized + Kind>(&self, count: usize) {
        self.reserve_for_load(&Type::of::<T>(), count);
    }

    #[inline]
    pub(crate) fn get<T: ?Sized + Kind>(&self, value: &T) -> Option<Symbol<T>> {
        self.typed().get(value)
    }

    /// The symbol of text or a path, with no cache.
    pub(crate) fn intern<T: ?Sized + Kind>(&self, pending: impl Pending<T>) -> Interned<T> {
        if let Some(text) = cast_text::<T, str>(pending.value()) {
            let insert = |miss: Miss| self.insert_any_text(miss, &mut pending.incoming());
            return self.look_up_text(text).map(cast).or_else(insert).map(cast);
        }
        let values = self.typed::<T>();
        values
            .look_up(pending.value())
            .or_else(|gap| self.intern_any(values.untyped(), gap, pending.incoming()).map(cast))
    }

    #[inline]
    fn look_up_text(&self, text: &str) -> Result<Symbol, Miss> {
        let first = self.first_text(self.hashing().text(text));
        self.find_text(first, text, |stored| equal(stored, text))
    }

    #[inline(always)]
    pub(crate) fn intern_moved<T: Kind>(&self, value: T) -> Interned<T> {
        self.typed().intern_moved(value)
    }

    /// As [`Typed::intern_sequence`].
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
        self.typed().intern_sequence(items, take)
    }
}

/// For serde, whose own work outweighs a lookup. These leave the probe to the untyped core, and so add
/// less code for each type.
#[cfg(feature = "serde")]
impl Layer {
    /// As [`get`](Self::get).
    pub(crate) fn get_by_call<T: ?Sized + Kind>(&self, value: &T) -> Option<Symbol<T>> {
        if let Some(text) = cast_text::<T, str>(value) {
            return self.look_up_text(text).ok().map(cast);
        }
        let (shelf, gap) = (self.shelf(TypeId::of::<T>()), Gap::unknown(self.hash_by_call(value)));
        Value::of(value, |it| finish_lookup(shelf, gap, &it)).ok().map(cast)
    }

    /// As [`intern_moved`](Self::intern_moved).
    #[inline]
    pub(crate) fn intern_by_call<T: Kind>(&self, value: T) -> Interned<T> {
        let (values, hashed) = (self.typed::<T>(), self.hash_by_call(&value));
        let place = values.untyped().map_or(Place::NOWHERE, |shelf| shelf.guess(hashed).1);
        values.add(value, Gap { hashed, place })
    }

    #[inline(never)]
    fn hash_by_call<T: ?Sized + Hash>(&self, value: &T) -> Hashed {
        self.hashing().value(value)
    }
}

/// The candidate's symbol if `is` accepts its value.
#[inline(always)]
fn judge<T: ?Sized>(
    candidate: Result<(Symbol<T>, &T), Place>,
    is: impl Fn(&T) -> bool,
) -> Result<Symbol<T>, Place> {
    let (symbol, stored) = candidate?;
    if is(stored) { Ok(symbol) } else { Err(Place::UNKNOWN) }
}

/// Looking up.
impl<'a, T: ?Sized + Kind> Typed<'a, T> {
    /// `stored` must be what `layer` has.
    #[inline(always)]
    pub(crate) fn new(layer: &'a Layer, stored: Stored<'a, T>) -> Self {
        Self { layer, stored }
    }

    #[inline(always)]
    fn untyped(&self) -> Option<&'a Shelf> {
        self.stored.0.map(ShelfOf::untyped)
    }

    pub(crate) fn stats(self) -> TableStats {
        self.layer.stats_of(&Type::of::<T>())
    }

    /// The first value that hashes as `key` does, if `is` accepts it. Where the gap's place is known,
    /// the lookup has ended with no candidate at all.
    #[inline(always)]
    fn guess(&self, key: &(impl ?Sized + Hash), is: impl Fn(&T) -> bool) -> Result<Symbol<T>, Gap> {
        let hashed = self.layer.hashing().value(key);
        let Some(shelf) = self.stored.0 else { return Err(Gap { hashed, place: Place::NOWHERE }) };
        let candidate = shelf.candidate(hashed.digest, Some(hashed.anchor));
        judge(candidate, is).map_err(|place| Gap { hashed, place })
    }

    #[inline]
    fn look_up(&self, value: &T) -> Result<Symbol<T>, Gap> {
        self.guess(value, |stored| equal(stored, value)).or_else(|gap| {
            let found = Value::of(value, |it| finish_lookup(self.untyped(), gap, &it));
            found.map(cast).map_err(|place| Gap { place, ..gap })
        })
    }

    #[inline]
    pub(crate) fn get(self, value: &T) -> Option<Symbol<T>> {
        match cast_text::<T, str>(value) {
            Some(text) => self.layer.look_up_text(text).ok().map(cast),
            None => self.look_up(value).ok(),
        }
    }

    /// The symbol of a value other than text, which hashes as `key` does and which `is` accepts.
    #[inline]
    pub(crate) fn find(
        self,
        key: &(impl ?Sized + Hash),
        is: impl Fn(&T) -> bool,
    ) -> Option<Symbol<T>> {
        match self.guess(key, &is) {
            Ok(symbol) => Some(symbol),
            Err(gap) => finish_lookup(self.untyped(), gap, &Test(is, PhantomData)).ok().map(cast),
        }
    }

    pub(crate) fn reserve(self, additional: usize) -> Result<(), Error> {
        self.layer.reserve_more(&Type::of::<T>(), additional)
    }
}

/// Whether a `T` fits two registers. Its `Hash` is then inlined, if it does one job at a time.
const fn is_small<T>() -> bool {
    size_of::<T>() <= 16 && !needs_drop::<T>()
}

/// Adding sized values.
impl<T: Kind> Typed<'_, T> {
    /// Only the commonest cases are inlined, and the others get a copy. So a value that was built at
    /// the call site stays in registers: on the stack, a wide load would wait for its narrow stores.
    #[inline(always)]
    pub(crate) fn intern_moved(self, value: T) -> Interned<T> {
        let guessed = if const { is_small::<T>() } {
            self.guess_small(&value)
        } else if self.layer.hashing().is_custom() {
            Err(Gap::unknown(Hashed::default()))
        } else {
            self.guess(&value, |stored| *stored == value)
        };
        match guessed {
            Ok(symbol) => Ok(symbol),
            Err(gap) => self.add(value, gap),
        }
    }

    /// As [`guess`](Self::guess) with the default hasher, for a value of a few bytes. That is hashed
    /// sooner than it is asked which hasher to use, and with the wrong one a candidate that is equal
    /// is still right. Its anchor takes a second pass, which a known value in a small table is spared.
    #[inline(always)]
    fn guess_small(&self, value: &T) -> Result<Symbol<T>, Gap> {
        let digest = self.layer.hashing().seeded_digest(value);
        let (mut anchor, mut place) = (None, Place::NOWHERE);
        if let Some(shelf) = self.stored.0 {
            if shelf.untyped().uses_anchors() {
                anchor = Some(anchor_of(value));
            }
            match judge(shelf.candidate(digest, anchor), |stored| stored == value) {
                Ok(symbol) => return Ok(symbol),
                Err(ending) => place = ending,
            }
        }
        let anchor = anchor.unwrap_or_else(|| anchor_of(value));
        Err(Gap { hashed: Hashed { digest, anchor }, place })
    }

    /// Goes on from `gap`, which counts only if the hasher is the default.
    #[inline(always)]
    fn add(self, mut value: T, gap: Gap) -> Interned<T> {
        if let Some(shelf) = self.stored.0.filter(|_| gap.place.is_known()) {
            match shelf.try_add(&self.layer.context, gap, value) {
                Ok(symbol) => return Ok(symbol),
                Err(back) => value = back,
            }
        }
        cold_path();
        self.intern_apart(value, gap.hashed, gap.place)
    }

    #[inline(never)]
    fn intern_apart(self, value: T, hashed: Hashed, place: Place) -> Interned<T> {
        let mut gap = Gap { hashed, place };
        if let Some(hashed) = self.layer.hashing().custom_value(&&value) {
            let first = self.stored.0.ok_or(Place::NOWHERE);
            match judge(first.and_then(|it| it.candidate_by_call(hashed)), |it| *it == value) {
                Ok(symbol) => return Ok(symbol),
                Err(place) => gap = Gap { hashed, place },
            }
        }
        Incoming::moving(value, |new| self.layer.intern_any(self.untyped(), gap, new).map(cast))
    }

    #[inline]
    pub(crate) fn intern_cloned(self, value: &T) -> Interned<T>
    where
        T: Clone,
    {
        self.look_up(value).or_else(|gap| {
            let insert = |new: Incoming<'_>| self.layer.intern_any(self.untyped(), gap, new);
            Incoming::moving(value.clone(), insert).map(cast)
        })
    }

    /// The symbol of the value that hashes as `key` does and that `is` accepts, or else of `make`'s.
    #[inline]
    pub(crate) fn find_or_intern(
        self,
        key: &(impl ?Sized + Hash),
        is: impl Fn(&T) -> bool,
        make: impl FnOnce() -> T,
    ) -> Interned<T> {
        let gap = match self.guess(key, &is) {
            Ok(symbol) => return Ok(symbol),
            Err(gap) => gap,
        };
        if let Ok(symbol) = finish_lookup(self.untyped(), gap, &Test(is, PhantomData)) {
            return Ok(cast(symbol));
        }
        // A key that disagrees with its value must not break the law. So the key's lookup counts only
        // if it had no candidate to judge, and the value hashes the same.
        let (value, hashing) = (make(), self.layer.hashing());
        let hashed = if hashing.is_custom() {
            gap.hashed
        } else if const { is_small::<T>() } {
            Hashed { digest: hashing.seeded_digest(&value), anchor: anchor_of(&value) }
        } else {
            hashing.seeded_value(&value)
        };
        self.add(value, if hashed == gap.hashed { gap } else { Gap::unknown(hashed) })
    }
}

/// Adding sequences.
impl<T: ?Sized + Sequence> Typed<'_, T> {
    #[inline]
    pub(crate) fn intern_items(self, items: &[T::Item]) -> Interned<T>
    where
        T::Item: Clone,
    {
        self.intern_sequence(items, |items| items.iter().cloned())
    }

    /// The symbol of the sequence in `items`, which `take` clones or moves out only if it is new.
    #[inline]
    pub(crate) fn intern_sequence<H, I>(self, items: H, take: impl FnOnce(H) -> I) -> Interned<T>
    where
        H: Deref<Target = [T::Item]>,
        I: Iterator<Item = T::Item>,
    {
        let sequence = T::from_items(&items);
        match self.guess(sequence, |stored| equal(stored, sequence)) {
            Ok(symbol) => Ok(symbol),
            Err(gap) => self.intern_sequence_apart(items, take, gap),
        }
    }

    #[inline(never)]
    fn intern_sequence_apart<H, I>(
        self,
        items: H,
        take: impl FnOnce(H) -> I,
        gap: Gap,
    ) -> Interned<T>
    where
        H: Deref<Target = [T::Item]>,
        I: Iterator<Item = T::Item>,
    {
        let (sequence, len) = (T::from_items(&items), items.len());
        match Value::of(sequence, |it| self.find_sequence(gap, &it, len)) {
            Ok(symbol) => Ok(symbol),
            Err((place, _turn)) => self.insert_items(Gap { place, ..gap }, len, take(items)),
        }
    }

    /// The symbol of the sequence of `items`, which hashes as `key` does.
    pub(crate) fn intern_borrowed<'i>(
        self,
        key: &impl Hash,
        items: impl Iterator<Item = &'i T::Item> + Clone,
    ) -> Interned<T>
    where
        T: AsRef<[T::Item]>,
        T::Item: Clone + PartialEq,
    {
        let is = |stored: &T| items.clone().eq(stored.as_ref());
        self.guess(key, is).or_else(|gap| {
            let len = items.clone().count();
            self.find_sequence(gap, &Test(is, PhantomData), len).or_else(|(place, _turn)| {
                self.insert_items(Gap { place, ..gap }, len, items.clone().cloned())
            })
        })
    }

    #[inline]
    fn find_sequence(
        &self,
        gap: Gap,
        query: &dyn Query,
        len: usize,
    ) -> Result<Symbol<T>, Missing<'_>> {
        let (shelf, bytes) =
            ((self.untyped(), TypeId::of::<T>()), len.saturating_mul(size_of::<T::Item>()));
        self.layer.find_sequence(shelf, gap, query, bytes).map(cast)
    }

    /// Adds the sequence of `len` items, which neither the layer nor its base had at `gap`.
    #[inline]
    fn insert_items(
        &self,
        gap: Gap,
        len: usize,
        mut items: impl Iterator<Item = T::Item>,
    ) -> Interned<T> {
        let fill = &mut |new: &mut Incoming<'_>| new.extend::<T>(&mut items);
        self.layer.insert_sequence((self.untyped(), &Type::of::<T>()), gap, len, fill).map(cast)
    }
}
