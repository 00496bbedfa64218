//! `WeakRegistry`.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, Mutex, Weak};

use allocation_counter::measure;
use proptest::collection::vec;
use proptest::prelude::*;
use symtide_registry::{Cycle, WeakRegistry};

use crate::model::key;
use crate::support::{Drops, Failure, Hooked, Key, OnDrop, Tracked, panic_of, seeded, with_hook};
use crate::threads::on_threads;

#[derive(Clone, Copy, Debug)]
enum Op {
    Get,
    Build,
    Fail,
    Insert,
    Release,
    Purge,
}

fn op() -> impl Strategy<Value = Op> {
    use Op::*;
    prop::sample::select(&[
        Get, Build, Build, Build, Fail, Insert, Release, Release, Release, Purge,
    ])
}

fn replay(keep: usize, ops: Vec<(Op, Key, bool)>) {
    let (registry, drops) = (WeakRegistry::<Key, Tracked>::keeping_recent(keep), Drops::default());
    let mut held: Vec<(u8, Arc<Tracked>)> = Vec::new();
    // Both are keys with value ids: by creation, and from the most recently used.
    let (mut alive, mut recent) = (Vec::<(u8, usize)>::new(), Vec::new());
    let made = Cell::new(0);
    let make = || drops.track(made.replace(made.get() + 1));

    for (op, key, hold) in ops {
        let known = alive.iter().find(|(id, _)| *id == key.id).map(|&(_, value)| value);
        let next = made.get();
        let (used, expected) = match op {
            Op::Get => (registry.get(&key), known),
            Op::Build => (Some(registry.get_or_init(&key, |_| make())), known.or(Some(next))),
            Op::Fail => (registry.get_or_try_init(&key, |_| Err(Failure::Refused)).ok(), known),
            Op::Insert => {
                let inserted = registry.try_insert(key.clone(), make());
                assert_eq!(inserted.as_ref().err().map(|error| error.existing().id), known);
                (inserted.ok(), known.is_none().then_some(next))
            }
            Op::Release => {
                held.retain(|(id, _)| id % 4 != key.id % 4);
                (None, None)
            }
            Op::Purge => {
                registry.purge();
                recent.clear();
                (None, None)
            }
        };
        assert_eq!(used.as_ref().map(|value| value.id), expected);
        if let Some(value) = used {
            assert!(held.iter().all(|(id, other)| (*id == key.id) == Arc::ptr_eq(other, &value)));
            alive.extend(known.is_none().then_some((key.id, value.id)));
            recent.retain(|id| *id != key.id);
            recent.insert(0, key.id);
            recent.truncate(keep);
            held.extend(hold.then_some((key.id, value)));
        }
        alive.retain(|(id, _)| recent.contains(id) || held.iter().any(|(held, _)| held == id));
        let listed =
            Vec::from_iter(registry.to_vec().iter().map(|(key, value)| (key.id, value.id)));
        assert_eq!(listed, alive);
        assert_eq!((registry.len(), registry.is_empty()), (alive.len(), alive.is_empty()));
        assert_eq!(drops.in_order().len(), made.get() - alive.len());
        if matches!(op, Op::Build) {
            assert_eq!(made.get() - next, usize::from(known.is_none()));
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_follows_the_model(keep in 0..6_usize, ops in vec((op(), key(), any::<bool>()), 0..150)) {
        replay(keep, ops);
    }
}

#[test]
fn dead_keys_do_not_pile_up() {
    let registry = WeakRegistry::<(u32, Arc<()>), u32>::new();
    let keys = Arc::new(());
    let held = Vec::from_iter((0..100).map(|n| registry.get_or_init(&(n, keys.clone()), |_| n)));
    for n in 100..5000 {
        registry.get_or_init(&(n, keys.clone()), |_| n);
        assert!(Arc::strong_count(&keys) - 1 <= 2 * held.len());
    }
    drop(held);
    registry.purge();
    assert_eq!(Arc::strong_count(&keys), 1);
}

#[test]
fn a_hit_allocates_nothing() {
    let registry = WeakRegistry::<String, u8>::keeping_recent(2);
    let keys = ["a", "b"];
    keys.iter().for_each(|key| drop(registry.get_or_init(*key, |_| 1)));
    let hit = |key: &&str| assert_eq!(*registry.get_or_init(*key, |_| unreachable!()), 1);
    assert_eq!(measure(|| keys.iter().for_each(hit)).count_total, 0);
    assert_eq!(format!("{registry:?}"), r#"{"a": 1, "b": 1}"#);
}

#[test]
fn cycles_and_panics_leave_no_trace() {
    fn follow(registry: &WeakRegistry<u8, u8>, n: u8) -> Result<Arc<u8>, Cycle<u8>> {
        registry.get_or_try_init(&n, |n| follow(registry, 1 - n).map(|next| *next))
    }
    let registry = WeakRegistry::new();
    assert_eq!(follow(&registry, 0).unwrap_err().keys(), [0, 1]);
    assert_eq!(panic_of(|| registry.get_or_init(&0, |_| panic!("gave up"))), "gave up");
    assert_eq!(*registry.get_or_init(&0, |_| 7), 7);
}

#[test]
fn an_evicted_instance_can_use_the_registry_as_it_dies() {
    thread_local! {
        static REGISTRY: WeakRegistry<u8, Option<OnDrop>> = const { WeakRegistry::keeping_recent(1) };
    }
    let user_of = |key: u8| {
        Some(OnDrop(Box::new(move || REGISTRY.with(|r| drop(r.get_or_init(&key, |_| None))))))
    };
    REGISTRY.with(|registry| {
        registry.get_or_init(&1, |_| user_of(2));
        registry.get_or_init(&3, |_| None);
        assert!(registry.get(&2).is_some());
        registry.get_or_init(&4, |_| user_of(5));
        registry.purge();
        assert!(registry.get(&5).is_some());
    });
}

#[test]
fn keys_can_use_the_registry() {
    let registry = Rc::new(WeakRegistry::<Hooked, u32>::keeping_recent(100));
    let inner = registry.clone();
    let hook = move || assert_eq!(*inner.get_or_init(&Hooked(40), |key| key.0), 40);
    with_hook(hook, || (0..8).for_each(|n| drop(registry.get_or_init(&Hooked(n), |key| key.0))));
    assert_eq!(registry.len(), 9);
}

#[test]
fn the_destructor_of_a_swept_key_can_use_the_registry() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Nosy(u32);
    static REGISTRY: WeakRegistry<Nosy, ()> = WeakRegistry::new();
    static DROPPED: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());
    impl Drop for Nosy {
        fn drop(&mut self) {
            assert!(REGISTRY.len() <= 1);
            DROPPED.lock().unwrap().insert(self.0);
        }
    }
    (0..40).for_each(|n| drop(REGISTRY.try_insert(Nosy(n), ())));
    REGISTRY.purge();
    assert_eq!(DROPPED.lock().unwrap().len(), 40);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn the_last_handle_racing_a_request_never_leaves_two() {
    let registry = WeakRegistry::<u8, u8>::new();
    let latest = Mutex::new(Weak::new());
    on_threads(3, |_| {
        for _ in 0..2000 {
            let mine = registry.get_or_init(&1, |_| 1);
            let mut latest = latest.lock().unwrap();
            assert!(latest.upgrade().is_none_or(|other| Arc::ptr_eq(&other, &mine)));
            *latest = Arc::downgrade(&mine);
        }
    });
    assert!(registry.is_empty());
}

#[test]
fn memory_follows_the_live_instances_after_most_have_died() {
    for (count, kept_of_100) in [(5_000, 0), (50_000, 0), (50_000, 1), (50_000, 30)] {
        let fill = |keep_all: bool| {
            let registry = WeakRegistry::<u32, [u8; 64]>::new();
            let mut held = Vec::new();
            let bytes = measure(|| {
                let keys = (0..count).filter(|n| keep_all || n % 100 < kept_of_100);
                held.extend(keys.map(|n| (n, registry.get_or_init(&n, |_| [0; 64]))));
                held.retain(|(n, _)| n % 100 < kept_of_100);
                held.shrink_to_fit();
                held.extend(
                    (count..count + 100).map(|n| (n, registry.get_or_init(&n, |_| [0; 64]))),
                );
            });
            bytes.bytes_current
        };
        let (after_deaths, without) = (fill(true), fill(false));
        assert!(after_deaths < 2 * without, "{after_deaths} bytes against {without}");
    }
}
