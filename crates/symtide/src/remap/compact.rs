//! Copying into a new session, which then takes the place of the old.

use core::mem;

use super::memo::Memos;
use super::remapper::{Remapper, Stager};
use super::roots::{Roots, Staged};
use crate::error::{Error, or_panic};
use crate::session::{Parts, Session};
use crate::text::{Cache, TextInterner};

/// Replaces `session` by a new one that has what `stage` copies, and returns the old one.
fn replace<S: Parts + From<Session>>(session: &mut S, stage: Stager<'_>) -> Result<S, Error> {
    let old = session.layer();
    let mut new = old.sibling();
    // Under the same tag, a stale symbol would name another value.
    while new.tag() == old.tag() {
        new = old.sibling();
    }
    let destination = TextInterner::uncached(&new);
    Remapper::new(old, destination, Memos::for_compaction()).run(stage)?;

    let cache = Cache::new(session.text_interner().seed());
    Ok(mem::replace(session, Session::with_cache(new, cache).into()))
}

macro_rules! compact_methods {
    ($session:ident) => {
        impl crate::$session {
            /// Frees every value that `roots` do not lead to, and rewrites the symbols in `roots`.
            ///
            /// The [roots](Roots) are your own values that hold this session's symbols. **Every
            /// symbol that is not in the roots is stale afterwards**, even if its value was kept,
            /// as after [`reset`](Self::reset). The exceptions are keywords and, in a fork, the
            /// symbols of the frozen session. The hasher and the memory limit stay too.
            ///
            /// ```
            #[doc = concat!("let mut session = symtide::", stringify!($session), "::new();")]
            /// let (dead, mut live) = (session.intern("dead"), session.intern("live"));
            /// session.compact(&mut live);
            /// assert_eq!(session.resolve(live), "live");
            /// assert!(session.try_resolve(dead).is_err());
            /// ```
            ///
            /// - An `Rc` or `Arc` in the roots is replaced by a new one. Its other owners keep the
            ///   old value, with stale symbols.
            /// - The values get new indexes. Sort again any list that you had sorted by symbol.
            /// - It takes `&mut self`, so you cannot call it inside this session's `enter`.
            /// - The values that stay are copied with [`Remap`](crate::Remap), which lists the
            ///   limits. Then each old value is dropped, once. If a destructor panics, the
            ///   compaction is complete all the same.
            /// - The copies have the whole memory limit to themselves, so a full session can be
            ///   compacted. During the call, the process holds the old values and the copies.
            ///
            /// # Panics
            ///
            /// Where [`try_compact`](Self::try_compact) fails.
            #[track_caller]
            pub fn compact<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) {
                or_panic(self.try_compact(roots));
            }

            /// As [`compact`](Self::compact), but returns an error instead of panicking.
            ///
            /// # Errors
            ///
            /// If the roots lead to a symbol that this session refuses, or to a cycle, or if the
            /// copies do not fit the memory limit. After an error, and after a panic in a `Remap`
            /// impl, neither the session nor `roots` has changed.
            pub fn try_compact<M>(
                &mut self,
                roots: &mut (impl Roots<M> + ?Sized),
            ) -> Result<(), Error> {
                let mut staged = Staged::new(roots);
                // Destructors come last, so that one that panics finds the compaction complete.
                let _old = replace(self, &mut |to| staged.copy(to))?;
                staged.exchange();
                Ok(())
            }
        }
    };
}

compact_methods!(Session);
#[cfg(feature = "std")]
compact_methods!(SyncSession);
