// The order in which `Registry` and `SyncRegistry` drop their instances. `Subject` is each in turn.

use crate::support::{Drops, OnDrop, panic_of};

#[test]
fn a_child_and_a_root_drop_newest_first() {
    for count in [1, 6, 1000] {
        let (drops, root) = (Drops::default(), Subject::new());
        let child = root.child_with([(0, drops.track(0))]);
        (1..count).for_each(|id| _ = child.get_or_init(&id, |&id| drops.track(id)));
        drop(child);
        assert_eq!(drops.in_order(), Vec::from_iter((0..count).rev()));

        (0..count).for_each(|id| _ = root.get_or_init(&id, |&id| drops.track(id)));
        drop(root);
        assert_eq!(drops.in_order()[count..], Vec::from_iter((0..count).rev()));
    }
}

#[test]
fn the_order_holds_in_reused_memory_and_past_a_panic() {
    let (drops, mut registry) = (Drops::default(), Subject::new());
    let make = |&id: &usize| (drops.track(id), OnDrop(Box::new(move || assert!(id != 6, "bang"))));
    (0..6).for_each(|id| _ = registry.get_or_init(&id, make));
    registry.retain(|id, _| id % 2 == 0);
    (6..9).for_each(|id| _ = registry.get_or_init(&id, make));
    assert_eq!(panic_of(|| drop(registry)), "bang");
    assert_eq!(drops.in_order(), [5, 3, 1, 8, 7, 6, 4, 2, 0]);
}

#[test]
fn over_aligned_keys_and_instances_are_dropped_in_place() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    #[repr(align(4096))]
    struct Page(String);
    impl Drop for Page {
        fn drop(&mut self) {
            assert_eq!(std::hint::black_box(std::ptr::from_ref(self)).addr() % 4096, 0);
        }
    }
    let mut registry = Subject::<Page, (u8, Page)>::new();
    let page = |n: u8| Page(n.to_string());
    (0..20).for_each(|n| _ = registry.get_or_init(&page(n), |key| (n, key.clone())));
    assert_eq!(registry.remove(&page(7)), Some((7, page(7))));
    assert!(registry.iter().all(|(key, (n, copy))| *key == page(*n) && key == copy));
}

#[test]
fn a_retain_that_panics_leaves_an_index_that_works() {
    let mut registry = Subject::new();
    for round in 0..200_u32 {
        // 448 keys fill an index as far as it goes, so that removals wear it out.
        let keys = 448 * round..448 * (round + 1);
        keys.clone().for_each(|n| _ = registry.get_or_init(&n, |&n| n));
        let refuse = |&n: &u32, _: &mut u32| if n + 1 == keys.end { panic!("last") } else { false };
        assert_eq!(panic_of(|| registry.retain(refuse)), "last");
        assert_eq!((registry.get(&keys.start), registry.len()), (None, 1));
        assert_eq!(registry.remove(&(keys.end - 1)), Some(keys.end - 1));
    }
}

/// An entry is copied into its node, and the original must not claim these pointers afterwards.
/// Only Miri can see that part.
#[test]
fn boxes_and_exclusive_references_move_into_their_nodes() {
    let (drops, mut counts) = (Drops::default(), [0_u8; 2]);
    let [kept, refused] = &mut counts;
    let mut registry = Subject::new();
    assert!(registry.try_insert(Box::new(0), (kept, Box::new(drops.track(0)))).is_ok());
    let duplicate = registry.try_insert(Box::new(0), (refused, Box::new(drops.track(1))));
    *duplicate.unwrap_err().into_parts().1.0 += 2;
    *registry.remove(&Box::new(0)).unwrap().0 += 1;
    drop(registry);
    assert_eq!((counts, drops.in_order()), ([1, 2], vec![1, 0]));
}
