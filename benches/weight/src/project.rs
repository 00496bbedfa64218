//! Builds and runs the programs, each as a user's own project would be.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Cmd, Shell, cmd};

use crate::programs::Program;

/// A program's package on disk.
pub(crate) struct Project {
    /// A shell in the package's directory.
    sh: Shell,
    program: Program,
}

impl Project {
    /// Writes the package under `parent`. It starts from the locked versions of `checkout`.
    pub(crate) fn write(program: Program, checkout: &Path, parent: &Path) -> Result<Self> {
        let (sh, name) = (Shell::new()?, program.name());
        sh.change_dir(sh.create_dir(parent.join(&name))?);
        let dependency = match program.library() {
            Some((name, Some(version))) => format!("{name} = {version:?}"),
            Some((name, None)) => {
                format!("{name} = {{ path = {:?} }}", checkout.join("crates").join(name))
            }
            None => String::new(),
        };
        let package = format!("[package]\nname = {name:?}\nedition = \"2024\"");
        let manifest = format!("{package}\n\n[workspace]\n\n[dependencies]\n{dependency}\n");
        sh.write_file("Cargo.toml", manifest)?;
        sh.copy_file(checkout.join("Cargo.lock"), ".")?;
        let project = Self { sh, program };
        if project.sh.read_file("src/main.rs").ok() != Some(program.source()) {
            project.touch()?;
        }
        Ok(project)
    }

    /// Makes the next build compile the program again, but not its dependencies.
    pub(crate) fn touch(&self) -> Result<()> {
        Ok(self.sh.write_file("src/main.rs", self.program.source())?)
    }

    /// Makes the next build compile the dependencies too, without having to download them.
    pub(crate) fn clean(&self) -> Result<()> {
        self.cargo("fetch").run()?;
        Ok(self.sh.remove_path("target/release")?)
    }

    /// Builds the dependencies alone, so that the next release build compiles only the program.
    pub(crate) fn build_library(&self) -> Result<()> {
        let package = self.program.library().into_iter().flat_map(|(name, _)| ["--package", name]);
        let build = self.cargo("build").args(["--release", "--target-dir", "target"]);
        Ok(build.args(package).run()?)
    }

    /// Builds with cargo's default profile for releases, and returns the executable.
    pub(crate) fn release(&self) -> Result<PathBuf> {
        self.cargo("build").args(["--release", "--target-dir", "target"]).run()?;
        Ok(self.executable("release"))
    }

    /// Builds with cargo's default profile for debugging, and returns the executable.
    pub(crate) fn debug(&self) -> Result<PathBuf> {
        self.cargo("build").args(["--target-dir", "target"]).run()?;
        Ok(self.executable("debug"))
    }

    /// The size of the release build, stripped, and what it prints for `input`.
    pub(crate) fn size_and_output(&self, input: &str) -> Result<(f64, String)> {
        // The original keeps its symbols, for whoever asks where the bytes went.
        let built = self.release()?;
        let stripped = built.with_file_name("stripped");
        cmd!(self.sh, "strip -o {stripped} {built}").quiet().run()?;
        let output = self.sh.cmd(&built).stdin(input).read()?;
        Ok((stripped.metadata()?.len() as f64, output))
    }

    /// The instructions that the debug build runs for `input`.
    pub(crate) fn debug_instructions(&self, input: &str) -> Result<f64> {
        let built = self.debug()?;
        cmd!(
            self.sh,
            "valgrind --quiet --tool=callgrind --callgrind-out-file=callgrind.out {built}"
        )
        .stdin(input)
        .read()
        .context("counting instructions needs valgrind")?;
        let profile = self.sh.read_file("callgrind.out")?;
        let total = profile.lines().find_map(|line| line.strip_prefix("summary: "));
        Ok(total.context("callgrind wrote no summary")?.parse()?)
    }

    /// The directory with the source of the program's library.
    pub(crate) fn library_dir(&self) -> Result<PathBuf> {
        let (name, _) = self.program.library().context("the program has no library")?;
        let metadata = self.cargo("metadata").arg("--format-version=1").read()?;
        let metadata: Value = serde_json::from_str(&metadata)?;
        let mut packages = metadata["packages"].as_array().into_iter().flatten();
        let package = packages.find(|package| package["name"] == name);
        let manifest = package.and_then(|package| package["manifest_path"].as_str());
        Ok(Path::new(manifest.context("cargo does not list the library")?).with_file_name("src"))
    }

    fn executable(&self, profile: &str) -> PathBuf {
        let file = self.program.name() + std::env::consts::EXE_SUFFIX;
        self.sh.current_dir().join("target").join(profile).join(file)
    }

    /// Without the caller's flags, profiles or cache, any of which would change the figures.
    fn cargo(&self, command: &str) -> Cmd<'_> {
        let is_setting = |name: &str| {
            let prefixes = ["CARGO_PROFILE_", "CARGO_INCREMENTAL", "RUSTC_WRAPPER"];
            name.ends_with("RUSTFLAGS") || prefixes.iter().any(|prefix| name.starts_with(prefix))
        };
        let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
        let cargo = cmd!(self.sh, "cargo {command} --quiet").quiet();
        names.filter(|name| is_setting(name)).fold(cargo, Cmd::env_remove)
    }
}
