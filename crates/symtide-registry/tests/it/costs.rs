// The stated costs of `Registry` and `SyncRegistry`. `Subject` is each in turn.

use allocation_counter::measure;
use symtide_registry::Cycle;

use crate::support::{Counted, Failure, calls_in, on_a_deep_stack};

#[test]
fn a_hit_hashes_once_and_a_miss_copies_the_key_twice() {
    for count in [1000, 10_000] {
        let registry = Subject::new();
        let ask = || (0..count).for_each(|n| _ = registry.get_or_init(&Counted(n), |_| ()));
        let ([hashes, _, copies], hits) = (calls_in(ask), calls_in(ask));
        assert_eq!((hashes, copies, hits[0], hits[2]), (count, 2 * count, count, 0));
        assert!(hits[1] < count + count / 5, "{hits:?}");
    }
}

#[test]
fn a_tuple_of_borrowed_parts_finds_its_key_without_allocating() {
    let mut registry = Subject::<(String, String), usize>::new();
    let built = registry.get_or_init_by(("ab", "c"), |(module, _)| module.len());
    assert_eq!(registry.get(&("ab".to_owned(), "c".to_owned())), Some(&2));
    let child = registry.child();
    let hits = measure(|| {
        assert!(std::ptr::eq(built, registry.get_or_init_by(("ab", "c"), |_| unreachable!())));
        assert_eq!((child.get_by(("ab", "c")), child.get_by(("a", "bc"))), (Some(&2), None));
    });
    assert_eq!(hits.count_total, 0);
    drop(child);
    assert_eq!(registry.remove(("ab", "c")), Some(2));

    let nested = Subject::<(u8, (Vec<u8>, String)), ()>::new();
    let key = (&1, (&[2_u8][..], "three"));
    let cycle =
        nested.get_or_try_init_by(key, |_| nested.get_or_try_init_by(key, |_| Ok(())).copied());
    assert_eq!(cycle, Err(Failure::Cycle(vec![(1, (vec![2], "three".to_owned()))])));
}

#[test]
fn a_request_costs_in_proportion_to_the_depth_of_its_scope() {
    /// Each scope owns a key with the hash of the one asked for, so that each probe is an `Eq`.
    fn comparisons(scope: &Subject<Counted, ()>, depth: u32) -> [u32; 2] {
        match depth {
            0 => [
                calls_in(|| assert!(scope.get(&Counted(0)).is_some()))[1],
                calls_in(|| _ = scope.get_or_init(&Counted(u32::MAX << 20), |_| ()))[1],
            ],
            _ => comparisons(&scope.child_with([(Counted(depth << 20), ())]), depth - 1),
        }
    }
    for depth in [20, 200] {
        let root = Subject::new();
        root.get_or_init(&Counted(0), |_| ());
        let [hit, miss] = comparisons(&root, depth);
        assert!(hit <= 2 * (depth + 1) && miss <= 4 * (depth + 1), "{hit}, {miss}");
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn each_of_a_long_chain_of_constructors_can_handle_a_cycle() {
    fn descend(registry: &Subject<Counted, ()>, n: u32) {
        registry.get_or_init(&Counted(n), |key| {
            (n > 0).then(|| descend(registry, n - 1));
            let again = registry.get_or_try_init(key, |_| Ok(()));
            assert_eq!(again, Err(Failure::Cycle(vec![Counted(n)])));
        });
    }
    on_a_deep_stack(|| {
        for count in [2_000, 20_000] {
            let [hashes, _, copies] = calls_in(|| descend(&Subject::new(), count - 1));
            assert_eq!((hashes, copies), (2 * count, 4 * count));
        }
    });
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_long_cycle_shows_its_ends_and_its_length() {
    fn ring(registry: &Subject<u32, ()>, n: u32, length: u32) -> Cycle<u32> {
        registry.get_or_try_init(&n, |_| Err(ring(registry, (n + 1) % length, length))).unwrap_err()
    }
    let ring = |length| on_a_deep_stack(move || ring(&Subject::new(), 0, length));
    let long = ring(10_000);
    assert_eq!(long.keys(), Vec::from_iter(0..10_000));
    assert_eq!(
        long.to_string(),
        "cycle of constructors: 0 -> 1 -> 2 -> 3 -> 4 -> 5 -> (9988 more of 10000 keys) -> 9994 -> \
         9995 -> 9996 -> 9997 -> 9998 -> 9999 -> 0; one of them must do without the next"
    );
    assert!(format!("{long:?}").contains("5, (9988 more of 10000 keys), 9994"));
    for length in 1..=12 {
        let whole = format!("Cycle {{ keys: {:?} }}", Vec::from_iter(0..length));
        assert_eq!(format!("{:?}", ring(length)), whole);
    }
}
