//! Copying into a new session, which then takes the place of the old.

use core::mem;

use super::memo::Memos;
use super::remapper::{Remapper, Stager};
use super::roots::{Roots, Staged};
use crate::error::{Error, or_panic};
use crate::session::{Parts, Session};
use crate::storage::Layer;
use crate::text::{Cache, TextInterner};

/// [`Remapper::run`] or [`Remapper::run_in_order`].
type Strategy = fn(&mut Remapper<'_>, Stager<'_>) -> Result<(), Error>;

fn compact<S: Parts + From<Session>, M>(
    session: &mut S,
    roots: &mut (impl Roots<M> + ?Sized),
    run: Strategy,
) -> Result<(), Error> {
    let (mut staged, old) = (Staged::new(roots), session.layer());
    let new = successor(old);
    copy(old, &new, run, &mut |to| staged.copy(to))?;
    replace(session, new, &mut || staged.exchange());
    Ok(())
}

// These three are apart, so that in a debug build the copies of a session that they make are not on
// the stack while the values are walked.

fn successor(old: &Layer) -> Layer {
    loop {
        let new = old.sibling();
        // Under the same tag, a stale symbol would name another value.
        if new.tag() != old.tag() {
            return new;
        }
    }
}

fn copy(old: &Layer, new: &Layer, run: Strategy, stage: Stager<'_>) -> Result<(), Error> {
    run(&mut Remapper::new(old, TextInterner::uncached(new), Memos::for_compaction()), stage)
}

fn replace<S: Parts + From<Session>>(session: &mut S, new: Layer, exchange: &mut dyn FnMut()) {
    let cache = Cache::new(session.text_interner().seed());
    // Destructors come last, so that one that panics finds the compaction complete.
    let _old = mem::replace(session, Session::with_cache(new, cache).into());
    exchange();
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
            /// - The values get new indexes, in the order in which the roots lead to them. If you
            ///   rely on the order of symbols, call [`compact_in_order`](Self::compact_in_order).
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
                compact(self, roots, |to, stage| to.run(stage))
            }

            /// As [`compact`](Self::compact), but the symbols that stay keep their order. If `a < b`
            /// held for two of one type, it still holds.
            ///
            /// So sorted lists stay sorted, and so do the variables of a decision diagram. The
            /// indexes themselves change. It takes up to twice as long as `compact`, because it
            /// first goes through the values to find those that stay.
            ///
            /// ```
            #[doc = concat!("let mut session = symtide::", stringify!($session), "::new();")]
            /// let [_dead, mut x, mut y] = ["dead", "x", "y"].map(|name| session.intern(name));
            /// session.compact_in_order(&mut (&mut y, &mut x));
            /// assert_eq!((x.index(), y.index()), (0, 1));
            /// ```
            ///
            /// A `Remap` impl or a `finish` function may make a copy equal to a value that the new
            /// session has already. The copy then gets that value's symbol, and its place in the order.
            ///
            /// # Panics
            ///
            /// Where [`try_compact_in_order`](Self::try_compact_in_order) fails.
            #[track_caller]
            pub fn compact_in_order<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) {
                or_panic(self.try_compact_in_order(roots));
            }

            /// As [`compact_in_order`](Self::compact_in_order), but returns an error instead of
            /// panicking.
            ///
            /// # Errors
            ///
            /// Those of [`try_compact`](Self::try_compact), and again nothing has changed.
            ///
            /// A cell in an interned value may hold a symbol that is newer than the value. That
            /// symbol's new index is needed before its own value is copied. If `finish` functions
            /// then merge or add values so that the index is wrong, the error is
            /// [`ForeignSymbol`](Error::ForeignSymbol).
            pub fn try_compact_in_order<M>(
                &mut self,
                roots: &mut (impl Roots<M> + ?Sized),
            ) -> Result<(), Error> {
                compact(self, roots, |to, stage| to.run_in_order(stage))
            }
        }
    };
}

compact_methods!(Session);
#[cfg(feature = "std")]
compact_methods!(SyncSession);
