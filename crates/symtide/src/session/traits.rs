//! What a pass needs of a session, whichever type it is.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::sync::Arc;
use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::storage::Layer;
use crate::text::TextInterner;

/// The parts that every session type is made of.
pub(crate) trait Parts {
    fn layer(&self) -> &Layer;

    /// The layer, and the caches in front of its text.
    #[inline]
    fn text_interner(&self) -> TextInterner<'_> {
        TextInterner::uncached(self.layer())
    }

    /// `Debug` for the session type of this name.
    fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.layer().len::<str>();
        f.debug_struct(name).field("names", &names).finish_non_exhaustive()
    }
}

/// The methods that read a session. Every kind of session implements it.
///
/// Take `&impl Resolver` in a function that resolves symbols and interns nothing. You need to
/// import the trait only in such generic code, since each session type has these methods itself.
///
/// The methods are generic, so `&dyn Resolver` does not compile. You cannot implement the trait for
/// your own types.
///
/// ```
/// use symtide::{Resolver, Session, Symbol};
///
/// fn is_private(session: &impl Resolver, name: Symbol) -> bool {
///     session.resolve(name).starts_with('_')
/// }
///
/// let session = Session::new();
/// let name = session.intern("_x");
/// assert!(is_private(&session, name));
/// assert!(is_private(&session.freeze(), name));
/// ```
#[expect(private_bounds, reason = "the supertrait seals this one")]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a session",
    note = "pass a `Session`, `FrozenSession`, `SyncSession` or `Worker`"
)]
pub trait Resolver: Parts + Sized {
    resolver_methods!();
}

/// The methods that add values to a session. Every kind of session but
/// [`FrozenSession`](crate::FrozenSession) implements it.
///
/// Take `&impl Interner` in a function that interns. It can also call the methods of [`Resolver`].
/// You need to import the trait only in such generic code, since each session type has these
/// methods itself.
///
/// The methods are generic, so `&dyn Interner` does not compile. You cannot implement the trait for
/// your own types.
///
/// ```
/// use symtide::{Interner, Session, Symbol};
///
/// fn words(session: &impl Interner, line: &str) -> Symbol<[Symbol]> {
///     session.intern_iter(line.split_whitespace().map(|word| session.intern(word)))
/// }
///
/// let session = Session::new();
/// assert_eq!(words(&session, "let x"), words(&session, " let  x "));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot intern",
    note = "a `FrozenSession` is read-only: call `fork` for a session that adds to it"
)]
pub trait Interner: Resolver {
    interner_methods!();
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<S: Parts> Parts for $pointer {
            #[inline]
            fn layer(&self) -> &Layer {
                S::layer(self)
            }

            #[inline]
            fn text_interner(&self) -> TextInterner<'_> {
                S::text_interner(self)
            }
        }

        impl<S: Resolver> Resolver for $pointer {}
        impl<S: Interner> Interner for $pointer {}
    )*};
}

forward!(&S, &mut S, Box<S>, Rc<S>, Arc<S>);
