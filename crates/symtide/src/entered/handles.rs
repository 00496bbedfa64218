//! The entered session as an `Interner` and as a `Resolver`.

use core::fmt;
use core::marker::PhantomData;

use super::current;
use crate::error::{Error, or_panic};
use crate::session::{Interner, Parts, Resolver, interner_methods, resolver_methods};
use crate::storage::Layer;
use crate::text::Cache;

/// The session that this thread has entered, with all the calls of a session.
///
/// Every session type has `enter`, which holds for the current thread until its closure returns
/// or panics. Calls nest, and the innermost counts.
///
/// ```
/// use symtide::{Entered, Session, Symbol};
///
/// let session = Session::new();
/// let name = session.enter(|| {
///     let name = Symbol::intern("len");
///     assert_eq!(format!("{name:>4} {:?}", Some(name)), r#" len Some("len")"#);
///
///     let pair = Entered::with(|session| session.intern_slice(&[name, name]));
///     assert_eq!(pair.with(|names| names.len()), 2);
///     name
/// });
/// assert_eq!(format!("{name:?}"), "Symbol(0)");
/// assert_eq!(name.to_string(), "<symbol 0: no session is entered>");
/// ```
///
/// A `SyncSession` gets a worker's cache for the length of the call, so enter it once for each
/// thread, or enter a worker that you keep. A future that the closure returns runs outside it:
/// enter between `await`s, or around each `poll`. The serde scopes take no notice of `enter`.
pub struct Entered<'s> {
    layer: &'s Layer,
    cache: &'s Cache,
}

impl Entered<'_> {
    /// Gives `body` the entered session.
    ///
    /// # Panics
    ///
    /// Where [`try_with`](Self::try_with) fails.
    #[inline]
    #[track_caller]
    pub fn with<R>(body: impl FnOnce(&Entered<'_>) -> R) -> R {
        or_panic(Self::try_with(body))
    }

    /// As [`with`](Self::with), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If no session is entered, or it is frozen. [`EnteredReader`] reads a frozen one.
    #[inline]
    pub fn try_with<R>(body: impl FnOnce(&Entered<'_>) -> R) -> Result<R, Error> {
        current::with(|layer, cache| {
            if layer.is_frozen() {
                return Err(Error::ReadOnly);
            }
            Ok(body(&Entered { layer, cache }))
        })
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

impl Parts for Entered<'_> {
    #[inline]
    fn layer(&self) -> &Layer {
        self.layer
    }

    #[inline]
    fn cache(&self) -> Option<&Cache> {
        Some(self.cache)
    }
}

impl Resolver for Entered<'_> {}
impl Interner for Entered<'_> {}

impl fmt::Debug for Entered<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("Entered", f)
    }
}

/// The [entered](Entered) session, for reading. It may be a frozen one.
///
/// ```
/// let session = symtide::Session::new();
/// let name = session.intern("len");
/// let found = session.freeze().enter(|| symtide::EnteredReader::with(|it| it.get("len")));
/// assert_eq!(found, Some(name));
/// ```
pub struct EnteredReader<'s> {
    layer: &'s Layer,
    /// The session may be one that takes no locks.
    one_thread: PhantomData<&'s Cache>,
}

impl EnteredReader<'_> {
    /// Gives `body` the entered session.
    ///
    /// # Panics
    ///
    /// If no session is entered.
    #[inline]
    #[track_caller]
    pub fn with<R>(body: impl FnOnce(&EnteredReader<'_>) -> R) -> R {
        or_panic(Self::try_with(body))
    }

    /// As [`with`](Self::with), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If no session is entered.
    #[inline]
    pub fn try_with<R>(body: impl FnOnce(&EnteredReader<'_>) -> R) -> Result<R, Error> {
        current::with(|layer, _| Ok(body(&EnteredReader { layer, one_thread: PhantomData })))
    }

    resolver_methods!(pub);
}

impl Parts for EnteredReader<'_> {
    #[inline]
    fn layer(&self) -> &Layer {
        self.layer
    }
}

impl Resolver for EnteredReader<'_> {}

impl fmt::Debug for EnteredReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("EnteredReader", f)
    }
}
