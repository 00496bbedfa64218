//! The command line.

use std::path::PathBuf;

use crate::limits::{MAX_BRACKETS, MAX_CHAIN, MAX_MIB, MAX_MODULE_DEPTH};

/// Reports the names, the written types and the shadowed and unused variables of Rust source.
#[derive(clap::Parser)]
#[command(version, after_help = notes())]
pub struct Args {
    /// Rust files, and directories to search for .rs files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Threads to parse on [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: Option<u16>,

    /// Lines in each list
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub top: usize,

    /// List every shadowed and unused variable
    #[arg(long)]
    pub all: bool,
}

fn notes() -> String {
    format!(
        "\
Limits (a file past one is named and skipped):
  {MAX_MIB} MiB of UTF-8
  brackets {MAX_BRACKETS} deep
  {MAX_CHAIN} tokens in one chain, such as a + b + ..., with the chains around it; lists are free
  modules {MAX_MODULE_DEPTH} files deep

Macros are not expanded: a variable that a macro call mentions counts as used, and one that a
macro declares is not seen. Neither are types, cfg or lint attributes.

Exit status:
  0  every file was read
  1  the report is printed, but a file or module had a problem
  2  no report: bad arguments, a missing path, or output that cannot be written"
    )
}
