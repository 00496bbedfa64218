//! Places in source, as the report shows them.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fmt};

use proc_macro2::Span;

/// A line and a column in characters, both from 1. Unlike a span, it outlives the parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    line: usize,
    column: usize,
}

impl Position {
    /// The position just past `text`.
    pub fn after(text: &str) -> Self {
        let last_line = text.rsplit('\n').next().unwrap_or(text);
        Self { line: text.split('\n').count(), column: last_line.chars().count() + 1 }
    }
}

impl From<Span> for Position {
    fn from(span: Span) -> Self {
        let start = span.start();
        Self { line: start.line, column: start.column + 1 }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// `path`, from the current directory if it is below that.
pub fn short(path: &Path) -> impl fmt::Display {
    static HERE: LazyLock<Option<PathBuf>> =
        LazyLock::new(|| env::current_dir().and_then(|here| here.canonicalize()).ok());
    let below = HERE.as_ref().and_then(|here| path.strip_prefix(here).ok());
    below.filter(|below| !below.as_os_str().is_empty()).unwrap_or(path).display()
}
