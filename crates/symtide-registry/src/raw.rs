//! Every pointer that the crate follows: to a scope's instances, and from a child to its parent.
//!
//! # The arena invariant
//!
//! Every pointer in a [`Store`], its nodes and its indexes is null or is one that the store's
//! arenas gave out. Its target was complete before the pointer was published with `Release`. While
//! the store is shared, a published target stays in place and changes only through atomics.
//!
//! A node is either full, listed and in the current index, or vacant and on the free list, where
//! no reader can reach it. An index offers only what was added to it and not removed.
//! Only a holder of `&mut Store` makes a node vacant.
//!
//! There is no `Drop`, `Send` or `Sync` impl here on purpose. The arenas own the keys and values,
//! so the compiler's drop check lets instances refer to each other exactly when no destructor
//! could follow such a reference.
//!
//! # The parent invariant
//!
//! A [`Parent`] that is set lies in an [`Adopted<'p, _>`] that borrows its target for `'p`, and
//! gives out only shared references, so what it holds cannot be moved or swapped out of it.
//!
//! The borrow may end before the child is dropped, which is what lets a child's instances refer to
//! each other. So no destructor in this crate may follow the link.
#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{hint, mem, ptr};

use typed_arena::Arena;

use crate::index::Index;
use crate::mode::Mode;
use crate::primitives::{AtomicPtr, AtomicUsize, const_fn};

/// Never zero-sized, so even zero-sized values have addresses of their own.
pub(crate) struct Node<K, V> {
    pub(crate) hash: u64,
    entry: Option<(K, V)>,
    older: Link<Self>,
    /// In a vacant node, the rest of the free list.
    newer: Link<Self>,
}

impl<K, V> Node<K, V> {
    #[inline]
    pub(crate) fn entry(&self) -> &(K, V) {
        match &self.entry {
            Some(entry) => entry,
            // SAFETY: the arena invariant: a node that a reader can reach is full.
            // (`as_ref().unwrap_unchecked()` leaves four more instructions in a hit.)
            None => unsafe { hint::unreachable_unchecked() },
        }
    }

    pub(crate) fn newer(&self) -> Option<&Self> {
        self.newer.get()
    }
}

/// A pointer under the arena invariant. It makes its owner invariant in `T`.
struct Link<T>(AtomicPtr<T>);

impl<T> Link<T> {
    const_fn! {
        fn null() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    /// Unlike a pointer made from [`get`](Self::get), this one may be written through.
    #[inline]
    fn raw(&self) -> *mut T {
        self.0.load(Acquire)
    }

    #[inline]
    fn get(&self) -> Option<&T> {
        // SAFETY: the arena invariant. A link is part of a store or of its arenas, so the borrow of
        // `self` keeps the store, and with it the target, in place.
        unsafe { self.raw().as_ref() }
    }

    /// # Safety
    ///
    /// `target` is null, or was given out by the arenas of the store that this link belongs to.
    unsafe fn set(&self, target: *mut T) {
        self.0.store(target, Release);
    }
}

/// The memory of a store, made on first use.
pub(crate) struct Arenas<K, V> {
    nodes: Arena<Node<K, V>>,
    /// Outgrown indexes stay, as a reader may be in one. Together they are smaller than the newest.
    indexes: Arena<Index<Node<K, V>>>,
    newest: Link<Node<K, V>>,
    free: Link<Node<K, V>>,
}

/// The finished instances of one scope. They keep their addresses, and reading takes no lock.
pub(crate) struct Store<K, V, M: Mode> {
    index: Link<Index<Node<K, V>>>,
    oldest: Link<Node<K, V>>,
    len: AtomicUsize,
    arenas: M::Lock<Option<Arenas<K, V>>>,
    /// Readers bypass the lock, so a shared store needs `K` and `V` to be `Sync`, not just `Send`.
    shared: PhantomData<(K, V)>,
}

impl<K, V, M: Mode> Store<K, V, M> {
    const_fn! {
        /// Takes a lock around `None`, which generic code cannot make in a constant.
        pub(crate) fn new(arenas: M::Lock<Option<Arenas<K, V>>>) -> Self {
            let (index, oldest) = (Link::null(), Link::null());
            Self { index, oldest, len: AtomicUsize::new(0), arenas, shared: PhantomData }
        }
    }

    /// A node that is nearly always the one with this hash, if there is one.
    #[inline]
    pub(crate) fn guess(&self, hash: u64) -> Option<&Node<K, V>> {
        // SAFETY: the arena invariant; only this store's nodes are added to its indexes.
        Some(unsafe { &*self.index.get()?.guess(hash)? })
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
            Some(unsafe { &*entry }).filter(|node| accept(node))
        })
    }

    /// The oldest node, and how many are listed from there.
    pub(crate) fn list(&self) -> (Option<&Node<K, V>>, usize) {
        // The length is read first: the links to that many nodes were published before it.
        let len = self.len.load(Acquire);
        (self.oldest.get(), len)
    }

    /// Adds a node without looking for its key. Runs none of the user's code.
    pub(crate) fn push(&self, hash: u64, key: K, value: V) -> &V {
        let node = M::with(&self.arenas, |arenas| {
            let arenas = arenas.get_or_insert_with(|| Arenas {
                nodes: Arena::with_capacity(4),
                indexes: Arena::with_capacity(2),
                newest: Link::null(),
                free: Link::null(),
            });
            let len = self.len.load(Relaxed) + 1;
            let index = self.index.get().filter(|index| index.has_room_for(len));
            // SAFETY: these indexes are the store's own.
            let index = index.unwrap_or_else(|| unsafe { self.reindex(&arenas.indexes, len) });
            let (entry, older) = (Some((key, value)), Link(AtomicPtr::new(arenas.newest.raw())));
            let full = Node { hash, entry, older, newer: Link::null() };
            let mut node = arenas.free.raw();
            // SAFETY: the arena invariant: the nodes and links all belong to this store, and a
            // vacant node is ours alone while we hold the lock.
            unsafe {
                if node.is_null() {
                    node = arenas.nodes.alloc(full);
                } else {
                    arenas.free.set((*node).newer.raw());
                    *node = full;
                }
                arenas.newest.get().map_or(&self.oldest, |newest| &newest.newer).set(node);
                arenas.newest.set(node);
            }
            // Counted first, so that whoever finds the node also sees it listed.
            self.len.store(len, Release);
            index.insert(hash, node);
            node
        });
        // SAFETY: the arena invariant: the node outlasts the lock and the borrow of `self`.
        &unsafe { &*node }.entry().1
    }

    /// Makes a new index of the listed nodes the current one.
    ///
    /// # Safety
    ///
    /// The caller holds the lock, and `indexes` is, or at once becomes, the store's own.
    #[cold]
    unsafe fn reindex<'a>(
        &self,
        indexes: &'a Arena<Index<Node<K, V>>>,
        room: usize,
    ) -> &'a Index<Node<K, V>> {
        let index = &*indexes.alloc(Index::with_room_for(room));
        let mut link = &self.oldest;
        while let Some(node) = link.get() {
            index.insert(node.hash, link.raw());
            link = &node.newer;
        }
        // SAFETY: the caller's promise. An index is only ever changed through atomics.
        unsafe { self.index.set(ptr::from_ref(index).cast_mut()) };
        index
    }

    /// Takes out the first entry with this hash whose key `is_key`.
    pub(crate) fn remove(&mut self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<(K, V)> {
        let node = self.index.get()?.find_map(hash, |node| {
            // SAFETY: the arena invariant; only this store's nodes are added to its indexes.
            is_key(&unsafe { &*node }.entry().0).then_some(node)
        })?;
        // SAFETY: the arena invariant: a node in the current index is listed.
        unsafe { self.vacate(node) }
    }

    /// Shows `keep` each entry, oldest first, and moves those that it refuses to `refused`.
    pub(crate) fn retain(
        &mut self,
        mut keep: impl FnMut(&K, &mut V) -> bool,
        refused: &mut Vec<(K, V)>,
    ) {
        let mut next = self.oldest.raw();
        // SAFETY: the arena invariant, and `&mut self` rules out other references to a node.
        while let Some(Node { entry: Some((key, value)), newer, .. }) = unsafe { next.as_mut() } {
            let node = mem::replace(&mut next, newer.raw());
            if !keep(key, value) {
                // SAFETY: the node is listed, and the references into it are not used again.
                refused.extend(unsafe { self.vacate(node) });
            }
        }
    }

    /// Moves a node to the free list, and returns its entry. Runs none of the user's code.
    ///
    /// # Safety
    ///
    /// `node` was read from this store's list or current index, and is still listed.
    unsafe fn vacate(&mut self, node: *mut Node<K, V>) -> Option<(K, V)> {
        M::with(&self.arenas, |arenas| {
            let arenas = arenas.as_mut()?;
            // SAFETY: the caller's promise.
            let Node { hash, older, newer, .. } = unsafe { &*node };
            let is_worn = self.index.get()?.remove(*hash, node);
            let len = self.len.fetch_sub(1, Relaxed);
            // SAFETY: the arena invariant: the nodes and links all belong to this store. No reader
            // can reach the node any more, and `&mut self` proves that none still holds it.
            let entry = unsafe {
                older.get().map_or(&self.oldest, |older| &older.newer).set(newer.raw());
                newer.get().map_or(&arenas.newest, |newer| &newer.older).set(older.raw());
                newer.set(arenas.free.raw());
                arenas.free.set(node);
                (*node).entry.take()
            };
            if is_worn {
                let indexes = Arena::with_capacity(2);
                // SAFETY: the next line makes them the store's own. Moving an arena moves none of
                // its items, and `&mut self` proves that no reader is in the old ones.
                unsafe { self.reindex(&indexes, len) };
                arenas.indexes = indexes;
            }
            entry
        })
    }

    /// The entries, oldest first.
    pub(crate) fn into_entries(self) -> Vec<(K, V)> {
        let mut entries = Vec::with_capacity(self.len.load(Relaxed));
        let mut next = self.oldest.raw();
        // SAFETY: the arena invariant. We own the store, and nobody reads it after this.
        while let Some(node) = unsafe { next.as_mut() } {
            entries.extend(node.entry.take());
            next = node.newer.raw();
        }
        entries
    }
}

/// The link to a parent. It has no lifetime, so that a child and a root are the same type.
///
/// Set once, before it is shared. It is atomic so as to leave `Send` and `Sync` to [`Adopted`].
pub(crate) struct Parent<T>(core::sync::atomic::AtomicPtr<T>);

impl<T> Parent<T> {
    pub(crate) const fn none() -> Self {
        Self(core::sync::atomic::AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the parent invariant. `self` is borrowed from an `Adopted<'p, _>`, so within
        // `'p`, and is on another thread than its parent only if the parent is `Sync`.
        unsafe { self.0.load(Relaxed).as_ref() }
    }
}

/// A scope with a parent, and the lifetime that its link lacks.
pub(crate) struct Adopted<'p, R> {
    scope: R,
    parent: PhantomData<&'p R>,
}

impl<'p, R> Adopted<'p, R> {
    /// Makes `scope` a child of `parent`.
    ///
    /// The parent invariant rests on the caller: `part` and `link` must each select a field of
    /// their argument that cannot be moved out or replaced through a shared reference.
    pub(crate) fn new<T>(
        parent: &'p R,
        scope: R,
        part: fn(&R) -> &T,
        link: fn(&T) -> &Parent<T>,
    ) -> Self {
        link(part(&scope)).0.store(ptr::from_ref(part(parent)).cast_mut(), Relaxed);
        Self { scope, parent: PhantomData }
    }

    #[inline]
    pub(crate) fn get(&self) -> &R {
        &self.scope
    }
}
