//! Checks that nothing in the released API is gone or narrower.
//!
//! `xtask/released` has each release's lists, so the check needs no history, and no command
//! rewrites them. It compares text: a change that it cannot tell is a widening fails.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use xshell::cmd;

use crate::api;
use crate::workspace::{Library, Workspace};

struct Release {
    /// Also the name of its directory.
    commit: &'static str,
    /// Each library's features.
    features: [(&'static str, &'static [&'static str]); 2],
}

const RELEASES: [Release; 3] = [
    Release {
        commit: "035c1c2",
        features: [
            ("symtide", &["std", "serde", "string-interner"]),
            ("symtide-registry", &["std"]),
        ],
    },
    Release {
        commit: "dede4b8",
        features: [
            ("symtide", &["std", "derive", "serde", "string-interner", "loom"]),
            ("symtide-registry", &["std", "loom"]),
        ],
    },
    Release {
        commit: "ecf6611",
        features: [
            (
                "symtide",
                &["std", "derive", "indexmap", "smallvec", "serde", "string-interner", "loom"],
            ),
            ("symtide-registry", &["std", "loom"]),
        ],
    },
];

pub fn check(workspace: &Workspace) -> Result<()> {
    let mut report = String::new();
    for library in &workspace.libraries {
        let exported = api::exported(workspace, library)?;
        for Release { commit, .. } in RELEASES {
            for Item { within, line } in lost(&list(workspace, commit, library)?, &exported) {
                report += &format!("- {commit}: {line}\n");
                report += &within.map(|header| format!("    in {header}\n")).unwrap_or_default();
            }
        }
    }
    ensure!(
        report.is_empty(),
        "these were released, and are gone or narrower:\n{report}\
         Restore them, and add what is new beside them. Blessing does not pass this check."
    );
    RELEASES.iter().try_for_each(|release| {
        let failed = || format!("a program written against {} does not compile", release.commit);
        compile_program(workspace, release).with_context(failed)
    })
}

/// A release's list. Where the history is at hand, it shows that the copy is true.
fn list(workspace: &Workspace, commit: &str, library: &Library) -> Result<String> {
    let (sh, name) = (&workspace.sh, library.name);
    let path = format!("xtask/released/{commit}/{name}.txt");
    let copy = sh.read_file(&path)?;
    let original = cmd!(sh, "git show {commit}:crates/{name}/public-api.txt").ignore_stderr();
    if let Ok(original) = original.read() {
        ensure!(copy.lines().eq(original.lines()), "{path} is not the list of {commit}");
    }
    Ok(copy)
}

fn compile_program(workspace: &Workspace, Release { commit, features }: &Release) -> Result<()> {
    let dependency = |(name, features): (&str, &[&str])| {
        let path = workspace.root.join("crates").join(name);
        format!("{name} = {{ path = {path:?}, features = {features:?} }}\n")
    };
    let (sh, target) = (&workspace.sh, &workspace.target);
    let dir = target.join("released").join(commit);
    workspace.write_outside_project(&dir, &features.map(dependency).concat())?;
    sh.write_file(
        dir.join("src/lib.rs"),
        sh.read_file(format!("xtask/released/{commit}/lib.rs"))?,
    )?;
    Ok(cmd!(sh, "cargo check --manifest-path {dir}/Cargo.toml --target-dir {target}").run()?)
}

/// A line of a list. A method has the bounds of the `impl` that it is within.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Item<'a> {
    within: Option<&'a str>,
    line: &'a str,
}

fn items<'a>(list: &'a str) -> BTreeSet<Item<'a>> {
    let mut header = None;
    let item = |line: &'a str| {
        if !is_method(line) && !line.starts_with("pub type ") && !line.starts_with("pub const ") {
            header = line.starts_with("impl").then_some(line);
        }
        Item { within: header.filter(|_| is_method(line)), line }
    };
    list.lines().map(item).collect()
}

fn is_method(line: &str) -> bool {
    let signature = line.strip_prefix("pub fn ").or_else(|| line.strip_prefix("pub const fn "));
    let path = signature.and_then(|signature| signature.split(['(', '<']).next());
    path.is_some_and(|path| !path.starts_with("symtide") || path.contains(char::is_uppercase))
}

fn lost<'a>(released: &'a str, exported: &str) -> Vec<Item<'a>> {
    let exported = items(exported);
    let is_kept = |old: &Item<'_>| {
        // Nobody can rely on a type's not being `Send`.
        is_negative_impl(old.line)
            || exported.contains(old)
            || exported.iter().any(|new| new.within == old.within && covers(new.line, old.line))
    };
    items(released).into_iter().filter(|old| !is_kept(old)).collect()
}

fn is_negative_impl(line: &str) -> bool {
    line.starts_with("impl") && line.contains(" !core::")
}

/// Whether `new` allows all that `old` does, though they differ.
fn covers(new: &str, old: &str) -> bool {
    if old.starts_with("pub trait ") {
        return without_private_names(new) == without_private_names(old);
    }
    if old.starts_with("impl") {
        let ((new_head, new), (old_head, old)) = (where_clause(new), where_clause(old));
        let relaxes = |bound: &&(&str, &str)| bound.1.starts_with('?');
        return new_head == old_head
            && new.difference(&old).all(|bound| relaxes(&bound))
            && old.difference(&new).all(|bound| !relaxes(&bound));
    }
    if let Some(new) = new.strip_prefix("#[repr(transparent)] ") {
        return new == old;
    }
    new.strip_prefix("pub const fn ").is_some_and(|new| Some(new) == old.strip_prefix("pub fn "))
}

/// A supertrait that users cannot name is printed as the source spells it, which a move changes.
/// Its name is left out, but not that it is there: one more would seal a trait or narrow it.
fn without_private_names(header: &str) -> (&str, Vec<&str>) {
    let (name, supertraits) = header.split_once(": ").unwrap_or((header, ""));
    let is_private = |path: &str| {
        let is_relative = ["crate::", "super::", "self::"].iter().any(|at| path.starts_with(at));
        is_relative || path.starts_with(char::is_uppercase)
    };
    let hide = |path| if is_private(path) { "private" } else { path };
    (name, supertraits.split(" + ").map(hide).collect())
}

/// What precedes `where`, and each type after it with each of its bounds.
fn where_clause(line: &str) -> (&str, BTreeSet<(&str, &str)>) {
    let (head, clause) = line.split_once(" where ").unwrap_or((line, ""));
    let mut all = BTreeSet::new();
    for predicate in split_outside_brackets(clause, ',') {
        let (bounded, bounds) = predicate.split_once(": ").unwrap_or((predicate, ""));
        all.extend(split_outside_brackets(bounds, '+').map(|bound| (bounded, bound)));
    }
    (head, all)
}

fn split_outside_brackets(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut depth, mut previous) = (0, ' ');
    let is_separator = move |character: char| {
        match character {
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' if previous != '-' => depth -= 1,
            _ => {}
        }
        previous = character;
        depth == 0 && character == separator
    };
    text.split(is_separator).map(str::trim).filter(|part| !part.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_wider(wide: &str, narrow: &str) {
        assert_eq!(lost(narrow, wide), []);
        assert_ne!(lost(wide, narrow), []);
    }

    #[test]
    fn items_constness_and_a_layout_may_come_but_not_go() {
        assert_wider("pub mod symtide\npub fn symtide::f()", "pub mod symtide");
        assert_wider("pub const fn symtide::A::f()", "pub fn symtide::A::f()");
        assert_wider("#[repr(transparent)] pub struct symtide::A", "pub struct symtide::A");
        assert_ne!(lost("pub fn symtide::f(u64)", "pub fn symtide::f(u32)"), []);
        assert_ne!(lost("pub enum symtide::E", "#[non_exhaustive] pub enum symtide::E"), []);
    }

    #[test]
    fn an_auto_trait_may_come_or_lose_a_bound() {
        let send = |clause: &str| format!("impl<K, V> core::marker::Send for A<K, V>{clause}");
        assert_wider(&send(""), "impl<K, V> !core::marker::Send for A<K, V>");
        assert_wider(&send(""), &send(" where K: Send"));
        assert_wider(&send(" where V: Send, K: Send"), &send(" where K: Send + Sync, V: Send"));
        assert_wider(&send(" where K: Send + ?Sized"), &send(" where K: Send"));
        let (one, other) =
            (" where K: B<u8, u16>, V: B<i8, i16>", " where K: B<u8, i16>, V: B<i8, u16>");
        assert_ne!(lost(&send(one), &send(other)), []);
    }

    #[test]
    fn a_method_may_not_move_under_more_bounds() {
        let (any, clone) = ("impl<T> symtide::A<T>", "impl<T: Clone> symtide::A<T>");
        let (method, function) = ("pub fn symtide::A<T>::f()", "pub fn symtide::g()");
        let released = [any, method, clone, function].join("\n");
        let moved = [any, clone, method, "impl Eq for symtide::A<u8>", function].join("\n");
        assert_eq!(lost(&released, &moved), [Item { within: Some(any), line: method }]);
    }

    #[test]
    fn a_private_supertrait_may_move_but_none_may_come() {
        let with = |supertraits: &str| format!("pub trait symtide::T: {supertraits}");
        let released = with("Kind + core::cmp::Eq");
        assert_eq!(lost(&released, &with("crate::storage::Stored + core::cmp::Eq")), []);
        for changed in ["Kind + core::cmp::Ord", "Kind", "Kind + Other + core::cmp::Eq"] {
            assert_ne!(lost(&released, &with(changed)), [], "{changed}");
        }
        assert_ne!(lost("pub trait symtide::T", &with("Sealed")), []);
    }

    #[test]
    fn any_method_of_the_release_is_missed() {
        let released = include_str!("../released/035c1c2/symtide-registry.txt");
        assert_eq!(lost(released, released), []);
        for gone in released.lines().filter(|line| is_method(line)) {
            let rest: Vec<&str> = released.lines().filter(|line| *line != gone).collect();
            let lost = lost(released, &rest.join("\n"));
            assert!(!lost.is_empty() && lost.iter().all(|item| item.line == gone), "{gone}");
        }
    }
}
