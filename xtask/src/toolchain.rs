//! Finds a compiler that can do what a check needs: rustup's if it can, and otherwise Debian's.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Cmd, Shell, cmd};

use crate::debian::{self, Order};

/// Whether the compiler that built this program has the standard library for `target`.
pub fn has_target(sh: &Shell, target: &str) -> Result<bool> {
    Ok(sh.path_exists(cmd!(sh, "rustc --print target-libdir --target {target}").read()?))
}

/// The default is the compiler that built this program.
#[derive(Default)]
pub struct Toolchain {
    cargo: Option<PathBuf>,
    environment: Vec<(&'static str, PathBuf)>,
}

impl Toolchain {
    /// A minor version of Rust, such as `1.85`, with its own cargo.
    pub fn of_version(sh: &Shell, version: &str) -> Result<Self> {
        let rustup = cmd!(sh, "rustup run {version} rustc --print sysroot");
        match rustup.env("RUSTUP_AUTO_INSTALL", "0").ignore_stderr().read() {
            Ok(sysroot) => Ok(Self::at(Path::new(&sysroot), "lib")),
            Err(_) => {
                Self::debian(sh, Order::Version(version), &format!("toolchain install {version}"))
            }
        }
    }

    /// One with the standard library for `target`. `processor` is Debian's name for that.
    pub fn with_target(sh: &Shell, target: &str, processor: &str) -> Result<Self> {
        if has_target(sh, target)? {
            return Ok(Self::default());
        }
        Self::debian(sh, Order::Processor(processor), &format!("target add {target}"))
    }

    /// One that takes `-Zbuild-std`.
    pub fn with_source(sh: &Shell) -> Result<Self> {
        let sysroot = PathBuf::from(cmd!(sh, "rustc --print sysroot").read()?);
        let mut toolchain = if sysroot.join("lib/rustlib/src/rust/library").exists() {
            Self::default()
        } else {
            Self::debian(sh, Order::Source, "component add rust-src")?
        };
        toolchain.environment.push(("RUSTC_BOOTSTRAP", "1".into()));
        Ok(toolchain)
    }

    pub fn cargo<'s>(&self, sh: &'s Shell) -> Cmd<'s> {
        self.command(sh, self.cargo.as_deref().unwrap_or(Path::new("cargo")))
    }

    pub fn rustc<'s>(&self, sh: &'s Shell) -> Cmd<'s> {
        let rustc = self.environment.iter().find(|(name, _)| *name == "RUSTC");
        self.command(sh, rustc.map_or(Path::new("rustc"), |(_, path)| path))
    }

    fn command<'s>(&self, sh: &'s Shell, program: &Path) -> Cmd<'s> {
        cmd!(sh, "{program}").envs(self.environment.iter().cloned())
    }

    fn at(root: &Path, libraries: &str) -> Self {
        let program =
            |name| root.join("bin").join(name).with_extension(std::env::consts::EXE_EXTENSION);
        let environment = vec![
            ("RUSTC", program("rustc")),
            ("RUSTDOC", program("rustdoc")),
            ("LD_LIBRARY_PATH", root.join(libraries)),
        ];
        Self { cargo: Some(program("cargo")).filter(|cargo| cargo.exists()), environment }
    }

    /// `remedy` is the rustup command that gives the same.
    fn debian(sh: &Shell, order: Order<'_>, remedy: &str) -> Result<Self> {
        eprintln!("Using Debian's Rust. `rustup {remedy}` makes that needless.");
        let usr = debian::unpack(sh, order)
            .with_context(|| format!("Debian's Rust could not be set up; run `rustup {remedy}`"))?;
        let toolchain = Self::at(&usr, &format!("lib/{}-linux-gnu", std::env::consts::ARCH));
        toolchain.rustc(sh).arg("--version").quiet().run().with_context(|| {
            let root = usr.with_file_name("");
            format!("Debian's Rust does not start; delete {} to fetch it again", root.display())
        })?;
        Ok(toolchain)
    }
}
