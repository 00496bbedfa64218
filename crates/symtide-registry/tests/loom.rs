//! The thread-safe types under loom's interleavings of a few threads, up to a bound on preemptions.
//!
//! Run with `RUSTFLAGS="--cfg loom" cargo test -p symtide-registry --release --test loom`.
//! Loom fails a model that deadlocks, or that reads an atomic before its creation is visible.
#![cfg(all(loom, feature = "std"))]

use std::future::{pending, ready};
use std::pin::pin;
use std::ptr;
use std::sync::Arc;
use std::task::{self, Poll, Wake, Waker};

use loom::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use loom::sync::{Condvar, Mutex};
use loom::thread;
use symtide_registry::{
    Context, Cycle, Multiton, Owner, ScopeKey, SyncRegistry, SyncScope, WeakRegistry,
};

fn model(preemptions: usize, f: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 10_000;
    builder.check(f);
}

/// Runs `f(shared, 0)` to `f(shared, count - 1)`, each on a thread.
fn race<S: 'static, T: 'static>(shared: &Arc<S>, count: usize, f: fn(&S, usize) -> T) -> Vec<T> {
    let others = Vec::from_iter((1..count).map(|n| {
        let shared = Arc::clone(shared);
        thread::spawn(move || f(&shared, n))
    }));
    let first = f(shared, 0);
    [first].into_iter().chain(others.into_iter().map(|thread| thread.join().unwrap())).collect()
}

#[test]
fn racing_threads_build_once() {
    for (threads, preemptions) in [(2, 5), (3, 2)] {
        model(preemptions, move || {
            let shared = Arc::new((SyncRegistry::<u8, usize>::new(), AtomicUsize::new(0)));
            let addresses = race(&shared, threads, |(registry, built), _| {
                ptr::from_ref(registry.get_or_init(&1, |_| built.fetch_add(1, Relaxed)))
            });
            assert!(addresses.iter().all(|address| *address == addresses[0]));
            assert_eq!(shared.1.load(Relaxed), 1);
        });
    }
}

#[test]
fn racers_and_waiters_agree_and_drop_the_losers() {
    for (threads, racers, preemptions) in [(2, 2, 4), (2, 1, 4), (3, 1, 2)] {
        model(preemptions, move || {
            let shared = Arc::new((SyncRegistry::<u8, Arc<()>>::new(), Arc::new(()), racers));
            let addresses = race(&shared, threads, |(registry, token, racers), n| {
                ptr::from_ref(match n < *racers {
                    true => registry.get_or_race(&1, |_| Arc::clone(token)),
                    false => registry.get_or_init(&1, |_| Arc::clone(token)),
                })
            });
            assert!(addresses.iter().all(|address| *address == addresses[0]));
            assert_eq!((shared.0.len(), Arc::strong_count(&shared.1)), (1, 2));
        });
    }
}

/// The constructor waits for another thread that needs its key, as it might on a pool.
#[test]
fn a_racer_finishes_while_a_constructor_waits_for_it() {
    model(4, || {
        let shared = Arc::new((SyncRegistry::<u8, usize>::new(), WeakRegistry::<u8, usize>::new()));
        let both = || race(&shared, 2, |(registry, _), n| *registry.get_or_race(&1, |_| n));
        let answer = *shared.0.get_or_init(&1, |_| 10 + both()[0]);
        assert!(answer < 2);
        let held = race(&shared, 2, |(_, weak), n| weak.get_or_race(&1, |_| n));
        assert!(Arc::ptr_eq(&held[0], &held[1]));
    });
}

#[test]
fn readers_see_whole_instances_in_reused_nodes() {
    model(3, || {
        let mut registry = SyncRegistry::<usize, AtomicUsize>::new();
        (0..2).for_each(|n| _ = registry.try_insert(n, AtomicUsize::new(n)));
        assert!(registry.remove(&0).is_some());
        race(&Arc::new(registry), 2, |registry, n| {
            if n == 0 {
                registry.get_or_race(&2, |_| AtomicUsize::new(2));
            }
            assert!(registry.get(&0).is_none());
            assert!(registry.get(&2).is_none_or(|new| new.load(Relaxed) == 2));
            let listing = registry.iter();
            assert_eq!(listing.len(), listing.filter(|(n, v)| v.load(Relaxed) == **n).count());
        });
    });
}

#[test]
fn a_waiter_takes_over_from_a_failed_constructor() {
    model(2, || {
        let shared = Arc::new((SyncRegistry::<u8, usize>::new(), AtomicUsize::new(0)));
        let answers = race(&shared, 3, |(registry, tries), _| {
            let fail_first = |_: &u8| match tries.fetch_add(1, Relaxed) {
                0 => Err(None::<Cycle<u8>>),
                n => Ok(n),
            };
            registry.get_or_try_init(&1, fail_first).ok().copied()
        });
        assert_eq!(Vec::from_iter(answers.into_iter().flatten()), [1, 1]);
    });
}

#[test]
fn readers_see_whole_instances_while_the_index_grows() {
    model(3, || {
        let registry = Arc::new(SyncRegistry::<usize, AtomicUsize>::new());
        // The first index has room for three.
        (0..3).for_each(|n| _ = registry.try_insert(n, AtomicUsize::new(n)));
        // The writer goes first: loom then offers the reader every stale value that it could see.
        race(&registry, 2, |registry, n| {
            if n == 0 {
                return assert!(registry.try_insert(3, AtomicUsize::new(3)).is_ok());
            }
            assert_eq!(registry.get(&0).unwrap().load(Relaxed), 0);
            if let Some(new) = registry.get(&3) {
                assert_eq!((new.load(Relaxed), registry.len()), (3, 4));
            }
            let listing = registry.iter();
            assert_eq!(listing.len(), listing.filter(|(n, v)| v.load(Relaxed) == **n).count());
        });
    });
}

#[test]
fn an_insert_and_a_constructor_agree() {
    model(4, || {
        let registry = Arc::new(SyncRegistry::<u8, usize>::new());
        let answers = race(&registry, 2, |registry, n| match n {
            0 => *registry.get_or_init(&1, |_| 0),
            _ => *registry.try_insert(1, 1).unwrap_or_else(|duplicate| duplicate.into_parts().0),
        });
        assert_eq!((answers[0], registry.len()), (answers[1], 1));
    });
}

#[test]
fn a_cycle_is_found_within_and_across_registries() {
    fn ask(registries: &[SyncRegistry<usize, ()>], n: usize) -> Cycle<usize> {
        let registry = &registries[n % registries.len()];
        registry.get_or_try_init(&n, |_| Err(ask(registries, 1 - n))).unwrap_err()
    }
    for count in [1, 2] {
        model(3, move || {
            let registries = Arc::new(Vec::from_iter((0..count).map(|_| SyncRegistry::new())));
            for cycle in race(&registries, 2, |registries, n| ask(registries, n)) {
                let first = cycle.keys()[0];
                assert_eq!(cycle.keys(), &[first, 1 - first][..3 - count]);
            }
        });
    }
}

#[test]
fn a_wait_that_is_over_is_not_taken_for_a_cycle() {
    model(4, || {
        let registry = Arc::new(SyncRegistry::<u8, u8>::new());
        let answers = race(&registry, 2, |registry, n| {
            let inner = || *registry.get_or_init(&1, |_| 10);
            if n == 0 {
                inner();
            }
            *registry.get_or_init(&2, |_| inner() + 10)
        });
        assert_eq!(answers, [20, 20]);
    });
}

#[test]
fn a_child_keeps_its_answer_while_the_parent_builds() {
    loom::lazy_static! { static ref PARENT: SyncRegistry<u8, usize> = SyncRegistry::new(); }
    model(2, || {
        let child = Arc::new(PARENT.child());
        let answers = race(&child, 3, |child, n| match n {
            0 => Some(*child.get_or_init(&1, |_| 1)),
            1 => PARENT.try_insert(1, 2).map(|_| None).unwrap(),
            _ => child.get(&1).copied(),
        });
        assert!(answers.iter().flatten().all(|answer| Some(answer) == child.get(&1)));
    });
}

/// The `Arc`s are std's, so each change of a count is one step between loom's.
#[test]
fn the_last_weak_handle_races_new_requests() {
    model(2, || {
        let registry = Arc::new(WeakRegistry::<u8, u8>::new());
        let old = registry.get_or_init(&1, |_| 0);
        let dropper = thread::spawn({
            let registry = Arc::clone(&registry);
            // The call gives loom a point at which to run the others first.
            move || drop((registry.len(), old))
        });
        let held = race(&registry, 2, |registry, _| registry.get_or_init(&1, |_| 1));
        dropper.join().unwrap();
        assert!(Arc::ptr_eq(&held[0], &held[1]));
    });
}

/// Each thread drops its handle at once, so only the flight can keep the instance for a waiter.
#[test]
fn a_weak_waiter_gets_the_instance_that_it_waited_for() {
    /// Notes a comparison that is made while a constructor runs, which only a waiter makes.
    #[derive(Clone, Debug)]
    struct Key(Arc<[AtomicUsize; 2]>);
    impl PartialEq for Key {
        fn eq(&self, _: &Self) -> bool {
            let [running, waited] = &*self.0;
            waited.fetch_add(running.fetch_add(0, Relaxed), Relaxed);
            true
        }
    }
    impl Eq for Key {}
    impl std::hash::Hash for Key {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }
    static WAITS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    model(3, || {
        let shared = Arc::new((WeakRegistry::<Key, usize>::new(), Key(Arc::default())));
        let answers = race(&shared, 2, |(registry, key), n| {
            *registry.get_or_init(key, |Key(counts)| {
                counts[0].fetch_add(1, Relaxed);
                counts[0].fetch_sub(1, Relaxed);
                n
            })
        });
        let waited = shared.1.0[1].load(Relaxed);
        WAITS.fetch_add(waited, Relaxed);
        assert!((waited == 0 || answers[0] == answers[1]) && shared.0.is_empty());
    });
    assert!(WAITS.load(Relaxed) > 0);
}

#[test]
fn two_sweeps_and_an_insert_free_a_chain_and_lose_no_live_key() {
    model(2, || {
        let registry = Arc::new(WeakRegistry::<Arc<u8>, u8>::new());
        let add = |tail: Arc<u8>| registry.try_insert(Arc::clone(&tail), *tail + 1).unwrap();
        drop(add(add(add(Arc::new(0)))));
        let held = race(&registry, 2, |registry, n| {
            let new = (n == 1).then(|| registry.try_insert(Arc::new(9), 9).unwrap());
            registry.purge();
            new
        });
        assert_eq!((registry.len(), registry.get(&9)), (1, held[1].clone()));
    });
}

#[test]
fn children_that_ask_at_once_share_what_the_root_owns() {
    struct Pool;
    impl Multiton<SyncScope> for Pool {
        type Key = ();
        type Error = Cycle<ScopeKey>;
        const OWNER: Owner = Owner::Root;

        fn build(_: &(), _: Context<'_, Self, SyncScope>) -> Result<Self, Self::Error> {
            Ok(Pool)
        }
    }
    for races in [false, true] {
        model(3, move || {
            let shared = Arc::new((SyncScope::new(), races));
            let addresses = race(&shared, 2, |(root, races), n| {
                let child = root.child();
                let pool: &Pool = match *races && n == 0 {
                    true => child.get_or_race(&()),
                    false => child.get_or_init(&()),
                };
                assert!(child.is_empty());
                ptr::from_ref(pool)
            });
            assert_eq!(addresses, [ptr::from_ref(shared.0.get::<Pool>(&()).unwrap()); 2]);
        });
    }
}

/// Polls `future` on this thread, and again only when it is woken. So a lost wake-up is a deadlock.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    struct Signal(Mutex<bool>, Condvar);
    impl Wake for Signal {
        fn wake(self: Arc<Self>) {
            *self.0.lock().unwrap() = true;
            self.1.notify_one();
        }
    }
    let signal = Arc::new(Signal(Mutex::new(false), Condvar::new()));
    let (waker, mut future) = (Waker::from(Arc::clone(&signal)), pin!(future));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut task::Context::from_waker(&waker)) {
            return output;
        }
        let mut woken = signal.0.lock().unwrap();
        while !std::mem::take(&mut *woken) {
            woken = signal.1.wait(woken).unwrap();
        }
    }
}

#[test]
fn racing_tasks_build_once_and_all_are_woken() {
    for (threads, preemptions) in [(2, 4), (3, 2)] {
        model(preemptions, move || {
            let shared = Arc::new((SyncRegistry::<u8, usize>::new(), AtomicUsize::new(0)));
            let addresses = race(&shared, threads, |(registry, built), _| {
                let build = async { built.fetch_add(1, Relaxed) };
                ptr::from_ref(block_on(registry.get_or_init_async(&1, build)))
            });
            assert!(addresses.iter().all(|address| *address == addresses[0]));
            assert_eq!(shared.1.load(Relaxed), 1);
        });
    }
}

/// The first thread polls once and gives up, as the builder or as a waiter.
#[test]
fn a_task_that_is_dropped_leaves_no_other_waiting() {
    for (threads, preemptions) in [(2, 4), (3, 2)] {
        model(preemptions, move || {
            let registry = Arc::new(SyncRegistry::<u8, usize>::new());
            let answers = race(&registry, threads, |registry, n| {
                if n == 0 {
                    let request = pin!(registry.get_or_init_async(&1, pending()));
                    _ = request.poll(&mut task::Context::from_waker(Waker::noop()));
                    return None;
                }
                Some(*block_on(registry.get_or_init_async(&1, ready(n))))
            });
            assert!(answers[1..].iter().all(|answer| answer.as_ref() == registry.get(&1)));
        });
    }
}

#[test]
fn a_task_and_a_blocking_constructor_agree() {
    model(4, || {
        let registry = Arc::new(SyncRegistry::<u8, usize>::new());
        let answers = race(&registry, 2, |registry, n| match n {
            0 => *registry.get_or_init(&1, |_| 0),
            _ => *block_on(registry.get_or_init_async(&1, ready(1))),
        });
        assert_eq!((answers[0], registry.len()), (answers[1], 1));
    });
}

#[test]
fn a_cycle_of_tasks_is_found_within_and_across_registries() {
    async fn ask(registries: &[SyncRegistry<usize, ()>], n: usize) -> Cycle<usize> {
        let next = async { Err(Box::pin(ask(registries, 1 - n)).await) };
        registries[n % registries.len()].get_or_try_init_async(&n, next).await.unwrap_err()
    }
    for count in [1, 2] {
        model(3, move || {
            let registries = Arc::new(Vec::from_iter((0..count).map(|_| SyncRegistry::new())));
            for cycle in race(&registries, 2, |registries, n| block_on(ask(registries, n))) {
                let first = cycle.keys()[0];
                assert_eq!(cycle.keys(), &[first, 1 - first][..3 - count]);
            }
        });
    }
}
