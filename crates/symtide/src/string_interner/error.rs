//! What a conversion can refuse.

use core::fmt;

use crate::error::Error;

/// Why a conversion to or from a `StringInterner` failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConvertError {
    /// The session refused a string.
    Session(Error),
    /// The back end does not number its strings 0, 1, 2, so ids cannot be kept.
    #[non_exhaustive]
    NotDense {
        /// The first id that is not its string's index.
        id: usize,
        /// That index.
        index: usize,
    },
    /// The interner's id type is too small for the session's text.
    #[non_exhaustive]
    OutOfIds {
        /// The id type.
        type_name: &'static str,
        /// The index of the first string that has no id.
        index: usize,
    },
}

impl fmt::Display for ConvertError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Session(error) => error.fmt(f),
            Self::NotDense { id, index } => write!(
                f,
                "the back end's ids are not dense: string {index} has id {id}; use `import` or \
                 `export`, which return a mapping"
            ),
            Self::OutOfIds { type_name, index } => {
                write!(f, "`{type_name}` has no id left for string {index}; use a wider id type")
            }
        }
    }
}

impl core::error::Error for ConvertError {}

impl From<Error> for ConvertError {
    fn from(error: Error) -> Self {
        Self::Session(error)
    }
}
