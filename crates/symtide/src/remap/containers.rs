//! `Remap` for the types of the standard library.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::cmp::{Ordering, Reverse};
use core::marker::PhantomData;
use core::num::NonZero;
use core::ops::{Range, RangeInclusive};

use super::{Remap, Remapper};
use crate::error::Error;

#[inline]
pub(super) fn remap_all<'a, T: Remap + 'a>(
    old: impl ExactSizeIterator<Item = &'a T>,
    to: &mut Remapper<'_>,
) -> Result<Vec<T>, Error> {
    let mut new = Vec::with_capacity(old.len());
    for item in old {
        new.push(item.remap(to)?);
    }
    Ok(new)
}

/// Implements `Remap` for each type by an expression of the old value and the remapper.
macro_rules! remap {
    ($([$($generics:tt)*] $type:ty: |$old:ident, $to:pat_param| $new:expr;)*) => {$(
        impl<$($generics)*> Remap for $type {
            #[inline]
            fn remap(&self, $to: &mut Remapper<'_>) -> Result<Self, Error> {
                let $old = self;
                Ok($new)
            }
        }
    )*};
}

macro_rules! plain {
    ($($type:ty),*) => { remap!($([] $type: |old, _| Clone::clone(old);)*); };
}

macro_rules! integers {
    ($($type:ty),*) => { plain!($($type, NonZero<$type>),*); };
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
plain!((), bool, char, f32, f64, Ordering, core::time::Duration);
plain!(&str, String, Box<str>, Rc<str>, Arc<str>, Cow<'_, str>, alloc::ffi::CString);
#[cfg(feature = "std")]
plain!(std::path::PathBuf, Box<std::path::Path>, Arc<std::path::Path>, std::ffi::OsString);
#[cfg(feature = "std")]
plain!(std::time::Instant, std::time::SystemTime);

remap! {
    [T: ?Sized] PhantomData<T>: |old, _| *old;
    [T: Remap] Option<T>: |old, to| old.as_ref().map(|it| it.remap(to)).transpose()?;
    [T: Remap, E: Remap] Result<T, E>: |old, to| match old {
        Ok(value) => Ok(value.remap(to)?),
        Err(error) => Err(error.remap(to)?),
    };
    [T: Remap + Copy] Cell<T>: |old, to| Cell::new(old.get().remap(to)?);
    [T: Remap] RefCell<T>: |old, to| RefCell::new(T::remap(&old.borrow(), to)?);
    [T: Remap] OnceCell<T>: |old, to| match old.get() {
        Some(value) => OnceCell::from(value.remap(to)?),
        None => OnceCell::new(),
    };
    [T: Remap] Reverse<T>: |old, to| Reverse(old.0.remap(to)?);
    [T: Remap] Range<T>: |old, to| old.start.remap(to)?..old.end.remap(to)?;
    [T: Remap] RangeInclusive<T>: |old, to| old.start().remap(to)?..=old.end().remap(to)?;
    [T: Remap] Box<T>: |old, to| Box::new(T::remap(old, to)?);
    [T: Remap] Box<[T]>: |old, to| T::remap_slice(old, to)?.into();
    [T: Remap] Vec<T>: |old, to| T::remap_slice(old, to)?;
    [T: Remap] VecDeque<T>: |old, to| remap_all(old.iter(), to)?.into();
    [T: Remap] LinkedList<T>: |old, to| Self::from_iter(remap_all(old.iter(), to)?);
    [T: Remap + Ord] BinaryHeap<T>: |old, to| remap_all(old.iter(), to)?.into();
    [T: Remap + Ord] BTreeSet<T>: |old, to| Self::from_iter(remap_all(old.iter(), to)?);
    [K: Remap + Ord, V: Remap] BTreeMap<K, V>: |old, to| {
        let entries = old.iter().map(|(key, value)| Ok((key.remap(to)?, value.remap(to)?)));
        entries.collect::<Result<_, Error>>()?
    };
    [T: Remap, const N: usize] [T; N]: |old, to| {
        let mut new = [const { None }; N];
        for (new, old) in new.iter_mut().zip(old) {
            *new = Some(old.remap(to)?);
        }
        new.map(|item| item.expect("the loop fills the array"))
    };
}

macro_rules! pointers {
    ($($pointer:ident),*) => {$(
        pointers!($pointer<T>: |old, to| T::remap(old, to));
        pointers!($pointer<[T]>: |old, to| T::remap_slice(old, to));
    )*};
    ($pointer:ident<$target:ty>: |$old:ident, $to:ident| $new:expr) => {
        remap! {
            [T: Remap + 'static] $pointer<$target>: |$old, to| {
                let copy = |$to: &mut Remapper<'_>| $new.map(Self::from);
                if $pointer::strong_count($old) == 1 { copy(to)? } else { to.shared($old, copy)? }
            };
        }
    };
}

pointers!(Rc, Arc);

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($T:ident $at:tt)*] $Next:ident $next:tt $($rest:tt)*) => {
        remap! {
            [$($T: Remap,)* $Next: Remap] ($($T,)* $Next,): |old, to| {
                ($(old.$at.remap(to)?,)* old.$next.remap(to)?,)
            };
        }
        tuples!([$($T $at)* $Next $next] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

#[cfg(feature = "std")]
mod hashed {
    use core::hash::{BuildHasher, Hash, Hasher};
    use std::collections::{HashMap, HashSet};

    use smallvec::SmallVec;

    use super::{Error, Remap, Remapper, Vec};

    /// What a key writes to a hasher. Sorting by it needs no `Ord`, and keeps a table's random
    /// order out of the numbering.
    #[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Written(SmallVec<[u8; 16]>);

    impl Hasher for Written {
        fn write(&mut self, bytes: &[u8]) {
            self.0.extend_from_slice(bytes);
        }

        /// Big-endian, so that symbols sort by index.
        fn write_u32(&mut self, number: u32) {
            self.write(&number.to_be_bytes());
        }

        fn finish(&self) -> u64 {
            foldhash::fast::FixedState::default().hash_one(&self.0)
        }
    }

    fn sorted<K: Hash, V>(entries: impl Iterator<Item = (K, V)>) -> Vec<(K, V)> {
        let mut entries = Vec::from_iter(entries);
        entries.sort_by_cached_key(|(key, _)| {
            let mut written = Written::default();
            key.hash(&mut written);
            written
        });
        entries
    }

    remap! {
        [K: Remap + Hash + Eq, V: Remap, S: BuildHasher + Clone] HashMap<K, V, S>: |old, to| {
            let mut new = Self::with_capacity_and_hasher(old.len(), old.hasher().clone());
            for (key, value) in sorted(old.iter()) {
                new.insert(key.remap(to)?, value.remap(to)?);
            }
            new
        };
        [T: Remap + Hash + Eq, S: BuildHasher + Clone] HashSet<T, S>: |old, to| {
            let mut new = Self::with_capacity_and_hasher(old.len(), old.hasher().clone());
            for (item, ()) in sorted(old.iter().map(|item| (item, ()))) {
                new.insert(item.remap(to)?);
            }
            new
        };
    }
}
