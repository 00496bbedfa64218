//! Runs the libraries' tests on wasm32, under node.
//!
//! The standard library is built from source, so that a panic unwinds and a test can catch it.

use std::path::PathBuf;

use anyhow::{Context, Result};
use xshell::{Cmd, cmd};

use crate::toolchain::Toolchain;
use crate::tools;
use crate::workspace::Workspace;

/// It has a way to print, which the test harness needs.
const TARGET: &str = "wasm32-wasip1";
/// What a browser runs. It differs from the other only in having no operating system.
const BARE_TARGET: &str = "wasm32-unknown-unknown";

const LIBC: &str = "/usr/lib/wasm32-wasi";

pub fn test(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    let sh = &workspace.sh;
    tools::need_program(sh, "node", "nodejs")?;
    let startup = format!("{LIBC}/crt1-command.o");
    tools::need_file(sh, &startup, "wasi-libc")?;
    let toolchain = Toolchain::with_source(sh)?;

    let missing = sh.create_dir(workspace.target.join("cross"))?.join("wasi_libc.o");
    let rustc = toolchain.rustc(sh).args(["--target", TARGET, "--crate-type=lib", "--emit=obj"]);
    rustc.arg("xtask/support/wasi_libc.rs").arg("-o").arg(&missing).run()?;

    let libraries = PathBuf::from(cmd!(sh, "rustc --print target-libdir").read()?);
    let flags = [
        "-Cpanic=unwind".to_owned(),
        "-Ctarget-feature=+exception-handling".to_owned(),
        // Debian's compiler comes with no linker for wasm, and no C library.
        format!("-Clinker={}", libraries.with_file_name("bin").join("rust-lld").display()),
        "-Clink-self-contained=no".to_owned(),
        format!("-L{LIBC}"),
        format!("-Clink-arg={startup}"),
        format!("-Clink-arg={}", missing.display()),
    ];
    let script = workspace.root.join("xtask/support/wasi.mjs");
    // With its fast calls, node 20 can abort in a WASI call once the memory has grown large.
    let node = "'node', '--no-warnings', '--no-turbo-fast-api-calls'";
    let runner = format!("target.{TARGET}.runner = [{node}, {script:?}]");
    cargo(workspace, &toolchain, "test", TARGET)
        .args(["-Zbuild-std=std,panic_unwind", "--tests", "--no-fail-fast", "--config", &runner])
        .args(extra)
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .run()
        .context("a test that needs threads, files or processes must be ignored on wasm")?;
    Ok(cargo(workspace, &toolchain, "check", BARE_TARGET)
        .arg("-Zbuild-std=std,panic_abort")
        .run()?)
}

fn cargo<'w>(workspace: &'w Workspace, with: &Toolchain, command: &str, target: &str) -> Cmd<'w> {
    // node is no emulator: optimising the tests would take far longer than it saves.
    let unoptimised = workspace
        .libraries
        .iter()
        .map(|library| format!("--config=profile.cross.package.{}.opt-level=0", library.name));
    with.cargo(&workspace.sh)
        .args([command, "--all-features", "--profile", "cross", "--target", target])
        .args(unoptimised)
        .args(workspace.select_libraries())
        .arg("--target-dir")
        .arg(workspace.target.join("cross"))
}
