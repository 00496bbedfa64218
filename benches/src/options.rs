//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};

/// Measures Symtide beside its peers and prints the results as Markdown.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
pub struct Options {
    /// `deps` (the locked dependencies), `headers` (/usr/include), `linux` (fetched by
    /// `cargo xtask linux-source`), `all` for those three, or a directory. May be repeated
    #[arg(long, value_name = "NAME|DIR", default_value = "deps")]
    pub corpus: Vec<PathBuf>,

    /// In a directory, read only files with these extensions [default: every text file]
    #[arg(long, value_delimiter = ',')]
    pub ext: Vec<String>,

    /// Measure only these rows
    #[arg(long, value_name = "ROWS", value_delimiter = ',')]
    pub only: Vec<Row>,

    /// Of the other interners, run only those whose name contains one of these; `fastest` picks
    /// the usual winners and `none` none
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub peers: Vec<String>,

    /// Take each ratio from exactly this many pairs [default: 9 to 101 as time allows; 3 to 9 on
    /// huge inputs]
    #[arg(long)]
    pub rounds: Option<NonZeroUsize>,

    /// Keep the slower peers running to the end, so that all of their figures compare. Slow
    #[arg(long)]
    pub every_peer: bool,

    /// Give every interner this many of the corpus's commonest words first
    #[arg(long, value_name = "COUNT", default_value_t = 50)]
    pub keywords: usize,

    /// Stop reading a corpus after the file that brings it to this many tokens
    #[arg(long, value_name = "COUNT")]
    pub tokens: Option<NonZeroUsize>,

    /// Also draw the chart to this file
    #[arg(long, value_name = "FILE.svg")]
    pub chart: Option<PathBuf>,

    /// Put the results in docs/performance.md, docs/performance.svg and README.md
    #[arg(long)]
    pub write_docs: bool,

    /// Serve one round for the parent process
    #[arg(long, hide = true)]
    pub isolated_round: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Row {
    /// Whole programs that hash-cons, against a table written by hand and IndexSet
    Programs,
    /// The identifier stream, one call a token
    Intern,
    /// The identifier stream, in batches
    Ranges,
    /// Batches of 1 to 2,048 ranges, and of new names, against one range to a call
    Batches,
    /// Time per token at ten times the distinct names
    Scaling,
    /// The identifier stream on 2 threads, with and without workers
    Threads,
    /// Runs of 30,000 tokens, each in a new session: plain, shared and with workers
    Runs,
    /// Every name new
    New,
    /// Symbols to text, in stream order and at random; bare, with keywords and on a fork
    Resolve,
    /// Whole sessions of 200 names, new or reset
    Small,
    /// A session with 500 keywords for each 2,000 tokens
    Files,
    /// Bytes a symbol beyond its text
    Bytes,
    /// A global name against ustr, on 1 and 2 threads, and its text
    Global,
    /// Symbol::intern in an entered session
    Entered,
    /// A fork for each file on 2 threads, then a merge, against a shared table
    Build,
    /// SymbolMap against a hash map
    Map,
    /// Scopes against a stack of hash maps
    Scopes,
    /// Hash-consing against IndexSet
    Consing,
    /// Registry hits on 1 and 2 threads
    Registry,
    /// Long paths and random ids, one at a time and in batches (generated)
    Keys,
    /// The empty text against a letter (generated)
    Empty,
    /// Known values of 8 and 12 bytes, as the first type and the 24th, against IndexSet (generated)
    Values,
    /// The 24th and the 100th type against the first (generated)
    Types,
    /// A request with side tables on a fork of a million names (generated)
    Request,
    /// A chain of 3,000 forks against one layer (generated)
    Depth,
    /// A fork on a small and a large base (generated)
    Fork,
    /// Compacting against interning the survivors (generated)
    Compact,
    /// Loading 1 and 10 million names (generated)
    Snapshot,
    /// Code size, compile time and the speed of a debug build, against IndexSet and lasso
    Weight,
}

impl Options {
    pub fn wants(&self, row: Row) -> bool {
        self.only.is_empty() || self.only.contains(&row)
    }
}
