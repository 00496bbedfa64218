//! The recipe for async constructors, on tokio: a `OnceCell` for each key.

use std::future::{Future, pending};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Waker};

use symtide_registry::SyncRegistry;
use tokio::runtime::Builder;
use tokio::sync::{OnceCell, oneshot};
use tokio::task::{spawn, yield_now};

type Cells = SyncRegistry<u32, OnceCell<u32>>;
type Built = Result<u32, &'static str>;

async fn load(cells: &Cells, key: u32, build: impl Future<Output = Built>) -> Built {
    cells.get_or_init(&key, |_| OnceCell::new()).get_or_try_init(|| build).await.copied()
}

#[test]
fn each_key_is_built_once_however_many_tasks_ask() {
    let shared = Arc::new((Cells::new(), AtomicUsize::new(0)));
    Builder::new_multi_thread().worker_threads(4).build().unwrap().block_on(async {
        let tasks = Vec::from_iter((0..1000).map(|task| {
            let (shared, key) = (Arc::clone(&shared), task / 50);
            spawn(async move {
                let build = async {
                    shared.1.fetch_add(1, Relaxed);
                    yield_now().await;
                    Ok(2 * key)
                };
                assert_eq!(load(&shared.0, key, build).await, Ok(2 * key));
            })
        }));
        for task in tasks {
            task.await.unwrap();
        }
    });
    assert_eq!((shared.0.len(), shared.1.load(Relaxed)), (20, 20));
}

#[test]
fn a_waiter_takes_over_when_the_builder_is_cancelled_or_fails() {
    for cancels in [true, false] {
        let (cells, (fail, failure)) = (Arc::new(Cells::new()), oneshot::channel());
        let theirs = Arc::clone(&cells);
        Builder::new_current_thread().build().unwrap().block_on(async {
            let (start, started) = oneshot::channel();
            let build = async {
                start.send(()).unwrap();
                Err(failure.await.unwrap())
            };
            let builder = spawn(async move { load(&theirs, 1, build).await });
            started.await.unwrap();
            let mut waiter = pin!(load(&cells, 1, async { Ok(2) }));
            assert!(waiter.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
            if cancels {
                builder.abort();
                assert!(builder.await.unwrap_err().is_cancelled());
            } else {
                fail.send("refused").unwrap();
                assert_eq!(builder.await.unwrap(), Err("refused"));
            }
            assert_eq!((waiter.await, load(&cells, 1, pending()).await), (Ok(2), Ok(2)));
        });
    }
}

#[test]
fn a_cycle_hangs_and_a_failed_key_leaves_an_empty_cell() {
    let mut cells = Cells::new();
    let mut context = Context::from_waker(Waker::noop());
    {
        let mut cycle = pin!(load(&cells, 1, load(&cells, 2, load(&cells, 1, async { Ok(0) }))));
        assert!((0..10).all(|_| cycle.as_mut().poll(&mut context).is_pending()));
        assert!(pin!(load(&cells, 3, async { Err("refused") })).poll(&mut context).is_ready());
    }
    assert!(cells.len() == 3 && cells.iter().all(|(_, cell)| !cell.initialized()));
    cells.retain(|_, cell| cell.initialized());
    assert!(cells.is_empty());
}
