//! The session that a thread has entered.

mod current;
mod format;
mod handles;
#[cfg(feature = "serde")]
mod missing;

pub(crate) use self::current::{Hidden, enter, hide};
pub use self::format::debug_values;
pub use self::handles::{Entered, EnteredReader};
#[cfg(feature = "serde")]
pub(crate) use self::missing::catch_missing;
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::symbol::Symbol;

impl Symbol {
    /// *(feature `std`)* Interns `text` in the session that this thread has [entered](Entered).
    ///
    /// # Panics
    ///
    /// If no session is entered, and wherever else [`try_intern`](Self::try_intern) fails.
    #[inline]
    #[track_caller]
    pub fn intern(text: &str) -> Self {
        or_panic(Self::try_intern(text))
    }

    /// *(feature `std`)* As [`intern`](Self::intern), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If no session is entered, or the text is new and the session is frozen or has no room.
    #[inline]
    pub fn try_intern(text: &str) -> Result<Self, Error> {
        current::intern(text)
    }
}

impl<T: ?Sized + Internable> Symbol<T> {
    /// *(feature `std`)* Calls `read` with the symbol's value in the [entered](Entered) session.
    /// `read` may intern.
    ///
    /// The reference cannot leave the closure, since the session may be dropped after `enter`:
    ///
    /// ```compile_fail
    /// let text = symtide::Session::new().enter(|| symtide::Symbol::intern("x").with(|text| text));
    /// ```
    ///
    /// # Panics
    ///
    /// Where [`try_with`](Self::try_with) fails.
    #[inline]
    #[track_caller]
    pub fn with<R>(self, read: impl FnOnce(&T) -> R) -> R {
        let result = self.try_with(read);
        #[cfg(feature = "serde")]
        let result = result.map_err(missing::throw_if_caught);
        or_panic(result)
    }

    /// *(feature `std`)* As [`with`](Self::with), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If no session is entered, or it [refuses the symbol](Error::ForeignSymbol).
    #[inline]
    pub fn try_with<R>(self, read: impl FnOnce(&T) -> R) -> Result<R, Error> {
        current::with(|session| session.layer.resolve(self).map(read))
    }
}
