//! The finished instances of one scope, with their type erased.
//!
//! A *node* is a [`Header`] followed by an *entry*, which is a key and its instance.
//!
//! # The arena invariant
//!
//! Every pointer in a [`Store`], its nodes and its indexes is null or leads into the store's
//! [`Arenas`]. Its target was complete before the pointer was published with `Release`. While the
//! store is shared, a published target stays in place, and the store changes it only through
//! atomics.
//!
//! A node that is in the current index is also in the list, and has an entry. Any other node is out
//! of every reader's reach. Only a holder of `&mut Store` takes a node out of the index.
//!
//! typed-arena keeps its items in place only for as long as the arena itself is borrowed. So the
//! arenas are put on the heap before their first use, and are never moved.
#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::alloc::Layout;
use core::mem::{self, MaybeUninit};
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use typed_arena::Arena;

use super::index::Index;
use crate::predicate::Predicate;
use crate::primitives::{AtomicPtr, AtomicUsize, const_fn};

/// A pointer to a whole node. A `&Header` would give no right to read the entry.
pub(super) type NodePtr = NonNull<Header>;

/// The start of a node. It also gives zero-sized instances addresses of their own.
pub(super) struct Header {
    hash: u64,
    older: Link<Header>,
    /// In a vacant node, the rest of the free list.
    newer: Link<Header>,
}

impl Header {
    #[inline]
    pub(super) fn newer(&self) -> Option<NodePtr> {
        self.newer.get()
    }
}

/// All that a store knows of the type of its nodes.
pub(super) struct Shape {
    pub(super) node: Layout,
    pub(super) entry_offset: usize,
    pub(super) entry_size: usize,
    /// Drops the entry of a node. `None` if that would do nothing.
    pub(super) drop_entry: Option<unsafe fn(NodePtr)>,
}

/// The unit in which the memory of nodes is taken.
type Word = MaybeUninit<u64>;

impl Shape {
    /// Enough words for a node, wherever they start.
    fn words(&self) -> usize {
        let padding = self.node.align().saturating_sub(align_of::<Word>());
        (self.node.size() + padding).div_ceil(size_of::<Word>())
    }
}

/// A pointer under the arena invariant.
struct Link<T>(AtomicPtr<T>);

impl<T> Link<T> {
    const_fn! {
        fn null() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    #[inline]
    fn get(&self) -> Option<NonNull<T>> {
        NonNull::new(self.0.load(Acquire))
    }

    #[inline]
    fn target(&self) -> Option<&T> {
        // SAFETY: the arena invariant. A link is part of a store or of its arenas, so the borrow of
        // `self` keeps the store, and with it the target, in place.
        self.get().map(|target| unsafe { target.as_ref() })
    }

    /// # Safety
    ///
    /// `target` is complete, and belongs to the same store as this link.
    unsafe fn set(&self, target: Option<NonNull<T>>) {
        self.0.store(target.map_or(ptr::null_mut(), NonNull::as_ptr), Release);
    }
}

/// The memory of a store. Only the one writer touches it.
struct Arenas {
    shape: &'static Shape,
    nodes: Arena<Word>,
    /// Outgrown indexes stay, as a reader may be in one. Together they are smaller than the newest.
    indexes: Arena<Index<Header>>,
    newest: Link<Header>,
    free: Link<Header>,
}

impl Arenas {
    /// Memory for a node: a vacant one, or else new.
    fn take_node(&self) -> NodePtr {
        if let Some(node) = self.free.get() {
            // SAFETY: the arena invariant: the free list holds this store's nodes.
            unsafe { self.free.set(node.as_ref().newer()) };
            return node;
        }
        // SAFETY: a `Word` need not be initialised.
        let words = unsafe { self.nodes.alloc_uninitialized(self.shape.words()) };
        let start = NonNull::from(words).cast::<u8>();
        let padding = start.addr().get().wrapping_neg() & (self.shape.node.align() - 1);
        // SAFETY: `Shape::words` counts this padding.
        unsafe { start.add(padding) }.cast()
    }

    /// # Safety
    ///
    /// `node` is this store's, and is in no list and no index.
    unsafe fn recycle(&self, node: NodePtr) {
        // SAFETY: the caller's promise.
        unsafe {
            node.as_ref().newer.set(self.free.get());
            self.free.set(Some(node));
        }
    }
}

/// Nodes that keep their addresses, and can be read without a lock.
///
/// It is `Send` and `Sync` whatever its entries are. Its typed owner must restrict that.
pub(super) struct Store {
    index: Link<Index<Header>>,
    oldest: Link<Header>,
    len: AtomicUsize,
    /// From `Box::leak`, on the first push.
    arenas: Link<Arenas>,
}

impl Store {
    const_fn! {
        pub(super) fn new() -> Self {
            let (index, oldest, arenas) = (Link::null(), Link::null(), Link::null());
            Self { index, oldest, len: AtomicUsize::new(0), arenas }
        }
    }

    /// A node that is nearly always the one with this hash, if there is one.
    #[inline]
    pub(super) fn guess(&self, hash: u64) -> Option<NodePtr> {
        // SAFETY: an index offers only what was added to it, which is never null.
        Some(unsafe { NonNull::new_unchecked(self.index.target()?.guess(hash)?) })
    }

    /// The first node that `accept`s, among all with this hash and a few without.
    #[inline]
    pub(super) fn find(
        &self,
        hash: u64,
        mut accept: impl FnMut(NodePtr) -> bool,
    ) -> Option<NodePtr> {
        self.index.target()?.find_map(hash, |node| NonNull::new(node).filter(|&node| accept(node)))
    }

    /// How many nodes have exactly this hash.
    pub(super) fn count_with(&self, hash: u64) -> usize {
        let mut count = 0;
        self.find(hash, |node| {
            // SAFETY: the arena invariant; only this store's nodes are added to its indexes.
            count += usize::from(unsafe { node.as_ref() }.hash == hash);
            false
        });
        count
    }

    /// The oldest node, and how many are listed from there.
    #[inline]
    pub(super) fn list(&self) -> (Option<NodePtr>, usize) {
        // The length is read first: the links to that many nodes were published before it.
        let len = self.len.load(Acquire);
        (self.oldest.get(), len)
    }

    /// Moves `entry` into a new node, without looking for its key. Runs none of the user's code.
    ///
    /// # Safety
    ///
    /// No other push runs at the same time. Every push to this store has the same `shape`, which
    /// describes `entry`. If this returns, the caller neither drops nor moves its own copy.
    #[inline(never)]
    pub(super) unsafe fn push(
        &self,
        hash: u64,
        shape: &'static Shape,
        entry: *const u8,
    ) -> NodePtr {
        let arenas = self.arenas.target().unwrap_or_else(|| self.make_arenas(shape));
        let len = self.len.load(Relaxed) + 1;
        let index = self.index.target().filter(|index| index.has_room_for(len));
        let index = index.unwrap_or_else(|| self.reindex(arenas, len));
        let node = arenas.take_node();
        // SAFETY: the node fits `shape`, and no reader can reach it until it is complete. The nodes
        // and links all belong to this store.
        unsafe {
            node.write(Header { hash, older: Link::null(), newer: Link::null() });
            let place = node.cast::<u8>().add(shape.entry_offset);
            place.as_ptr().copy_from_nonoverlapping(entry, shape.entry_size);
            node.as_ref().older.set(arenas.newest.get());
            arenas.newest.target().map_or(&self.oldest, |newest| &newest.newer).set(Some(node));
            arenas.newest.set(Some(node));
        }
        // Counted first, so that whoever finds the node also sees it listed.
        self.len.store(len, Release);
        index.insert(hash, node.as_ptr());
        node
    }

    #[cold]
    fn make_arenas(&self, shape: &'static Shape) -> &Arenas {
        let arenas = NonNull::from(Box::leak(Box::new(Arenas {
            shape,
            nodes: Arena::with_capacity(4 * shape.words()),
            indexes: Arena::with_capacity(2),
            newest: Link::null(),
            free: Link::null(),
        })));
        // SAFETY: the arenas are complete, and are this store's from now until it is dropped.
        unsafe {
            self.arenas.set(Some(arenas));
            arenas.as_ref()
        }
    }

    /// Makes a new index of the listed nodes the current one. `arenas` are the store's own.
    #[cold]
    fn reindex<'a>(&self, arenas: &'a Arenas, room: usize) -> &'a Index<Header> {
        let index = &*arenas.indexes.alloc(Index::with_room_for(room));
        let mut next = self.oldest.get();
        while let Some(node) = next {
            // SAFETY: the arena invariant.
            let header = unsafe { node.as_ref() };
            index.insert(header.hash, node.as_ptr());
            next = header.newer();
        }
        // SAFETY: the index is complete, and is only ever changed through atomics.
        unsafe { self.index.set(Some(index.into())) };
        index
    }

    /// Takes out the first node with this hash that `accept`s.
    ///
    /// Its entry is the caller's, who must move it out before the next push.
    pub(super) fn remove(&mut self, hash: u64, accept: &dyn Predicate<NodePtr>) -> Option<NodePtr> {
        let node = self.find(hash, |node| accept.holds(&node))?;
        let arenas = self.arenas.target()?;
        // SAFETY: a node in the current index is listed, and we hold `&mut self`.
        unsafe {
            self.unlist(arenas, node);
            arenas.recycle(node);
        }
        self.mend_index();
        Some(node)
    }

    /// Shows `keep` each node, oldest first. Then drops the entries that it refused, newest first.
    pub(super) fn retain(&mut self, keep: &mut dyn FnMut(NodePtr) -> bool) {
        /// Mends the index, even after `keep` or a destructor has panicked.
        struct Mend<'s>(&'s mut Store);

        impl Drop for Mend<'_> {
            fn drop(&mut self) {
                self.0.mend_index();
            }
        }

        let Mend(store) = &Mend(self);
        let Some(arenas) = store.arenas.target() else { return };
        let mut refused = Condemned { arenas, newest: None };
        let mut next = store.oldest.get();
        while let Some(node) = next {
            // SAFETY: the arena invariant.
            next = unsafe { node.as_ref() }.newer();
            if !keep(node) {
                // SAFETY: the node is listed, and we hold `&mut self`.
                unsafe {
                    store.unlist(arenas, node);
                    node.as_ref().older.set(refused.newest.replace(node));
                }
            }
        }
    }

    /// Takes a node out of the list and the index. Its entry stays in it.
    ///
    /// # Safety
    ///
    /// `node` is in this store's list, `arenas` are the store's own, and the store is not shared.
    unsafe fn unlist(&self, arenas: &Arenas, node: NodePtr) {
        // SAFETY: the caller's promise, and the arena invariant.
        unsafe {
            let Header { hash, older, newer } = node.as_ref();
            self.index.target().inspect(|index| index.remove(*hash, node.as_ptr()));
            older.target().map_or(&self.oldest, |older| &older.newer).set(newer.get());
            newer.target().map_or(&arenas.newest, |newer| &newer.older).set(older.get());
        }
        self.len.fetch_sub(1, Relaxed);
    }

    /// Builds the index again if removals have worn it out, and frees the old ones.
    fn mend_index(&mut self) {
        let is_worn = self.index.target().is_some_and(Index::is_worn);
        if let Some(mut arenas) = self.arenas.get().filter(|_| is_worn) {
            // SAFETY: `&mut self` proves that nothing refers to the arenas or to an index. The link
            // is cleared before its target goes, and the arena that moves here is still unused.
            let arenas = unsafe {
                self.index.set(None);
                arenas.as_mut().indexes = Arena::with_capacity(2);
                arenas.as_ref()
            };
            self.reindex(arenas, self.len.load(Relaxed) + 1);
        }
    }
}

impl Drop for Store {
    #[inline(never)]
    fn drop(&mut self) {
        /// Frees the arenas, even after a destructor has panicked.
        struct Free(NonNull<Arenas>);

        impl Drop for Free {
            fn drop(&mut self) {
                // SAFETY: the pointer is from `Box::leak`, and its store is not used again.
                drop(unsafe { Box::from_raw(self.0.as_ptr()) });
            }
        }

        let _free = self.arenas.get().map(Free);
        if let Some(arenas) = self.arenas.target().filter(|it| it.shape.drop_entry.is_some()) {
            drop(Condemned { arenas, newest: arenas.newest.get() });
        }
    }
}

/// Nodes that still have their entries and that nothing will read again, linked through `older`.
///
/// Dropping this drops the entries, newest first, and makes the nodes vacant.
struct Condemned<'a> {
    arenas: &'a Arenas,
    newest: Option<NodePtr>,
}

impl Drop for Condemned<'_> {
    fn drop(&mut self) {
        while let Some(node) = self.newest {
            // SAFETY: the arena invariant.
            self.newest = unsafe { node.as_ref() }.older.get();
            // Carries on if this destructor panics.
            let rest = Condemned { ..*self };
            // SAFETY: the node is ours, and its entry is dropped only here. The store is not
            // shared, so the destructor cannot cause the node to be reused.
            unsafe {
                self.arenas.recycle(node);
                if let Some(drop_entry) = self.arenas.shape.drop_entry {
                    drop_entry(node);
                }
            }
            mem::forget(rest);
        }
    }
}
