//! A `ScopeTree` in a format that cannot write `None` in a list.

#![cfg(feature = "recipes")]

use serde::{Deserialize, Serialize};
use symtide::{ScopeId, ScopeTree, Session, Symbol, serde::by_value};

#[derive(Serialize, Deserialize)]
struct Scope {
    parent: Option<ScopeId>,
    bindings: Vec<(Symbol, u32)>,
}

#[derive(Serialize, Deserialize)]
struct File {
    scopes: Vec<Scope>,
}

fn to_file(tree: &ScopeTree<u32>) -> File {
    let scope = |id| Scope {
        parent: tree.parent(id),
        bindings: tree.locals(id).map(|(name, &value)| (name, value)).collect(),
    };
    File { scopes: tree.scopes().map(scope).collect() }
}

/// `None` if the scopes do not form a tree.
fn from_file(file: File) -> Option<ScopeTree<u32>> {
    let mut tree = ScopeTree::new();
    for (at, scope) in file.scopes.into_iter().enumerate() {
        let id = match scope.parent {
            None if at == 0 => tree.root(),
            Some(parent) if parent.index() < at => tree.add_child(parent),
            _ => return None,
        };
        for (name, value) in scope.bindings {
            tree.define(id, name, value);
        }
    }
    Some(tree)
}

#[test]
fn a_tree_survives_as_a_list_of_structs() -> Result<(), Box<dyn std::error::Error>> {
    let (session, mut tree) = (Session::new(), ScopeTree::new());
    let body = tree.add_child(tree.root());
    tree.define(body, session.intern("x"), 1);

    let direct = std::collections::BTreeMap::from([("scopes", &tree)]);
    assert!(by_value(&session, || toml::to_string(&direct)).is_err());

    let text = by_value(&session, || toml::to_string(&to_file(&tree)))?;
    let file = by_value(&session, || toml::from_str(&text))?;
    assert_eq!(from_file(file), Some(tree));
    Ok(())
}
