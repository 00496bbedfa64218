//! Tasks that a test polls by hand, and the futures that its constructors await.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

pub type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// Each poll has a new waker, and only the newest counts.
pub struct Task<'a, T> {
    future: Boxed<'a, T>,
    woken: Arc<Flag>,
}

impl<'a, T> Task<'a, T> {
    pub fn new(future: impl Future<Output = T> + 'a) -> Self {
        Self { future: Box::pin(future), woken: Arc::new(Flag(true.into())) }
    }

    /// A task that has been polled once, and had to wait.
    #[track_caller]
    pub fn pending(future: impl Future<Output = T> + 'a) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_none(), "the task did not wait");
        task
    }

    pub fn is_woken(&self) -> bool {
        self.woken.0.load(Relaxed)
    }

    pub fn poll(&mut self) -> Option<T> {
        self.woken = Arc::new(Flag(false.into()));
        let waker = Waker::from(Arc::clone(&self.woken));
        match self.future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    /// The output of a task that has been woken, and needs one more poll.
    #[track_caller]
    pub fn finish(mut self) -> T {
        assert!(self.is_woken(), "the task was not woken");
        self.poll().expect("the task had to wait")
    }
}

/// The output of a future that must not wait.
#[track_caller]
pub fn now<T>(future: impl Future<Output = T>) -> T {
    Task::new(future).finish()
}

/// Polls the tasks that are woken until none is. All must have finished by then.
#[track_caller]
pub fn run<'a, T>(tasks: impl IntoIterator<Item = Task<'a, T>>) -> Vec<T> {
    let mut tasks = Vec::from_iter(tasks.into_iter().map(|task| (task, None)));
    while let Some((task, output)) =
        tasks.iter_mut().find(|(task, output)| output.is_none() && task.is_woken())
    {
        *output = task.poll();
    }
    tasks.into_iter().map(|(_, output)| output.expect("a task was left waiting")).collect()
}

/// Awaits all at once. The first error drops the rest.
pub async fn try_join<T, E, F: Future<Output = Result<T, E>>>(
    futures: impl IntoIterator<Item = F>,
) -> Result<(), E> {
    let mut futures = Vec::from_iter(futures.into_iter().map(Box::pin));
    poll_fn(|context| {
        for at in (0..futures.len()).rev() {
            if futures[at].as_mut().poll(context)?.is_ready() {
                futures.remove(at);
            }
        }
        if futures.is_empty() { Poll::Ready(Ok(())) } else { Poll::Pending }
    })
    .await
}

/// Stands for the network: holds tasks up until the test opens it.
#[derive(Default)]
pub struct Gate {
    is_open: Cell<bool>,
    waiting: RefCell<Vec<Waker>>,
}

impl Gate {
    pub fn open(&self) {
        self.is_open.set(true);
        self.waiting.take().into_iter().for_each(Waker::wake);
    }

    pub async fn then<T>(&self, rest: impl Future<Output = T>) -> T {
        poll_fn(|context| {
            if self.is_open.get() {
                return Poll::Ready(());
            }
            self.waiting.borrow_mut().push(context.waker().clone());
            Poll::Pending
        })
        .await;
        rest.await
    }
}

/// A constructor that must not be polled.
pub async fn unused<T>() -> T {
    unreachable!("the constructor ran")
}
