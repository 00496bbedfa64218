//! `Remap` for plain values, and for the containers that keep an order of their own.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::cmp::{Ordering, Reverse};
#[cfg(feature = "indexmap")]
use core::hash::{BuildHasher, Hash};
use core::marker::PhantomData;
use core::num::NonZero;
use core::ops::{Range, RangeInclusive};

use super::protocol::{Remap, part, remap, remap_slice};
use super::remapper::Remapper;

#[inline]
pub(super) fn remap_all<'a, T: Remap + 'a>(
    old: impl ExactSizeIterator<Item = &'a T>,
    to: &mut Remapper<'_>,
) -> Option<Vec<T>> {
    let mut new = Vec::with_capacity(old.len());
    for item in old {
        new.push(part!(item, to));
    }
    Some(new)
}

#[inline]
pub(super) fn remap_entries<'a, K: Remap + 'a, V: Remap + 'a>(
    old: impl ExactSizeIterator<Item = (&'a K, &'a V)>,
    to: &mut Remapper<'_>,
) -> Option<Vec<(K, V)>> {
    let mut new = Vec::with_capacity(old.len());
    for (key, value) in old {
        new.push((part!(key, to), part!(value, to)));
    }
    Some(new)
}

/// Implements `Remap` for hash tables, by the list of their remapped items.
#[cfg(any(feature = "std", feature = "indexmap"))]
macro_rules! hash_tables {
    ($([$($generics:tt)*] $type:ty: |$old:ident, $to:ident| $items:expr;)*) => {
        remap!($([$($generics)*, S: BuildHasher + Clone] $type: |$old, $to| {
            let items = $items?;
            $to.collect(items, |items| {
                let mut new = Self::with_capacity_and_hasher(items.len(), $old.hasher().clone());
                new.extend(items);
                new
            })
        };)*);
    };
}

#[cfg(feature = "std")]
pub(super) use hash_tables;

macro_rules! plain {
    ($($type:ty),*) => { remap!($([] $type: |old, _| Some(Clone::clone(old));)*); };
}

macro_rules! integers {
    ($($type:ty),*) => { plain!($($type, NonZero<$type>),*); };
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
plain!((), bool, char, f32, f64, Ordering, core::time::Duration);
plain!(&str, String, Box<str>, Rc<str>, Arc<str>, Cow<'_, str>, alloc::ffi::CString);
#[cfg(feature = "std")]
plain!(std::ffi::OsString, std::time::Instant, std::time::SystemTime);

// `map` wraps a part's copy. In a debug build that takes less stack for each level than `?` does.
remap! {
    [T: ?Sized] PhantomData<T>: |old, _| Some(*old);
    [T: Remap] Option<T>: |old, to| match old {
        Some(value) => value.__remap(to).map(Some),
        None => Some(None),
    };
    [T: Remap, E: Remap] Result<T, E>: |old, to| match old {
        Ok(value) => value.__remap(to).map(Ok),
        Err(error) => error.__remap(to).map(Err),
    };
    [T: Remap + Copy] Cell<T>: |old, to| old.get().__remap(to).map(Cell::new);
    [T: Remap] RefCell<T>: |old, to| T::__remap(&old.borrow(), to).map(RefCell::new);
    [T: Remap] OnceCell<T>: |old, to| match old.get() {
        Some(value) => value.__remap(to).map(Self::from),
        None => Some(Self::new()),
    };
    [T: Remap] Reverse<T>: |old, to| old.0.__remap(to).map(Reverse);
    [T: Remap] Range<T>: |old, to| Some(part!(&old.start, to)..part!(&old.end, to));
    [T: Remap] RangeInclusive<T>: |old, to| Some(part!(old.start(), to)..=part!(old.end(), to));
    [T: Remap] Box<T>: |old, to| T::__remap(old, to).map(Box::new);
    [T: Remap] Box<[T]>: |old, to| remap_slice(old, to).map(Self::from);
    [T: Remap + Clone] Cow<'_, [T]>: |old, to| remap_slice(old, to).map(Cow::Owned);
    [T: Remap] Vec<T>: |old, to| remap_slice(old, to);
    [T: Remap] VecDeque<T>: |old, to| remap_all(old.iter(), to).map(Self::from);
    [T: Remap] LinkedList<T>: |old, to| remap_all(old.iter(), to).map(Self::from_iter);
    [T: Remap + Ord] BinaryHeap<T>: |old, to| {
        // A heap's own order depends on how it was filled.
        let mut sorted = Vec::from_iter(old);
        to.in_source(|| sorted.sort_unstable());
        let items = remap_all(sorted.into_iter(), to)?;
        to.collect(items, Self::from)
    };
    [T: Remap + Ord] BTreeSet<T>: |old, to| {
        let items = remap_all(old.iter(), to)?;
        to.collect(items, Self::from_iter)
    };
    [K: Remap + Ord, V: Remap] BTreeMap<K, V>: |old, to| {
        let entries = remap_entries(old.iter(), to)?;
        to.collect(entries, Self::from_iter)
    };
    [T: Remap, const N: usize] [T; N]: |old, to| {
        let mut new = [const { None }; N];
        for at in 0..N {
            new[at] = old[at].__remap(to);
            new[at].as_ref()?;
        }
        Some(new.map(|item| item.expect("the loop fills the array")))
    };
}

#[cfg(feature = "std")]
remap! {
    [T: Remap] std::sync::OnceLock<T>: |old, to| match old.get() {
        Some(value) => value.__remap(to).map(Self::from),
        None => Some(Self::new()),
    };
}

#[cfg(feature = "smallvec")]
remap! {
    [A: smallvec::Array<Item: Remap>] smallvec::SmallVec<A>: |old, to| {
        if old.len() > A::size() {
            return remap_slice(old, to).map(Self::from_vec);
        }
        let mut new = Self::new();
        for item in old {
            new.push(part!(item, to));
        }
        Some(new)
    };
}

#[cfg(feature = "indexmap")]
hash_tables! {
    [K: Remap + Hash + Eq, V: Remap] indexmap::IndexMap<K, V, S>: |old, to| {
        remap_entries(old.iter(), to)
    };
    [T: Remap + Hash + Eq] indexmap::IndexSet<T, S>: |old, to| remap_all(old.iter(), to);
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($T:ident $at:tt)*] $Next:ident $next:tt $($rest:tt)*) => {
        remap! {
            [$($T: Remap,)* $Next: Remap] ($($T,)* $Next,): |old, to| {
                Some(($(part!(&old.$at, to),)* part!(&old.$next, to),))
            };
        }
        tuples!([$($T $at)* $Next $next] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);
