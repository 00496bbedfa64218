//! Finds and reads the files of a corpus.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use walkdir::{DirEntry, WalkDir};

use super::{Corpus, lexer};
use crate::cargo::{self, Metadata};

/// The fewest distinct names that every row can work with.
const MIN_NAMES: usize = 1000;

pub struct Source {
    pub name: String,
    roots: Vec<PathBuf>,
    /// Empty for every text file.
    extensions: Vec<String>,
}

impl Source {
    /// The sources that the `--corpus` arguments stand for.
    pub fn select(args: &[PathBuf], ext: &[String], metadata: &Metadata) -> Result<Vec<Self>> {
        let mut sources = Vec::new();
        for arg in args {
            match arg.to_str() {
                Some("deps") => sources.push(Self::deps(metadata)),
                Some("headers") => sources.push(Self::headers()?),
                Some("linux") => sources.push(Self::linux()?),
                Some("all") => {
                    sources.extend([Self::deps(metadata), Self::headers()?, Self::linux()?]);
                }
                _ => sources.push(Self::directory(arg, ext)?),
            }
        }
        Ok(sources)
    }

    fn deps(metadata: &Metadata) -> Self {
        let locked = metadata.packages.iter().filter(|package| package.source.is_some());
        let roots = locked.filter_map(|package| package.manifest_path.parent().map(Path::to_owned));
        Self { name: "deps".into(), roots: roots.collect(), extensions: vec!["rs".into()] }
    }

    fn headers() -> Result<Self> {
        let source = Self::directory(Path::new("/usr/include"), &[])?;
        Ok(Self { name: "headers".into(), ..source })
    }

    fn linux() -> Result<Self> {
        let dir = cargo::workspace_root().join("target/corpora/linux-source");
        let source = Self::directory(&dir, &[]).context("run `cargo xtask linux-source` first")?;
        Ok(Self { name: "linux".into(), ..source })
    }

    fn directory(dir: &Path, extensions: &[String]) -> Result<Self> {
        ensure!(dir.is_dir(), "the corpus {} is not a directory", dir.display());
        let name = dir.file_name().unwrap_or(dir.as_os_str()).to_string_lossy().into_owned();
        let extensions = extensions.iter().map(|ext| ext.trim_start_matches('.').to_owned());
        Ok(Self { name, roots: vec![dir.to_owned()], extensions: extensions.collect() })
    }

    /// The text files in order of their paths, and their number. Hidden files are left out.
    /// No file is begun once there are `enough` tokens.
    pub fn read(&self, enough: usize) -> Result<(Corpus, usize)> {
        let visible = |entry: &DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        let walk = |root: &PathBuf| {
            WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(visible)
        };
        let (mut corpus, mut files) = (Corpus::default(), 0);
        for entry in self.roots.iter().flat_map(walk) {
            if corpus.spans.len() >= enough {
                break;
            }
            let entry = entry?;
            let path = entry.path();
            if !entry.file_type().is_file() || !self.includes(path) {
                continue;
            }
            let bytes =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            if bytes.contains(&0) {
                continue;
            }
            let text = String::from_utf8_lossy(&bytes);
            let fits = u32::try_from(corpus.text.len() + text.len() + 1).is_ok();
            ensure!(fits, "the corpus {} has over 4 GiB of text; choose a part", self.name);
            corpus.append(&text, lexer::identifiers(&text));
            files += 1;
        }
        self.check_size(&corpus)?;
        Ok((corpus, files))
    }

    fn includes(&self, path: &Path) -> bool {
        let has = |wanted: &String| path.extension().is_some_and(|ext| ext == wanted.as_str());
        self.extensions.is_empty() || self.extensions.iter().any(has)
    }

    fn check_size(&self, corpus: &Corpus) -> Result<()> {
        let mut names = foldhash::HashSet::default();
        let enough = corpus.tokens().any(|token| names.insert(token) && names.len() == MIN_NAMES);
        let (name, found) = (&self.name, names.len());
        ensure!(enough, "the corpus {name} has {found} distinct names; it needs {MIN_NAMES}");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_gives_its_visible_text_files_in_order() {
        let dir = tempfile::tempdir().unwrap();
        let many: String = (0..MIN_NAMES).map(|n| format!("n{n} ")).collect();
        for (name, bytes) in [
            ("z.py", many.as_bytes()),
            ("a.go", b"first"),
            ("b.c", b"latin \xe9"),
            (".hidden", b"hidden"),
            ("a.out", b"binary\0"),
        ] {
            std::fs::write(dir.path().join(name), bytes).unwrap();
        }
        let read = |ext: &[String]| Source::directory(dir.path(), ext).unwrap().read(usize::MAX);

        let (corpus, files) = read(&[]).unwrap();
        assert_eq!(files, 3);
        assert_eq!(corpus.stream().tokens[..3], ["first", "latin", "n0"]);
        assert_eq!(read(&[".py".into()]).unwrap().1, 1);
        let start = Source::directory(dir.path(), &[]).unwrap().read(2).err().unwrap();
        assert!(start.to_string().contains("has 2 distinct names"), "{start}");
        let error = read(&["go".into()]).err().unwrap().to_string();
        assert!(error.ends_with("has 1 distinct names; it needs 1000"), "{error}");
    }
}
