//! From the arguments to a list of files.

use std::collections::HashSet;
use std::path::{self, Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::problem::{Cause, Problems};

/// The files among `roots` and the .rs files below them, sorted. Links are followed.
pub fn find(roots: &[PathBuf], problems: &mut Problems) -> Result<Vec<PathBuf>, String> {
    for root in roots {
        root.metadata().map_err(|error| format!("{}: {error}", root.display()))?;
    }
    // Each directory is entered once, however many links lead to it.
    let mut entered = HashSet::new();
    let mut is_new =
        |entry: &DirEntry| !entry.file_type().is_dir() || entered.insert(canonical(entry.path()));
    let mut files = Vec::new();
    for root in roots {
        let walk = WalkDir::new(root).follow_links(true).sort_by(|a, b| a.path().cmp(b.path()));
        for entry in walk.into_iter().filter_entry(&mut is_new) {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if entry.depth() > 0 && !is_rust(entry.path()) => {}
                Ok(entry) => files.push(entry.into_path()),
                Err(error) => {
                    // A link to an ancestor, or to nothing and not named .rs, hides no source.
                    let path = error.path().unwrap_or(root);
                    let dangling = path.is_symlink() && !path.exists() && !is_rust(path);
                    if let Some(error) = error.io_error().filter(|_| !dangling) {
                        problems.insert(Cause::from(error).of(&canonical(path)));
                    }
                }
            }
        }
    }
    files.sort();
    Ok(files)
}

/// The one name of `path`. If it has none, reading it will say why.
pub fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

fn is_rust(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "rs")
}
