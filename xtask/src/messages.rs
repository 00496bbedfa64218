//! Checks what the compiler says about the mistakes that new users make first.

use anyhow::{Result, ensure};
use xshell::cmd;

use crate::workspace::Workspace;

/// A wrong program, and the words that its one error must have.
const MISTAKES: [(&str, &str); 2] = [
    ("pub fn share(session: &symtide::Session) -> impl Send { session }", "share a `SyncSession`"),
    ("#[derive(symtide::Remap)] pub struct Term;", "`derive`"),
];

pub fn check(workspace: &Workspace) -> Result<()> {
    let (dir, target) = (workspace.target.join("messages"), &workspace.target);
    let library = workspace.root.join("crates/symtide");
    workspace.write_outside_project(&dir, &format!("symtide = {{ path = {library:?} }}"))?;
    let manifest = dir.join("Cargo.toml");
    for (source, words) in MISTAKES {
        workspace.sh.write_file(dir.join("src/lib.rs"), source)?;
        let check =
            cmd!(workspace.sh, "cargo check --manifest-path {manifest} --target-dir {target}");
        let errors = check.arg("--color=never").ignore_status().read_stderr()?;
        ensure!(
            errors.contains(words) && errors.contains("due to 1 previous error"),
            "`{source}` should give one error that says {words:?}:\n{errors}"
        );
    }
    Ok(())
}
