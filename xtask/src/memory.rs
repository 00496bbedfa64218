//! Runs the libraries' tests under a memory checker, with leak checks on.

use anyhow::{Context, Result};
use xshell::{Cmd, cmd};

use crate::tools;
use crate::workspace::Workspace;

/// Tests that rest on how much stack is in use, which the addresses of locals tell.
const STACK_MEASURING: [&str; 8] = [
    "a_deep_value_has_the_fingerprint",
    "stack::tests",
    "remap::depth",
    "a_deep_value_is_refused",
    "large_levels_load",
    "snapshot::stack",
    "by_value_every_depth",
    "finds_the_compaction_complete",
];

/// Tests that save or load thousands of times. Each time maps a large stack, which is slow in valgrind.
const MANY_STACKS: [&str; 4] =
    ["type_pairs", "forged_origins", "a_forged_description", "by_value_every_depth"];

/// To catch a use after return, the sanitizer keeps locals off the stack. The tests that cannot
/// work that way run afterwards, without that check.
pub fn asan(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    // An explicit target keeps the sanitizer out of build scripts and procedural macros.
    let host = tools::host(&workspace.sh)?;
    let sanitized = |options: &str| {
        tests(workspace, "asan")
            .args(["--target", &host])
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTFLAGS", "-Zsanitizer=address")
            .env("ASAN_OPTIONS", format!("detect_leaks=1:{options}"))
    };
    sanitized("detect_stack_use_after_return=1").args(skipping(extra, &STACK_MEASURING)).run()?;
    Ok(sanitized("detect_stack_use_after_return=0").arg("--").args(STACK_MEASURING).run()?)
}

pub fn valgrind(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    tools::need_program(&workspace.sh, "valgrind", "valgrind")?;
    // The test harness itself leaves "possibly lost" thread handles.
    let runner = "valgrind --quiet --error-exitcode=1 --fair-sched=yes --leak-check=full \
                  --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect";
    let config = format!("target.'cfg(all())'.runner = '{runner}'");
    Ok(tests(workspace, "valgrind")
        .args(["--profile", "cross", "--config", &config])
        .args(skipping(extra, &MANY_STACKS))
        .run()?)
}

/// The caller's arguments for `cargo test`, and those that leave these tests out.
pub fn skipping<'a>(extra: &[&'a str], tests: &[&'a str]) -> Vec<&'a str> {
    let dashes = (!extra.contains(&"--")).then_some("--");
    let skips = tests.iter().flat_map(|name| ["--skip", name]);
    extra.iter().copied().chain(dashes).chain(skips).collect()
}

fn tests<'w>(workspace: &'w Workspace, dir: &str) -> Cmd<'w> {
    let (libraries, target) = (workspace.select_libraries(), workspace.target.join(dir));
    cmd!(workspace.sh, "cargo test {libraries...} --all-features --tests --target-dir {target}")
}

/// Miri is slow and cannot start a process, so without arguments it gets the unit tests alone.
pub fn miri(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    let (sh, libraries) = (&workspace.sh, workspace.select_libraries());
    let _offline = sh.push_env("RUSTUP_AUTO_INSTALL", "0");
    let has_miri = |cargo: &&[&str]| {
        sh.cmd(cargo[0])
            .args(&cargo[1..])
            .args(["miri", "--version"])
            .ignore_stderr()
            .read()
            .is_ok()
    };
    let cargo = [&["cargo"][..], &["rustup", "run", "nightly", "cargo"]].into_iter().find(has_miri);
    let (program, cargo) = cargo.and_then(<[_]>::split_first).context(
        "Miri is not installed. It comes with nightly Rust: run \
         `rustup toolchain install nightly --component miri,rust-src`",
    )?;
    let extra = if extra.is_empty() { &["--lib"] } else { extra };
    let setting = |name, default: &str| (name, sh.var(name).unwrap_or(default.to_owned()));
    Ok(cmd!(sh, "{program} {cargo...} miri test {libraries...} --all-features {extra...}")
        // proptest reads the current directory.
        .envs([setting("MIRIFLAGS", "-Zmiri-disable-isolation"), setting("PROPTEST_CASES", "4")])
        .run()?)
}
