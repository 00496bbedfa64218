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
    install(sh, program, package)
}

/// Makes the file at `path` available, from Debian's `package`.
pub fn need_file(sh: &Shell, path: &str, package: &str) -> Result<()> {
    if sh.path_exists(path) { Ok(()) } else { install(sh, path, package) }
}

/// Makes sure that Debian's `package` is installed.
pub fn need_package(sh: &Shell, package: &str) -> Result<()> {
    let status = cmd!(sh, "dpkg-query --status {package}").ignore_stderr().read();
    if status.is_ok_and(|status| status.contains("ok installed")) {
        return Ok(());
    }
    install(sh, package, package)
}

fn install(sh: &Shell, missing: &str, package: &str) -> Result<()> {
    cmd!(sh, "apt-get update")
        .run()
        .and_then(|()| cmd!(sh, "apt-get install --yes {package}").run())
        .with_context(|| format!("{missing} is missing; install the package {package}"))
}
