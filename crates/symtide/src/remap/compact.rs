//! Copying into a new session, which then takes the place of the old.

use core::mem;

use super::memo::Memos;
use super::{Remapper, Roots};
use crate::error::{Error, or_panic};
use crate::session::{Parts, Session};
use crate::text::{Cache, TextInterner};

fn compact<S: Parts + From<Session>, M>(
    session: &mut S,
    roots: &mut (impl Roots<M> + ?Sized),
) -> Result<(), Error> {
    let old = session.layer();
    let mut new = old.sibling();
    // Under the same tag, a stale symbol would name another value.
    while new.tag() == old.tag() {
        new = old.sibling();
    }
    let destination = TextInterner { layer: &new, cache: None };
    let mut staged = Remapper::new(old, destination, Memos::for_compaction()).stage(roots)?;

    // Destructors come last, so that one that panics finds the compaction complete.
    let cache = Cache::new(session.cache().and_then(Cache::seed));
    let _old = mem::replace(session, Session::with_cache(new, cache).into());
    roots.exchange(&mut staged);
    Ok(())
}

macro_rules! compact_methods {
    ($session:ident) => {
        impl crate::$session {
            /// Keeps what `roots` reach, rewrites them, and frees the rest.
            ///
            /// The keywords, base, hasher and limit stay. Any other symbol that was not among the
            /// roots is stale afterwards, as after [`reset`](Self::reset). That includes those
            /// seen by the other owners of an `Arc` in the roots, which is replaced. Symbols change
            /// their order, so sort again what you sorted by symbol. Call it between calls of
            /// `enter`.
            ///
            /// The survivors are copied with [`Remap`](crate::Remap), and then each old value is
            /// dropped, once. If a destructor panics, the compaction is complete all the same.
            /// The copies have the whole memory limit to themselves, so a full session can be
            /// compacted, and the process holds both for that time.
            ///
            /// ```
            #[doc = concat!("let mut session = symtide::", stringify!($session), "::new();")]
            /// let (dead, mut live) = (session.intern("dead"), session.intern("live"));
            /// session.compact(&mut live);
            /// assert_eq!(session.resolve(live), "live");
            /// assert!(session.try_resolve(dead).is_err());
            /// ```
            ///
            /// # Panics
            ///
            /// Where [`try_compact`](Self::try_compact) fails.
            #[track_caller]
            pub fn compact<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) {
                or_panic(self.try_compact(roots));
            }

            /// As [`compact`](Self::compact), but returns the error.
            ///
            /// # Errors
            ///
            /// If the roots reach a foreign or stale symbol, or the survivors do not fit. Then,
            /// and if copying panics, neither the session nor `roots` has changed.
            pub fn try_compact<M>(
                &mut self,
                roots: &mut (impl Roots<M> + ?Sized),
            ) -> Result<(), Error> {
                compact(self, roots)
            }
        }
    };
}

compact_methods!(Session);
#[cfg(feature = "std")]
compact_methods!(SyncSession);
