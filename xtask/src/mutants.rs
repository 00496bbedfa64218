//! Runs cargo-mutants on the libraries' core modules.

use anyhow::Result;
use xshell::cmd;

use crate::tools;
use crate::workspace::Workspace;

/// What is not core. Listing these, and not the rest, puts a new module under test by default.
const SKIPPED: [&str; 4] = [
    "crates/symtide-codec/**",
    "crates/symtide/src/snapshot/**",
    "crates/symtide/src/serde/**",
    "crates/symtide/src/string_interner/**",
];

/// Code for another processor is not compiled, so its mutants would all survive.
const FOREIGN: &str = if cfg!(target_arch = "aarch64") { "sse2" } else { "neon" };

pub fn run(workspace: &Workspace, extra: &[&str]) -> Result<()> {
    let sh = &workspace.sh;
    tools::need_cargo_subcommand(sh, "mutants")?;
    let (libraries, output) = (workspace.select_libraries(), &workspace.target);
    // Files that the caller names are mutated whether core or not.
    let named = extra.iter().any(|arg| *arg == "-f" || arg.starts_with("--file"));
    let skipped = SKIPPED.iter().filter(|_| !named).flat_map(|glob| ["--exclude", glob]);
    cmd!(sh, "cargo mutants {libraries...} --all-features --output {output} {skipped...}")
        .args(["--exclude-re", FOREIGN])
        .args(extra)
        // Parallel jobs would test each other's mutants in a shared build directory.
        .env_remove("CARGO_TARGET_DIR")
        .run()?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn what_is_skipped_exists() {
        for glob in SKIPPED {
            // Cargo runs tests in the package's directory.
            assert!(Path::new("..").join(glob.trim_end_matches("/**")).is_dir(), "{glob}");
        }
    }
}
