//! Where things are, and what the libraries declare.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use walkdir::{DirEntry, WalkDir};
use xshell::{Shell, cmd};

const LIBRARIES: [&str; 2] = ["symtide", "symtide-registry"];

/// Packaged with the libraries, and reached through symtide's `derive` feature.
pub const DERIVE: &str = "symtide-derive";

/// Packaged and tested with the libraries, and reached through symtide's `serde` feature.
pub const CODEC: &str = "symtide-codec";

pub struct Workspace {
    /// A shell in the root directory.
    pub sh: Shell,
    pub root: PathBuf,
    pub target: PathBuf,
    pub libraries: Vec<Library>,
    /// The libraries' `rust-version`, such as `1.85`.
    pub oldest_rust: String,
}

pub struct Library {
    pub name: &'static str,
    pub version: String,
    pub dir: PathBuf,
    /// Each feature but `default`, with what it switches on.
    pub features: BTreeMap<String, Vec<String>>,
}

impl Workspace {
    pub fn open() -> Result<Self> {
        let sh = Shell::new()?;
        // Read when run, not when built: a build can outlive the place of its checkout.
        let dir = sh.var("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?;
        let root = Path::new(&dir).parent().context("xtask has no parent directory")?;
        sh.change_dir(root);
        let metadata = cmd!(sh, "cargo metadata --format-version 1 --no-deps").read()?;
        let metadata: Value = serde_json::from_str(&metadata)?;
        let libraries = LIBRARIES.iter().map(|name| Library::find(name, root, &metadata));
        Ok(Self {
            sh,
            root: root.to_owned(),
            target: serde_json::from_value(metadata["target_directory"].clone())?,
            libraries: libraries.collect::<Result<_>>()?,
            oldest_rust: serde_json::from_value(
                package(LIBRARIES[0], &metadata)?["rust_version"].clone(),
            )?,
        })
    }

    /// The arguments that make cargo select the libraries, and the codec.
    pub fn select_libraries(&self) -> Vec<&str> {
        let names = self.libraries.iter().map(|library| library.name).chain([CODEC]);
        names.flat_map(|name| ["--package", name]).collect()
    }

    /// Writes the manifest of a project that is no member of this workspace but starts from its
    /// locked versions.
    pub fn write_outside_project(&self, dir: &Path, dependencies: &str) -> Result<()> {
        let package = "[package]\nname = \"outside\"\nedition = \"2024\"";
        let manifest = format!("{package}\n\n[workspace]\n\n[dependencies]\n{dependencies}\n");
        self.sh.write_file(dir.join("Cargo.toml"), manifest)?;
        Ok(self.sh.copy_file(self.root.join("Cargo.lock"), dir)?)
    }

    /// Makes `dir` a copy of the source, in which `edit` may change each file by its relative path.
    pub fn copy_to(&self, dir: &Path, edit: impl Fn(&Path, Vec<u8>) -> Vec<u8>) -> Result<()> {
        self.sh.remove_path(dir)?;
        let is_source = |entry: &DirEntry| {
            let name = entry.file_name();
            entry.depth() == 0
                || (name != "target" && name != ".git" && entry.path() != self.target)
        };
        for entry in WalkDir::new(&self.root).into_iter().filter_entry(is_source) {
            let entry = entry?;
            if entry.file_type().is_file() {
                let path = entry.path().strip_prefix(&self.root)?;
                self.sh.write_file(dir.join(path), edit(path, self.sh.read_binary_file(path)?))?;
            }
        }
        Ok(())
    }
}

impl Library {
    fn find(name: &'static str, root: &Path, metadata: &Value) -> Result<Self> {
        let package = package(name, metadata)?;
        let mut features: BTreeMap<_, _> = serde_json::from_value(package["features"].clone())?;
        features.remove("default");
        let version = serde_json::from_value(package["version"].clone())?;
        Ok(Self { name, version, dir: root.join("crates").join(name), features })
    }

    /// The name as Rust code spells it.
    pub fn crate_name(&self) -> String {
        self.name.replace('-', "_")
    }
}

fn package<'m>(name: &str, metadata: &'m Value) -> Result<&'m Value> {
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == name);
    package.with_context(|| format!("the workspace has no package {name}"))
}
