//! Installs or unpacks what a slow check needs, if it is missing.

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

/// The target that this machine runs.
pub fn host(sh: &Shell) -> Result<String> {
    Ok(cmd!(sh, "rustc --print host-tuple").read()?)
}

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

/// Makes `dir` from what `fill` puts in the directory that it is given, with the shell in a scratch
/// directory. It is moved into place at the end, so an interrupted run leaves no part of it.
pub fn create_whole(sh: &Shell, dir: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let scratch = tempfile::tempdir_in(dir.with_file_name(""))?;
    let _dir = sh.push_dir(scratch.path());
    let files = sh.create_dir("files")?;
    fill(&files)?;
    Ok(std::fs::rename(files, dir)?)
}

fn install(sh: &Shell, missing: &str, package: &str) -> Result<()> {
    cmd!(sh, "apt-get update")
        .run()
        .and_then(|()| cmd!(sh, "apt-get install --yes {package}").run())
        .with_context(|| format!("{missing} is missing; install the package {package}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_is_created_whole_or_not_at_all() {
        let (sh, outer) = (&Shell::new().unwrap(), tempfile::tempdir().unwrap());
        let parent = outer.path();
        let dir = &parent.join("rust-1.85");
        let create = |outcome: Result<()>| {
            create_whole(sh, dir, |files| {
                sh.write_file("download", "")?;
                sh.write_file(files.join("rustc"), "")?;
                outcome
            })
        };
        create(Err(anyhow::anyhow!("interrupted"))).unwrap_err();
        assert!(sh.read_dir(parent).unwrap().is_empty());
        create(Ok(())).unwrap();
        assert_eq!(sh.read_dir(parent).unwrap(), [dir.as_path()]);
        assert_eq!(sh.read_dir(dir).unwrap(), [dir.join("rustc")]);
    }
}
