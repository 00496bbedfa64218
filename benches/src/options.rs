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

    /// Run every contender this many times [default: 7, and 3 for the slower peers; 3 and 1 on
    /// huge inputs]
    #[arg(long)]
    pub rounds: Option<NonZeroUsize>,

    /// Also draw the chart to this file
    #[arg(long, value_name = "FILE.svg")]
    pub chart: Option<PathBuf>,

    /// Put the results in docs/performance.md and the chart in docs/performance.svg
    #[arg(long)]
    pub write_docs: bool,

    /// Serve one round for the parent process
    #[arg(long, hide = true)]
    pub isolated_round: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Row {
    /// The identifier stream, one call a token
    Intern,
    /// The identifier stream, in batches
    Ranges,
    /// Time per token at ten times the distinct names
    Scaling,
    /// The identifier stream on 2 threads, with and without workers
    Threads,
    /// Every name new
    New,
    /// Symbols to text, in stream order and at random
    Resolve,
    /// Whole sessions of 200 names, new or reset
    Small,
    /// Bytes a symbol beyond its text
    Bytes,
    /// SymbolMap against a hash map
    Map,
    /// Scopes against a stack of hash maps
    Scopes,
    /// Hash-consing against IndexSet
    Consing,
    /// Registry hits on 1 and 2 threads
    Registry,
    /// Long paths and random ids (generated)
    Keys,
    /// A fork on a small and a large base (generated)
    Fork,
    /// Loading 1 and 10 million names (generated)
    Snapshot,
}

impl Options {
    pub fn wants(&self, row: Row) -> bool {
        self.only.is_empty() || self.only.contains(&row)
    }
}
