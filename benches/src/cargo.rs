//! What cargo knows about the workspace and its locked dependencies.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Metadata {
    pub packages: Vec<Package>,
}

#[derive(Deserialize)]
pub struct Package {
    pub name: String,
    pub version: String,
    /// `None` for a member of the workspace.
    pub source: Option<String>,
    pub manifest_path: PathBuf,
}

impl Metadata {
    pub fn read() -> Result<Self> {
        // Other platforms' packages are mostly generated bindings, unlike code that people write.
        let host = output("rustc", &["--print", "host-tuple"])?;
        let args = ["metadata", "--format-version=1", "--all-features", "--filter-platform", &host];
        Ok(serde_json::from_str(&output("cargo", &args)?)?)
    }

    /// The newest locked version of a package. Cargo lists them oldest first.
    pub fn version_of(&self, name: &str) -> Option<&str> {
        Some(&self.packages.iter().rfind(|package| package.name == name)?.version)
    }
}

pub fn workspace_root() -> PathBuf {
    // The checkout may have moved since the build. Without cargo, as under a profiler, that is
    // still the best guess.
    let built_in = env!("CARGO_MANIFEST_DIR");
    let dir = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| built_in.into());
    Path::new(&dir).parent().expect("the package is in a workspace").to_owned()
}

/// What `program` prints when run in the workspace's root.
pub fn output(program: &str, args: &[&str]) -> Result<String> {
    let output = Command::new(program).args(args).current_dir(workspace_root()).output();
    let output = output.with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}
