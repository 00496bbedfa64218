//! What can be wrong with one file. The run goes on.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::limits::{MAX_BRACKETS, MAX_CHAIN, MAX_MIB, MAX_MODULE_DEPTH};
use crate::position::{Position, short};

/// Sorted and without repeats, whatever order they were met in.
pub type Problems = BTreeSet<Problem>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    path: PathBuf,
    at: Option<Position>,
    cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Cause {
    #[error("cannot be read: {0}")]
    Unreadable(String),
    #[error("not a regular file")]
    Special,
    #[error("larger than the limit of {MAX_MIB} MiB")]
    TooLarge,
    #[error("not UTF-8; save it as UTF-8, as rustc requires")]
    NotUtf8,
    #[error("UTF-16, not UTF-8; save it as UTF-8, as rustc requires")]
    Utf16,
    #[error("lines end in CR alone, which does not end a comment; save it with LF or CRLF")]
    BareReturns,
    #[error("does not parse: {0} needs an older edition of Rust; `cargo fix --edition` updates it")]
    OldEdition(String),
    #[error("does not parse: {0}")]
    Syntax(String),
    #[error("nesting passes the limit of {MAX_BRACKETS} brackets")]
    DeepBrackets,
    #[error("nesting passes the limit of {MAX_CHAIN} tokens in one chain")]
    LongChain,
    #[error("nesting passes the limit of {MAX_MODULE_DEPTH} module files")]
    DeepModules,
    #[error("no file for module `{0}`")]
    MissingModule(String),
    #[error("module cycle: {0}")]
    ModuleCycle(String),
}

impl Cause {
    pub fn of(self, path: &Path) -> Problem {
        Problem { path: path.to_owned(), at: None, cause: self }
    }

    pub fn at(self, path: &Path, at: impl Into<Position>) -> Problem {
        Problem { at: Some(at.into()), ..self.of(path) }
    }
}

impl From<&io::Error> for Cause {
    fn from(error: &io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.at {
            Some(at) => write!(f, "{}:{at}: {}", short(&self.path), self.cause),
            None => write!(f, "{}: {}", short(&self.path), self.cause),
        }
    }
}
