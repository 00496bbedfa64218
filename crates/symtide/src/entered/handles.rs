//! The entered session as an `Interner` and as a `Resolver`.

use core::fmt;
use core::marker::PhantomData;

use super::current;
use crate::error::{Error, or_panic};
use crate::session::{Interner, Parts, Resolver, interner_methods, resolver_methods};
use crate::storage::Layer;
use crate::text::{Cache, TextInterner};

/// The session that this thread has entered, with all the calls of a session.
///
/// To *enter* a session is to make it the current one of this thread, so that you need not pass it
/// to every function. Every type of session has `enter`, which takes a closure. The session stays
/// entered until the closure returns or panics. Calls nest, and the innermost one counts.
///
/// Inside the closure, [`Symbol::intern`](crate::Symbol::intern) and
/// [`Symbol::with`](crate::Symbol::with) work, and text symbols print as their text.
/// [`Entered::with`] gives the session itself, for all other calls.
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
/// # Which code sees the session
///
/// All code that this thread runs during the closure sees the session, and no other code does.
///
/// - **Threads.** Each thread must enter for itself.
/// - **rayon.** A thread that waits in `par_iter` or `join` runs other tasks meanwhile, and they see
///   your session too. If they may expect another session, enter inside the parallel closure, and
///   not around it.
/// - **Async code.** A future that the closure returns runs after `enter` has ended. Enter around
///   each `poll` of the future.
/// - **Plugins.** A `cdylib` with its own copy of this crate does not see the session.
/// - **serde.** `by_index` and `by_value` take their own session, and ignore the entered one.
/// - **Moves, snapshots and fingerprints** enter the right session themselves, for an `Ord` or a
///   `Hash` that reads values. [`Remap`](crate::Remap#when-the-numbers-matter) has the rule for moves.
///
/// # Stackful coroutines
///
/// Enter around each `resume` of a coroutine. A coroutine that suspends inside `enter` leaves its
/// session entered for the whole thread, and calls to `enter` may then end out of order:
///
/// - An `enter` that returns while a later one is still open panics, and the later session stays
///   entered. If it is unwinding already, it writes a note to stderr instead.
/// - An `enter` that ends while another coroutine is using its session, for example inside `with`,
///   aborts the process. So no reference outlives its session.
/// - An `enter` that ends on another thread than it began on aborts the process too.
///
/// Two things are undefined behaviour: moving a coroutine that uses the entered session to another
/// thread, and freeing a session that a leaked coroutine has entered.
pub struct Entered<'s> {
    session: TextInterner<'s>,
}

impl Entered<'_> {
    /// Gives `body` the entered session.
    ///
    /// # Panics
    ///
    /// If no session is entered, or the entered one is frozen.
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
        current::with(|session| {
            if session.layer.is_frozen() {
                return Err(Error::ReadOnly);
            }
            Ok(body(&Entered { session }))
        })
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

impl Parts for Entered<'_> {
    #[inline]
    fn layer(&self) -> &Layer {
        self.session.layer
    }

    #[inline]
    fn text_interner(&self) -> TextInterner<'_> {
        self.session
    }
}

impl Resolver for Entered<'_> {}
impl Interner for Entered<'_> {}

impl fmt::Debug for Entered<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("Entered", f)
    }
}

/// The [entered](Entered) session, with only the calls that read.
///
/// Unlike [`Entered`], this also works with a [`FrozenSession`](crate::FrozenSession), which
/// cannot intern.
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
        current::with(|it| Ok(body(&EnteredReader { layer: it.layer, one_thread: PhantomData })))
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
