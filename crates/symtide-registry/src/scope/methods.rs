//! The methods of [`Scope`] and [`SyncScope`], written once for both.

use alloc::borrow::ToOwned;
use core::borrow::Borrow;
use core::fmt::{self, Debug, Display};

use super::miss::{self, Rival};
use super::multiton::{Context, Multiton};
use super::typed_key::{Erased, Instance, TypedRequest};
use super::types::Scope;
#[cfg(feature = "std")]
use super::types::SyncScope;
use crate::child::Child;
use crate::cycle::or_panic;
use crate::iter::Iter;
use crate::query::ToKey;
use crate::raw::Adopted;
use crate::request::Request;

type OwnedKey<T, S> = <<T as Multiton<S>>::Key as ToOwned>::Owned;

#[cfg(feature = "std")]
impl SyncScope {
    /// The `T` for `key`, built if there is none. Never waits for a constructor.
    ///
    /// It gives up what [`SyncRegistry::get_or_race`](crate::SyncRegistry::get_or_race) does:
    /// [`Multiton::build`] may run more than once, and a true cycle overflows the stack. `build`
    /// should ask for its own dependencies by this call too.
    ///
    /// # Panics
    ///
    /// Where [`get_or_try_race`](Self::get_or_try_race) fails, with that error's message.
    #[track_caller]
    pub fn get_or_race<T>(&self, key: &T::Key) -> &T
    where
        T: Multiton<Self, Error: Display> + Send + Sync,
        <T::Key as ToOwned>::Owned: Send + Sync,
    {
        or_panic(self.get_or_try_race(key))
    }

    /// [`get_or_race`](Self::get_or_race), with the constructor's error in place of a panic.
    ///
    /// # Errors
    ///
    /// The error of this caller's run of the constructor. It is not remembered.
    pub fn get_or_try_race<T>(&self, key: &T::Key) -> Result<&T, T::Error>
    where
        T: Multiton<Self> + Send + Sync,
        <T::Key as ToOwned>::Owned: Send + Sync,
    {
        self.find_or_build(key, Rival::Race)
    }
}

/// A child scope that is being given its stand-ins. Made by [`Scope::child_builder`].
///
/// It answers no request until it is built, so no answer can change.
#[derive(Debug)]
#[must_use = "call `build` to get the child"]
pub struct ChildBuilder<'p, S> {
    parent: &'p S,
    child: S,
}

fn unbox<T, D: Erased<Instance<T>> + ?Sized>(boxed: &D) -> &T {
    &boxed.recover().expect("a key is stored with an instance of its own type").value
}

macro_rules! scope_methods {
    ($Scope:ident, $($bound:tt)+) => {
        impl $Scope {
            /// The `T` for `key`, here or in an ancestor. Never builds one or waits for one.
            #[must_use]
            pub fn get<T>(&self, key: &T::Key) -> Option<&T>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let key = T::normalize(key);
                let request = TypedRequest::<T, T::Key>::new(&key);
                let found = self.level.find(self.level.hash(&request), |key| request.matches(key));
                found.map(|boxed| unbox(&**boxed))
            }

            /// The `T` for `key`, built by [`Multiton::build`] if there is none.
            ///
            /// # Panics
            ///
            /// Where [`get_or_try_init`](Self::get_or_try_init) fails, with that error's message.
            ///
            /// # Work-stealing pools
            ///
            /// On the thread-safe type this waits for another thread's constructor. If constructors
            /// use a pool such as rayon, it can **hang** or report a false cycle: use
            /// [`get_or_race`](crate::SyncScope::get_or_race).
            #[track_caller]
            pub fn get_or_init<T>(&self, key: &T::Key) -> &T
            where
                T: Multiton<Self, Error: Display> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                or_panic(self.get_or_try_init(key))
            }

            /// The `T` for `key`, built by [`Multiton::build`] if there is none.
            ///
            /// A new instance belongs to this scope, unless [`Multiton::OWNER`] gives it to the
            /// root.
            ///
            /// # Errors
            ///
            /// The constructor's error, after which the next request tries again, or a
            /// [`Cycle`](crate::Cycle) if the key's constructor needs the result of this call.
            ///
            /// # Work-stealing pools
            ///
            /// On the thread-safe type this waits for another thread's constructor. If constructors
            /// use a pool such as rayon, it can **hang** or report a false cycle: use
            /// [`get_or_race`](crate::SyncScope::get_or_race).
            pub fn get_or_try_init<T>(&self, key: &T::Key) -> Result<&T, T::Error>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                self.find_or_build(key, Rival::Wait)
            }

            #[inline]
            fn find_or_build<T>(&self, key: &T::Key, rival: Rival) -> Result<&T, T::Error>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let key = T::normalize(key);
                let request = TypedRequest::<T, T::Key>::new(&key);
                let hash = self.level.hash(&request);
                match self.level.find_quickly(hash, |known| request.matches(known)) {
                    Some(boxed) => Ok(unbox(&**boxed)),
                    None => self.search_or_build::<T>(hash, &key, rival),
                }
            }

            #[cold]
            #[inline(never)]
            fn search_or_build<T>(
                &self,
                hash: u64,
                key: &T::Key,
                rival: Rival,
            ) -> Result<&T, T::Error>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let mut failure = None;
                let mut build = |scope: &Self| match T::build(key, Context::new(scope)) {
                    Ok(value) => Some(Erased::erase(Instance::new(value))),
                    Err(error) => {
                        failure = Some(error);
                        None
                    }
                };
                let request = TypedRequest::<T, T::Key>::new(key);
                match miss::search_or_build(self, hash, &request, T::OWNER, rival, &mut build) {
                    Ok(instance) => Ok(unbox(instance)),
                    Err(Some(cycle)) => Err(cycle.into()),
                    Err(None) => Err(failure.expect("a failed constructor leaves its error")),
                }
            }

            /// [`get`](Self::get) by a [`Query`](crate::Query), such as a tuple of borrowed parts.
            ///
            /// Finding an instance by its normalised key allocates nothing. Any other request makes
            /// an owned key.
            #[must_use]
            pub fn get_by<T>(&self, key: impl ToKey<OwnedKey<T, Self>>) -> Option<&T>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                self.find_as_spelled(key).or_else(|| self.get(key.to_key().borrow()))
            }

            /// [`get_or_init`](Self::get_or_init) by a query, as for [`get_by`](Self::get_by). It
            /// waits, and can hang on a pool, as `get_or_init` does.
            ///
            /// # Panics
            ///
            /// Where [`get_or_try_init`](Self::get_or_try_init) fails, with that error's message.
            #[track_caller]
            pub fn get_or_init_by<T>(&self, key: impl ToKey<OwnedKey<T, Self>>) -> &T
            where
                T: Multiton<Self, Error: Display> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                or_panic(self.get_or_try_init_by(key))
            }

            /// [`get_or_try_init`](Self::get_or_try_init) by a query, as for
            /// [`get_by`](Self::get_by). It waits, and can hang on a pool, as that does.
            ///
            /// # Errors
            ///
            /// The constructor's error, or a [`Cycle`](crate::Cycle).
            pub fn get_or_try_init_by<T>(
                &self,
                key: impl ToKey<OwnedKey<T, Self>>,
            ) -> Result<&T, T::Error>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let found = self.find_as_spelled(key);
                found.map_or_else(|| self.get_or_try_init(key.to_key().borrow()), Ok)
            }

            fn find_as_spelled<T>(&self, key: impl ToKey<OwnedKey<T, Self>>) -> Option<&T>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let hash = self.level.hash(&TypedRequest::<T, _>::new(&key));
                let found = self.level.find(hash, |known| {
                    known.owned::<T, OwnedKey<T, Self>>().is_some_and(|known| key.stands_for(known))
                });
                found.map(|boxed| unbox(&**boxed))
            }

            /// Drops the `T` for `key`, so that the next request builds anew. Returns whether there
            /// was one. It is not handed back, as a [`Multiton`] lives only in a scope.
            ///
            /// The others keep their addresses and their order, even those built from this one.
            pub fn remove<T>(&mut self, key: &T::Key) -> bool
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let key = T::normalize(key);
                let request = TypedRequest::<T, T::Key>::new(&key);
                self.level.remove(self.level.hash(&request), |key| request.matches(key)).is_some()
            }

            /// Drops the instances of `T` that `keep` refuses. Other types stay.
            ///
            /// `keep` sees each once, oldest first. Then those refused are dropped,
            /// newest first. That happens even if `keep` or one of their destructors panics. It
            /// takes time in proportion to the instances of all types.
            pub fn retain<T>(&mut self, mut keep: impl FnMut(&T::Key, &T) -> bool)
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                self.level.retain(|key, boxed| {
                    key.of::<T, T::Key>().is_none_or(|key| keep(key, unbox(&**boxed)))
                });
            }

            /// The keys and instances of `T` that this scope owns, oldest first.
            ///
            /// It takes time in proportion to the instances of all types.
            pub fn iter<T>(&self) -> impl Iterator<Item = (&T::Key, &T)>
            where
                T: Multiton<Self> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                Iter::new(self.level.list())
                    .filter_map(|(key, boxed)| Some((key.of::<T, T::Key>()?, unbox(&**boxed))))
            }

            /// How many instances this scope owns, of all types.
            #[must_use]
            pub fn len(&self) -> usize {
                self.level.list().1
            }

            /// Whether this scope owns no instance.
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Drops every instance, newest first, as dropping the scope does.
            pub fn clear(&mut self) {
                self.level.clear();
            }

            /// A new scope that sees this one's instances, present and future.
            ///
            /// The child owns the instances that are first asked of it, and drops them when it
            /// ends. Types whose [`Multiton::OWNER`] is the root are the exception.
            #[must_use]
            pub fn child(&self) -> Child<'_, Self> {
                self.child_builder().build()
            }

            /// Starts a [`child`](Self::child) that has *stand-ins*: instances that you supply,
            /// such as a test's fakes, and that hide those of its ancestors.
            pub fn child_builder(&self) -> ChildBuilder<'_, Self> {
                ChildBuilder { parent: self, child: Self { level: self.level.prepare_child() } }
            }
        }

        impl<'p> ChildBuilder<'p, $Scope> {
            /// Makes `value` the child's `T` for `key`, whatever its ancestors have. Of two
            /// stand-ins for one key, the first counts.
            ///
            /// Instances that an ancestor has built are inherited as they are, not built again
            /// with the stand-in.
            pub fn stand_in<T>(self, key: &T::Key, value: T) -> Self
            where
                T: Multiton<$Scope> + $($bound)+,
                <T::Key as ToOwned>::Owned: $($bound)+,
            {
                let key = T::normalize(key);
                let request = TypedRequest::<T, T::Key>::new(&key);
                let (level, value) = (&self.child.level, Erased::erase(Instance::new(value)));
                let hash = level.hash(&request);
                drop(level.insert(hash, request.to_key(), value, |_, key| request.matches(key)));
                self
            }

            /// The child, with its stand-ins.
            #[must_use]
            pub fn build(self) -> Child<'p, $Scope> {
                let Self { parent, child } = self;
                Child { scope: Adopted::new(parent, child) }
            }
        }

        impl Default for $Scope {
            fn default() -> Self {
                Self::new()
            }
        }

        impl Debug for $Scope {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let names = Iter::new(self.level.list()).map(|(key, _)| key.name());
                f.debug_set().entries(names).finish()
            }
        }
    };
}

scope_methods!(Scope, 'static);
#[cfg(feature = "std")]
scope_methods!(SyncScope, Send + Sync);
