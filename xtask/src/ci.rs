//! The checks that every change must pass, quickest first.

use std::time::Instant;

use anyhow::{Context, Result, bail};
use xshell::cmd;

use crate::workspace::Workspace;
use crate::{api, features, loom, messages, released, versions, weight};

type Step = fn(&Workspace) -> Result<()>;

const STEPS: [(&str, Step); 11] = [
    ("fmt", fmt),
    ("features", features::check),
    ("messages", messages::check),
    ("clippy", clippy),
    ("doc", doc),
    ("test", test),
    ("loom", loom::check),
    ("released", released::check),
    ("api", api::compare),
    ("weight", weight::check),
    ("msrv", |workspace| versions::oldest_compiler(workspace, &[])),
];

/// Runs the steps named in `only`, or all of them if it is empty.
pub fn run(workspace: &Workspace, only: &[&str]) -> Result<()> {
    let names = STEPS.map(|(name, _)| name);
    if let Some(unknown) = only.iter().find(|name| !names.contains(name)) {
        bail!("`{unknown}` is not a step; the steps are {}", names.join(", "));
    }
    for (name, step) in STEPS {
        if only.is_empty() || only.contains(&name) {
            let start = Instant::now();
            step(workspace).with_context(|| format!("step `{name}` failed"))?;
            eprintln!("step `{name}` passed in {} s", start.elapsed().as_secs());
        }
    }
    Ok(())
}

fn fmt(workspace: &Workspace) -> Result<()> {
    Ok(cmd!(workspace.sh, "cargo fmt --all --check").run()?)
}

fn clippy(workspace: &Workspace) -> Result<()> {
    let clippy = cmd!(workspace.sh, "cargo clippy --locked --workspace --all-targets");
    Ok(clippy.args(["--all-features", "--", "-D", "warnings"]).run()?)
}

fn doc(workspace: &Workspace) -> Result<()> {
    let doc = cmd!(workspace.sh, "cargo doc --workspace --all-features --no-deps");
    Ok(doc.env("RUSTDOCFLAGS", "-D warnings").run()?)
}

fn test(workspace: &Workspace) -> Result<()> {
    Ok(cmd!(workspace.sh, "cargo test --workspace --all-features").run()?)
}
