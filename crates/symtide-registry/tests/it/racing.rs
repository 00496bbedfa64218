//! `get_or_race`, on a real work-stealing pool and beside the waiting calls.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;

use allocation_counter::measure;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use symtide_registry::{Context, Cycle, Multiton, ScopeKey, SyncRegistry, SyncScope, WeakRegistry};

use crate::support::{Drops, Failure, Tracked, panic_of};

fn pool() -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(8).stack_size(16 << 20).build().unwrap()
}

/// Calls `ask` with each number below `count` on the pool, and invites it to steal.
fn fan_out<T: Send>(count: usize, ask: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let task = |n| {
        thread::yield_now();
        ask(n)
    };
    (0..count).into_par_iter().with_max_len(1).map(task).collect()
}

#[derive(Default)]
struct Modules {
    registry: SyncRegistry<usize, Tracked>,
    built: AtomicUsize,
    drops: Drops,
}

impl Modules {
    fn make(&self) -> Tracked {
        self.drops.track(self.built.fetch_add(1, Relaxed))
    }

    /// Each module imports all those below it.
    fn load(&self, n: usize) -> &Tracked {
        self.registry.get_or_race(&n, |&n| {
            fan_out(n, |import| self.load(import));
            self.make()
        })
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn constructors_that_use_the_pool_finish_with_one_instance_for_each_key() {
    let pool = pool();
    for _ in 0..40 {
        let mut modules = Modules::default();
        for edited in [5, 0] {
            let answers = pool.install(|| fan_out(64, |task| modules.load(task % 8)));
            for (task, answer) in answers.into_iter().enumerate() {
                assert!(ptr::eq(answer, modules.registry.get(&(task % 8)).unwrap()));
            }
            assert!(modules.registry.iter().map(|(n, _)| *n).eq(0..8));
            assert_eq!(modules.drops.in_order().len(), modules.built.load(Relaxed) - 8);
            modules.registry.retain(|n, _| *n < edited);
        }
        assert_eq!(modules.drops.sorted(), Vec::from_iter(0..modules.built.into_inner()));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn waiting_callers_outside_the_pool_agree_with_racers_inside() {
    let pool = pool();
    for _ in 0..40 {
        let modules = Modules::default();
        let wait = |n| {
            modules.registry.get_or_init(&n, |_| {
                pool.install(|| fan_out(8, |n| modules.load(n)));
                modules.make()
            })
        };
        thread::scope(|threads| {
            for n in [3, 3, 7, 7] {
                let modules = &modules;
                threads.spawn(move || assert!(ptr::eq(wait(n), modules.load(n))));
            }
        });
        drop(modules.registry);
        assert_eq!(modules.drops.sorted(), Vec::from_iter(0..modules.built.into_inner()));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn scopes_and_weak_registries_finish_on_the_pool() {
    struct Paths(usize);
    impl Multiton<SyncScope> for Paths {
        type Key = usize;
        type Error = Cycle<ScopeKey>;

        fn build(&n: &usize, scope: Context<'_, Self, SyncScope>) -> Result<Self, Self::Error> {
            Ok(Paths(1 + fan_out(n, |n| scope.get_or_race::<Paths>(&n).0).iter().sum::<usize>()))
        }
    }
    let pool = pool();
    for _ in 0..20 {
        let (scope, weak) = (SyncScope::new(), WeakRegistry::<usize, Vec<usize>>::new());
        let ask =
            |n| (scope.get_or_race::<Paths>(&n), weak.get_or_race(&n, |&n| fan_out(n, |n| n)));
        let answers = pool.install(|| fan_out(64, |task| ask(task % 8)));
        for (task, (paths, list)) in answers.iter().enumerate() {
            let first = &answers[task % 8];
            assert!(ptr::eq(*paths, first.0) && Arc::ptr_eq(list, &first.1));
            assert_eq!((paths.0, list.len()), (1 << (task % 8), task % 8));
        }
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_racer_does_not_wait_and_the_first_to_finish_wins() {
    let (registry, step) = (SyncRegistry::<u8, &str>::new(), Barrier::new(2));
    thread::scope(|threads| {
        let slow = |_: &u8| (step.wait(), step.wait(), "slow").2;
        let registry = &registry;
        let waiting = threads.spawn(move || *registry.get_or_init(&1, slow));
        step.wait();
        assert_eq!(*registry.get_or_race(&1, |_| "quick"), "quick");
        step.wait();
        assert_eq!(waiting.join().unwrap(), "quick");
    });
}

#[test]
fn a_racing_cycle_runs_again_unless_a_waiting_call_is_in_it() {
    fn again(registry: &SyncRegistry<u8, u32>, depth: u32) -> u32 {
        *registry
            .get_or_race(&1, |_| if depth < 100 { again(registry, depth + 1) + 1 } else { depth })
    }
    assert_eq!(again(&SyncRegistry::new(), 0), 100);

    fn mixed(registry: &SyncRegistry<u8, ()>) -> Result<(), Failure<u8>> {
        let race = |_: &u8| registry.get_or_try_race(&2, |_| mixed(registry)).copied();
        registry.get_or_try_init(&1, race).copied()
    }
    assert_eq!(mixed(&SyncRegistry::new()), Err(Failure::Cycle(vec![1])));
}

#[test]
fn a_failed_racer_leaves_no_trace_and_a_hit_allocates_nothing() {
    let (strong, weak) = (SyncRegistry::<(String, String), u8>::new(), WeakRegistry::new());
    let key = ("a", "b");
    assert_eq!(strong.get_or_try_race(key, |_| Err("no")), Err("no"));
    assert_eq!(weak.get_or_try_race(key, |_| Err("no")), Err("no"));
    assert_eq!(panic_of(|| strong.get_or_race(key, |_| panic!("bang"))), "bang");
    let held = (strong.get_or_race(key, |_| 1), weak.get_or_race(key, |_| 2));
    let hits = measure(|| {
        assert_eq!((strong.get_or_race(key, |_| 0), weak.get_or_race(key, |_| 0)), held);
        assert_eq!((weak.get_by(key).as_deref(), *weak.get_or_init_by(key, |_| 0)), (Some(&2), 2));
    });
    assert_eq!(hits.count_total, 0);
}
