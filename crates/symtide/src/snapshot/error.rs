//! Why a snapshot was not saved or loaded.

use alloc::string::String;
use core::fmt;
use std::io;

use symtide_codec::TypeChange;

use crate::error::Error;

/// Why a snapshot was not saved or loaded.
///
/// [`is_outdated`](Self::is_outdated) tells a file that another build saved from a real failure.
///
/// Errors name tables as the [`Schema`](super::Schema) does. Text is the table named `str`.
#[derive(Debug)]
#[non_exhaustive]
pub enum SnapshotError {
    /// Reading or writing failed.
    Io(io::Error),
    /// The session refused: it is at a limit, or a value holds a foreign symbol.
    Session(Error),
    /// The session has values of a type that the schema lacks.
    #[non_exhaustive]
    MissingTable {
        /// The type.
        type_name: &'static str,
    },
    /// The input does not start with the magic number.
    NotASnapshot,
    /// The input has a format version that this library cannot read.
    #[non_exhaustive]
    UnknownVersion {
        /// The input's version.
        version: u32,
    },
    /// The input ends early.
    #[non_exhaustive]
    Truncated {
        /// The least size that it should have, in bytes.
        expected: u64,
        /// The size that it has.
        found: u64,
    },
    /// The checksum does not match.
    Damaged,
    /// The input is not laid out as the format requires. A save gives this if the description of
    /// its types would be larger than the format allows.
    #[non_exhaustive]
    Malformed {
        /// What is wrong, for people to read.
        cause: String,
    },
    /// The input has a table whose name the schema lacks.
    #[non_exhaustive]
    UnknownTable {
        /// The name.
        name: String,
    },
    /// The builder's keywords are not the snapshot's.
    #[non_exhaustive]
    KeywordsDiffer {
        /// The position of the first difference.
        index: usize,
        /// The snapshot's keyword, unless its list has ended.
        stored: Option<String>,
        /// The builder's keyword, unless its list has ended.
        expected: Option<&'static str>,
    },
    /// A value cannot be written or read: bad UTF-8, a length that the input cannot hold, or
    /// whatever its own `Serialize` or `Deserialize` refuses.
    #[non_exhaustive]
    InvalidValue {
        /// The name of the value's table.
        table: String,
        /// The value's index.
        index: usize,
        /// What is wrong, for people to read.
        cause: String,
    },
    /// A table has a value twice.
    #[non_exhaustive]
    Duplicate {
        /// The name of the table.
        table: String,
        /// The index of the first.
        first: usize,
        /// The index of the repeat.
        second: usize,
    },
    /// A set's elements are not strictly ascending, in a snapshot that has no description.
    ///
    /// A sound file gives this too if their order depends on the run, as that of global names with
    /// `order = index` does. A [described](super::Schema::described) file is sorted as it loads.
    #[non_exhaustive]
    UnsortedSet {
        /// The name of the set's table.
        table: String,
        /// The set's index.
        index: usize,
    },
    /// A value holds a symbol that the snapshot has no value for.
    #[non_exhaustive]
    IndexOutOfRange {
        /// The name of the value's table.
        table: String,
        /// The value's index.
        index: usize,
        /// The type that the symbol names.
        type_name: &'static str,
        /// The symbol's index.
        symbol: usize,
        /// How many values of that type the snapshot has.
        len: usize,
    },
    /// There is no order in which the values could have been interned.
    #[non_exhaustive]
    Cycle {
        /// The name of a table that is held up by the cycle.
        table: String,
        /// The index of the value that it is held up at.
        index: usize,
    },
    /// The snapshot's [root](super::RootSchema), or its lack of one, is not the schema's.
    #[non_exhaustive]
    RootDiffers {
        /// The name of the snapshot's root, if it has one.
        stored: Option<String>,
        /// The name of the schema's root, if it has one.
        expected: Option<String>,
    },
    /// The root cannot be written or read: it was saved as another type, holds a symbol that the
    /// snapshot has no value for, or is refused as a table's value would be.
    #[non_exhaustive]
    InvalidRoot {
        /// What is wrong, for people to read.
        cause: String,
    },
    /// The snapshot is sound, but a type has changed since it was saved, so this build would not
    /// load the values that were saved. A program that keeps a cache should build it again.
    ///
    /// Only a [described](super::Schema::described) snapshot gives this error.
    #[non_exhaustive]
    TypeChanged {
        /// The name of the table, or of the root.
        table: String,
        /// Whether it is the root's type that changed.
        is_root: bool,
        /// The way to the field or variant, such as `Item.kind > Kind::Call.0`. It uses the names
        /// in the snapshot. It is empty if the table's type changed as a whole.
        path: String,
        /// What the snapshot has there, for people to read.
        stored: String,
        /// What this build has there, for people to read.
        expected: String,
    },
    /// The schema is [described](super::Schema::described), but the snapshot has no description,
    /// so its types cannot be checked. See
    /// [`allow_undescribed`](super::Schema::allow_undescribed).
    #[non_exhaustive]
    Undescribed {
        /// The snapshot's format version, which is 1 or 2.
        version: u32,
    },
}

impl SnapshotError {
    /// Whether the snapshot was refused only because it does not match this build of the program:
    /// the types, the schema, the keywords or the format have changed. A program that keeps a cache
    /// should then build it again.
    ///
    /// It is `false` for a damaged or missing file, for other I/O errors, for a lack of memory, and
    /// for every error of a save.
    ///
    /// ```no_run
    /// use std::io::ErrorKind;
    /// use symtide::{Schema, Session, SnapshotError};
    ///
    /// let session = match Schema::new().described().load_from_path("names.cache") {
    ///     Ok(session) => session,
    ///     Err(error) if error.is_outdated() => Session::new(),
    ///     Err(SnapshotError::Io(error)) if error.kind() == ErrorKind::NotFound => Session::new(),
    ///     Err(error) => return Err(error),
    /// };
    /// # Ok::<(), SnapshotError>(())
    /// ```
    ///
    /// A changed type is recognised only in a [described](super::Schema::described) snapshot. The
    /// format version is read before the checksum, so damage to those four bytes can look like
    /// another format, and count as outdated. No other damage does.
    #[must_use]
    pub fn is_outdated(&self) -> bool {
        match self {
            Self::TypeChanged { .. }
            | Self::UnknownTable { .. }
            | Self::RootDiffers { .. }
            | Self::KeywordsDiffer { .. }
            | Self::Undescribed { .. }
            | Self::UnknownVersion { .. } => true,
            Self::Io(_)
            | Self::Session(_)
            | Self::MissingTable { .. }
            | Self::NotASnapshot
            | Self::Truncated { .. }
            | Self::Damaged
            | Self::Malformed { .. }
            | Self::InvalidValue { .. }
            | Self::InvalidRoot { .. }
            | Self::Duplicate { .. }
            | Self::UnsortedSet { .. }
            | Self::IndexOutOfRange { .. }
            | Self::Cycle { .. } => false,
        }
    }

    pub(super) fn changed(
        TypeChange { table, is_root, path, stored, expected }: TypeChange,
    ) -> Self {
        Self::TypeChanged { table, is_root, path, stored, expected }
    }

    pub(super) fn malformed(cause: impl fmt::Display) -> Self {
        Self::Malformed { cause: alloc::format!("{cause}") }
    }
}

impl fmt::Display for SnapshotError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "snapshot I/O failed: {error}"),
            Self::Session(error) => error.fmt(f),
            Self::MissingTable { type_name } => {
                write!(f, "the schema has no table for `{type_name}`; add one with `Schema::table`")
            }
            Self::NotASnapshot => f.write_str("not a snapshot: the magic number is missing"),
            Self::UnknownVersion { version } => write!(
                f,
                "the snapshot has format version {version}, but this library reads versions \
                 1 to 3; upgrade it, or save the snapshot again"
            ),
            Self::Truncated { expected, found } => {
                write!(f, "the snapshot is truncated: it has {found} bytes and needs {expected}")
            }
            Self::Damaged => f.write_str(
                "the snapshot is damaged: its checksum does not match its format version, length \
                 and contents",
            ),
            Self::Malformed { cause } => write!(f, "the snapshot is malformed: {cause}"),
            Self::UnknownTable { name } => write!(
                f,
                "the snapshot has an unknown table {name:?}; load it with the schema that saved it"
            ),
            Self::KeywordsDiffer { index, stored, expected } => {
                let show = |keyword: Option<&str>| {
                    keyword.map_or("missing".into(), |keyword| alloc::format!("{keyword:?}"))
                };
                write!(
                    f,
                    "the keywords have changed: keyword {index} is {} in the snapshot and {} in \
                     the builder; save the snapshot again",
                    show(stored.as_deref()),
                    show(*expected),
                )
            }
            Self::InvalidValue { table, index, cause } => {
                write!(f, "value {index} of table `{table}` is invalid: {cause}")
            }
            Self::Duplicate { table, first, second } => {
                write!(f, "value {second} of table `{table}` is a duplicate of value {first}")
            }
            Self::UnsortedSet { table, index } => {
                write!(
                    f,
                    "set {index} of table `{table}` is unsorted or has an element twice; if the order of \
                 its elements can change between runs, save it with `Schema::described`, so that a \
                 load sorts it"
                )
            }
            Self::IndexOutOfRange { table, index, type_name, symbol, len } => write!(
                f,
                "value {index} of table `{table}` has a symbol out of range: index {symbol}, but \
                 the snapshot has {len} values of `{type_name}`"
            ),
            Self::Cycle { table, index } => {
                write!(f, "value {index} of table `{table}` depends on a cycle of symbols")
            }
            Self::RootDiffers { stored: None, .. } => {
                f.write_str("the snapshot has no root; load it with a schema that has none")
            }
            Self::RootDiffers { stored: Some(stored), expected: None } => write!(
                f,
                "the snapshot has the root {stored:?}; add it to the schema with `Schema::root`"
            ),
            Self::RootDiffers { stored: Some(stored), expected: Some(expected) } => write!(
                f,
                "the snapshot has the root {stored:?}, not {expected:?}; load it with the schema \
                 that saved it"
            ),
            Self::InvalidRoot { cause } => write!(f, "the snapshot's root is invalid: {cause}"),
            Self::TypeChanged { table, is_root, path, stored, expected } => {
                let what = if *is_root { "the root" } else { "table" };
                write!(
                    f,
                    "the type of {what} `{table}` has changed since the snapshot was saved: "
                )?;
                if !path.is_empty() {
                    write!(f, "at `{path}`, ")?;
                }
                write!(
                    f,
                    "the snapshot has {stored}, and this build has {expected}; save the snapshot \
                     again, or load it with the types that saved it"
                )
            }
            Self::Undescribed { version } => write!(
                f,
                "the snapshot has format version {version}, which does not describe its types, so \
                 they cannot be checked; save it again with a described schema, or load it \
                 unchecked with `Schema::allow_undescribed`"
            ),
        }
    }
}

// No `source`: the message of a wrapped error is part of this one's.
impl core::error::Error for SnapshotError {}

impl From<io::Error> for SnapshotError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Error> for SnapshotError {
    fn from(error: Error) -> Self {
        Self::Session(error)
    }
}
