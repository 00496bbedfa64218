//! Runs the code blocks of the README, the guide and every page in `docs/` as doctests, and checks
//! their links.
//!
//! Three pages run only with the feature of their name, as their examples need other large crates.

macro_rules! pages {
    ($($(#[$condition:meta])? $module:ident: $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            $(#[$condition])?
            #[doc = include_str!(concat!("../../../", $path))]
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
    guide: "crates/symtide/GUIDE.md",
    hash_consing: "docs/hash-consing.md",
    hashers: "docs/hashers.md",
    #[cfg(feature = "long-running")]
    long_running: "docs/long-running.md",
    memory: "docs/memory.md",
    #[cfg(feature = "migrating")]
    migrating: "docs/migrating.md",
    moving: "docs/moving.md",
    performance: "docs/performance.md",
    plugins: "docs/plugins.md",
    #[cfg(feature = "recipes")]
    recipes: "docs/recipes.md",
    registry: "docs/registry.md",
    registry_async: "docs/registry-async.md",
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
    use super::PAGES;
    use crate::links::root;

    #[test]
    fn every_page_is_listed() {
        let root = root();
        let files = walkdir::WalkDir::new(root.join("docs")).into_iter();
        let files = files.map(|entry| entry.unwrap().into_path()).chain([root.join("README.md")]);
        let unlisted: Vec<_> = files
            .filter(|file| file.exists() && file.extension().is_some_and(|ext| ext == "md"))
            .filter(|page| !PAGES.iter().any(|listed| root.join(listed) == *page))
            .collect();
        assert!(
            unlisted.is_empty(),
            "add these to `pages!` in crates/manual/src/lib.rs: {unlisted:?}"
        );
    }
}
