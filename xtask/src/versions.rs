//! Tests the oldest compiler and the lowest dependencies that the manifests allow.

use anyhow::{Context, Result};
use xshell::cmd;

use crate::toolchain::Toolchain;
use crate::workspace::{DERIVE, Workspace};

/// Runs the libraries' tests on the compiler that `rust-version` names.
pub fn oldest_compiler(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    let (sh, version) = (&workspace.sh, &workspace.oldest_rust);
    let toolchain = Toolchain::of_version(sh, version)?;
    // The derive's tests turn on symtide's default features, so they go with all features.
    for features in [&["--all-features", "--package", DERIVE][..], &["--no-default-features"]] {
        let tests = toolchain.cargo(sh).args(["test", "--locked", "--no-fail-fast"]);
        let tests = tests.arg("--target-dir").arg(workspace.target.join("msrv"));
        let tests = tests.args(workspace.select_libraries()).args(features).args(extra);
        tests.run().with_context(|| format!("on Rust {version}, with {}", features[0]))?;
    }
    Ok(())
}

/// In a copy of the workspace, locks each direct dependency at its lower bound. Then checks every
/// package, and runs the libraries' tests.
pub fn lowest_dependencies(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    let (sh, dir) = (&workspace.sh, workspace.target.join("lowest"));
    let (copy, build) = (dir.join("source"), dir.join("build"));
    workspace.copy_to(&copy, |_, bytes| bytes)?;
    let _dir = sh.push_dir(copy);
    let _build = sh.push_env("CARGO_TARGET_DIR", build);
    cmd!(sh, "cargo generate-lockfile -Zdirect-minimal-versions")
        .env("RUSTC_BOOTSTRAP", "1")
        .run()
        .context(
            "the lower bounds do not resolve; raise the one that is too low for another package",
        )?;
    let libraries = workspace.select_libraries();
    cmd!(sh, "cargo test --locked {libraries...} --package {DERIVE} --all-features {extra...}")
        .run()?;
    Ok(cmd!(sh, "cargo check --locked --workspace --all-targets --all-features").run()?)
}
