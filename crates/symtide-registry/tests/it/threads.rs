//! Real threads on `SyncRegistry`. The models in `tests/loom.rs` try the rare interleavings.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{ptr, thread};

use symtide_registry::{Cycle, SyncRegistry};

use crate::support::{Failure, Hooked, OnDrop, panic_of, with_hook};

/// Runs `f(0)` to `f(count - 1)`, each on a thread.
pub fn on_threads<T: Send>(count: usize, f: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (start, f) = (&Barrier::new(count), &f);
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..count).map(|n| {
            scope.spawn(move || {
                start.wait();
                f(n)
            })
        }));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn racing_threads_build_each_key_once() {
    let (registry, built) = (SyncRegistry::<usize, usize>::new(), AtomicUsize::new(0));
    let build = |key: &usize| {
        built.fetch_add(1, Relaxed);
        key * 2
    };
    let seen =
        on_threads(4, |_| Vec::from_iter((0..2000).map(|n| registry.get_or_init(&n, build))));
    assert_eq!((built.load(Relaxed), registry.len()), (2000, 2000));
    for (n, &instance) in seen.iter().flat_map(|instances| instances.iter().enumerate()) {
        assert!(*instance == n * 2 && ptr::eq(instance, seen[0][n]));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn racing_growth_takes_memory_in_proportion() {
    let registry = SyncRegistry::<usize, usize>::new();
    let held = on_threads(4, |thread| {
        let fill = || (0..2000).for_each(|n| _ = registry.get_or_init(&(4 * n + thread), |_| n));
        allocation_counter::measure(fill).bytes_current
    });
    assert_eq!(registry.len(), 8000);
    assert!(held.iter().sum::<i64>() < 8000 * 160, "{held:?}");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn constructors_of_different_keys_run_together() {
    let (registry, both) = (SyncRegistry::<usize, bool>::new(), Barrier::new(2));
    let led = on_threads(2, |n| *registry.get_or_init(&n, |_| both.wait().is_leader()));
    assert_ne!(led[0], led[1]);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn hits_and_inserts_do_not_wait_for_a_constructor() {
    let registry = SyncRegistry::<u8, u8>::new();
    registry.get_or_init(&1, |_| 10);
    let meanwhile = |_| {
        assert_eq!(registry.get(&2), None);
        registry.try_insert(2, registry.get_or_init(&1, |_| unreachable!()) * 2).unwrap();
        0
    };
    assert_eq!(*registry.get_or_init(&2, |_| on_threads(1, meanwhile)[0]), 20);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_waiter_takes_over_after_an_error_or_a_panic() {
    for panics in [false, true] {
        let (registry, inside) = (SyncRegistry::<u8, usize>::new(), Barrier::new(4));
        let built = AtomicUsize::new(0);
        let failing = |_: &u8| {
            inside.wait();
            (0..100).for_each(|_| thread::yield_now());
            assert!(!panics, "gave up");
            Err(Failure::Refused)
        };
        on_threads(4, |n| match n {
            0 if panics => {
                assert_eq!(panic_of(|| registry.get_or_try_init(&1, failing)), "gave up")
            }
            0 => assert_eq!(registry.get_or_try_init(&1, failing), Err(Failure::Refused)),
            _ => {
                inside.wait();
                assert_eq!(*registry.get_or_init(&1, |_| built.fetch_add(1, Relaxed)), 0);
            }
        });
        assert_eq!(built.load(Relaxed), 1);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_cycle_across_threads_lists_every_key() {
    // Thread t holds keys 2t and 2t + 1, then asks for the next thread's first.
    fn ask(ring: &SyncRegistry<usize, ()>, n: usize, all: Option<&Barrier>) -> Cycle<usize> {
        let next = |&n: &usize| {
            let mut all = all;
            all.take_if(|_| n % 2 == 1).map(Barrier::wait);
            Err(ask(ring, (n + 1) % 6, all))
        };
        ring.get_or_try_init(&n, next).unwrap_err()
    }
    let (ring, all) = (SyncRegistry::new(), Barrier::new(3));
    for cycle in on_threads(3, |thread| ask(&ring, 2 * thread, Some(&all))) {
        let start = cycle.keys()[0];
        assert_eq!(cycle.keys(), Vec::from_iter((0..6).map(|n| (start + n) % 6)));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_cycle_across_threads_and_registries_is_found() {
    let (registries, both) = ([SyncRegistry::new(), SyncRegistry::new()], Barrier::new(2));
    let mut cycles = on_threads(2, |n| {
        let (other, mut cycle) = (1 - n, None);
        registries[n].get_or_init(&n, |_| {
            both.wait();
            let asked = registries[other].get_or_try_init(&other, |_| Ok::<(), Cycle<usize>>(()));
            cycle = asked.err().map(|cycle| cycle.keys() == [other]);
        });
        cycle
    });
    cycles.sort_unstable();
    assert_eq!(cycles, [None, Some(true)]);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn children_on_threads_keep_their_answers_while_the_parent_builds() {
    let parent = SyncRegistry::<u32, usize>::new();
    on_threads(3, |thread| {
        let child = parent.child();
        let scope = if thread == 0 { &parent } else { &*child };
        let first = Vec::from_iter((0..500).map(|n| scope.get_or_init(&n, |_| thread)));
        for (n, instance) in (0..).zip(first) {
            assert!(ptr::eq(instance, scope.get(&n).unwrap()) && [0, thread].contains(instance));
        }
    });
}

#[test]
fn a_lookup_that_is_overtaken_gives_the_lasting_answer() {
    // The hook plays another thread that fills the child and then the parent, in mid-search.
    static PARENT: SyncRegistry<Hooked, &str> = SyncRegistry::new();
    for turn in 0..3 {
        let key = 4 * (turn + 1);
        let child = Rc::new(PARENT.child_with([(Hooked(0), "has the same hash")]));
        let (inner, calls) = (child.clone(), Cell::new(0));
        let hook = move || {
            if calls.replace(calls.get() + 1) == turn {
                inner.try_insert(Hooked(key), "child").unwrap();
                PARENT.try_insert(Hooked(key), "parent").unwrap();
            }
        };
        assert_eq!(with_hook(hook, || child.get(&Hooked(key))), Some(&"child"));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn the_destructor_of_a_thread_local_can_build() {
    static LATE: SyncRegistry<u8, u8> = SyncRegistry::new();
    thread_local!(static USER: OnDrop = OnDrop(Box::new(|| _ = LATE.get_or_init(&2, |_| 20))));
    on_threads(1, |_| USER.with(|_| *LATE.get_or_init(&1, |_| 10)));
    assert_eq!(LATE.get(&2), Some(&20));
}

#[test]
#[cfg(target_os = "linux")]
fn a_waiting_thread_sleeps_through_the_constructors_of_other_keys() {
    fn times_put_to_sleep() -> u32 {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        count.unwrap().trim().parse().unwrap()
    }
    let registry = &SyncRegistry::<u32, ()>::new();
    let wait_for = move |key| {
        let before = times_put_to_sleep();
        registry.get_or_init(&key, |_| unreachable!());
        times_put_to_sleep() - before
    };
    thread::scope(|threads| {
        let mut bystander = None;
        registry.get_or_init(&0, |_| {
            bystander = Some(threads.spawn(move || wait_for(0)));
            for key in 1..=100 {
                registry.get_or_init(&key, |_| {
                    threads.spawn(move || wait_for(key));
                    thread::sleep(std::time::Duration::from_millis(1));
                });
            }
        });
        let sleeps = bystander.unwrap().join().unwrap();
        assert!(sleeps < 20, "{sleeps}");
    });
}

/// A constructor that is suspended in a stackful coroutine is, to the registry, still a caller.
#[test]
fn a_thread_can_race_for_a_key_that_it_is_building() {
    let registry = SyncRegistry::<u8, u8>::new();
    let instance = registry.get_or_init(&1, |_| {
        assert_eq!(registry.get_or_try_init(&1, |_| Ok(2)), Err(Failure::Cycle(vec![1])));
        registry.get_or_race(&1, |_| 3) + 1
    });
    assert_eq!(instance, &3);
}
