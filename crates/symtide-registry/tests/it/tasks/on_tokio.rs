//! A real executor, with one thread and with several.

use std::future::{pending, ready};
use std::pin::Pin;
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use symtide_registry::{Cycle, SyncRegistry};
use tokio::runtime::Builder;
use tokio::sync::{Barrier, Notify, oneshot};
use tokio::task::{LocalSet, spawn, yield_now};

use super::executor::{try_join, unused};

fn on_both_runtimes<F: Future<Output = ()>>(test: impl Fn() -> F) {
    Builder::new_current_thread().build().unwrap().block_on(test());
    Builder::new_multi_thread().worker_threads(4).build().unwrap().block_on(test());
}

/// Runs `task(shared, 0)` to `task(shared, count - 1)`, each as a task.
async fn in_tasks<S, F>(
    shared: &Arc<S>,
    count: usize,
    task: fn(Arc<S>, usize) -> F,
) -> Vec<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let mut outputs = Vec::new();
    for task in Vec::from_iter((0..count).map(|n| spawn(task(Arc::clone(shared), n)))) {
        outputs.push(task.await.unwrap());
    }
    outputs
}

#[test]
fn each_key_is_built_once_however_many_tasks_ask() {
    on_both_runtimes(|| async {
        let shared = Arc::new((SyncRegistry::<String, usize>::new(), AtomicUsize::new(0)));
        in_tasks(&shared, 1000, |shared, n| async move {
            let (registry, built) = &*shared;
            let key = (n / 50).to_string();
            let build = async {
                built.fetch_add(1, Relaxed);
                yield_now().await;
                n / 50
            };
            let instance = registry.get_or_init_async(key.as_str(), build).await;
            assert!(*instance == n / 50 && ptr::eq(instance, registry.get(&key).unwrap()));
        })
        .await;
        assert_eq!((shared.0.len(), shared.1.load(Relaxed)), (20, 20));
    });
}

#[test]
fn a_waiter_takes_over_from_a_task_that_is_aborted() {
    on_both_runtimes(|| async {
        let (registry, (start, started)) = (Arc::new(SyncRegistry::new()), oneshot::channel());
        let theirs = Arc::clone(&registry);
        let stuck = async {
            start.send(()).unwrap();
            pending().await
        };
        let builder = spawn(async move { *theirs.get_or_init_async(&1, stuck).await });
        started.await.unwrap();
        let waiter = spawn(async move { *registry.child().get_or_init_async(&1, ready(2)).await });
        yield_now().await;
        assert!(!waiter.is_finished());
        builder.abort();
        assert_eq!(waiter.await.unwrap(), 2);
    });
}

type Loading<'r> = Pin<Box<dyn Future<Output = Result<(), Cycle<usize>>> + Send + 'r>>;

#[test]
fn every_task_of_a_ring_gets_the_cycle() {
    fn load<'r>(
        ring: &'r SyncRegistry<usize, ()>,
        n: usize,
        all: Option<&'r Barrier>,
    ) -> Loading<'r> {
        let build = async move {
            if let Some(all) = all {
                all.wait().await;
            }
            load(ring, (n + 1) % 8, None).await
        };
        Box::pin(async move { ring.get_or_try_init_async(&n, build).await.copied() })
    }
    on_both_runtimes(|| async {
        for _ in 0..20 {
            let shared = Arc::new((SyncRegistry::new(), Barrier::new(8)));
            let enter = |ring: Arc<(_, _)>, n| async move { load(&ring.0, n, Some(&ring.1)).await };
            for built in in_tasks(&shared, 8, enter).await {
                let keys = built.unwrap_err().into_keys();
                assert_eq!(keys, Vec::from_iter((0..8).map(|n| (keys[0] + n) % 8)));
            }
        }
    });
}

#[test]
fn constructors_that_await_many_keys_at_once_get_no_false_cycle() {
    /// Each module imports all those below it.
    fn load(modules: &SyncRegistry<usize, ()>, n: usize) -> Loading<'_> {
        let build = async move {
            yield_now().await;
            try_join(Vec::from_iter((0..n).map(|import| load(modules, import)))).await
        };
        Box::pin(async move { modules.get_or_try_init_async(&n, build).await.copied() })
    }
    on_both_runtimes(|| async {
        for _ in 0..20 {
            let modules = Arc::new(SyncRegistry::new());
            let built = in_tasks(&modules, 24, |all, n| async move { load(&all, n % 12).await });
            assert!(built.await.iter().all(Result::is_ok));
            assert!(modules.iter().map(|(n, ())| *n).eq(0..12));
        }
    });
}

#[test]
fn a_spawned_request_outlives_the_clients_that_give_up() {
    on_both_runtimes(|| async {
        let shared = Arc::new((SyncRegistry::<u8, usize>::new(), Notify::new()));
        let (start, mut started) = tokio::sync::mpsc::unbounded_channel();
        for client in 0..20 {
            let (shared, start) = (Arc::clone(&shared), start.clone());
            drop(spawn(async move {
                let build = async {
                    start.send(client).unwrap();
                    shared.1.notified().await;
                    client
                };
                shared.0.get_or_init_async(&1, build).await;
            }));
        }
        drop(start);
        let builder = started.recv().await.unwrap();
        shared.1.notify_one();
        assert_eq!(shared.0.get_or_init_async(&1, unused()).await, &builder);
        assert_eq!(started.recv().await, None);
    });
}

#[test]
fn an_error_need_not_be_send_for_the_request_to_be() {
    on_both_runtimes(|| async {
        let task = spawn(async {
            let registry = SyncRegistry::<(String, u8), u8>::new();
            let failing = async { Err::<u8, Box<dyn std::error::Error>>("refused".into()) };
            registry.get_or_try_init_async(("a", &1), failing).await.unwrap_err().to_string()
        });
        assert_eq!(task.await.unwrap(), "refused");
    });
}

#[test]
fn a_constructor_need_not_be_send_on_one_thread() {
    let registry = SyncRegistry::<u8, Rc<u8>>::new();
    let build = async {
        let held = Rc::new(1);
        yield_now().await;
        held
    };
    let runtime = Builder::new_current_thread().build().unwrap();
    assert_eq!(**LocalSet::new().block_on(&runtime, registry.get_or_init_async(&1, build)), 1);
}
