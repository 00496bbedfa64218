//! The memory that fingerprints take.

use symtide::{Fingerprints, Session, Symbol};

use crate::allocator::Meter;

#[derive(PartialEq, Eq, Hash, serde::Serialize)]
struct Node(Option<[Symbol<Node>; 2]>);

/// The peak for a chain of `reached` values, each used twice, in a session of `all`.
fn peak(reached: usize, all: usize) -> usize {
    let session = Session::new();
    let next = |&last: &Symbol<Node>| Some(session.intern_value(Node(Some([last, last]))));
    let chain = std::iter::successors(Some(session.intern_value(Node(None))), next);
    let nodes = Vec::from_iter(chain.take(all));
    let meter = Meter::start();
    Fingerprints::new(&session).of(&nodes[reached - 1]).unwrap();
    meter.read().peak.try_into().unwrap()
}

#[test]
fn it_follows_the_distinct_values_that_are_reached() {
    assert_eq!(peak(100, 100), peak(100, 30_000));
    let [small, large] = [3000, 30_000].map(|len| peak(len, len) / len);
    // Vectors double, so each figure may be up to twice its least.
    assert!(large <= 2 * small && large < 1024, "{small} and {large} bytes a value");
}
