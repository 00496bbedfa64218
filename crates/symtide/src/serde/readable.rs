//! How each kind of value comes back from its serialised form.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::hash::Hash;
use core::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, Error as _, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::scope;
use crate::error::Error;
use crate::internable::Internable;
use crate::set::Set;
use crate::storage::Layer;
use crate::symbol::Symbol;

/// A type whose symbols can be deserialized. There is nothing to implement.
///
/// That is `str`, `Path`, any sized [`Internable`] type that is `DeserializeOwned`, and slices
/// and [`Set`]s of those.
#[expect(private_bounds, reason = "the supertrait seals this one")]
#[diagnostic::on_unimplemented(
    message = "a symbol of `{Self}` cannot be deserialized",
    note = "the type must implement `serde::Deserialize` without borrowing"
)]
pub trait Readable: Internable + Restore {}

impl<T: Hash + Eq + Send + Sync + 'static + DeserializeOwned> Readable for T {}
impl<T: Internable + DeserializeOwned> Readable for [T] {}
impl<T: Internable + DeserializeOwned + Ord> Readable for Set<T> {}
impl Readable for str {}
impl Readable for Path {}

/// What it took to give a value the form that a session keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Normalized {
    Nothing,
    Sorting,
    DroppingRepeats,
}

pub(crate) trait Restore {
    type Owned: DeserializeOwned;

    /// Of a slice or set.
    const ITEM_SIZE: Option<usize> = None;

    fn view(owned: &Self::Owned) -> &Self;

    fn intern(layer: &Layer, owned: Self::Owned) -> Result<Symbol<Self>, Error>;

    /// Gives the value the form that a session keeps.
    fn normalize(_: &mut Self::Owned) -> Normalized {
        Normalized::Nothing
    }

    /// Writes the value as a snapshot has it.
    fn store<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>
    where
        Self: Serialize,
    {
        self.serialize(serializer)
    }

    /// Reads what [`store`](Self::store) wrote. A slice or set makes room for `len` items.
    fn restore<'de, D: Deserializer<'de>>(
        deserializer: D,
        _len: usize,
    ) -> Result<Self::Owned, D::Error> {
        Self::Owned::deserialize(deserializer)
    }
}

impl<T: Hash + Eq + Send + Sync + 'static + DeserializeOwned> Restore for T {
    type Owned = T;

    fn view(owned: &T) -> &T {
        owned
    }

    #[inline(never)]
    fn intern(layer: &Layer, owned: T) -> Result<Symbol<T>, Error> {
        layer.intern_by_call(owned)
    }
}

impl Restore for str {
    type Owned = String;

    fn view(owned: &String) -> &str {
        owned
    }

    fn intern(layer: &Layer, owned: String) -> Result<Symbol, Error> {
        layer.intern(owned.as_str())
    }
}

impl Restore for Path {
    type Owned = PathBuf;

    fn view(owned: &PathBuf) -> &Path {
        owned
    }

    fn intern(layer: &Layer, owned: PathBuf) -> Result<Symbol<Path>, Error> {
        layer.intern(owned.as_path())
    }

    // A Unix path is any bytes. Those that are UTF-8 come out as a string does elsewhere.
    #[cfg(unix)]
    fn store<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(std::os::unix::ffi::OsStrExt::as_bytes(self.as_os_str()))
    }

    // Asks for bytes on every system, so that a file's description is the same on all.
    fn restore<'de, D: Deserializer<'de>>(deserializer: D, _: usize) -> Result<PathBuf, D::Error> {
        let bytes: &[u8] = Deserialize::deserialize(deserializer)?;
        #[cfg(unix)]
        let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
        #[cfg(not(unix))]
        let path = core::str::from_utf8(bytes).map_err(|_| {
            scope::excuse_type();
            D::Error::custom("a path is not UTF-8")
        })?;
        Ok(path.into())
    }
}

impl<T: Internable + DeserializeOwned> Restore for [T] {
    type Owned = Vec<T>;

    const ITEM_SIZE: Option<usize> = Some(size_of::<T>());

    fn restore<'de, D: Deserializer<'de>>(deserializer: D, len: usize) -> Result<Vec<T>, D::Error> {
        deserializer.deserialize_seq(Items(len, PhantomData))
    }

    fn view(owned: &Vec<T>) -> &[T] {
        owned
    }

    #[inline(never)]
    fn intern(layer: &Layer, owned: Vec<T>) -> Result<Symbol<[T]>, Error> {
        layer.intern_sequence(owned, Vec::into_iter)
    }
}

impl<T: Internable + DeserializeOwned + Ord> Restore for Set<T> {
    type Owned = Vec<T>;

    const ITEM_SIZE: Option<usize> = Some(size_of::<T>());

    fn restore<'de, D: Deserializer<'de>>(deserializer: D, len: usize) -> Result<Vec<T>, D::Error> {
        deserializer.deserialize_seq(Items(len, PhantomData))
    }

    fn view(owned: &Vec<T>) -> &Self {
        Self::wrap(owned)
    }

    #[inline(never)]
    fn intern(layer: &Layer, owned: Vec<T>) -> Result<Symbol<Self>, Error> {
        layer.intern_sequence(owned, Vec::into_iter)
    }

    fn normalize(owned: &mut Vec<T>) -> Normalized {
        if Self::from_sorted(owned).is_some() {
            return Normalized::Nothing;
        }
        let len = owned.len();
        owned.sort_unstable();
        owned.dedup();
        if owned.len() == len { Normalized::Sorting } else { Normalized::DroppingRepeats }
    }
}

/// Reads so many items into a vector of just that size, where `Vec` would double its way there.
struct Items<T>(usize, PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Vec<T>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = input.next_element()? {
            if items.is_empty() && items.try_reserve_exact(self.0).is_err() {
                return Err(A::Error::custom(no_memory(self.0)));
            }
            items.push(item);
        }
        Ok(items)
    }
}

#[cold]
fn no_memory(items: usize) -> String {
    scope::excuse_type();
    alloc::format!("there is no memory for its {items} items")
}
