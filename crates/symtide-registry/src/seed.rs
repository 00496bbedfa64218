//! The hash function of a registry and its children.

use core::hash::{BuildHasher, Hash};

// The loom tests replay each run, and need the same hashes every time.
#[cfg(loom)]
use foldhash::fast::FixedState as State;
#[cfg(not(loom))]
use foldhash::fast::RandomState as State;

// A registry in a `static` cannot draw its seed until it is used.
#[cfg(not(feature = "std"))]
use core::cell::OnceCell as Once;
#[cfg(feature = "std")]
use std::sync::OnceLock as Once;

/// A random hash function, drawn on first use.
pub(crate) struct Seed(Once<State>);

impl Seed {
    pub(crate) const fn new() -> Self {
        Self(Once::new())
    }

    /// The same function again, so that one hash serves a whole chain of scopes.
    pub(crate) fn share(&self) -> Self {
        Self(Once::from(self.state().clone()))
    }

    #[inline]
    pub(crate) fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        self.state().hash_one(key)
    }

    #[inline]
    fn state(&self) -> &State {
        self.0.get_or_init(State::default)
    }
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use super::Seed;

    #[test]
    fn each_seed_differs_unless_shared() {
        let (a, b) = (Seed::new(), Seed::new());
        assert_eq!(a.share().hash("key"), a.hash("key"));
        assert_ne!(a.hash("key"), b.hash("key"));
    }
}
