//! The steps of an async request that has found no instance: wait for whoever is building, or build.

use alloc::boxed::Box;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::Poll;

use crate::cycle::Cycle;
use crate::mode::Ticket;
use crate::query::ToKey;
use crate::raw::{Claim, Level};
use crate::request::Borrowed;
use crate::tasks::{Constructor, Dependency};
use crate::threads::Threads;

enum Outcome<'l, K, V> {
    Found(&'l V),
    Build(Claim<'l, K, Threads>, Ticket),
}

impl<K: Clone, V> Level<K, V, Threads> {
    /// The rest of a request, after a search has missed. `finish` makes a result of what `init`
    /// returns.
    ///
    /// It is boxed so that the future of a request, which every hit makes, is hardly larger than
    /// `init`.
    #[cold]
    #[inline(never)]
    pub(crate) fn wait_or_build_async<F: Future, E: From<Cycle<K>>>(
        &self,
        hash: u64,
        key: impl ToKey<K>,
        init: F,
        finish: fn(F::Output) -> Result<V, E>,
    ) -> Pin<Box<impl Future<Output = Result<&V, E>>>> {
        Box::pin(async move {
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
        })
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
            let found = poll_fn(move |context| -> Poll<Result<Option<&V>, Cycle<K>>> {
                let is_over = wait.poll(context.waker()).is_ready();
                // An insert or a blocking constructor can supply the instance even before then.
                let found = self.search(hash, is_key);
                if is_over || found.is_some() {
                    return Poll::Ready(Ok(found));
                }
                flights.depend(&mut dependency)?;
                Poll::Pending
            });
            if let Some(instance) = found.await? {
                return Ok(Outcome::Found(instance));
            }
        }
    }
}
