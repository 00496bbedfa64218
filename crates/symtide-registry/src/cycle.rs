//! The error for a constructor that needs its own result.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::error::Error;
use core::fmt::{self, Debug, Display};

/// A constructor asked, directly or through others, for the key that it is building.
///
/// The request that would close the cycle gets this error. So the error type of a constructor must
/// convert from it. `io::Error`, `String` and `Box<dyn Error>` already do.
///
/// The message shows a cycle as `"a" -> "b" -> "a"`, where an arrow means "asked for". To break the
/// cycle, change one of these constructors so that it does not ask for the key after its arrow.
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
///
/// Only the request that closes a cycle gets the error. If a constructor goes on after it, the
/// instances therefore depend on which key was asked for first.
///
/// As an `io::Error`, a cycle has the kind `Deadlock`, and keeps its message but not its keys. An
/// error type of your own can keep them, and needs one impl:
///
/// ```
/// # use symtide_registry::{Cycle, Registry};
/// enum LoadError {
///     Missing,
///     Cycle(Cycle<String>),
/// }
///
/// impl From<Cycle<String>> for LoadError {
///     fn from(cycle: Cycle<String>) -> Self { Self::Cycle(cycle) }
/// }
///
/// let modules: Registry<String, u32> = Registry::new();
/// assert!(modules.get_or_try_init("app", |_| Err(LoadError::Missing)).is_err());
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

/// The keys of a cycle without their type, so that the messages are compiled once.
trait Keys {
    fn len(&self) -> usize;
    fn key(&self, at: usize) -> &dyn Debug;
}

impl<K: Debug> Keys for Cycle<K> {
    fn len(&self) -> usize {
        self.keys.len()
    }

    fn key(&self, at: usize) -> &dyn Debug {
        &self.keys[at]
    }
}

/// Shows keys as a list, or as a message, without the middle of a long cycle.
struct Abridged<'c>(&'c dyn Keys);

impl Abridged<'_> {
    /// Calls `show` with the keys at the ends, and between them with the number left out, if any.
    fn each(&self, mut show: impl FnMut(&dyn Debug) -> fmt::Result) -> fmt::Result {
        let len = self.0.len();
        let hidden = len.saturating_sub(2 * END);
        (0..END.min(len)).try_for_each(|at| show(self.0.key(at)))?;
        if hidden > 0 {
            show(&format_args!("({hidden} more of {len} keys)"))?;
        }
        (END + hidden..len).try_for_each(|at| show(self.0.key(at)))
    }
}

impl Display for Abridged<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cycle of constructors: ")?;
        self.each(|key| write!(f, "{key:?} -> "))?;
        write!(f, "{:?}; one of them must do without the next", self.0.key(0))
    }
}

impl Debug for Abridged<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        self.each(|key| {
            list.entry(key);
            Ok(())
        })?;
        list.finish()
    }
}

impl<K: Debug> Display for Cycle<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&Abridged(self), f)
    }
}

impl<K: Debug> Debug for Cycle<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cycle").field("keys", &Abridged(self)).finish()
    }
}

impl<K: Debug> Error for Cycle<K> {}

/// The cycle's message, which names its keys.
impl<K: Debug> From<Cycle<K>> for String {
    fn from(cycle: Cycle<K>) -> Self {
        cycle.to_string()
    }
}

/// An error of the kind [`Deadlock`](std::io::ErrorKind::Deadlock) with the cycle's message.
///
/// The kind tells it from a constructor's own errors. It holds the message and not the keys, so
/// keys may borrow and need not be `Send`.
#[cfg(feature = "std")]
impl<K: Debug> From<Cycle<K>> for std::io::Error {
    fn from(cycle: Cycle<K>) -> Self {
        Self::new(std::io::ErrorKind::Deadlock, cycle.to_string())
    }
}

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
