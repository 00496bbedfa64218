//! Who builds, who waits and who takes over.

use std::future::{pending, ready};
use std::rc::Rc;
use std::{mem, ptr};

use symtide_registry::SyncRegistry;

use super::executor::{Gate, Task, now, run, unused};
use crate::support::{Drops, Failure, Hooked, Key, OnDrop, panic_of, with_hook};

#[test]
fn waiters_get_the_builders_instance_and_only_that_is_stored() {
    let (registry, gate) = (SyncRegistry::<String, u32>::new(), Gate::default());
    let builder = Task::pending(registry.get_or_init_async("a", gate.then(ready(1))));
    let waiter = Task::pending(registry.get_or_init_async("a", unused()));
    assert_eq!((registry.len(), registry.get("a")), (0, None));
    gate.open();
    assert!(!waiter.is_woken());
    assert!(ptr::eq(builder.finish(), waiter.finish()));
    assert_eq!(Vec::from_iter(&registry), [(&"a".to_owned(), &1)]);
}

#[test]
fn a_key_can_have_borrowed_parts() {
    let registry = SyncRegistry::<(String, u8), u8>::new();
    assert_eq!(now(registry.get_or_init_async(("a", &1), ready(2))), &2);
    assert_eq!(registry.get(&("a".to_owned(), 1)), Some(&2));
}

#[test]
fn keys_with_one_hash_do_not_wait_for_each_other() {
    let (registry, key) = (SyncRegistry::<Key, u8>::new(), |id| Key { id, _spelling: 0 });
    let (one, three) = (key(1), key(3));
    let _first = Task::pending(registry.get_or_init_async(&one, pending()));
    let second = Task::pending(registry.get_or_init_async(&three, pending()));
    let waiter = Task::pending(registry.get_or_init_async(&three, ready(3)));
    drop(second);
    assert_eq!(waiter.finish(), &3);
}

#[test]
fn one_waiter_takes_over_when_the_builder_fails_panics_or_is_dropped() {
    for end in ["fails", "panics", "is dropped"] {
        let (registry, gate) = (SyncRegistry::<u8, u8>::new(), Gate::default());
        let failing = gate.then(async {
            assert!(end != "panics", "gave up");
            Err(Failure::Refused)
        });
        let mut builder = Task::pending(registry.get_or_try_init_async(&1, failing));
        let quitter = Task::pending(registry.get_or_init_async(&1, unused()));
        let waiters = [2, 3].map(|n| Task::pending(registry.get_or_init_async(&1, ready(n))));
        gate.open();
        match end {
            "fails" => assert_eq!(builder.poll(), Some(Err(Failure::Refused))),
            "panics" => assert_eq!(panic_of(|| builder.poll()), "gave up"),
            _ => drop(builder),
        }
        // The first in line is never polled again, and holds nobody up.
        assert!(registry.is_empty() && quitter.is_woken());
        assert_eq!(run(waiters), [&2, &2]);
    }
}

#[test]
fn a_cancelled_constructor_is_gone_before_its_successor_starts() {
    let registry = Rc::new(SyncRegistry::<u8, u8>::new());
    let inner = Rc::clone(&registry);
    let resource =
        OnDrop(Box::new(move || _ = Task::pending(inner.get_or_init_async(&1, unused()))));
    drop(Task::pending(registry.get_or_init_async(&1, async move {
        let _held = resource;
        pending().await
    })));
    assert_eq!(now(registry.get_or_init_async(&1, ready(2))), &2);
}

#[test]
fn an_async_constructor_does_not_hold_up_a_blocking_one() {
    let (registry, gate, drops) = (SyncRegistry::new(), Gate::default(), Drops::default());
    let builder = Task::pending(registry.get_or_init_async(&1, gate.then(ready(drops.track(10)))));
    let mut waiter = Task::pending(registry.get_or_init_async(&1, unused()));
    let winner = registry.get_or_init(&1, |_| drops.track(20));
    assert!(ptr::eq(waiter.poll().unwrap(), winner));
    gate.open();
    assert!(ptr::eq(builder.finish(), winner));
    assert_eq!((registry.len(), drops.in_order()), (1, vec![10]));
}

#[test]
fn a_blocking_constructor_does_not_hold_up_an_async_one() {
    let registry = SyncRegistry::<u8, u8>::new();
    let outer = registry.get_or_init(&1, |_| now(registry.get_or_init_async(&1, ready(10))) + 1);
    assert_eq!(outer, &10);
}

#[test]
fn a_service_is_dropped_before_the_pool_that_it_awaited() {
    let (registry, drops) = (SyncRegistry::new(), Drops::default());
    let (service, pool) = (1, 2);
    now(registry.get_or_init_async(&service, async {
        registry.get_or_init_async(&pool, async { drops.track(pool) }).await;
        drops.track(service)
    }));
    drop(registry);
    assert_eq!(drops.in_order(), [service, pool]);
}

#[test]
fn what_a_child_builds_after_the_root_has_failed_stays_in_the_child() {
    let root = SyncRegistry::<u8, &str>::new();
    assert!(now(root.get_or_try_init_async(&1, ready(Err(Failure::Refused)))).is_err());
    let child = root.child();
    assert_eq!(*now(child.get_or_init_async(&1, ready("fake"))), "fake");
    assert_eq!(*now(root.get_or_init_async(&1, ready("real"))), "real");
    assert_eq!(*now(child.get_or_init_async(&1, unused())), "fake");
}

#[test]
fn a_child_waits_for_its_ancestor_and_nobody_waits_for_a_child() {
    let (root, gate) = (SyncRegistry::<u8, &str>::new(), Gate::default());
    let (early, late) = (root.child(), root.child());
    let tasks = [
        Task::pending(early.get_or_init_async(&1, pending())),
        Task::pending(root.get_or_init_async(&1, gate.then(ready("root")))),
        Task::pending(late.get_or_init_async(&1, unused())),
    ];
    gate.open();
    let [_stuck, others @ ..] = tasks;
    assert_eq!(run(others), [&"root", &"root"]);
    assert!(late.is_empty());
}

#[test]
fn a_panic_at_any_call_on_a_key_leaves_the_key_free() {
    for fuse in 0.. {
        let (registry, key) = (SyncRegistry::<Hooked, u8>::new(), Hooked(1));
        let calls = std::cell::Cell::new(0);
        let hook = move || assert_ne!(calls.replace(calls.get() + 1), fuse);
        let take_over = std::panic::AssertUnwindSafe(|| {
            let builder = Task::pending(registry.get_or_init_async(&key, pending()));
            let waiter = Task::pending(registry.get_or_init_async(&key, ready(1)));
            drop(builder);
            waiter.finish();
        });
        if with_hook(hook, || std::panic::catch_unwind(take_over)).is_ok() {
            assert!(fuse > 5);
            break;
        }
        assert_eq!(now(registry.get_or_init_async(&key, ready(2))), &2);
    }
}

/// Stays reachable, so that a leak checker does not report it.
fn leak<T>(task: Task<'_, T>) {
    static LEAKED: std::sync::Mutex<Vec<usize>> = std::sync::Mutex::new(Vec::new());
    let task = Box::new(task);
    LEAKED.lock().unwrap().push(ptr::from_ref(&*task).expose_provenance());
    mem::forget(task);
}

#[test]
fn a_leaked_request_blocks_only_async_requests_for_its_key() {
    let text = Rc::new(String::from("borrowed"));
    let key = (text.as_str(), Rc::clone(&text));
    let mut registry = SyncRegistry::new();
    {
        let child = registry.child();
        leak(Task::pending(child.get_or_init_async(&key, pending())));
    }
    leak(Task::pending(registry.get_or_init_async(&key, pending())));
    leak(Task::pending(registry.get_or_init_async(&key, unused())));
    registry.clear();
    drop(Task::pending(registry.get_or_init_async(&key, unused())));
    assert_eq!(now(registry.get_or_init_async(&("other", Rc::default()), ready(1))), &1);
    assert_eq!(registry.get_or_init(&key, |_| 2), &2);
    assert_eq!(now(registry.get_or_init_async(&key, unused())), &2);
    drop(registry);
    // The leaked builders keep their keys, so no destructor can run once `text` is gone.
    assert_eq!(Rc::strong_count(&text), 4);
}
