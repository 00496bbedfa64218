//! Declaring "one instance per key" on a type.

use alloc::borrow::{Cow, ToOwned};
use core::fmt::{self, Debug};
use core::hash::Hash;
use core::marker::PhantomData;
use core::ops::Deref;

use super::typed_key::ScopeKey;
use super::types::Scope;
use crate::cycle::Cycle;

/// A type with one instance for each key in a scope.
///
/// A singleton has one instance. A *multiton* has one for each key. The type declares its key and
/// its constructor here, and callers ask a scope for an instance by key alone.
///
/// `S` is the kind of scope that holds it: [`Scope`], unless you write `Multiton<SyncScope>`.
///
/// ```
/// use std::borrow::Cow;
/// use symtide_registry::{Context, Cycle, Multiton, Scope, ScopeKey};
///
/// struct Photo {
///     name: String,
/// }
///
/// impl Multiton for Photo {
///     type Key = str;
///     type Error = Cycle<ScopeKey>;
///
///     fn normalize(name: &str) -> Cow<'_, str> {
///         name.trim_start_matches("./").into()
///     }
///
///     fn build(name: &str, _: Context<'_, Self>) -> Result<Self, Self::Error> {
///         Ok(Photo { name: name.to_owned() })
///     }
/// }
///
/// let scope = Scope::new();
/// let photo = scope.get_or_init::<Photo>("./a.jpg");
/// assert_eq!(photo.name, "a.jpg");
/// assert!(std::ptr::eq(photo, scope.get::<Photo>("a.jpg").unwrap()));
/// ```
#[diagnostic::on_unimplemented(
    message = "a `{S}` cannot build `{Self}`",
    note = "implement `Multiton` for a `Scope`, and `Multiton<SyncScope>` for a `SyncScope`"
)]
pub trait Multiton<S = Scope>: Sized + 'static {
    /// The key as callers pass it by reference, such as `str`, `Path` or `u32`. With `()`, the type
    /// is a lazy singleton. Each type has a key space of its own.
    type Key: Hash + Eq + Debug + ToOwned + ?Sized + 'static;

    /// Why [`build`](Self::build) can fail. Use `Cycle<ScopeKey>` if there is no other reason.
    type Error: From<Cycle<ScopeKey>>;

    /// Which scope builds and keeps an instance. By default it is the scope that is asked first.
    const OWNER: Owner = Owner::Requester;

    /// Maps all spellings of a key to one. By default every key stands for itself.
    ///
    /// It runs once in a request, so borrow from `key` where you can: then a hit allocates
    /// nothing. The calls that end in `_by` skip it for a key that an instance already has, so it
    /// should leave its own results as they are.
    fn normalize(key: &Self::Key) -> Cow<'_, Self::Key> {
        Cow::Borrowed(key)
    }

    /// Builds the instance for a normalised key, asking `scope` for whatever it depends on.
    ///
    /// Only a scope can make a [`Context`], so only a scope can call this. If the type has a
    /// private field and no other constructor, no instance can exist outside a scope.
    ///
    /// # Errors
    ///
    /// Any error goes to the caller that asked, and is not remembered.
    fn build(key: &Self::Key, scope: Context<'_, Self, S>) -> Result<Self, Self::Error>;
}

/// Which scope builds and keeps the instances of a [`Multiton`] type.
///
/// ```
/// use symtide_registry::{Context, Cycle, Multiton, Owner, Scope, ScopeKey};
///
/// struct Pool;
///
/// impl Multiton for Pool {
///     type Key = ();
///     type Error = Cycle<ScopeKey>;
///     const OWNER: Owner = Owner::Root;
///
///     fn build(_: &(), _: Context<'_, Self>) -> Result<Self, Self::Error> {
///         Ok(Pool)
///     }
/// }
///
/// let app = Scope::new();
/// let request = app.child();
/// request.get_or_init::<Pool>(&());
/// drop(request);
/// assert!(app.get::<Pool>(&()).is_some());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Owner {
    /// The scope that is asked for an instance when it sees none. The instance ends with that
    /// scope.
    #[default]
    Requester,
    /// The scope that has no parent, whichever of its descendants is asked.
    ///
    /// The constructor runs in the root, so it gets its dependencies from the root too, and never
    /// sees a child's stand-ins. A child's stand-in for the type itself still hides the root's
    /// instance from that child and from its descendants.
    Root,
}

/// The scope that is building a `T`, and the proof that a scope made the call.
///
/// It dereferences to the scope that will [own](Multiton::OWNER) the instance. So a constructor
/// that runs in a child sees that child's stand-ins.
pub struct Context<'s, T, S = Scope> {
    scope: &'s S,
    /// Stops one type's constructor from lending its context to another's.
    building: PhantomData<fn(T) -> T>,
}

impl<'s, T, S> Context<'s, T, S> {
    pub(crate) fn new(scope: &'s S) -> Self {
        Self { scope, building: PhantomData }
    }
}

impl<T, S> Deref for Context<'_, T, S> {
    type Target = S;

    fn deref(&self) -> &S {
        self.scope
    }
}

impl<T, S: Debug> Debug for Context<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Context").field(self.scope).finish()
    }
}
