//! The manual's recipe for dropping a changed module and its importers, against a plain graph.

use std::collections::{HashMap, HashSet};

use proptest::collection::vec;
use proptest::prelude::*;
use symtide_registry::Registry;

use crate::support::seeded;

struct Module {
    imports: Vec<String>,
}

// crates/manual/tests/invalidate.rs checks that docs/registry-removal.md shows this very text.
fn invalidate(modules: &mut Registry<String, Module>, changed: &str) {
    let mut importers: HashMap<&str, Vec<&str>> = HashMap::new();
    for (name, module) in modules.iter() {
        for import in &module.imports {
            importers.entry(import).or_default().push(name);
        }
    }
    let mut work = vec![changed];
    work.extend(importers.keys().filter(|import| modules.get(**import).is_none()));
    let mut stale = HashSet::new();
    while let Some(name) = work.pop() {
        stale.insert(name.to_owned());
        work.extend(importers.remove(name).unwrap_or_default());
    }
    modules.retain(|name, _| !stale.contains(name));
}

const COUNT: usize = 12;

/// Whether `from` is, or imports through any number of modules, one that is `wanted`.
fn reaches(graph: &[Vec<usize>], from: usize, wanted: impl Fn(usize) -> bool) -> bool {
    let mut seen = HashSet::from([from]);
    for _ in 0..COUNT {
        seen.extend(Vec::from_iter(seen.iter().flat_map(|&n| graph[n].clone())));
    }
    seen.into_iter().any(wanted)
}

proptest! {
    #![proptest_config(seeded())]

    /// The modules are listed in any order, some may be missing, and imports may form rings.
    #[test]
    fn it_drops_exactly_what_depends_on_the_change(
        graph in vec(vec(0..COUNT, 0..3), COUNT),
        order in Just(Vec::from_iter(0..COUNT)).prop_shuffle(),
        missing in 0..3_usize,
        changed in 0..COUNT,
    ) {
        let (missing, present) = order.split_at(missing);
        let mut modules = Registry::new();
        for &n in present {
            let imports = graph[n].iter().map(usize::to_string).collect();
            assert!(modules.try_insert(n.to_string(), Module { imports }).is_ok());
        }
        invalidate(&mut modules, &changed.to_string());
        let is_stale = |n| reaches(&graph, n, |n| n == changed || missing.contains(&n));
        let expected = present.iter().filter(|&&n| !is_stale(n)).map(usize::to_string);
        let kept = modules.iter().map(|(name, _)| name.clone());
        assert_eq!(Vec::from_iter(kept), Vec::from_iter(expected));
    }
}
