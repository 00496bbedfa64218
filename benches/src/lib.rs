//! Runs the code blocks of the README and of every page in `docs/` as doctests, and checks their
//! links.
//!
//! They live here because this package may depend on both libraries and on their peers.

macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../", $path))]
            mod $module {}
        )*

        #[cfg(test)]
        const PAGES: &[&str] = &[$($path),*];
    };
}

pages! {
    readme: "README.md",
    architecture: "docs/architecture.md",
    contributing: "docs/contributing.md",
    entered: "docs/entered.md",
    forks: "docs/forks.md",
    glossary: "docs/glossary.md",
    guide: "docs/guide.md",
    hashers: "docs/hashers.md",
    long_running: "docs/long-running.md",
    memory: "docs/memory.md",
    migrating: "docs/migrating.md",
    moving: "docs/moving.md",
    performance: "docs/performance.md",
    plugins: "docs/plugins.md",
    recipes: "docs/recipes.md",
    registry: "docs/registry.md",
    registry_recipes: "docs/registry-recipes.md",
    registry_removal: "docs/registry-removal.md",
    registry_scopes: "docs/registry-scopes.md",
    registry_threads: "docs/registry-threads.md",
    registry_weak: "docs/registry-weak.md",
    safety: "docs/safety.md",
    serde: "docs/serde.md",
    sessions: "docs/sessions.md",
    snapshot_format: "docs/snapshot-format.md",
    snapshots: "docs/snapshots.md",
    threads: "docs/threads.md",
    xref: "docs/xref.md",
}

#[cfg(test)]
mod links;

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::PAGES;

    #[test]
    fn every_page_is_listed() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        let files = walkdir::WalkDir::new(root.join("docs")).into_iter();
        let files = files.map(|entry| entry.unwrap().into_path()).chain([root.join("README.md")]);
        let unlisted: Vec<_> = files
            .filter(|file| file.exists() && file.extension().is_some_and(|ext| ext == "md"))
            .filter(|page| !PAGES.iter().any(|listed| root.join(listed) == *page))
            .collect();
        assert!(unlisted.is_empty(), "add these to `pages!` in benches/src/lib.rs: {unlisted:?}");
    }
}
