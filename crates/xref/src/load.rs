//! Analyses each file once, on any thread, however often and by whatever name it is asked for.

use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use symtide::{Interner, Scopes, SyncSession};
use symtide_registry::SyncRegistry;

use crate::passes::locals::Variable;
use crate::passes::{self, Facts};
use crate::problem::{Problem, Problems};
use crate::source;
use crate::walk::canonical;

pub struct Loader<'s> {
    session: &'s SyncSession,
    /// By canonical path. A problem is part of the instance, because a constructor that fails
    /// would run again for the next request.
    files: SyncRegistry<PathBuf, Result<Facts, Problem>>,
    /// Draws only on a terminal.
    progress: ProgressBar,
}

impl<'s> Loader<'s> {
    pub fn new(session: &'s SyncSession) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files, {elapsed}");
        let progress = ProgressBar::new(0).with_style(style.expect("the template is valid"));
        Self { session, files: SyncRegistry::new(), progress }
    }

    /// Loads, in parallel, those of `paths` that are not loaded yet.
    pub fn load_all(&self, paths: &[PathBuf]) {
        let mut paths: Vec<PathBuf> = paths.par_iter().map(|path| canonical(path)).collect();
        paths.retain(|path| self.files.get(path).is_none());
        self.progress.inc_length(paths.len() as u64);
        // A worker is one thread's handle on the session, with a cache of its own.
        let tools = || (self.session.worker(), Scopes::new());
        paths.par_iter().for_each_init(tools, |(worker, scopes), path| {
            self.files.get_or_init(path, |path| analyse(worker, scopes, path));
            self.progress.inc(1);
        });
    }

    /// The facts of a loaded file, by canonical path, unless it had a problem.
    pub fn facts(&self, path: &Path) -> Option<&Facts> {
        self.files.get(path)?.as_ref().ok()
    }

    /// The files that were analysed, sorted by path. The others go to `problems`.
    pub fn finish(&self, problems: &mut Problems) -> Vec<(&Path, &Facts)> {
        self.progress.finish_and_clear();
        let mut files = Vec::new();
        for (path, outcome) in &self.files {
            match outcome {
                Ok(facts) => files.push((path.as_path(), facts)),
                Err(problem) => drop(problems.insert(problem.clone())),
            }
        }
        files.sort_by_key(|&(path, _)| path);
        files
    }
}

fn analyse(
    session: &impl Interner,
    scopes: &mut Scopes<Variable>,
    path: &Path,
) -> Result<Facts, Problem> {
    Ok(passes::run(session, scopes, &source::parse(path)?))
}
