//! The project's checks and chores. `cargo xtask help` lists them.

mod api;
mod ci;
mod cross;
mod debian;
mod features;
mod fuzz;
mod linux_source;
mod loom;
mod memory;
mod messages;
mod mutants;
mod package;
mod released;
mod toolchain;
mod tools;
mod tsan;
mod versions;
mod wasm;
mod weight;
mod workspace;

use std::process::ExitCode;

use anyhow::{Result, bail};
use xshell::cmd;

use crate::workspace::Workspace;

const USAGE: &str = "\
Usage: cargo xtask COMMAND

  ci [STEP...]                 what every change must pass; the steps are
                               fmt, features, messages, clippy, doc, test, loom, released, api, weight
                               and msrv
  api [--bless]                compare the public API with its checked-in list, or rewrite the list
  bench [OPTION...]            the benchmark; see `cargo xtask bench --help`
  weight [COST...] [OPTION...] the benchmark's code sizes and compile times alone; the costs are
                               type-code, type-time, text-code, clean-build and debug, and the
                               options are --processor-time and --checkout DIR
  linux-source [FILE.deb]      fetch and unpack the benchmark's largest corpus
  package                      run a new project against the crates by path, package and git URL,
                               on this compiler and the oldest, and count its lock file's packages
  msrv [ARG...]                the libraries' tests on the oldest compiler; ARGs go to cargo test
  lowest [ARG...]              the same with each dependency at its lower bound
  asan [ARG...]                the same under AddressSanitizer
  tsan [ARG...]                the same under ThreadSanitizer, once it has caught a planted race
  valgrind [ARG...]            the same under valgrind
  miri [ARG...]                the unit tests under Miri, or the tests that ARGs select
  cross [TARGET] [-- ARG...]   the libraries' tests on aarch64 and i686 under qemu and on wasm under
                               node, and `cargo check` for windows and macos; or one of the five
  fuzz [TARGET] [--seconds N]  fuzz one target, or each, for N seconds (default 600)
  mutants [ARG...]             mutate the libraries' core modules; ARGs go to cargo-mutants";

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    match run(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &[&str]) -> Result<()> {
    if matches!(args, [] | ["help" | "--help" | "-h"]) {
        println!("{USAGE}");
        return Ok(());
    }
    let workspace = &Workspace::open()?;
    match args {
        ["ci", steps @ ..] => ci::run(workspace, steps),
        ["api"] => api::compare(workspace),
        ["api", "--bless"] => api::bless(workspace),
        ["bench", options @ ..] => {
            // Stays in the caller's directory, so that a relative `--corpus` means what it says.
            let (sh, manifest) = (xshell::Shell::new()?, workspace.root.join("Cargo.toml"));
            let cargo = cmd!(sh, "cargo run --release --manifest-path {manifest} -p benches");
            Ok(cargo.arg("--").args(options).quiet().run()?)
        }
        ["linux-source"] => linux_source::fetch(workspace, None),
        ["linux-source", deb] => linux_source::fetch(workspace, Some(std::path::absolute(deb)?)),
        ["weight", args @ ..] => weight::run(workspace, args),
        ["package"] => package::run(workspace),
        ["msrv", extra @ ..] => versions::oldest_compiler(workspace, extra),
        ["lowest", extra @ ..] => versions::lowest_dependencies(workspace, extra),
        ["tsan", extra @ ..] => tsan::run(workspace, extra),
        ["miri", extra @ ..] => memory::miri(workspace, extra),
        ["asan", extra @ ..] => memory::asan(workspace, extra),
        ["valgrind", extra @ ..] => memory::valgrind(workspace, extra),
        ["cross", args @ ..] => cross::run(workspace, args),
        ["fuzz", options @ ..] => fuzz::run(workspace, options),
        ["mutants", extra @ ..] => mutants::run(workspace, extra),
        _ => bail!("`{}` is not a command\n\n{USAGE}", args.join(" ")),
    }
}
