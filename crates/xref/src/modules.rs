//! Follows `mod` declarations to their files, and finds cycles among them.
//!
//! A module is built by asking a registry for its children, so each is visited once and a cycle
//! comes back as an error with its chain. The walk is on one thread, which makes what it reports
//! reproducible; the files that it comes to are parsed in parallel.

use std::path::{Path, PathBuf};

use symtide_registry::{Cycle, Registry};

use crate::limits::MAX_MODULE_DEPTH;
use crate::load::Loader;
use crate::passes::mods::Declaration;
use crate::position::short;
use crate::problem::{Cause, Problems};
use crate::walk::canonical;

/// A file, and where it looks for its children. That depends on how it was reached.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Module {
    file: PathBuf,
    /// What `#[path]` starts from.
    directory: PathBuf,
    /// Where `mod x;` looks: `directory`, or for a module in `name.rs` its subdirectory `name`.
    children: PathBuf,
}

impl Module {
    /// A crate root, a `mod.rs` or the target of a `#[path]`.
    fn owning_directory(path: &Path) -> Self {
        let directory = canonical(Path::new(".").join(path).parent().unwrap_or(path));
        Self { file: canonical(path), children: directory.clone(), directory }
    }

    /// The `name.rs` of a plain `mod name;`.
    fn named(path: &Path) -> Self {
        let module = Self::owning_directory(path);
        Self { children: module.directory.join(path.file_stem().unwrap_or_default()), ..module }
    }

    /// The file that `declaration` refers to, by rustc's rules.
    fn child(&self, declaration: &Declaration) -> Option<Self> {
        let base = if declaration.from_directory { &self.directory } else { &self.children };
        let path = base.join(&declaration.path);
        let existing = |path: PathBuf| path.exists().then_some(path);
        if declaration.is_file {
            return existing(path).map(|path| Self::owning_directory(&path));
        }
        let named = existing(path.with_extension("rs")).map(|path| Self::named(&path));
        named.or_else(|| existing(path.join("mod.rs")).map(|path| Self::owning_directory(&path)))
    }
}

/// Loads every file that the loaded files `paths` declare, directly or not.
pub fn follow(loader: &Loader<'_>, paths: &[PathBuf], problems: &mut Problems) {
    let modules = Registry::new();
    let mut walk = Walk { loader, modules: &modules, problems };
    for path in paths {
        let module = walk.guess(path);
        walk.visit(&module, 1);
    }
}

struct Walk<'a> {
    loader: &'a Loader<'a>,
    modules: &'a Registry<Module, ()>,
    problems: &'a mut Problems,
}

impl<'a> Walk<'a> {
    /// Nothing says whether a file that was found on its own is a crate root. It is taken for one
    /// unless it has a child in the directory of its name.
    fn guess(&self, path: &Path) -> Module {
        let named = Module::named(path);
        let mut plain = self.declarations(&named).iter().filter(|child| !child.from_directory);
        let is_named = plain.any(|child| named.child(child).is_some());
        if is_named { named } else { Module::owning_directory(path) }
    }

    fn visit(&mut self, module: &Module, depth: usize) {
        let modules = self.modules;
        let built = modules.get_or_try_init(module, |module| {
            self.visit_children(module, depth);
            Ok::<(), Cycle<Module>>(())
        });
        // Handled here, so that the modules on the cycle are built and it is met only once.
        if let Err(cycle) = built {
            let mut files = Vec::from_iter(cycle.keys().iter().map(|module| &module.file));
            let first = (0..files.len()).min_by_key(|&index| files[index]).unwrap_or(0);
            files.rotate_left(first);
            let chain = files.iter().chain(&files[..1]).map(|file| short(file).to_string());
            self.problems
                .insert(Cause::ModuleCycle(Vec::from_iter(chain).join(" -> ")).of(files[0]));
        }
    }

    fn visit_children(&mut self, module: &Module, depth: usize) {
        let mut children = Vec::new();
        for declaration in self.declarations(module) {
            let cause = match module.child(declaration) {
                Some(child) if depth < MAX_MODULE_DEPTH => {
                    children.push(child);
                    continue;
                }
                Some(_) => Cause::DeepModules,
                None if declaration.is_conditional => continue,
                None => Cause::MissingModule(declaration.name.clone()),
            };
            self.problems.insert(cause.at(&module.file, declaration.at));
        }
        self.loader.load_all(&Vec::from_iter(children.iter().map(|child| child.file.clone())));
        for child in &children {
            self.visit(child, depth + 1);
        }
    }

    fn declarations(&self, module: &Module) -> &'a [Declaration] {
        self.loader.facts(&module.file).map_or(&[], |facts| &facts.modules)
    }
}
