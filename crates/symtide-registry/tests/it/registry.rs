// What `Registry` and `SyncRegistry` have in common. `Subject` is each in turn.

use std::collections::HashSet;
use std::ptr;

use allocation_counter::measure;
use symtide_registry::Cycle;

use crate::support::{Drops, Failure, panic_of};

#[test]
fn growth_keeps_every_instance_in_place() {
    let registry = Subject::<u32, String>::new();
    let first: Vec<&String> = (0..5000).map(|n| registry.get_or_init(&n, u32::to_string)).collect();
    for (n, instance) in (0..).zip(first) {
        assert!(ptr::eq(instance, registry.get_or_init(&n, |_| unreachable!())));
        assert_eq!(*instance, n.to_string());
    }
    assert_eq!((registry.len(), registry.get(&5000)), (5000, None));
}

#[test]
fn making_a_registry_and_hitting_allocate_nothing() {
    assert_eq!(measure(|| drop(Subject::<String, u8>::new())).count_total, 0);
    // The first seed of a process allocates for a moment, and this test may be the one to draw it.
    let with_child = || measure(|| drop(Subject::<String, u8>::new().child()));
    assert_eq!((with_child().bytes_current, with_child().count_total), (0, 0));

    let registry = Subject::<String, usize>::new();
    let keys: Vec<String> = (0..500).map(|n| n.to_string()).collect();
    let building =
        measure(|| keys.iter().for_each(|k| _ = registry.get_or_init(&**k, String::len)));
    assert!(building.count_total >= 500);
    let child = registry.child();
    let hits = measure(|| {
        for key in keys.iter().map(String::as_str) {
            assert_eq!(*registry.get_or_init(key, |_| unreachable!()), key.len());
            assert_eq!(*child.get_or_init(key, |_| unreachable!()), key.len());
        }
    });
    assert_eq!(hits.count_total, 0);
}

#[test]
fn failed_keys_and_ended_children_hold_no_memory() {
    let registry = Subject::<u32, u32>::new();
    let round = |n| {
        assert!(registry.get_or_try_init(&n, |_| Err(Failure::Refused)).is_err());
        registry.child().get_or_init(&n, |n| *n);
    };
    round(0);
    assert_eq!(measure(|| (1..1000).for_each(round)).bytes_current, 0);
}

#[test]
fn an_error_or_a_panic_leaves_no_trace() {
    let registry = Subject::<u8, u8>::new();
    assert_eq!(registry.get_or_try_init(&1, |_| Err(Failure::Refused)), Err(Failure::Refused));
    let nested = |_: &u8| *registry.get_or_init(&2, |_| panic!("inner"));
    assert_eq!(panic_of(|| registry.get_or_init(&1, nested)), "inner");
    assert!(registry.is_empty());
    assert_eq!((registry.get_or_init(&1, |_| 10), registry.get_or_init(&2, |_| 20)), (&10, &20));
}

#[test]
fn constructors_nest() {
    fn fibonacci(memo: &Subject<u64, u64>, n: u64) -> u64 {
        let sum =
            |&n: &u64| if n < 2 { n } else { fibonacci(memo, n - 1) + fibonacci(memo, n - 2) };
        *memo.get_or_init(&n, sum)
    }
    let memo = Subject::new();
    assert_eq!(fibonacci(&memo, 80), 23_416_728_348_467_685);
    assert_eq!(memo.len(), 81);
}

#[test]
fn a_cycle_lists_its_own_keys_in_the_order_asked() {
    fn follow(registry: &Subject<u32, ()>, n: u32) -> Result<(), Cycle<u32>> {
        registry
            .get_or_try_init(&n, |&n| follow(registry, if n < 200 { n + 1 } else { 3 }))
            .copied()
    }
    let registry = Subject::new();
    assert_eq!(follow(&registry, 0).unwrap_err().keys(), Vec::from_iter(3..=200));
    assert!(registry.is_empty());
}

#[test]
fn get_or_init_panics_with_the_cycle() {
    let registry = Subject::<String, ()>::new();
    let ask = |key, then: &dyn Fn()| *registry.get_or_init(key, |_| then());
    assert_eq!(
        panic_of(|| ask("a", &|| ask("b", &|| ask("a", &|| ())))),
        r#"cycle of constructors: "a" -> "b" -> "a"; one of them must do without the next"#
    );
}

#[test]
fn a_cycle_through_another_registry_lists_the_keys_of_the_one_asked() {
    let (numbers, names) = (Subject::<u8, ()>::new(), Subject::<String, ()>::new());
    let mut found = None;
    numbers.get_or_init(&1, |_| {
        names.get_or_init("a", |_| found = numbers.get_or_try_init(&1, |_| Ok(())).err());
    });
    assert_eq!(found, Some(Failure::Cycle(vec![1])));
}

#[test]
fn a_cycle_through_fresh_children_is_found() {
    fn descend(registry: &Subject<u8, ()>) -> Result<(), Cycle<u8>> {
        registry.get_or_try_init(&1, |_| descend(&registry.child())).copied()
    }
    assert_eq!(descend(&Subject::new()).unwrap_err().keys(), [1]);
}

#[test]
fn a_duplicate_hands_back_both_values() {
    let registry = Subject::<u8, &str>::new();
    let first = registry.try_insert(1, "first").unwrap();
    let duplicate = registry.try_insert(1, "second").unwrap_err();
    assert!(ptr::eq(*duplicate.existing(), first));
    assert_eq!(*duplicate.rejected(), "second");
    assert!(duplicate.to_string().contains("already has an instance"));
    assert_eq!(duplicate.into_parts(), (&"first", "second"));
}

#[test]
fn an_answer_given_during_construction_stands() {
    let parent = Subject::<u8, u8>::new();
    let child = parent.child();
    assert_eq!(*child.get_or_init(&1, |_| child.try_insert(1, 10).unwrap() + 1), 10);
    assert_eq!(*child.get_or_init(&2, |_| parent.get_or_init(&2, |_| 20) + 1), 20);
    assert_eq!(format!("{parent:?} {child:?}"), "{2: 20} Child({1: 10})");
}

#[test]
fn a_listing_covers_what_existed_when_it_began() {
    let registry = Subject::<u32, u32>::new();
    registry.get_or_init(&1, |_| registry.get_or_init(&2, |_| 20) - 10);
    let mut seen = Vec::new();
    for (key, value) in &registry {
        seen.push((*key, *value));
        (0..50).for_each(|n| _ = registry.get_or_init(&(key * 100 + n), |_| 0));
    }
    assert_eq!(seen, [(2, 20), (1, 10)]);
    assert_eq!(registry.iter().skip(2).len(), 100);
}

#[test]
fn clear_drops_newest_first_and_the_registry_goes_on() {
    let drops = Drops::default();
    let mut registry = Subject::new();
    (0..100).for_each(|id| _ = registry.get_or_init(&id, |&id| drops.track(id)));
    registry.clear();
    assert_eq!(drops.in_order(), Vec::from_iter((0..100).rev()));
    assert_eq!(registry.get_or_init(&0, |_| drops.track(100)).id, 100);
    drop(registry);
    assert_eq!(drops.sorted(), Vec::from_iter(0..=100));
}

#[test]
fn instances_can_borrow_and_refer_to_each_other() {
    struct Node<'r> {
        name: String,
        next: Option<&'r Node<'r>>,
    }
    fn node<'r>(nodes: &'r Subject<&'r str, Node<'r>>, name: &'r str) -> &'r Node<'r> {
        nodes.get_or_init(&name, |name| Node {
            name: name.to_uppercase(),
            next: name.get(1..).map(|rest| node(nodes, rest)),
        })
    }
    let text = String::from("abc");
    let nodes = Subject::new();
    let tail = node(&nodes, &text[1..]);
    let child = nodes.child();
    assert!(ptr::eq(node(&child, &text).next.unwrap(), tail));
    assert_eq!(tail.name, "BC");
}

#[test]
fn zero_sized_instances_have_addresses_of_their_own() {
    let registry = Subject::<u8, ()>::new();
    let address = |n| ptr::from_ref(registry.get_or_init(&n, |_| ()));
    assert_eq!((0..100).chain(0..100).map(address).collect::<HashSet<_>>().len(), 100);

    let parent = Subject::<(), ()>::new();
    let child = parent.child();
    assert!(!ptr::eq(child.get_or_init(&(), |_| ()), parent.get_or_init(&(), |_| ())));
}

#[test]
fn over_aligned_instances_are_aligned() {
    #[repr(align(512))]
    struct Wide(u8);
    let registry = Subject::<u8, Wide>::new();
    for n in 0..40 {
        let wide = registry.get_or_init(&n, |&n| Wide(n));
        assert_eq!((std::hint::black_box(ptr::from_ref(wide)).addr() % 512, wide.0), (0, n));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_registry_can_move_to_another_thread() {
    let registry = Subject::<u8, String>::new();
    registry.get_or_init(&1, u8::to_string);
    let moved = std::thread::spawn(move || registry.get(&1).cloned());
    assert_eq!(moved.join().unwrap().as_deref(), Some("1"));
}
