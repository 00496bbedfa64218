//! The steps of an async request: look, wait for whoever is building, or build.

use alloc::boxed::Box;
use core::future::poll_fn;
use core::mem::ManuallyDrop;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};

use crate::cycle::Cycle;
use crate::mode::Ticket;
use crate::query::ToKey;
use crate::raw::{Claim, Level};
use crate::request::Borrowed;
use crate::tasks::{Constructor, Dependency};
use crate::threads::Threads;

/// A request that has been made, and not yet answered.
///
/// It looks for an instance when it is made, and not at its first poll. In an `async fn`, the key
/// and the state would pass through memory, which makes a hit about 1.5 times as slow. Looking
/// early changes no answer: an instance stays for as long as its level is borrowed.
pub(crate) enum AsyncRequest<'l, V, F> {
    Hit(&'l V),
    Miss(OutOfLine<F>),
}

impl<'l, V, E, F: Future<Output = Result<&'l V, E>>> AsyncRequest<'l, V, F> {
    #[inline]
    pub(crate) fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<&'l V, E>> {
        match self {
            Self::Hit(instance) => Poll::Ready(Ok(instance)),
            Self::Miss(rest) => rest.poll(context),
        }
    }
}

/// A future whose state and code are both kept out of the way of a hit.
///
/// It is dropped by hand, since the compiler's own code for that is too large to inline.
pub(crate) struct OutOfLine<F>(ManuallyDrop<Option<Pin<Box<F>>>>);

impl<F: Future> OutOfLine<F> {
    fn new(future: F) -> Self {
        Self(ManuallyDrop::new(Some(Box::pin(future))))
    }

    #[cold]
    #[inline(never)]
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<F::Output> {
        self.0.as_mut().expect("only `drop` takes the future").as_mut().poll(context)
    }
}

impl<F> Drop for OutOfLine<F> {
    #[cold]
    #[inline(never)]
    fn drop(&mut self) {
        drop(self.0.take());
    }
}

enum Outcome<'l, K, V> {
    Found(&'l V),
    Build(Claim<'l, K, Threads>, Ticket),
}

impl<K: Clone, V> Level<K, V, Threads> {
    /// Makes a request. `finish` makes a result of what `init` returns.
    #[inline]
    pub(crate) fn request_async<F: Future, E: From<Cycle<K>>>(
        &self,
        key: impl ToKey<K>,
        init: F,
        finish: fn(F::Output) -> Result<V, E>,
    ) -> AsyncRequest<'_, V, impl Future<Output = Result<&V, E>>> {
        let hash = self.hash(&key);
        match self.find_quickly(hash, |known| key.stands_for(known)) {
            Some(instance) => AsyncRequest::Hit(instance),
            None => self.search_or_prepare(hash, key, init, finish),
        }
    }

    #[cold]
    #[inline(never)]
    fn search_or_prepare<F: Future, E: From<Cycle<K>>>(
        &self,
        hash: u64,
        key: impl ToKey<K>,
        init: F,
        finish: fn(F::Output) -> Result<V, E>,
    ) -> AsyncRequest<'_, V, impl Future<Output = Result<&V, E>>> {
        match self.search_for(hash, &Borrowed(key)) {
            Some(instance) => AsyncRequest::Hit(instance),
            None => AsyncRequest::Miss(OutOfLine::new(
                self.wait_or_build_async(hash, key, init, finish),
            )),
        }
    }

    async fn wait_or_build_async<F: Future, E: From<Cycle<K>>>(
        &self,
        hash: u64,
        key: impl ToKey<K>,
        init: F,
        finish: fn(F::Output) -> Result<V, E>,
    ) -> Result<&V, E> {
        let (claim, ticket) = match self.wait_or_claim_async(hash, key).await? {
            Outcome::Found(instance) => return Ok(instance),
            Outcome::Build(claim, ticket) => (claim, ticket),
        };
        // However this block ends, `init` is gone before a waiter can take over.
        let value = {
            let constructor = Constructor::new(ticket);
            let mut dependency = Dependency::on(ticket);
            let mut init = pin!(init);
            poll_fn(|context| {
                self.root().flights.depend(&mut dependency)?;
                constructor.enter(|| init.as_mut().poll(context)).map(finish)
            })
            .await?
        };
        Ok(self.settle(hash, &Borrowed(key), value, claim))
    }

    /// Waits until the key has an instance, or until this request may build it.
    async fn wait_or_claim_async(
        &self,
        hash: u64,
        key: impl ToKey<K>,
    ) -> Result<Outcome<'_, K, V>, Cycle<K>> {
        let flights = &self.root().flights;
        let is_key = move |other: &K| key.stands_for(other);
        loop {
            if let Some(instance) = self.search(hash, is_key) {
                return Ok(Outcome::Found(instance));
            }
            let (ticket, turn) = flights.try_claim(self.site(), hash, key.to_key(), is_key);
            let mut wait = match turn {
                Ok(claim) => {
                    // A constructor may have come and gone since the last search.
                    let found = self.search(hash, is_key);
                    return Ok(found.map_or(Outcome::Build(claim, ticket), Outcome::Found));
                }
                Err(wait) => wait,
            };
            let mut dependency = Dependency::on(ticket);
            poll_fn(move |context| -> Poll<Result<(), Cycle<K>>> {
                // An insert or a blocking constructor can supply the instance before the wait ends.
                if wait.poll(context.waker()).is_ready() || self.search(hash, is_key).is_some() {
                    return Poll::Ready(Ok(()));
                }
                flights.depend(&mut dependency)?;
                Poll::Pending
            })
            .await?;
        }
    }
}
