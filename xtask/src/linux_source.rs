//! Fetches the C files of Debian's `linux-source`, the benchmark's largest corpus.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::tools;
use crate::workspace::Workspace;

/// Unpacks `deb`, or else a fresh download, to where the benchmark looks for it.
pub fn fetch(workspace: &Workspace, deb: Option<PathBuf>) -> Result<()> {
    let sh = &workspace.sh;
    let corpus = sh.create_dir("target/corpora")?.join("linux-source");
    if corpus.exists() {
        eprintln!("{} is already there; delete it to fetch it again", corpus.display());
        return Ok(());
    }
    tools::need_program(sh, "xz", "xz-utils")?;

    tools::create_whole(sh, &corpus, |files| {
        let deb = deb.map_or_else(|| download(sh), Ok)?;
        cmd!(sh, "dpkg-deb --extract {deb} package").run()?;
        let archive = find(sh, Path::new("package/usr/src"), ".tar.xz")?;
        Ok(cmd!(sh, "tar -xf {archive} -C {files} --wildcards '*.c' '*.h'").run()?)
    })?;
    eprintln!("unpacked to {}", corpus.display());
    Ok(())
}

fn download(sh: &Shell) -> Result<PathBuf> {
    const HINT: &str = "apt knows no linux-source: run `apt-get update`, or pass a .deb file";
    // `linux-source` only depends on the package of the current version.
    let depends = cmd!(sh, "apt-cache depends linux-source").read().context(HINT)?;
    let package = depends.split_whitespace().find(|word| word.starts_with("linux-source-"));
    let package = package.context(HINT)?;
    cmd!(sh, "apt-get download {package}").run()?;
    find(sh, Path::new("."), ".deb")
}

fn find(sh: &Shell, dir: &Path, suffix: &str) -> Result<PathBuf> {
    let matches = |name: &str| name.starts_with("linux-source") && name.ends_with(suffix);
    sh.read_dir(dir)?
        .into_iter()
        .find(|path| path.file_name().is_some_and(|name| matches(&name.to_string_lossy())))
        .with_context(|| format!("{} holds no linux-source*{suffix}", dir.display()))
}
