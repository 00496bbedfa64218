// Removal from `Registry` and `SyncRegistry`. `Subject` is each in turn.

use std::cell::Cell;
use std::ptr;
use std::rc::Rc;

use allocation_counter::measure;

use crate::support::{Counted, Drops, OnDrop, calls_in, panic_of};

fn filled(count: u32) -> Subject<u32, u32> {
    let registry = Subject::new();
    (0..count).for_each(|n| _ = registry.get_or_init(&n, |n| *n));
    registry
}

#[test]
fn churn_keeps_the_others_in_place_and_in_order() {
    // 28 and 448 keys fill an index as far as it goes, so that buckets overflow.
    for count in [1, 7, 28, 448] {
        let mut registry = filled(count);
        let place = |(key, value): (&u32, &u32)| (*key, ptr::from_ref(value));
        let mut expected = Vec::from_iter(registry.iter().map(place));
        for new in count..20_000 {
            let (old, _) = expected.remove(new.wrapping_mul(40_503) as usize % expected.len());
            assert_eq!((registry.remove(&old), registry.remove(&old)), (Some(old), None));
            expected.push(place((&new, registry.get_or_init(&new, |n| *n))));
            if new % 97 == 0 {
                assert_eq!(Vec::from_iter(registry.iter().map(place)), expected);
                assert!(expected.iter().all(|&(key, at)| ptr::eq(registry.get(&key).unwrap(), at)));
            }
        }
    }
}

#[test]
fn a_loop_of_edits_is_flat() {
    let mut registry = filled(1000);
    let edits = measure(|| {
        for n in 0..50_000 {
            assert_eq!(registry.remove(&n), Some(n));
            registry.get_or_init(&(n + 1000), |n| *n);
        }
    });
    // One index is 32 KiB, and its successor is made before it is freed.
    assert!(edits.bytes_current <= 0 && edits.bytes_max < 40_000, "{edits:?}");
}

#[test]
fn an_edit_costs_the_same_among_ten_times_the_keys() {
    let [small, large] = [1_700, 17_000].map(|count| {
        let mut registry = Subject::new();
        (0..count).for_each(|n| _ = registry.get_or_init(&Counted(n), |_| ()));
        let mut calls = [0; 3];
        // The bytes count the indexes that are made again.
        let bytes = measure(|| {
            calls = calls_in(|| {
                for n in 0..40_000 {
                    assert!(registry.remove(&Counted(n)).is_some());
                    registry.get_or_init(&Counted(n + count), |_| ());
                }
            });
        });
        (calls, bytes.bytes_total)
    });
    for ([hashes, comparisons, copies], bytes) in [small, large] {
        assert_eq!((hashes, copies), (2 * 40_000, 2 * 40_000));
        assert!(comparisons < 2 * 40_000 && bytes < 64 * 40_000, "{comparisons}, {bytes}");
    }
}

#[test]
fn retain_asks_oldest_first_and_then_drops_newest_first() {
    let (drops, mut registry, mut asked) = (Drops::default(), Subject::new(), Vec::new());
    (0..6).for_each(|id| _ = registry.get_or_init(&id, |&id| drops.track(id)));
    registry.retain(|&id, _| {
        asked.push((id, drops.in_order().len()));
        id % 3 == 1
    });
    assert_eq!(asked, Vec::from_iter((0..6).map(|id| (id, 0))));
    assert_eq!(drops.in_order(), [5, 3, 2, 0]);
    // Reused nodes lie out of order, which `clear` must not follow.
    (6..9).for_each(|id| _ = registry.get_or_init(&id, |&id| drops.track(id)));
    registry.clear();
    assert_eq!(drops.in_order()[4..], [8, 7, 6, 4, 1]);
}

#[test]
fn each_destructor_runs_once_whatever_panics() {
    for (in_keep, in_drop) in (0..6).flat_map(|n| [(n, 9), (9, n)]) {
        let (drops, mut registry) = (Drops::default(), Subject::new());
        for id in 0..6 {
            let bomb = OnDrop(Box::new(move || assert!(id != in_drop, "bang")));
            registry.get_or_init(&id, |_| (bomb, drops.track(id)));
        }
        let refuse = |id: &usize, _: &mut _| if *id == in_keep { panic!("bang") } else { false };
        assert_eq!(panic_of(|| registry.retain(refuse)), "bang");
        let gone = in_keep.min(6);
        assert_eq!(drops.sorted(), Vec::from_iter(0..gone));
        assert!(registry.iter().map(|(id, _)| *id).eq(gone..6));
        drop(registry);
        assert_eq!(drops.sorted(), Vec::from_iter(0..6));
    }
}

#[test]
fn a_key_that_panics_as_it_is_removed_does_not_leak_its_instance() {
    #[derive(PartialEq, Eq, Hash)]
    struct Touchy;
    thread_local!(static ARMED: Cell<bool> = const { Cell::new(true) });
    impl Drop for Touchy {
        fn drop(&mut self) {
            assert!(!ARMED.replace(false), "bang");
        }
    }
    let (mut registry, value, key) = (Subject::new(), Rc::new(()), Touchy);
    assert!(registry.try_insert(Touchy, value.clone()).is_ok());
    assert_eq!(panic_of(|| registry.remove(&key)), "bang");
    assert_eq!((Rc::strong_count(&value), registry.len()), (1, 0));
}
