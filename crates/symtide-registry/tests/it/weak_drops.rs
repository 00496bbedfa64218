//! A `WeakRegistry` keeps nothing alive because a destructor has panicked.

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use symtide_registry::WeakRegistry;

use crate::support::{Drops, Tracked, panic_of};

/// All are equal. Once one is lit, the next of its clones to be dropped panics.
#[derive(Clone, Debug, Default)]
struct Bomb(Arc<AtomicBool>);

impl Bomb {
    fn lit() -> Self {
        Self(Arc::new(true.into()))
    }
}

impl Drop for Bomb {
    fn drop(&mut self) {
        assert!(!self.0.swap(false, Relaxed), "bang");
    }
}

impl PartialEq for Bomb {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Bomb {}

impl Hash for Bomb {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

type Instance = (Tracked, Bomb);
type Subject = WeakRegistry<Bomb, Instance>;

/// `lose` offers an instance from a constructor that has already inserted a rival. The destructor
/// that panics is first that of the loser's key, and then that of its instance.
fn both_are_dropped(lose: impl Fn(&Subject, &Bomb, &dyn Fn() -> Instance)) {
    for in_key in [true, false] {
        let (registry, drops) = (Subject::new(), Drops::default());
        let (key, winner) = (Bomb::default(), OnceCell::new());
        let build = || {
            let rival = registry.try_insert(Bomb::default(), (drops.track(0), Bomb::default()));
            winner.set(rival.unwrap()).unwrap();
            key.0.store(in_key, Relaxed);
            (drops.track(1), if in_key { Bomb::default() } else { Bomb::lit() })
        };
        assert_eq!(panic_of(|| lose(&registry, &key, &build)), "bang");
        drop(winner);
        assert_eq!((drops.sorted(), registry.len()), (vec![0, 1], 0), "in the key: {in_key}");
    }
}

#[test]
fn when_a_constructor_gives_way() {
    both_are_dropped(|registry, key, build| drop(registry.get_or_init(key, |_| build())));
}

#[test]
fn when_a_racer_loses() {
    both_are_dropped(|registry, key, build| drop(registry.get_or_race(key, |_| build())));
}

#[test]
fn when_an_insert_is_refused() {
    both_are_dropped(|registry, key, build| drop(registry.try_insert(key.clone(), build())));
}

#[test]
fn when_a_recent_instance_gives_way() {
    type Request = fn(&WeakRegistry<u8, Instance>, Instance);
    let requests: [Request; 3] = [
        |registry, new| drop(registry.get_or_init(&1, |_| new)),
        |registry, new| drop(registry.get_or_race(&1, |_| new)),
        |registry, new| drop(registry.try_insert(1, new)),
    ];
    for request in requests {
        let (registry, drops) = (WeakRegistry::keeping_recent(1), Drops::default());
        registry.get_or_init(&0, |_| (drops.track(0), Bomb::lit()));
        assert_eq!(panic_of(|| request(&registry, (drops.track(1), Bomb::default()))), "bang");
        registry.purge();
        assert_eq!((drops.sorted(), registry.len()), (vec![0, 1], 0));
    }
}

#[test]
fn when_a_constructor_is_not_needed() {
    for races in [false, true] {
        let registry = WeakRegistry::<u8, ()>::new();
        let (held, bomb) = (registry.get_or_init(&0, |_| ()), Bomb::lit());
        let init = |_: &u8| drop(bomb);
        let ask = || match races {
            true => registry.get_or_race(&0, init),
            false => registry.get_or_init(&0, init),
        };
        assert_eq!((&*panic_of(ask), Arc::strong_count(&held)), ("bang", 1));
    }
}
