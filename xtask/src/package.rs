//! Uses the libraries as a user would: from their packages, and from a git URL.

use std::path::Path;

use anyhow::{Context, Result};
use xshell::cmd;

use crate::workspace::{Library, Workspace};

pub fn run(workspace: &Workspace) -> Result<()> {
    let (sh, libraries) = (&workspace.sh, workspace.select_libraries());
    cmd!(sh, "cargo package {libraries...} --all-features --allow-dirty").run()?;

    let outside = tempfile::tempdir()?;
    let outside = outside.path();
    let stem = |library: &Library| format!("{}-{}", library.name, library.version);
    for library in &workspace.libraries {
        let archive = workspace.target.join(format!("package/{}.crate", stem(library)));
        cmd!(sh, "tar -xzf {archive} -C {outside}").run()?;
    }
    let unpacked = |library: &Library| format!("path = {:?}", outside.join(stem(library)));
    run_consumer(workspace, &outside.join("from-packages"), unpacked)
        .context("the packaged crates do not work")?;

    let url = format!("file://{}", workspace.root.display());
    run_consumer(workspace, &outside.join("from-git"), |_| format!("git = {url:?}"))
        .context("the last commit does not work as a git dependency")
}

fn run_consumer(
    workspace: &Workspace,
    dir: &Path,
    source: impl Fn(&Library) -> String,
) -> Result<()> {
    let dependency = |library: &Library| {
        let features: Vec<&String> = library.features.keys().collect();
        format!("{} = {{ {}, features = {features:?} }}\n", library.name, source(library))
    };
    let dependencies: String = workspace.libraries.iter().map(dependency).collect();
    workspace.write_outside_project(dir, &dependencies)?;
    let sh = &workspace.sh;
    sh.write_file(dir.join("src/main.rs"), include_str!("../consumer/main.rs"))?;
    let _dir = sh.push_dir(dir);
    let target = workspace.target.join("consumer");
    Ok(cmd!(sh, "cargo run --target-dir {target}").run()?)
}
