//! The session of one thread.

use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::{Interner, Parts, Resolver};
use crate::storage::budget::Budget;
use crate::storage::hash::Hashing;
use crate::storage::{Layer, OneThread};
use crate::symbol::Tag;
use crate::text::{Cache, TextInterner};

/// Stores one copy of each value, of any number of types, and frees them all when it is dropped.
///
/// Interning a value gives a 4-byte [`Symbol`](crate::Symbol), and resolving the symbol gives a
/// reference to the value. Within a session, equal values have the same symbol and the same
/// address, and unequal values never do. Interning takes `&self`, so you can hold a reference to
/// one value while you intern others.
///
/// Call [`intern`](Self::intern) for text, and [`intern_value`](Self::intern_value) for other
/// types. A `Session` is for one thread at a time. For threads that intern at once, use a
/// [`SyncSession`](crate::SyncSession).
///
/// ```
/// let session = symtide::Session::new();
/// let len = session.intern("len");
/// let text = session.resolve(len);
/// assert_ne!(session.intern("push"), len);
/// assert_eq!(session.intern(text), len);
/// ```
///
/// # Panics and re-entry
///
/// A value's `Hash`, `Eq` or `Clone` may panic, and may intern into the same session. The session
/// stays usable either way, because it never calls them while it is changing a table.
///
/// # What does not compile
///
/// A reference or an iterator cannot outlive the session or a reset:
///
/// ```compile_fail,E0505
/// let session = symtide::Session::new();
/// let text = session.resolve(session.intern("x"));
/// drop(session);
/// println!("{text}");
/// ```
///
/// ```compile_fail,E0502
/// let mut session = symtide::Session::new();
/// let mut names = session.table::<str>().iter();
/// session.reset();
/// names.next();
/// ```
///
/// A session can move to another thread, but neither it nor its tables can be shared:
///
/// ```compile_fail,E0277
/// let session = symtide::Session::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| session.intern("x"));
/// });
/// ```
///
/// ```compile_fail,E0277
/// let session = symtide::Session::new();
/// let names = session.table::<str>().iter();
/// std::thread::scope(|scope| {
///     scope.spawn(move || names.count());
/// });
/// ```
pub struct Session {
    layer: OneThread<Layer>,
    cache: OneThread<Cache>,
}

impl Session {
    /// An empty session, with no memory limit and the default hasher. It allocates nothing. For
    /// other options, use [`builder`](Self::builder).
    #[inline]
    #[must_use]
    pub fn new() -> Self {
        Self::from_layer(Layer::new(Tag::next(), Hashing::new(None), Budget::UNLIMITED))
    }

    #[inline]
    pub(crate) fn from_layer(layer: Layer) -> Self {
        Self::with_cache(layer, Cache::default())
    }

    #[inline]
    pub(crate) fn with_cache(layer: Layer, cache: Cache) -> Self {
        Self { layer: OneThread(layer), cache: OneThread(cache) }
    }

    pub(crate) fn into_layer(mut self) -> Layer {
        self.cache.0.free(self.layer.0.budget());
        self.layer.0
    }

    /// Drops the session's values, and keeps their memory for the next use.
    ///
    /// Keywords stay, and so do the values that a [fork](crate::FrozenSession::fork) inherited.
    /// Every other symbol is *stale* afterwards, and using one is
    /// [usually caught](crate#what-tags-catch). The time follows the values that are dropped,
    /// however large the session once was.
    ///
    /// A loop that resets one session soon stops allocating. But in two cases the memory is freed
    /// instead:
    ///
    /// - The session holds more than its largest use needed, as can happen if one use has much text
    ///   and the next has many other values. So it holds at most twice what a new session would
    ///   need for the largest use, plus 64 KiB.
    /// - The session has a memory limit. So whatever fits in a new session also fits after a reset.
    ///
    /// ```
    /// let mut session = symtide::Session::new();
    /// let old = session.intern("x");
    /// session.reset();
    /// session.intern("y");
    /// assert!(session.try_resolve(old).is_err());
    /// ```
    pub fn reset(&mut self) {
        let idle = self.cache.0.clear();
        self.layer.0.reset(idle, &mut |budget| self.cache.0.free(budget));
    }

    /// Gives unused memory back to the allocator. Symbols stay valid.
    ///
    /// After a [`reset`](Self::reset), this frees everything but the keywords and what a fork
    /// inherited. Values never move, so a block of memory that is partly filled stays whole.
    pub fn shrink_to_fit(&mut self) {
        self.cache.0.free(self.layer.0.budget());
        self.layer.0.shrink_to_fit();
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

impl Parts for Session {
    #[inline(always)]
    fn layer(&self) -> &Layer {
        &self.layer.0
    }

    #[inline(always)]
    fn text_interner(&self) -> TextInterner<'_> {
        TextInterner { layer: &self.layer.0, cache: Some(&self.cache.0), shared: None }
    }
}

impl Resolver for Session {}
impl Interner for Session {}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("Session", f)
    }
}
