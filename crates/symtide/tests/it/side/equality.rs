//! Equality of scopes.

use symtide::{ScopeTree, Scopes, Session, Symbol};

/// The bindings of each scope, and for a tree which scope is its parent.
type Plan<'a> = &'a [(usize, &'a [(Symbol, u8)])];

fn tree(plan: Plan<'_>) -> ScopeTree<u8> {
    let mut tree = ScopeTree::new();
    for &(parent, bindings) in plan {
        let scope = tree.add_child(tree.scopes().nth(parent).unwrap());
        bindings.iter().for_each(|&(name, value)| _ = tree.define(scope, name, value));
    }
    tree
}

fn stack(plan: Plan<'_>) -> Scopes<u8> {
    let mut scopes = Scopes::new();
    for &(_, bindings) in plan {
        scopes.push();
        bindings.iter().for_each(|&(name, value)| _ = scopes.define(name, value));
    }
    scopes
}

#[test]
fn scopes_are_equal_only_with_the_same_shape_and_bindings() {
    let (session, foreign) = (Session::new(), Session::new().intern("x"));
    let [x, y] = ["x", "y"].map(|name| session.intern(name));
    let plans: [Plan<'_>; 9] = [
        &[],
        &[(0, &[])],
        &[(0, &[(x, 1)])],
        &[(0, &[(x, 2)])],
        &[(0, &[(y, 1)])],
        &[(0, &[(foreign, 1)])],
        &[(0, &[(x, 1), (y, 1)])],
        &[(0, &[(x, 1)]), (1, &[])],
        &[(0, &[]), (1, &[(x, 1)])],
    ];
    for (ours, theirs) in plans.iter().flat_map(|ours| plans.iter().map(move |it| (ours, it))) {
        assert_eq!([tree(ours) == tree(theirs), stack(ours) == stack(theirs)], [ours == theirs; 2]);
    }
    assert_ne!(tree(&[(0, &[]), (0, &[])]), tree(&[(0, &[]), (1, &[])]));

    // Only a stack shows the order of definition.
    let reversed: Plan<'_> = &[(0, &[(y, 1), (x, 1)])];
    assert!(tree(reversed) == tree(plans[6]) && stack(reversed) != stack(plans[6]));

    let mut used = stack(plans[8]);
    used.pop();
    assert_eq!(used, stack(plans[1]));
}
