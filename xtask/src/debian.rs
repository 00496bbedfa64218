//! Debian's Rust compilers, for where rustup cannot fetch what a check needs. Their packages
//! conflict with rustup's and with each other, so they are unpacked in the user's cache.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::tools;

const COMPILER: &str = "rustc-web";
const STD: &str = "libstd-rust-web-dev";

/// A compiler, and what to unpack with it.
#[derive(Clone, Copy)]
pub enum Order<'a> {
    /// This minor version, such as `1.85`, with its cargo.
    Version(&'a str),
    /// The newest, with the standard library for the processor that Debian calls so.
    Processor(&'a str),
    /// The newest, with the source of its standard library.
    Source,
}

/// Fetches the packages unless they are there already, and returns their `/usr`.
pub fn unpack(sh: &Shell, order: Order<'_>) -> Result<PathBuf> {
    let cache = sh.var("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = cache.or_else(|_| sh.var("HOME").map(|home| Path::new(&home).join(".cache")))?;
    let cache = sh.create_dir(cache.join("symtide"))?;
    // A root for each order: Debian may have a newer compiler by the time the next is fetched.
    let root = cache.join(match order {
        Order::Version(name) | Order::Processor(name) => format!("rust-{name}"),
        Order::Source => "rust-source".to_owned(),
    });
    if !root.exists() {
        tools::create_whole(sh, &root, |files| {
            download(sh, order)?;
            extract(sh, files)
        })?;
    }
    Ok(root.join("usr"))
}

fn download(sh: &Shell, order: Order<'_>) -> Result<()> {
    let mut processors = cmd!(sh, "dpkg --print-architecture").read()?;
    if let Order::Processor(other) = order {
        processors += &format!(",{other}");
    }
    // With lists of its own, apt sees another processor and leaves the system as it is.
    let lists = sh.create_dir("lists/partial")?.with_file_name("");
    let options = &[
        format!("-oDir::State::Lists={}", lists.display()),
        format!("-oDir::Cache={}", sh.current_dir().display()),
        format!("-oAPT::Architectures={processors}"),
    ];
    cmd!(sh, "apt-get {options...} update").run()?;

    let (wanted, extra) = match order {
        Order::Version(version) => (Some(version), "cargo-web".to_owned()),
        Order::Processor(other) => (None, format!("{STD}:{other}")),
        Order::Source => (None, "rust-web-src".to_owned()),
    };
    let offers = cmd!(sh, "apt-cache {options...} madison {COMPILER}").read()?;
    let (minor, version) = choose(&offers, wanted)
        .with_context(|| format!("apt offers no {COMPILER} {}", wanted.unwrap_or("at all")))?;
    let packages = [COMPILER, STD, &format!("libstd-rust-web-{minor}"), &extra]
        .map(|package| format!("{package}={version}"));
    Ok(cmd!(sh, "apt-get {options...} download {packages...}").run()?)
}

/// The first minor version on offer that is `wanted`, and its package's whole version.
fn choose<'a>(offers: &'a str, wanted: Option<&str>) -> Option<(&'a str, &'a str)> {
    let versions = offers.lines().filter_map(|line| Some(line.split('|').nth(1)?.trim()));
    let minor = |version: &'a str| Some(&version[..version.match_indices('.').nth(1)?.0]);
    let mut versions = versions.filter_map(|version| Some((minor(version)?, version)));
    versions.find(|&(minor, _)| wanted.is_none_or(|wanted| wanted == minor))
}

/// Unpacks the current directory's packages, and installs the system libraries that they load.
fn extract(sh: &Shell, root: &Path) -> Result<()> {
    let mut packages = sh.read_dir(".")?;
    packages.retain(|path| path.extension().is_some_and(|extension| extension == "deb"));
    ensure!(!packages.is_empty(), "apt downloaded nothing");
    for package in packages {
        let depends = cmd!(sh, "dpkg-deb --field {package} Depends").read()?;
        system_libraries(&depends).try_for_each(|library| tools::need_package(sh, library))?;
        cmd!(sh, "dpkg-deb --extract {package} {root}").run()?;
    }
    Ok(())
}

fn system_libraries(depends: &str) -> impl Iterator<Item = &str> {
    let names = depends.split(',').filter_map(|dependency| dependency.split_whitespace().next());
    names.filter(|name| {
        name.starts_with("lib") && !name.starts_with("libstd-rust") && !name.ends_with("-dev")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_version_is_chosen_unless_one_is_named() {
        let offers = " rustc-web | 1.96.0+dfsg1-1 | security\n rustc-web | 1.85.0+dfsg3-1 | main";
        assert_eq!(choose(offers, None), Some(("1.96", "1.96.0+dfsg1-1")));
        assert_eq!(choose(offers, Some("1.85")), Some(("1.85", "1.85.0+dfsg3-1")));
        assert_eq!(choose(offers, Some("1.8")), None);
    }

    #[test]
    fn only_the_system_s_libraries_are_installed() {
        let depends =
            "libc6 (>= 2.34), libstd-rust-web-1.85 (= 1), gcc | clang, libc-dev, libllvm19";
        assert!(system_libraries(depends).eq(["libc6", "libllvm19"]));
    }
}
