//! Debian's Rust compiler, which has other processors' standard libraries where rustup cannot fetch
//! them. Its packages conflict with rustup's, so they are unpacked in the user's cache.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::tools;

const COMPILER: &str = "rustc-web";
const STD: &str = "libstd-rust-web-dev";

pub struct DebianRust {
    /// Where the packages are unpacked, as if it were `/`.
    root: PathBuf,
}

impl DebianRust {
    /// Fetches the compiler, unless it is there with the standard library of `target`. `arch` is
    /// Debian's name for that processor.
    pub fn with_target(sh: &Shell, target: &str, arch: &str) -> Result<Self> {
        let cache = sh.var("XDG_CACHE_HOME").map(PathBuf::from);
        let cache =
            cache.or_else(|_| sh.var("HOME").map(|home| Path::new(&home).join(".cache")))?;
        // A root for each target: Debian may have a newer compiler by the time the next is fetched.
        let rust = Self { root: cache.join("symtide").join(target) };
        if !rust.root.exists() {
            rust.fetch(sh, arch).with_context(|| {
                format!(
                    "Rust's standard library for {target} is missing, and Debian's {COMPILER} \
                     could not be set up in its place; run `rustup target add {target}`"
                )
            })?;
        }
        let rustc = rust.root.join("usr/bin/rustc");
        cmd!(sh, "{rustc} --version").envs(rust.environment()).run().with_context(|| {
            format!(
                "Debian's Rust does not start; delete {} to fetch it again",
                rust.root.display()
            )
        })?;
        Ok(rust)
    }

    /// What makes cargo use this compiler.
    pub fn environment(&self) -> [(&'static str, PathBuf); 3] {
        let libraries = format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH);
        [
            ("RUSTC", self.root.join("usr/bin/rustc")),
            ("RUSTDOC", self.root.join("usr/bin/rustdoc")),
            ("LD_LIBRARY_PATH", self.root.join(libraries)),
        ]
    }

    fn fetch(&self, sh: &Shell, arch: &str) -> Result<()> {
        let host = cmd!(sh, "dpkg --print-architecture").read()?;
        // Unpacked aside and then moved, so that an interrupted run leaves no partial compiler.
        let scratch = tempfile::tempdir_in(sh.create_dir(self.root.with_file_name(""))?)?;
        let _dir = sh.push_dir(scratch.path());

        // With lists of its own, apt sees the other architecture and leaves the system as it is.
        let lists = sh.create_dir("lists/partial")?.with_file_name("");
        let options = [
            format!("-oDir::State::Lists={}", lists.display()),
            format!("-oDir::Cache={}", scratch.path().display()),
            format!("-oAPT::Architectures={host},{arch}"),
        ];
        let options = &options;
        cmd!(sh, "apt-get {options...} update").run()?;
        // Two packages have a version in their names.
        let dependency = |of: &str, prefix: &str| -> Result<String> {
            let depends = cmd!(sh, "apt-cache {options...} depends {of}").read()?;
            let name = depends.split_whitespace().skip(1).find(|word| word.starts_with(prefix));
            Ok(name.with_context(|| format!("{of} depends on no {prefix}*"))?.to_owned())
        };
        let runtime = dependency(STD, "libstd-rust-web-1")?;
        tools::need_package(sh, &dependency(&runtime, "libllvm")?)?;
        cmd!(sh, "apt-get {options...} download {COMPILER} {runtime} {STD} {STD}:{arch}").run()?;

        let mut packages = sh.read_dir(".")?;
        packages.retain(|path| path.extension().is_some_and(|extension| extension == "deb"));
        ensure!(!packages.is_empty(), "apt downloaded nothing");
        for package in packages {
            cmd!(sh, "dpkg-deb --extract {package} root").run()?;
        }
        Ok(std::fs::rename(scratch.path().join("root"), &self.root)?)
    }
}
