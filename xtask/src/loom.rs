//! Runs the loom models, and checks that they had loom's primitives to explore.

use anyhow::{Result, ensure};
use xshell::{Cmd, cmd};

use crate::workspace::{Library, Workspace};

pub fn check(workspace: &Workspace) -> Result<()> {
    // The first is a user whose `--cfg loom` is meant for another crate.
    expect_primitives(workspace, &[], "std std")?;
    expect_primitives(workspace, &["loom"], "loom loom")?;
    // The models import loom too, which only that feature brings. So they cannot build without it.
    for name in workspace.libraries.iter().map(|library| library.name) {
        let models = || cargo(workspace, "test").args(["-p", name, "--release", "--test", "loom"]);
        let list = models().args(["--", "--list"]).read()?;
        ensure!(list.lines().any(|line| line.ends_with(": test")), "{name} has no loom models");
        models().run()?;
    }
    Ok(())
}

fn expect_primitives(workspace: &Workspace, features: &[&str], expected: &str) -> Result<()> {
    let dependency = |Library { name, dir, .. }: &Library| {
        format!("{name} = {{ path = {dir:?}, features = {features:?} }}\n")
    };
    let dependencies: String = workspace.libraries.iter().map(dependency).collect();
    let dir = workspace.target.join("loom-probe");
    workspace.write_outside_project(&dir, &dependencies)?;
    workspace.sh.write_file(dir.join("src/main.rs"), include_str!("../consumer/loom.rs"))?;
    let probe = cargo(workspace, "run").arg("--manifest-path").arg(dir.join("Cargo.toml"));
    let output = probe.ignore_status().output()?;
    let [found, log] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let found = found.trim();
    ensure!(
        found == expected,
        "{log}\nwith `--cfg loom` and features {features:?}, the libraries' primitives should be \
         {expected:?} and are {found:?}"
    );
    Ok(())
}

fn cargo<'w>(workspace: &'w Workspace, command: &str) -> Cmd<'w> {
    // Other flags would make cargo rebuild the usual directory each time.
    let target = workspace.target.join("loom");
    cmd!(workspace.sh, "cargo {command} --target-dir {target}")
        .env("RUSTFLAGS", "--cfg loom")
        // It would take the place of RUSTFLAGS.
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
}
