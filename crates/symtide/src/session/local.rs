//! The session of one thread.

use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::{Interner, Parts, Resolver};
use crate::storage::Layer;
use crate::storage::budget::Budget;
use crate::storage::hash::Hashing;
use crate::symbol::Tag;
use crate::text::{Cache, TextInterner};

/// Owns interned values of every type, and drops them all at once.
///
/// Within a session, equal values have the same [`Symbol`](crate::Symbol) and the same address,
/// and unequal values never do. Interning takes `&self`, and references stay valid meanwhile.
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
/// A value's `Hash`, `Eq` or `Clone` may panic, or intern into the same session. Neither harms
/// what is there: none of them runs while a table is being changed.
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
// The compiler quotes the next line in its errors, comment and all.
pub struct Session /* is for one thread: share a SyncSession or a FrozenSession */ {
    layer: Layer,
    cache: Cache,
}

impl Session {
    /// An empty session with no limit and a seeded hasher. Allocates nothing.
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
        Self { layer, cache }
    }

    pub(crate) fn into_layer(mut self) -> Layer {
        self.cache.free(self.layer.budget());
        self.layer
    }

    /// Forgets every value but the keywords and a fork's base, and runs their destructors.
    /// Their symbols become stale.
    ///
    /// The memory is kept, so a steady loop stops allocating. Where unlike rounds have made it more
    /// than the largest needed, it is freed instead: the session holds at most twice what a new
    /// one would for the largest round, plus 64 KiB. Under a memory limit it is always freed, so
    /// that what fits a new session fits this one.
    ///
    /// ```
    /// let mut session = symtide::Session::new();
    /// let old = session.intern("x");
    /// session.reset();
    /// session.intern("y");
    /// assert!(session.try_resolve(old).is_err());
    /// ```
    pub fn reset(&mut self) {
        let idle = self.cache.clear();
        self.layer.reset(idle, &mut |budget| self.cache.free(budget));
    }

    /// Frees the memory that holds no value: after a [`reset`](Self::reset), all but the keywords'.
    /// The chunk that a table is filling stays whole.
    pub fn shrink_to_fit(&mut self) {
        self.cache.free(self.layer.budget());
        self.layer.shrink_to_fit();
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

impl Parts for Session {
    #[inline(always)]
    fn layer(&self) -> &Layer {
        &self.layer
    }

    #[inline(always)]
    fn text_interner(&self) -> TextInterner<'_> {
        TextInterner { layer: &self.layer, cache: Some(&self.cache), shared: None }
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
