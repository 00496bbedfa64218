//! The typed shell of one scope.
//!
//! # The type invariant
//!
//! Every node that the branch of a `Level<K, V, _>` offers is a `Node<K, V>`. Only
//! [`Level::insert`] adds nodes, a level's parent has the level's own type, and a level is
//! invariant in `K` and `V`.
//!
//! There is no `Drop`, `Send` or `Sync` impl here on purpose. The compiler derives all three from
//! the fields, as for a type that holds its entries directly. So the drop check lets instances
//! refer to each other exactly when no destructor could follow such a reference.
#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::{self, offset_of};
use core::ptr;

use super::keys::Flights;
use super::store::{Header, NodePtr, Shape, Store};
use super::tree::Branch;
use crate::duplicate::Duplicate;
use crate::flights::Site;
use crate::mode::Mode;
use crate::primitives::const_fn;
use crate::seed::Seed;
#[cfg(feature = "std")]
use crate::{primitives::Mutex, threads::Threads};

/// A key and its instance, in the list of a scope.
#[repr(C)]
pub(crate) struct Node<K, V> {
    header: Header,
    pub(crate) entry: (K, V),
}

impl<K, V> Node<K, V> {
    const SHAPE: &'static Shape = &Shape {
        node: Layout::new::<Self>(),
        entry_offset: offset_of!(Self, entry),
        entry_size: size_of::<(K, V)>(),
        drop_entry: if mem::needs_drop::<(K, V)>() { Some(Self::drop_entry) } else { None },
    };

    /// The place of a node's entry.
    #[inline]
    fn place(node: NodePtr) -> *mut (K, V) {
        node.as_ptr().wrapping_byte_add(offset_of!(Self, entry)).cast()
    }

    /// # Safety
    ///
    /// `node` is a `Self`, and its entry is not used again.
    unsafe fn drop_entry(node: NodePtr) {
        // SAFETY: the caller's promise.
        unsafe { Self::place(node).drop_in_place() };
    }

    /// # Safety
    ///
    /// `node` is a listed `Self`, in a store that is borrowed for `'a`.
    #[inline]
    unsafe fn at<'a>(node: NodePtr) -> &'a Self {
        // SAFETY: the caller's promise.
        unsafe { node.cast().as_ref() }
    }

    pub(crate) fn newer(&self) -> Option<&Self> {
        // SAFETY: the next node is in the same store, which the borrow of `self` keeps borrowed.
        self.header.newer().map(|node| unsafe { Self::at(node) })
    }
}

/// One scope in a tree of scopes: the core of every type here that owns its instances.
#[repr(C)] // A pointer to a level is a pointer to its branch.
pub(crate) struct Level<K, V, M: Mode> {
    branch: Branch<M>,
    pub(crate) seed: Seed,
    /// Only the root's are used.
    pub(crate) flights: Flights<K, M>,
    /// Always `None`. It tells the drop check that entries are dropped with the level, which
    /// `PhantomData` is not promised to do.
    _owns: Option<Box<(K, V)>>,
    /// Readers bypass the lock, so a shared level needs its entries to be `Sync`.
    _read: PhantomData<(K, V)>,
    /// Any thread may add an entry, so they must be `Send` too. This also gives the invariance.
    _written: PhantomData<M::Lock<(K, V)>>,
}

#[cfg(feature = "std")]
impl<K, V> Level<K, V, Threads> {
    const_fn! {
        /// The same as `new`, for a `static`.
        pub(crate) fn new_const() -> Self {
            Self::from_parts(Mutex::new(()), Flights::new_const())
        }
    }
}

impl<K, V, M: Mode> Level<K, V, M> {
    pub(crate) fn new() -> Self {
        Self::from_parts(M::new_lock(()), Flights::new())
    }

    const_fn! {
        fn from_parts(writer: M::Lock<()>, flights: Flights<K, M>) -> Self {
            let branch = Branch::new(writer);
            let seed = Seed::new();
            Self { branch, seed, flights, _owns: None, _read: PhantomData, _written: PhantomData }
        }
    }

    /// # Safety
    ///
    /// `self` is not shared yet. From now on it is used only while `parent` may be borrowed, except
    /// to clear or drop it.
    pub(super) unsafe fn set_parent(&self, parent: &Self) {
        // SAFETY: the caller's promise, and the two have one type.
        unsafe { self.branch.set_parent(ptr::from_ref(parent).cast()) };
    }

    pub(crate) fn root(&self) -> &Self {
        // SAFETY: `set_parent` made each link from a reference to a whole level of this type.
        self.branch.furthest().map_or(self, |root| unsafe { &*root.cast() })
    }

    pub(crate) fn site(&self) -> &dyn Site {
        &self.branch
    }

    /// An entry of this scope that is nearly always the one with this hash, if it has one.
    #[inline]
    pub(crate) fn guess(&self, hash: u64) -> Option<&(K, V)> {
        // SAFETY: the type invariant.
        Some(&unsafe { Node::at(self.branch.store.guess(hash)?) }.entry)
    }

    /// The nearest instance with this hash whose key `is_key`, here or in an ancestor.
    #[inline]
    pub(crate) fn search(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<&V> {
        // SAFETY: the type invariant. Ancestors stay borrowed for as long as `self` is.
        let entry = |node| &unsafe { Node::<K, V>::at(node) }.entry;
        let accept = move |&node: &NodePtr| is_key(&entry(node).0);
        Some(&entry(self.branch.search(hash, &accept)?).1)
    }

    /// Adds an instance unless one is visible for a key that is the `same` as the new one.
    #[inline(never)] // Keeps its locals off the stack while constructors nest.
    pub(crate) fn insert(
        &self,
        hash: u64,
        key: K,
        value: V,
        same: impl Fn(&K, &K) -> bool,
    ) -> Result<&V, Duplicate<&V, V>> {
        // SAFETY: the type invariant. Ancestors stay borrowed for as long as `self` is.
        let entry = |node| &unsafe { Node::<K, V>::at(node) }.entry;
        let mut held = None;
        let new = &*held.insert((key, value));
        let is_same = |&node: &NodePtr| same(&new.0, &entry(node).0);
        let source = ptr::from_ref(new).cast();
        // SAFETY: the shape is that of `new` and of this level's nodes, and `Ok` wipes `new`.
        match unsafe { self.branch.insert(hash, Node::<K, V>::SHAPE, source, &is_same) } {
            Ok(node) => {
                // Not `mem::forget`: moving a `Box` or a `&mut` claims sole access to its target,
                // which the copy in the node has by now, and which other threads may be using.
                // SAFETY: the place is a local.
                unsafe { (&raw mut held).write(None) };
                Ok(&entry(node).1)
            }
            Err(existing) => {
                let (key, value) = held.expect("it was filled above");
                drop(key);
                Err(Duplicate::new(&entry(existing).1, value))
            }
        }
    }

    /// The oldest node of this scope, and how many are listed from there.
    pub(crate) fn list(&self) -> (Option<&Node<K, V>>, usize) {
        let (oldest, len) = self.branch.store.list();
        // SAFETY: the type invariant.
        (oldest.map(|node| unsafe { Node::at(node) }), len)
    }

    /// Takes out this scope's instance with this hash whose key `is_key`.
    pub(crate) fn remove(&mut self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<V> {
        // SAFETY: the type invariant.
        let accept = |&node: &NodePtr| is_key(&unsafe { Node::<K, V>::at(node) }.entry.0);
        let node = self.branch.store.remove(hash, &accept)?;
        // SAFETY: the type invariant, and the store has given the entry up.
        let (key, value) = unsafe { Node::<K, V>::place(node).read() };
        // By hand: if its destructor panicked while this returned, Rust would leak `value`.
        drop(key);
        Some(value)
    }

    /// Shows `keep` each entry, oldest first. Then drops those that it refused, newest first.
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.branch.store.retain(&mut |node| {
            // SAFETY: the type invariant, and `&mut self` rules out other references to the entry.
            let (key, value) = unsafe { &mut *Node::<K, V>::place(node) };
            keep(key, value)
        });
    }

    /// Drops every entry, newest first. Does not look at the parent.
    pub(crate) fn clear(&mut self) {
        drop(mem::replace(&mut self.branch.store, Store::new()));
    }
}
