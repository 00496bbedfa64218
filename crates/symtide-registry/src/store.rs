//! The finished instances of one scope: they never move, and reading them takes no lock.
//!
//! # The arena invariant
//!
//! Every pointer in a store, its nodes and its indexes is null or points into that store's arenas.
//! What it points to was complete before the pointer was published with `Release`, is changed only
//! through atomics, and stays in place until the store is dropped or consumed.
//!
//! There is no `Drop`, `Send` or `Sync` impl here on purpose. The arenas own the keys and values,
//! so the compiler's drop check lets instances refer to each other exactly when no destructor
//! could follow such a reference.
#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::fmt::{self, Debug};
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use typed_arena::Arena;

use crate::index::Index;
use crate::mode::Mode;
use crate::primitives::{AtomicPtr, AtomicUsize, const_fn};

/// Never zero-sized, so even zero-sized values have addresses of their own.
pub(crate) struct Node<K, V> {
    pub(crate) hash: u64,
    pub(crate) key: K,
    pub(crate) value: V,
    next: Link<Self>,
}

/// A pointer under the arena invariant. It makes its owner invariant in `T`.
struct Link<T>(AtomicPtr<T>);

impl<T> Link<T> {
    const_fn! {
        fn null() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    #[inline]
    fn get(&self) -> Option<&T> {
        // SAFETY: the arena invariant. A link is part of a store or of its arenas, so the borrow of
        // `self` keeps the store, and with it the target, in place.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    /// # Safety
    ///
    /// `target` is in the arenas of the store that this link belongs to.
    unsafe fn set(&self, target: &T) {
        self.0.store(ptr::from_ref(target).cast_mut(), Release);
    }
}

/// The memory of a store, made on first use.
pub(crate) struct Arenas<K, V> {
    nodes: Arena<Node<K, V>>,
    /// Outgrown indexes stay, as a reader may be in one. Together they are smaller than the newest.
    indexes: Arena<Index<Node<K, V>>>,
    last: Link<Node<K, V>>,
}

pub(crate) struct Store<K, V, M: Mode> {
    index: Link<Index<Node<K, V>>>,
    first: Link<Node<K, V>>,
    len: AtomicUsize,
    arenas: M::Lock<Option<Arenas<K, V>>>,
    /// Readers bypass the lock, so a shared store needs `K` and `V` to be `Sync`, not just `Send`.
    shared: PhantomData<(K, V)>,
}

impl<K, V, M: Mode> Store<K, V, M> {
    const_fn! {
        /// Takes a lock around `None`, which generic code cannot make in a constant.
        pub(crate) fn new(arenas: M::Lock<Option<Arenas<K, V>>>) -> Self {
            let (index, first) = (Link::null(), Link::null());
            Self { index, first, len: AtomicUsize::new(0), arenas, shared: PhantomData }
        }
    }

    /// A node that is nearly always the one with this hash, if there is one.
    #[inline]
    pub(crate) fn guess(&self, hash: u64) -> Option<&Node<K, V>> {
        // SAFETY: the arena invariant; only this store's nodes are added to its indexes.
        unsafe { self.index.get()?.guess(hash)?.as_ref() }
    }

    /// The first node that `accept`s, among all with this hash and a few without.
    #[inline]
    pub(crate) fn find(
        &self,
        hash: u64,
        mut accept: impl FnMut(&Node<K, V>) -> bool,
    ) -> Option<&Node<K, V>> {
        self.index.get()?.find_map(hash, |entry| {
            // SAFETY: the arena invariant; only this store's nodes are added to its indexes.
            unsafe { entry.as_ref() }.filter(|node| accept(node))
        })
    }

    /// Adds a node without looking for its key. Runs none of the user's code.
    pub(crate) fn push(&self, hash: u64, key: K, value: V) -> &V {
        let node = M::with(&self.arenas, |arenas| {
            let arenas = arenas.get_or_insert_with(|| Arenas {
                nodes: Arena::with_capacity(4),
                indexes: Arena::with_capacity(2),
                last: Link::null(),
            });
            let len = self.len.load(Relaxed) + 1;
            let index = self.index.get().filter(|index| index.has_room_for(len));
            let index = index.unwrap_or_else(|| self.grow(arenas, len));
            let node = &*arenas.nodes.alloc(Node { hash, key, value, next: Link::null() });
            // SAFETY: the arena invariant: the node and both links belong to this store.
            unsafe {
                arenas.last.get().map_or(&self.first, |last| &last.next).set(node);
                arenas.last.set(node);
            }
            // Counted first, so that whoever finds the node also sees it listed.
            self.len.store(len, Release);
            let node = ptr::from_ref(node);
            index.insert(hash, node.cast_mut());
            node
        });
        // SAFETY: the arena invariant: the node outlasts the lock and the borrow of `self`.
        unsafe { &(*node).value }
    }

    #[cold]
    fn grow<'a>(&self, arenas: &'a Arenas<K, V>, len: usize) -> &'a Index<Node<K, V>> {
        let index = &*arenas.indexes.alloc(Index::with_room_for(len));
        let mut nodes = self.iter();
        while let Some(node) = nodes.next_node() {
            index.insert(node.hash, ptr::from_ref(node).cast_mut());
        }
        // SAFETY: the arena invariant: `push`, the only caller, passes this store's arenas.
        unsafe { self.index.set(index) };
        index
    }

    pub(crate) fn iter(&self) -> Iter<'_, K, V> {
        // The length is read first: the links to that many nodes were published before it.
        let remaining = self.len.load(Acquire);
        Iter { next: self.first.get(), remaining }
    }

    /// The nodes in order of creation. Their links dangle, and are private to this module.
    pub(crate) fn into_nodes(self) -> Vec<Node<K, V>> {
        M::with(&self.arenas, Option::take).map_or_else(Vec::new, |arenas| arenas.nodes.into_vec())
    }
}

/// The keys and instances of a registry, in the order in which they were completed.
///
/// It covers those that existed when it was made. The registry may go on growing meanwhile.
#[must_use = "iterators are lazy"]
pub struct Iter<'r, K, V> {
    next: Option<&'r Node<K, V>>,
    remaining: usize,
}

impl<'r, K, V> Iter<'r, K, V> {
    fn next_node(&mut self) -> Option<&'r Node<K, V>> {
        self.remaining = self.remaining.checked_sub(1)?;
        let node = self.next?;
        self.next = node.next.get();
        Some(node)
    }
}

impl<'r, K, V> Iterator for Iter<'r, K, V> {
    type Item = (&'r K, &'r V);

    fn next(&mut self) -> Option<(&'r K, &'r V)> {
        self.next_node().map(|node| (&node.key, &node.value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl<K, V> ExactSizeIterator for Iter<'_, K, V> {}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

impl<K, V> Clone for Iter<'_, K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<K: Debug, V: Debug> Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
