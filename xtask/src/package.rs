//! Uses the libraries as a user would: by path, from their packages and from a git URL, on
//! this compiler and on the oldest.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::cmd;

use crate::toolchain::Toolchain;
use crate::workspace::{CODEC, DERIVE, Library, Workspace};

/// How many packages both libraries with default features may add to a lock file, themselves too.
const MOST_LOCKED: usize = 14;

/// A crate that users have beside ours, as wasmer does. It does not link with another version of
/// itself, so the libraries must not bring one.
const NEIGHBOUR: &str = "corosensei = \"0.1.4\"\n";

pub fn run(workspace: &Workspace) -> Result<()> {
    let (sh, libraries) = (&workspace.sh, workspace.select_libraries());
    let toolchains = &[Toolchain::default(), Toolchain::of_version(sh, &workspace.oldest_rust)?];
    // The program below builds the packages. Cargo's own check would keep using the first
    // internal crates that it saw of this version.
    cmd!(sh, "cargo package {libraries...} --package {DERIVE} --no-verify --allow-dirty").run()?;

    let outside = tempfile::tempdir()?;
    let outside = outside.path();
    let unpack = |name: &str| -> Result<String> {
        // The workspace has one version.
        let stem = format!("{name}-{}", workspace.libraries[0].version);
        let archive = workspace.target.join(format!("package/{stem}.crate"));
        cmd!(sh, "tar -xzf {archive} -C {outside}").run()?;
        Ok(format!("path = {:?}", outside.join(stem)))
    };
    // symtide's package asks the registry for these, where they are not published.
    let mut patch = String::from("\n[patch.crates-io]\n");
    for internal in [CODEC, DERIVE] {
        patch += &format!("{internal} = {{ {} }}\n", unpack(internal)?);
    }
    let unpacked = |library: &Library| unpack(library.name);
    try_source(workspace, toolchains, &outside.join("from-packages"), unpacked, &patch)
        .context("the packaged crates do not work")?;

    let by_path = |library: &Library| Ok(format!("path = {:?}", library.dir));
    try_source(workspace, toolchains, &outside.join("by-path"), by_path, "")
        .context("the checkout does not work as a path dependency")?;

    let url = format!("file://{}", workspace.root.display());
    try_source(
        workspace,
        toolchains,
        &outside.join("from-git"),
        |_| Ok(format!("git = {url:?}")),
        "",
    )
    .context("the last commit does not work as a git dependency")
}

/// Checks the lock file with default features, and runs a program with all features, on each
/// toolchain.
fn try_source(
    workspace: &Workspace,
    toolchains: &[Toolchain],
    dir: &Path,
    source: impl Fn(&Library) -> Result<String>,
    patch: &str,
) -> Result<()> {
    let (mut default, mut all) = (String::new(), String::from(NEIGHBOUR));
    for library in &workspace.libraries {
        let (name, source) = (library.name, source(library)?);
        let features: Vec<&String> = library.features.keys().collect();
        default += &format!("{name} = {{ {source} }}\n");
        all += &format!("{name} = {{ {source}, features = {features:?} }}\n");
    }
    let sh = &workspace.sh;
    sh.write_file(dir.join("src/main.rs"), include_str!("../consumer/main.rs"))?;

    let _dir = sh.push_dir(dir);
    // Each cargo chooses the versions afresh, as it does in a new project.
    let lock = |toolchain: &Toolchain, dependencies: &str| -> Result<String> {
        workspace.write_outside_project(dir, &format!("{dependencies}{patch}"))?;
        sh.remove_path("Cargo.lock")?;
        toolchain.cargo(sh).arg("generate-lockfile").run()?;
        Ok(sh.read_file("Cargo.lock")?)
    };
    for toolchain in toolchains {
        check_lock_file(&lock(toolchain, &default)?)?;
        lock(toolchain, &all)?;
        let target = workspace.target.join("consumer");
        toolchain.cargo(sh).args(["run", "--target-dir"]).arg(target).run()?;
    }
    Ok(())
}

fn check_lock_file(lock: &str) -> Result<()> {
    let names = lock.split("[[package]]").skip(1).filter_map(|package| package.split('"').nth(1));
    let names: Vec<&str> = names.filter(|name| *name != "outside").collect();
    let locked = format!("default features lock {} packages: {}", names.len(), names.join(", "));
    ensure!(names.contains(&"symtide"), "the lock file was misread; {locked}");
    ensure!(names.len() <= MOST_LOCKED, "{locked}; at most {MOST_LOCKED} are allowed");
    eprintln!("{locked}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_file_may_have_14_packages_besides_the_user_s() {
        let package = |name: &str| format!("[[package]]\nname = \"{name}\"\nversion = \"1.0.0\"\n");
        let lock = |others| package("outside") + &package("symtide") + &package("a").repeat(others);
        check_lock_file(&lock(13)).unwrap();
        assert!(check_lock_file(&lock(14)).unwrap_err().to_string().contains("lock 15 packages"));
        assert!(check_lock_file("").is_err());
    }
}
