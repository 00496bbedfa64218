//! Installs what a slow check needs, if it is missing.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

/// Makes `cargo SUBCOMMAND` available.
pub fn need_cargo_subcommand(sh: &Shell, subcommand: &str) -> Result<()> {
    if cmd!(sh, "cargo {subcommand} --version").ignore_stderr().read().is_err() {
        cmd!(sh, "cargo install cargo-{subcommand} --locked").run()?;
    }
    Ok(())
}

/// Makes `program` available, from Debian's `package`.
pub fn need_program(sh: &Shell, program: &str, package: &str) -> Result<()> {
    if cmd!(sh, "{program} --version").ignore_stderr().read().is_ok() {
        return Ok(());
    }
    cmd!(sh, "apt-get update")
        .run()
        .and_then(|()| cmd!(sh, "apt-get install --yes {package}").run())
        .with_context(|| format!("{program} is missing; install the package {package}"))
}
