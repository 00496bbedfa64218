//! Runs the libraries' tests under ThreadSanitizer, once it has caught a planted race.
//!
//! The standard library is built from source, so that the sanitizer sees its locks too.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, cmd};

use crate::memory::skipping;
use crate::toolchain::Toolchain;
use crate::tools;
use crate::workspace::Workspace;

const REPORT: &str = "ThreadSanitizer: data race";

/// Tests that nest so many calls that they overrun the sanitizer's own record of the call stack,
/// which has a fixed size. Each works on one thread.
const TOO_DEEP: [&str; 5] = [
    "a_deep_value_has_the_fingerprint",
    "a_deep_value_is_refused",
    "by_value_every_depth",
    "a_long_cycle_shows_its_ends",
    "each_of_a_long_chain_of_constructors",
];

pub fn run(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "this needs Linux");
    let sanitizer = Sanitizer::new(workspace)?;

    let planted = workspace.target.join("tsan/planted");
    workspace.copy_to(&planted, |path, bytes| {
        if path.starts_with("crates/symtide/src") {
            without_release(&String::from_utf8_lossy(&bytes)).into_bytes()
        } else {
            bytes
        }
    })?;
    let (passed, log) = sanitizer.probe(&planted, "with-race")?;
    ensure!(!passed && log.contains(REPORT), "{log}\nthe planted race was not reported");
    let (passed, log) = sanitizer.probe(&workspace.root, "without-race")?;
    ensure!(passed, "{log}\nthe probe fails on the real library too");
    eprintln!("The sanitizer reports the planted race, and none in the same program without it.");

    let tests = sanitizer.cargo("test").args(workspace.select_libraries());
    let tests = tests.args(["--all-features", "--tests", "--no-fail-fast"]);
    Ok(tests.args(skipping(extra, &TOO_DEEP)).run()?)
}

/// The planted race: no store publishes what was written before it.
fn without_release(source: &str) -> String {
    source
        .replace("Ordering::Release)", "Release)")
        .replace("Release)", "core::sync::atomic::Ordering::Relaxed)")
}

struct Sanitizer<'w> {
    workspace: &'w Workspace,
    toolchain: Toolchain,
    host: String,
    /// rustup's copy of the sanitizer's library. Debian's compiler has none.
    runtime: PathBuf,
}

impl<'w> Sanitizer<'w> {
    fn new(workspace: &'w Workspace) -> Result<Self> {
        let sh = &workspace.sh;
        let libraries = sh.read_dir(cmd!(sh, "rustc --print target-libdir").read()?)?;
        let is_runtime = |path: &PathBuf| path.to_string_lossy().ends_with("_rt.tsan.a");
        let runtime = libraries.into_iter().find(is_runtime);
        Ok(Self {
            workspace,
            runtime: runtime.context("this Rust has no ThreadSanitizer; rustup's has")?,
            host: tools::host(sh)?,
            toolchain: Toolchain::with_source(sh)?,
        })
    }

    fn cargo(&self, command: &str) -> Cmd<'w> {
        let Workspace { sh, target, .. } = self.workspace;
        let runtime = format!(
            "-Zpre-link-arg=-Wl,--whole-archive,{},--no-whole-archive",
            self.runtime.display()
        );
        let flags = ["-Zsanitizer=thread", "-Zexternal-clangrt", &runtime];
        self.toolchain
            .cargo(sh)
            // An explicit target keeps the sanitizer out of build scripts and procedural macros.
            .args([command, "-Zbuild-std", "--target", &self.host, "--target-dir"])
            .arg(target.join("tsan/build"))
            .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
            .env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only")
            .env("CARGO_INCREMENTAL", "0")
            // Some tests ask for more memory than there is, and expect to be refused.
            .env("TSAN_OPTIONS", "allocator_may_return_null=1")
    }

    /// Whether the probe passes on the library in `checkout`, and what it wrote to standard error.
    fn probe(&self, checkout: &Path, name: &str) -> Result<(bool, String)> {
        let Workspace { sh, target, .. } = self.workspace;
        let (dir, library) = (target.join("tsan").join(name), checkout.join("crates/symtide"));
        self.workspace
            .write_outside_project(&dir, &format!("symtide = {{ path = {library:?} }}"))?;
        sh.write_file(dir.join("src/main.rs"), include_str!("../consumer/race.rs"))?;
        let _dir = sh.push_dir(dir);
        eprintln!("building and running the probe {name}");
        let output = self.cargo("run").ignore_status().output()?;
        Ok((output.status.success(), String::from_utf8_lossy(&output.stderr).into_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stores_are_weakened_and_imports_are_left() {
        let import = "use Ordering::{Relaxed, Release};";
        let source = format!("{import} a.store(1, Release); b.store(2, Ordering::Release);");
        let relaxed = "core::sync::atomic::Ordering::Relaxed";
        let expected = format!("{import} a.store(1, {relaxed}); b.store(2, {relaxed});");
        assert_eq!(without_release(&source), expected);
    }
}
