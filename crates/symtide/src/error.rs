//! What a session can refuse.

use core::fmt;

use crate::symbol::MAX_VALUES;

/// Why a `try_*` call failed.
///
/// The session still works after an error, and has all the values that it had. The same call without
/// `try_` panics with this error's message.
///
/// ```
/// use symtide::{Error, Session};
///
/// let session = Session::builder().memory_limit(1 << 16).build();
/// let name = session.intern("len");
/// assert!(matches!(session.try_intern(&"x".repeat(1 << 20)), Err(Error::MemoryLimit { .. })));
/// assert_eq!(session.resolve(name), "len");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A new value needs more memory than the session's [limit](crate::Builder::memory_limit) leaves.
    #[non_exhaustive]
    MemoryLimit {
        /// The session's limit, in bytes.
        limit: usize,
        /// The bytes that the session holds.
        reserved: usize,
        /// The size of the allocation that did not fit.
        requested: usize,
    },
    /// The global allocator had no memory to give.
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the allocation, in bytes.
        requested: usize,
    },
    /// The session has 2^28 values of one type, which is as many as symbols can name.
    #[non_exhaustive]
    TableFull {
        /// The type of those values.
        type_name: &'static str,
    },
    /// The symbol names no value of this session.
    ///
    /// A mix-up of sessions usually gives this error, but
    /// [may otherwise give a wrong value](crate#what-tags-catch). The possible causes are:
    ///
    /// - The symbol is *foreign*: another session made it. Two forks of one frozen session are
    ///   different sessions.
    /// - The symbol is *stale*: the session has been reset or compacted since it was made.
    /// - The symbol is a keyword that the session was not built with.
    /// - The symbol was made by `from_bits` from a number that names no value.
    #[non_exhaustive]
    ForeignSymbol {
        /// The type of value that the symbol names.
        type_name: &'static str,
        /// The symbol's index.
        index: usize,
        /// Whether the symbol is a keyword.
        is_keyword: bool,
    },
    /// A range of a source text ends before it starts, or past the end of the source.
    #[non_exhaustive]
    RangeOutOfBounds {
        /// Where the range starts.
        start: usize,
        /// Where the range ends.
        end: usize,
        /// The length of the source, in bytes.
        len: usize,
    },
    /// A range of a source text starts or ends inside a UTF-8 character.
    #[non_exhaustive]
    NotCharBoundary {
        /// The offending byte index.
        index: usize,
    },
    /// A list of keywords has a spelling twice.
    #[non_exhaustive]
    DuplicateKeyword {
        /// The position of the first.
        first: usize,
        /// The position of the repeat.
        second: usize,
    },
    /// The call works only inside a session's `enter`, and this thread is not inside one.
    #[non_exhaustive]
    NotEntered,
    /// The call would add to the entered session, which is a
    /// [`FrozenSession`](crate::FrozenSession) and takes no new values.
    #[non_exhaustive]
    ReadOnly,
    /// An import or a compaction met `Rc`s or `Arc`s that point to each other in a circle.
    #[non_exhaustive]
    PointerCycle {
        /// The type of one of the pointers.
        type_name: &'static str,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::MemoryLimit { limit, reserved, requested } => write!(
                f,
                "memory limit of {limit} bytes reached: the session holds {reserved} and needs \
                 {requested} more; raise the limit, or reset the session"
            ),
            Self::OutOfMemory { requested } => {
                write!(f, "out of memory: the allocator refused {requested} bytes")
            }
            Self::TableFull { type_name } => write!(
                f,
                "the table of `{type_name}` is full at {MAX_VALUES} values; split the work over \
                 several sessions"
            ),
            Self::ForeignSymbol { type_name, index, is_keyword: true }
                if type_name != core::any::type_name::<str>() =>
            {
                write!(
                    f,
                    "foreign or stale symbol: `{type_name}` symbol {index} has a keyword's tag, \
                     which only text can have; give `from_bits` the bits of a symbol of this type"
                )
            }
            Self::ForeignSymbol { index, is_keyword: true, .. } => write!(
                f,
                "foreign or stale symbol: the session has no keyword {index}; pass the list's \
                 `ALL` to `Builder::keywords`"
            ),
            Self::ForeignSymbol { type_name, index, .. } => write!(
                f,
                "foreign or stale symbol: `{type_name}` symbol {index} is from another session, \
                 from a sibling fork, or from before a reset or a compaction; use it with the session \
                 that issued it, and keep it among the roots to outlive a compaction"
            ),
            Self::RangeOutOfBounds { start, end, .. } if start > end => {
                write!(f, "byte range starts at {start} but ends at {end}")
            }
            Self::RangeOutOfBounds { start, end, len } => {
                write!(f, "byte range {start}..{end} is out of bounds of a source of {len} bytes")
            }
            Self::NotCharBoundary { index } => {
                write!(f, "byte index {index} is not a char boundary of the source")
            }
            Self::DuplicateKeyword { first, second } => {
                write!(f, "keywords {first} and {second} have the same spelling; list it once")
            }
            Self::NotEntered => f.write_str(
                "no session is entered on this thread; make the call inside `session.enter(..)`, \
                 which each thread of a pool must call for itself",
            ),
            Self::PointerCycle { type_name } => write!(
                f,
                "a `{type_name}` leads back to itself, so it cannot be copied; break the cycle \
                 before the call, or refer to its nodes by index"
            ),
            Self::ReadOnly => f.write_str(
                "the entered session is frozen; enter a fork of it to intern, or use \
                 `EnteredReader` to read",
            ),
        }
    }
}

impl core::error::Error for Error {}

/// Turns `try_x` into `x`.
#[inline]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, Error>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => fail(error),
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn fail(error: Error) -> ! {
    panic!("{error}")
}
