//! The error for a constructor that needs its own result.

use alloc::vec::Vec;
use core::error::Error;
use core::fmt::{self, Debug, Display};

/// A constructor asked, directly or through others, for the key that it is building.
///
/// The request that would close the cycle gets this error. Give your error type a
/// `From<Cycle<K>>`, and `?` carries it out through the constructors on the way.
///
/// `Display` and `Debug` show a cycle of more than 12 keys as its two ends and a count.
/// [`keys`](Self::keys) has them all.
///
/// ```
/// use symtide_registry::{Cycle, Registry};
///
/// fn next(registry: &Registry<u8, u8>, n: u8) -> Result<&u8, Cycle<u8>> {
///     registry.get_or_try_init(&n, |n| next(registry, (n + 1) % 3).copied())
/// }
///
/// let cycle = next(&Registry::new(), 1).unwrap_err();
/// assert_eq!(cycle.keys(), [1, 2, 0]);
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cycle<K> {
    keys: Vec<K>,
}

impl<K> Cycle<K> {
    pub(crate) fn new(keys: Vec<K>) -> Self {
        Self { keys }
    }

    /// The keys in the order asked: the constructor of each asked for the next, and that of the
    /// last for the first. There is at least one. None repeats unless two scopes build it.
    ///
    /// Keys that only led to the cycle are left out. So are the keys of any unrelated registry
    /// that the cycle passes through, since they can be of another type, and those that
    /// `get_or_race` is building.
    #[must_use]
    pub fn keys(&self) -> &[K] {
        &self.keys
    }

    /// The same as [`keys`](Self::keys), by value.
    #[must_use]
    pub fn into_keys(self) -> Vec<K> {
        self.keys
    }
}

/// How many keys a message shows at each end of a long cycle.
const END: usize = 6;

impl<K: Debug> Cycle<K> {
    /// Calls `show` with the keys at the ends, and between them with the number left out, if any.
    fn abridged(&self, mut show: impl FnMut(&dyn Debug) -> fmt::Result) -> fmt::Result {
        let hidden = self.keys.len().saturating_sub(2 * END);
        let (start, rest) = self.keys.split_at(END.min(self.keys.len()));
        start.iter().try_for_each(|key| show(key))?;
        if hidden > 0 {
            show(&format_args!("({hidden} more of {} keys)", self.keys.len()))?;
        }
        rest[hidden..].iter().try_for_each(|key| show(key))
    }
}

impl<K: Debug> Display for Cycle<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cycle of constructors: ")?;
        self.abridged(|key| write!(f, "{key:?} -> "))?;
        write!(f, "{:?}; one of them must do without the next", self.keys[0])
    }
}

impl<K: Debug> Debug for Cycle<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cycle").field("keys", &Abridged(self)).finish()
    }
}

/// The keys of a cycle as a list, without the middle of a long one.
struct Abridged<'c, K>(&'c Cycle<K>);

impl<K: Debug> Debug for Abridged<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        self.0.abridged(|key| {
            list.entry(key);
            Ok(())
        })?;
        list.finish()
    }
}

impl<K: Debug> Error for Cycle<K> {}

/// Turns a `get_or_try_init` into a `get_or_init`.
#[inline]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, impl Display>) -> T {
    match result {
        Ok(instance) => instance,
        Err(error) => fail(&error),
    }
}

#[cold]
#[track_caller]
fn fail(error: &dyn Display) -> ! {
    panic!("{error}")
}
