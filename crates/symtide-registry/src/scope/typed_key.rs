//! Keys and instances of many types in one registry.

use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use core::any::{Any, TypeId, type_name};
use core::borrow::Borrow;
use core::fmt::{self, Debug};
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

use crate::request::Request;

/// A type and one of its keys, as a [`Cycle`](crate::Cycle) in a scope lists them.
///
/// `Debug` shows it as `app::Photo("a.jpg")`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ScopeKey {
    type_name: &'static str,
    key: String,
}

impl ScopeKey {
    /// The name of the type, from [`core::any::type_name`].
    #[must_use]
    pub fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// The normalised key, as its `Debug` shows it.
    #[must_use]
    pub fn key(&self) -> &str {
        &self.key
    }
}

impl Debug for ScopeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.type_name, self.key)
    }
}

/// A kind of `dyn Any` that can hold a `T`.
pub(crate) trait Erased<T> {
    fn erase(value: T) -> Box<Self>;
    fn recover(&self) -> Option<&T>;
}

macro_rules! erased {
    ($($bound:tt)*) => {
        impl<T: $($bound)*> Erased<T> for dyn $($bound)* {
            fn erase(value: T) -> Box<Self> {
                Box::new(value)
            }

            #[inline]
            fn recover(&self) -> Option<&T> {
                self.downcast_ref()
            }
        }
    };
}

erased!(Any);
erased!(Any + Send + Sync);

/// An instance as a scope boxes it. Boxes of a zero-sized type would all have one address.
pub(crate) struct Instance<T> {
    pub(crate) value: T,
    _occupies_memory: u8,
}

impl<T> Instance<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { value, _occupies_memory: 0 }
    }
}

/// The owned key of an instance of any type.
pub(crate) struct TypedKey<D: ?Sized> {
    owner: TypeId,
    key: Box<D>,
    name: fn(&Self) -> ScopeKey,
}

impl<D: ?Sized> TypedKey<D> {
    /// The key, if it belongs to the type `T`.
    #[inline]
    pub(crate) fn of<T: 'static, Q>(&self) -> Option<&Q>
    where
        Q: ToOwned + ?Sized,
        D: Erased<Q::Owned>,
    {
        self.owned::<T, Q::Owned>().map(Borrow::borrow)
    }

    #[inline]
    pub(crate) fn owned<T: 'static, K>(&self) -> Option<&K>
    where
        D: Erased<K>,
    {
        (self.owner == TypeId::of::<T>()).then(|| self.key.recover())?
    }

    pub(crate) fn name(&self) -> ScopeKey {
        (self.name)(self)
    }
}

/// A request for the instance of `T` with a normalised key.
pub(crate) struct TypedRequest<'q, T, Q: ?Sized>(&'q Q, PhantomData<T>);

impl<'q, T, Q: ?Sized> TypedRequest<'q, T, Q> {
    pub(crate) fn new(key: &'q Q) -> Self {
        Self(key, PhantomData)
    }
}

impl<T: 'static, Q: Hash + ?Sized> Hash for TypedRequest<'_, T, Q> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        (TypeId::of::<T>(), self.0).hash(state);
    }
}

impl<T: 'static, Q, D> Request<TypedKey<D>> for TypedRequest<'_, T, Q>
where
    Q: Eq + Debug + ToOwned + ?Sized,
    D: Erased<Q::Owned> + ?Sized,
{
    type Name = ScopeKey;

    #[inline]
    fn matches(&self, key: &TypedKey<D>) -> bool {
        key.of::<T, Q>() == Some(self.0)
    }

    fn to_key(&self) -> TypedKey<D> {
        let name = |key: &TypedKey<D>| ScopeKey {
            type_name: type_name::<T>(),
            key: key.of::<T, Q>().map(|key| format!("{key:?}")).unwrap_or_default(),
        };
        TypedKey { owner: TypeId::of::<T>(), key: D::erase(self.0.to_owned()), name }
    }

    fn name(&self, key: &TypedKey<D>) -> ScopeKey {
        key.name()
    }
}
