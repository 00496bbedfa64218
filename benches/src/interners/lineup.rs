//! Which peers run, and with which hashers.
//!
//! Each runs with its default hasher, foldhash and FxHash, but not twice with the same one.

use std::hash::RandomState as Sip;

use anyhow::{Result, ensure};
use foldhash::fast::RandomState as Fold;
use internity::{LocalLexicon, ThreadedLexicon};
use inturn::{Symbol, sync, unsync};
use lasso::{Rodeo, Spur, ThreadedRodeo};
use rustc_hash::FxBuildHasher as Fx;
use string_interner::backend::{BucketBackend, BufferBackend, StringBackend};
use string_interner::{DefaultHashBuilder, StringInterner};
use symbol_table::{DEFAULT_N_SHARDS as SHARDS, SymbolTable};

use super::peers::SymbolTableHasher;
use super::{Interner, Shared};

/// Takes no hasher, and runs through [`crate::isolated`].
pub const USTR: &str = "ustr";

/// What `--peers fastest` stands for.
const FASTEST: [&str; 6] = [
    "internity",
    "string-interner string, default",
    "string-interner buffer",
    "lasso, FxHash",
    "inturn, FxHash",
    "inturn sync, FxHash",
];

pub struct Entry {
    pub peer: &'static str,
    /// The peer and its hasher.
    pub name: String,
    /// Whether symbols count up from zero, so that they can index a side table.
    pub dense: bool,
}

pub trait Visitor {
    fn visit<I: Interner>(&mut self, entry: &Entry);
}

pub trait SharedVisitor {
    fn visit<S: Shared>(&mut self, entry: &Entry);
}

/// Passes each peer on once, for work that no hasher affects.
pub struct OneHasher<'a, V> {
    visitor: &'a mut V,
    last: &'static str,
}

impl<'a, V> OneHasher<'a, V> {
    pub fn new(visitor: &'a mut V) -> Self {
        Self { visitor, last: "" }
    }
}

impl<V: Visitor> Visitor for OneHasher<'_, V> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        if std::mem::replace(&mut self.last, entry.peer) != entry.peer {
            self.visitor.visit::<I>(entry);
        }
    }
}

/// Visits `$type` once for each hasher, which it calls `H`.
macro_rules! enter {
    (
        $visitor:ident, $filter:ident;
        $($name:literal, dense: $dense:literal, $type:ty, $hashers:tt;)*
    ) => {
        $(enter!(@ $visitor, $filter, $name, $dense, $type, $hashers);)*
    };
    (
        @ $visitor:ident, $filter:ident, $name:literal, $dense:literal, $type:ty,
        [$($label:literal: $hasher:ty),*]
    ) => {$({
        type H = $hasher;
        let name = format!("{}, {}", $name, $label);
        if selected($filter, &name) {
            $visitor.visit::<$type>(&Entry { peer: $name, name, dense: $dense });
        }
    })*};
}

pub fn each_peer(filter: &[String], visitor: &mut impl Visitor) {
    enter! {
        visitor, filter;
        "string-interner string", dense: true, StringInterner<StringBackend, H>,
            ["default": DefaultHashBuilder, "FxHash": Fx];
        "string-interner bucket", dense: true, StringInterner<BucketBackend, H>,
            ["default": DefaultHashBuilder, "FxHash": Fx];
        "string-interner buffer", dense: false, StringInterner<BufferBackend, H>,
            ["default": DefaultHashBuilder, "FxHash": Fx];
        "lasso", dense: true, Rodeo<Spur, H>, ["default": Sip, "foldhash": Fold, "FxHash": Fx];
        "inturn", dense: true, unsync::Interner<Symbol, H>,
            ["default": Sip, "foldhash": Fold, "FxHash": Fx];
        "internity", dense: true, LocalLexicon<H>, ["default": Fx, "foldhash": Fold];
        "symbol_table", dense: false, SymbolTable<SHARDS, H>,
            ["default": SymbolTableHasher, "FxHash": Fx];
    }
}

pub fn each_shared_peer(filter: &[String], visitor: &mut impl SharedVisitor) {
    enter! {
        visitor, filter;
        "lasso threaded", dense: true, ThreadedRodeo<Spur, H>,
            ["default": Sip, "foldhash": Fold, "FxHash": Fx];
        "inturn sync", dense: true, sync::Interner<Symbol, H>,
            ["default": Sip, "foldhash": Fold, "FxHash": Fx];
        "internity threaded", dense: false, ThreadedLexicon<H>, ["default": Fx, "foldhash": Fold];
        "symbol_table", dense: false, SymbolTable<SHARDS, H>,
            ["default": SymbolTableHasher, "FxHash": Fx];
    }
}

/// Whether the `--peers` option lets `name` run.
pub fn selected(filter: &[String], name: &str) -> bool {
    let matches = |pattern: &String| match pattern.as_str() {
        "fastest" => FASTEST.iter().any(|fast| name.starts_with(fast)),
        pattern => plain(name).contains(&plain(pattern)),
    };
    filter.is_empty() || filter.iter().any(matches)
}

/// A name as `--peers` spells it, where a comma would start another pattern.
fn plain(name: &str) -> String {
    name.to_lowercase().replace(',', "")
}

/// Refuses a `--peers` pattern that matches nothing, which would quietly drop a rival.
pub fn check_filter(filter: &[String]) -> Result<()> {
    let mut names = Names(vec![USTR.to_owned()]);
    each_peer(&[], &mut names);
    each_shared_peer(&[], &mut names);
    let all = plain(&names.0.join("\n"));
    for pattern in filter.iter().filter(|pattern| *pattern != "none") {
        let whole = !pattern.is_empty() && !pattern.starts_with(' ');
        ensure!(whole, "commas separate peers; name one without, as in `--peers 'lasso fxhash'`");
        let known = names.0.iter().any(|name| selected(std::slice::from_ref(pattern), name));
        ensure!(known, "no peer's name contains `{pattern}`; they are:\n{all}");
    }
    Ok(())
}

struct Names(Vec<String>);

impl Visitor for Names {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        self.0.push(entry.name.clone());
    }
}

impl SharedVisitor for Names {
    fn visit<S: Shared>(&mut self, entry: &Entry) {
        if !self.0.contains(&entry.name) {
            self.0.push(entry.name.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_picks_peers_by_part_of_their_name() {
        let picked = |pattern: &str| {
            let mut names = Names(Vec::new());
            each_shared_peer(&[pattern.to_owned()], &mut names);
            names.0
        };
        assert_eq!(picked("sync fx"), ["inturn sync, FxHash"]);
        assert!(picked("none").is_empty());
        assert!(check_filter(&["none".into(), "fastest".into()]).is_ok());
        assert!(check_filter(&FASTEST.map(String::from)).is_ok());
        assert!(check_filter(&["laso".into()]).is_err());
        assert!(check_filter(&["lasso".into(), " default".into()]).is_err());
    }
}
