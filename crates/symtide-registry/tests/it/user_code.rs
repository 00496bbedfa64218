// `Hash`, `Eq`, `Clone` and `Drop` that panic, re-enter or lie. `Subject` is each registry in turn.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::rc::Rc;

use crate::support::{Drops, Hooked, OnDrop, panic_of, with_hook};

#[test]
fn a_panic_at_any_call_on_a_key_leaves_the_registry_whole() {
    let mut panics = 0;
    for fuse in 0.. {
        let registry = Subject::<Hooked, u32>::new();
        let old = registry.get_or_init(&Hooked(100), |_| 100);
        // Enough keys to grow the index twice, each built while a key with its hash is in flight.
        let fill = || {
            for n in 0..4 {
                let inner = |_: &Hooked| registry.get_or_init(&Hooked(n + 4), |key| key.0) - 4;
                assert_eq!(*registry.get_or_init(&Hooked(n), inner), n);
            }
        };
        let calls = Cell::new(0);
        let hook = move || assert_ne!(calls.replace(calls.get() + 1), fuse);
        if with_hook(hook, || catch_unwind(AssertUnwindSafe(fill))).is_ok() {
            break;
        }
        panics += 1;
        fill();
        assert!(ptr::eq(old, registry.get(&Hooked(100)).unwrap()));
        assert_eq!(registry.len(), 9);
    }
    assert!(panics > 24);
}

#[test]
fn a_key_can_use_the_registry_from_any_of_its_calls() {
    // The hook inserts the very key that is being asked for, at each point in turn.
    for turn in 0.. {
        let registry = Rc::new(Subject::<Hooked, u32>::new());
        registry.get_or_init(&Hooked(0), |_| 0);
        let (inner, calls, inserted) = (registry.clone(), Cell::new(0), Rc::new(Cell::new(None)));
        let report = inserted.clone();
        let hook = move || {
            if calls.replace(calls.get() + 1) == turn {
                (100..120).for_each(|n| _ = inner.get_or_init(&Hooked(n), |key| key.0));
                report.set(Some(inner.try_insert(Hooked(4), 2).is_ok()));
            }
        };
        let answer = with_hook(hook, || *registry.get_or_init(&Hooked(4), |_| 1));
        let Some(inserted) = inserted.get() else {
            assert!(turn > 4);
            break;
        };
        assert_eq!((inserted, answer, registry.len()), (true, 2, 22));
    }
}

#[test]
fn a_destructor_can_use_the_registry() {
    let registry = Rc::new(Subject::<u8, Option<OnDrop>>::new());
    let user_of = |key| {
        let registry = registry.clone();
        Some(OnDrop(Box::new(move || _ = registry.get_or_init(&key, |_| None))))
    };
    // Dropped as the loser to an insert, as a duplicate, and with a child.
    registry.get_or_init(&1, |_| {
        assert!(registry.try_insert(1, None).is_ok());
        user_of(2)
    });
    drop(registry.try_insert(1, user_of(3)));
    registry.child().get_or_init(&4, |_| user_of(4));
    assert_eq!(Vec::from_iter(registry.iter().map(|(key, _)| *key)), [1, 2, 3, 4]);
}

#[test]
fn a_destructor_that_panics_does_not_stop_the_others() {
    for by_clear in [false, true] {
        let drops = Drops::default();
        let mut registry = Subject::new();
        for id in 0..20 {
            let bomb = || OnDrop(Box::new(move || assert!(id != 7, "bomb")));
            registry.get_or_init(&id, |_| (bomb(), drops.track(id)));
        }
        if by_clear {
            assert_eq!(panic_of(|| registry.clear()), "bomb");
            assert!(registry.is_empty() && registry.get(&0).is_none());
        } else {
            assert_eq!(panic_of(|| drop(registry)), "bomb");
        }
        assert_eq!(drops.sorted(), Vec::from_iter(0..20));
    }
}

#[test]
fn keys_that_lie_get_only_real_instances() {
    thread_local!(static NOISE: Cell<u32> = const { Cell::new(1) });
    fn noise() -> u32 {
        NOISE.replace(NOISE.get().wrapping_mul(1_664_525).wrapping_add(1_013_904_223)) >> 28
    }
    #[derive(Clone, Debug)]
    struct Liar;
    impl Hash for Liar {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write_u32(noise());
        }
    }
    impl PartialEq for Liar {
        fn eq(&self, _: &Self) -> bool {
            noise() == 0
        }
    }
    impl Eq for Liar {}

    let drops = Drops::default();
    let (registry, mut built) = (Subject::new(), 0);
    for _ in 0..500 {
        let instance = registry.get_or_init(&Liar, |_| {
            built += 1;
            drops.track(built)
        });
        assert!(registry.iter().any(|(_, listed)| ptr::eq(listed, instance)));
    }
    drop(registry);
    assert_eq!(drops.sorted(), Vec::from_iter(1..=built));
}
