//! The two kinds of scope, without the methods that name a [`Multiton`](crate::Multiton).

use alloc::boxed::Box;
use core::any::Any;

use super::typed_key::TypedKey;
use crate::mode::Local;
use crate::raw::{Level, facade};
#[cfg(feature = "std")]
use crate::{primitives::const_fn, threads::Threads};

facade! {
    /// A registry for many types, each of which declares its own key and constructor.
    ///
    /// A type does that by implementing [`Multiton`](crate::Multiton), which has an example. The
    /// scope holds one instance for each type and key.
    ///
    /// Dropping the scope drops the newest instance first. So each instance goes before those that
    /// its constructor asked for. If one destructor panics, the others still run. If a second one
    /// panics too, the process aborts, as it does for a `Vec`.
    pub struct Scope {
        pub(super) level: Level<TypedKey<dyn Any>, Box<dyn Any>, Local>,
    }
    impl Drop;
}

impl Scope {
    /// An empty scope. Allocates nothing.
    #[must_use]
    pub fn new() -> Self {
        Self { level: Level::new() }
    }
}

#[cfg(feature = "std")]
type SharedAny = dyn Any + Send + Sync;

#[cfg(feature = "std")]
facade! {
    /// A [`Scope`] that threads share, for types that implement `Multiton<SyncScope>`.
    ///
    /// It builds, waits and finds cycles as a [`SyncRegistry`](crate::SyncRegistry) does. If
    /// constructors use a work-stealing pool, ask by [`get_or_race`](Self::get_or_race).
    ///
    /// ```
    /// use symtide_registry::{Context, Cycle, Multiton, ScopeKey, SyncScope};
    ///
    /// struct Config {
    ///     retries: u32,
    /// }
    ///
    /// impl Multiton<SyncScope> for Config {
    ///     type Key = ();
    ///     type Error = Cycle<ScopeKey>;
    ///
    ///     fn build(_: &(), _: Context<'_, Self, SyncScope>) -> Result<Self, Self::Error> {
    ///         Ok(Config { retries: 3 })
    ///     }
    /// }
    ///
    /// static APP: SyncScope = SyncScope::new();
    ///
    /// let config: &'static Config = APP.get_or_init(&());
    /// assert_eq!(config.retries, 3);
    /// ```
    pub struct SyncScope {
        pub(super) level: Level<TypedKey<SharedAny>, Box<SharedAny>, Threads>,
    }
    impl Drop;
}

#[cfg(feature = "std")]
impl SyncScope {
    const_fn! {
        /// An empty scope. Allocates nothing, and can initialise a `static`.
        #[must_use]
        pub fn new() -> Self {
            Self { level: Level::new_const() }
        }
    }
}
