//! A store in a tree of scopes: searching the ancestors, and adding what none of them has.
//!
//! # Why an answer never changes
//!
//! A scope takes an instance only while neither it nor an ancestor has one for that key, and all
//! scopes of a tree take theirs under the root's lock. So of the instances that a scope can see for
//! a key, the nearest is the oldest, and it stays the nearest. Stand-ins are the exception, and are
//! in place before the scope answers anything. A removal needs `&mut`, so it comes when no answer
//! is held and the scope has no children.
#![allow(unsafe_code)]

use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use core::{iter, ptr};

use super::store::{NodePtr, Shape, Store};
use crate::flights::Site;
use crate::mode::Mode;
use crate::predicate::Predicate;
use crate::primitives::const_fn;

/// The store of one scope, and its place in the tree.
pub(super) struct Branch<M: Mode> {
    pub(super) store: Store,
    /// Null in a root. It is atomic only so as to leave `Send` and `Sync` to the typed owner.
    parent: AtomicPtr<Self>,
    /// The root's is held for a push to any store of the tree.
    writer: M::Lock<()>,
}

impl<M: Mode> Branch<M> {
    const_fn! {
        pub(super) fn new(writer: M::Lock<()>) -> Self {
            Self { store: Store::new(), parent: AtomicPtr::new(ptr::null_mut()), writer }
        }
    }

    /// # Safety
    ///
    /// `self` is not shared yet. From now on it is used only while `parent` may be borrowed, except
    /// to empty or drop its own store. The nodes of both have one type.
    pub(super) unsafe fn set_parent(&self, parent: *const Self) {
        self.parent.store(parent.cast_mut(), Relaxed);
    }

    /// The furthest ancestor, as the pointer that `set_parent` was given. `None` in a root.
    pub(super) fn furthest(&self) -> Option<*const Self> {
        let links = self.chain().map(|branch| branch.parent.load(Relaxed).cast_const());
        links.take_while(|link| !link.is_null()).last()
    }

    /// This scope, then its ancestors.
    fn chain(&self) -> impl Iterator<Item = &Self> {
        // SAFETY: the promise of `set_parent`.
        iter::successors(Some(self), |branch| unsafe { branch.parent.load(Relaxed).as_ref() })
    }

    /// The nearest node with this hash that `accept`s.
    #[inline(never)]
    pub(super) fn search(&self, hash: u64, accept: &dyn Predicate<NodePtr>) -> Option<NodePtr> {
        let find = |branch: &Self| branch.store.find(hash, |node| accept.holds(&node));
        let (depth, far) =
            self.chain().enumerate().find_map(|(depth, branch)| Some((depth, find(branch)?)))?;
        // A nearer scope may have got the key after we passed it, though before `far` was added.
        // From now on none can, so a second look is final.
        self.chain().take(depth).find_map(find).or(Some(far))
    }

    /// Moves `entry` into a new node, unless a visible node `is_same`, which is then the error.
    ///
    /// # Safety
    ///
    /// `shape` describes `entry` and every node of this store. After `Ok`, the caller neither
    /// drops nor moves its own copy of the entry.
    #[inline(never)]
    pub(super) unsafe fn insert(
        &self,
        hash: u64,
        shape: &'static Shape,
        entry: *const u8,
        is_same: &dyn Predicate<NodePtr>,
    ) -> Result<NodePtr, NodePtr> {
        let count = || self.chain().map(|branch| branch.store.count_with(hash)).sum::<usize>();
        let root = self.chain().last().unwrap_or(self);
        loop {
            // `Eq` must not run under the lock. The search still holds there if no key with this
            // hash has been added since.
            let searched = count();
            if let Some(existing) = self.search(hash, is_same) {
                return Err(existing);
            }
            let pushed = M::with(&root.writer, |()| {
                // SAFETY: the caller's promise, and the root's lock keeps other pushes out.
                (count() == searched).then(|| unsafe { self.store.push(hash, shape, entry) })
            });
            if let Some(node) = pushed {
                return Ok(node);
            }
        }
    }
}

impl<M: Mode> Site for Branch<M> {
    /// A scope is borrowed while it has a flight, so its address cannot change or be reused.
    /// A leaked future is the exception. Its flight can block its key in a later scope too.
    fn id(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    fn sees(&self, scope: usize) -> bool {
        self.chain().any(|branch| branch.id() == scope)
    }
}
