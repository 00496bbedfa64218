//! Every kind of value but text, in memory that does not move.
//!
//! | kind | an entry points to | dropped by |
//! | --- | --- | --- |
//! | sized, without a destructor | a block in the arena | nothing |
//! | sized, with one | a slot | the slot |
//! | path | its bytes in the arena | nothing |
//! | slice or set | its items in the arena | [`Items`] in a slot, if they need it |
//!
//! Invariant: each entry points to an initialised value in `Space`, which is not written or
//! dropped until `clear` has removed the entry. Blocks are the exception: they are initialised
//! only up to [`SizedStore`]'s `len`, so it never calls `get` on them.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::cell::{Cell, RefCell};
use core::hash::Hash;
use core::mem::{MaybeUninit, needs_drop};
use core::ptr::{self, NonNull};
use core::slice;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::column::Column;
use super::index::Miss;
use crate::error::Error;
use crate::storage::arena::{self, Alone, Arena, LARGE};
use crate::storage::drop_all;
use crate::storage::hash::Digest;
use crate::storage::kind::{Kind, Pending, Store};
use crate::storage::lock::{Context, WriteGuard};
use crate::storage::segment::Segment;
use crate::storage::slots::Slots;
use crate::storage::sync::AtomicUsize;
use crate::symbol::Symbol;
use crate::value::Set;

/// Values of type `T`. Those with a destructor are owned as a `V`.
pub(crate) struct ValueStore<T: ?Sized, V, const STEADY: bool = false> {
    entries: Column<NonNull<T>, 32, STEADY>,
    space: RefCell<Space<V>>,
}

// SAFETY: the pointers lead to values that the store owns, and those can be sent.
unsafe impl<T: ?Sized + Send, V: Send, const STEADY: bool> Send for ValueStore<T, V, STEADY> {}

struct Space<V> {
    /// Dropped first, since a slot may own items in the arena.
    slots: Slots<V>,
    arena: Arena,
}

impl<T: ?Sized, V, const STEADY: bool> Default for ValueStore<T, V, STEADY> {
    fn default() -> Self {
        let space = Space { slots: Slots::default(), arena: Arena::default() };
        Self { entries: Column::default(), space: RefCell::new(space) }
    }
}

impl<T: ?Sized, V, const STEADY: bool> ValueStore<T, V, STEADY> {
    /// Makes room for an entry, and returns arena memory for its value.
    #[inline]
    fn make_room(&self, guard: &WriteGuard<'_>, layout: Layout) -> Result<NonNull<u8>, Error> {
        self.entries.reserve_one(guard)?;
        self.space.borrow_mut().arena.alloc(guard, layout)
    }

    /// Moves `owner` into a slot, and adds an entry for what it holds.
    #[inline]
    fn push_owned(
        &self,
        guard: &WriteGuard<'_>,
        owner: &mut Option<V>,
        value_of: impl FnOnce(&V) -> &T,
    ) -> Result<(), Error> {
        self.entries.reserve_one(guard)?;
        let slot = self.space.borrow_mut().slots.take(guard)?;
        // SAFETY: the slot is valid, and nothing refers to it. It holds `None`, so overwriting
        // it loses nothing.
        let owner = unsafe {
            slot.write(owner.take());
            (*slot).as_ref().expect("a value is pushed once")
        };
        self.entries.push(guard, value_of(owner).into());
        Ok(())
    }
}

impl<T: ?Sized + Send + 'static, V: Send + 'static, const STEADY: bool> Store<T>
    for ValueStore<T, V, STEADY>
{
    #[inline]
    fn get(&self, position: usize) -> Option<&T> {
        // SAFETY: by the module's invariant, the value lives as long as `self` is borrowed.
        self.entries.get(position).map(|value| unsafe { value.as_ref() })
    }

    fn reserve(&self, guard: &WriteGuard<'_>, count: usize) -> Result<(), Error> {
        self.entries.reserve(guard, count)
    }

    fn spare_bytes(&mut self) -> usize {
        self.space.get_mut().arena.spare_bytes()
    }

    fn clear(&mut self, guard: &WriteGuard<'_>) {
        self.entries.clear(guard);
    }

    fn drop_cleared(&mut self) {
        /// Clears the arena after the destructors, also if one of them panics.
        struct ClearLast<'a>(&'a mut Arena);

        impl Drop for ClearLast<'_> {
            fn drop(&mut self) {
                self.0.clear();
            }
        }

        assert_eq!(self.entries.len(), 0, "entries go before their values");
        let Space { slots, arena } = self.space.get_mut();
        let _arena = ClearLast(arena);
        // SAFETY: each slot is valid, and no entry refers to it any more.
        drop_all(slots.release().map(|slot| unsafe { (*slot).take() }));
    }

    fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        self.entries.shrink_to_fit(guard);
        let space = self.space.get_mut();
        space.arena.shrink_to_fit(guard);
        space.slots.shrink_to_fit(guard);
    }
}

/// Sized values. Those without a destructor lie side by side in blocks that share an entry, which
/// saves a pointer each, and with it a cache miss for every lookup.
pub(crate) struct SizedStore<T> {
    blocks: ValueStore<T, T, true>,
    /// Raised after a value is written: so many are initialised, and their blocks have entries.
    len: AtomicUsize,
}

impl<T> SizedStore<T> {
    /// How many values share an entry: a power of two that keeps a block within 512 bytes.
    const BLOCK: usize = match size_of::<T>() {
        size @ 1..=256 if !needs_drop::<T>() => 1 << (512 / size).ilog2(),
        _ => 1,
    };

    /// The place of the value at `position`, if its block exists.
    #[inline(always)]
    fn place(&self, position: usize) -> Option<NonNull<T>> {
        let block = self.blocks.entries.get(position / Self::BLOCK)?;
        // SAFETY: an entry points to room for `BLOCK` values.
        Some(unsafe { block.add(position % Self::BLOCK) })
    }
}

impl<T> Default for SizedStore<T> {
    fn default() -> Self {
        Self { blocks: ValueStore::default(), len: AtomicUsize::new(0) }
    }
}

impl<T: Send + 'static> Store<T> for SizedStore<T> {
    #[inline(always)]
    fn get(&self, position: usize) -> Option<&T> {
        if position >= self.len.load(Acquire) {
            return None;
        }
        // SAFETY: below `len`, the block has an entry and the value is initialised. It lives as
        // long as `self` is borrowed.
        unsafe {
            let block = self.blocks.entries.get_unchecked(position / Self::BLOCK);
            Some(block.add(position % Self::BLOCK).as_ref())
        }
    }

    fn reserve(&self, guard: &WriteGuard<'_>, count: usize) -> Result<(), Error> {
        self.blocks.reserve(guard, count.div_ceil(Self::BLOCK))
    }

    fn spare_bytes(&mut self) -> usize {
        self.blocks.spare_bytes()
    }

    fn clear(&mut self, guard: &WriteGuard<'_>) {
        self.len.store(0, Relaxed);
        self.blocks.clear(guard);
    }

    fn drop_cleared(&mut self) {
        self.blocks.drop_cleared();
    }

    fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        self.blocks.shrink_to_fit(guard);
    }
}

impl<T: Hash + Eq + Send + Sync + 'static> Kind for T {
    type Store = SizedStore<T>;
}

/// A sized value, until it is moved in.
pub(crate) struct Moved<T>(pub(crate) Option<T>);

impl<T: Kind<Store = SizedStore<T>>> Pending<T> for Moved<T> {
    #[inline]
    fn value(&self) -> &T {
        self.0.as_ref().expect("a value is pushed once")
    }

    fn push(&mut self, store: &SizedStore<T>, guard: &WriteGuard<'_>) -> Result<(), Error> {
        if needs_drop::<T>() {
            store.blocks.push_owned(guard, &mut self.0, |value| value)?;
            store.len.store(store.blocks.entries.len(), Release);
            return Ok(());
        }
        let layout =
            Layout::array::<T>(SizedStore::<T>::BLOCK).expect("a block is one value, or small");
        while !self.push_quickly(store, guard) {
            store.blocks.entries.push(guard, store.blocks.make_room(guard, layout)?.cast());
        }
        Ok(())
    }

    #[inline(always)]
    fn push_quickly(&mut self, store: &SizedStore<T>, _: &WriteGuard<'_>) -> bool {
        let len = store.len.load(Relaxed);
        // A value with a destructor comes with its entry, so it never finds a place here.
        let Some(place) = store.place(len) else { return false };
        // SAFETY: the place is in a block, and past all that readers have been told of.
        unsafe { place.write(self.0.take().expect("a value is pushed once")) };
        store.len.store(len + 1, Release);
        true
    }
}

#[cfg(feature = "std")]
impl Kind for std::path::Path {
    type Store = ValueStore<Self, ()>;
}

#[cfg(feature = "std")]
impl Pending<std::path::Path> for &std::path::Path {
    fn value(&self) -> &std::path::Path {
        self
    }

    fn push(
        &mut self,
        store: &ValueStore<std::path::Path, ()>,
        guard: &WriteGuard<'_>,
    ) -> Result<(), Error> {
        let bytes = self.as_os_str().as_encoded_bytes();
        let place = store.make_room(guard, Layout::for_value(bytes))?.as_ptr();
        // SAFETY: the arena has just handed out that many bytes, and they become a whole copy of
        // an `OsStr` of this process.
        let copy = unsafe {
            place.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            std::ffi::OsStr::from_encoded_bytes_unchecked(slice::from_raw_parts(place, bytes.len()))
        };
        store.entries.push(guard, std::path::Path::new(copy).into());
        Ok(())
    }
}

/// A kind that is a slice underneath.
pub(crate) trait Sequence: Kind<Store = ValueStore<Self, Items<Self::Item>>> {
    type Item: Send + 'static;

    fn from_items(items: &[Self::Item]) -> &Self;
}

impl<T: Hash + Eq + Send + Sync + 'static> Kind for [T] {
    type Store = ValueStore<Self, Items<T>>;
}

impl<T: Hash + Eq + Send + Sync + 'static> Sequence for [T] {
    type Item = T;

    #[inline]
    fn from_items(items: &[T]) -> &Self {
        items
    }
}

impl<T: Hash + Eq + Send + Sync + 'static> Kind for Set<T> {
    type Store = ValueStore<Self, Items<T>>;
}

impl<T: Hash + Eq + Send + Sync + 'static> Sequence for Set<T> {
    type Item = T;

    #[inline]
    fn from_items(items: &[T]) -> &Self {
        Self::wrap(items)
    }
}

impl<T> Set<T> {
    /// Views a slice as a set. If it is not sorted, answers are wrong but nothing is unsound.
    #[inline]
    pub(crate) fn wrap(items: &[T]) -> &Self {
        // SAFETY: `Set<T>` is a transparent wrapper of `[T]`.
        unsafe { &*(ptr::from_ref(items) as *const Self) }
    }
}

/// Owns the first `len` items at `start`, but not their memory, which outlives it.
pub(crate) struct Items<T> {
    start: NonNull<T>,
    len: usize,
}

// SAFETY: the items are owned, as a `Box` would own them.
unsafe impl<T: Send> Send for Items<T> {}

impl<T> Items<T> {
    /// Takes up to `len` of `items`.
    ///
    /// # Safety
    ///
    /// `start` must be aligned, and have room for `len` items that nothing else uses for as long as
    /// the result is there.
    #[inline]
    unsafe fn fill(start: NonNull<T>, len: usize, items: impl Iterator<Item = T>) -> Self {
        let mut filled = Self { start, len: 0 };
        items.take(len).for_each(|item| {
            // SAFETY: the caller vouches for the room.
            unsafe { start.add(filled.len).write(item) };
            filled.len += 1;
        });
        filled
    }

    #[inline]
    fn as_slice(&self) -> &[T] {
        // SAFETY: the first `len` items are initialised, and their memory outlives their owner.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> Drop for Items<T> {
    fn drop(&mut self) {
        // SAFETY: as in `as_slice`; nothing else owns the items.
        unsafe { NonNull::slice_from_raw_parts(self.start, self.len).drop_in_place() }
    }
}

/// A sequence on its way in. Making its items runs the user's `Clone`, so that is done first,
/// without the lock. An equal sequence may win meanwhile, and the arena takes nothing back but a
/// whole chunk. So a small one waits on the stack, and a large one in a chunk of its own.
struct Waiting<'a, T> {
    items: Option<Items<T>>,
    /// The chunk, until the store has taken the items in it.
    chunk: Option<&'a Cell<Option<Alone>>>,
}

impl<T: ?Sized + Sequence> Pending<T> for Waiting<'_, T::Item> {
    #[inline]
    fn value(&self) -> &T {
        T::from_items(self.items.as_ref().expect("a value is pushed once").as_slice())
    }

    #[inline]
    fn push(&mut self, store: &T::Store, guard: &WriteGuard<'_>) -> Result<(), Error> {
        store.entries.reserve_one(guard)?;
        if needs_drop::<T::Item>() {
            store.space.borrow_mut().slots.reserve_one(guard)?;
        }
        let items = self.items.as_mut().expect("a value is pushed once");
        match self.chunk {
            Some(chunk) => chunk.set(None),
            None => {
                let place = store.make_room(guard, Layout::for_value(items.as_slice()))?.cast();
                // SAFETY: the arena has just handed out room for the items, which move there.
                unsafe { items.start.copy_to_nonoverlapping(place, items.len) };
                items.start = place;
            }
        }
        if needs_drop::<T::Item>() {
            return store.push_owned(guard, &mut self.items, |it| T::from_items(it.as_slice()));
        }
        store.entries.push(guard, Pending::<T>::value(self).into());
        core::mem::forget(self.items.take());
        Ok(())
    }
}

impl<T: ?Sized + Sequence> Segment<T> {
    /// As [`insert`](Self::insert), for the sequence of up to `len` items.
    #[inline]
    pub(crate) fn insert_items(
        &self,
        context: &Context,
        digest: Digest,
        miss: Miss,
        len: usize,
        items: impl Iterator<Item = T::Item>,
    ) -> Result<Symbol<T>, Error> {
        /// Most sequences need no more stack than this.
        const SMALL: usize = 256;

        let requested = len.saturating_mul(size_of::<T::Item>());
        let layout = Layout::array::<T::Item>(len).map_err(|_| Error::OutOfMemory { requested })?;
        let insert = |start: NonNull<u8>, chunk: Option<&Cell<Option<Alone>>>| {
            // SAFETY: each caller below gives memory of this layout, that it keeps during the call.
            // The items are gone from it by then, or the chunk is the store's.
            let items = Some(unsafe { Items::fill(start.cast(), len, items) });
            self.insert(context, digest, miss, Waiting { items, chunk })
        };
        match arena::room_for(layout) {
            room if room <= SMALL => on_stack::<SMALL, _>(layout, |start| insert(start, None)),
            room if room <= LARGE => on_stack::<LARGE, _>(layout, |start| insert(start, None)),
            _ => {
                let guard = self.lock.guard(context);
                let (start, chunk) =
                    self.store.space.borrow_mut().arena.alloc_alone(&guard, layout)?;
                guard.unlock();
                let loan = Loan { segment: self, context, chunk: Cell::new(Some(chunk)) };
                insert(start, Some(&loan.chunk))
            }
        }
    }
}

/// Lends `body` memory of this layout, which must fit in `ROOM` bytes at any alignment.
#[inline(never)]
fn on_stack<const ROOM: usize, R>(layout: Layout, body: impl FnOnce(NonNull<u8>) -> R) -> R {
    let mut room = [MaybeUninit::<u8>::uninit(); ROOM];
    let padding = room.as_ptr().addr().wrapping_neg() % layout.align();
    body(NonNull::from(&mut room[padding..][..layout.size()]).cast())
}

/// Frees a chunk that the store has not taken, also after a panic.
struct Loan<'a, T: ?Sized + Sequence> {
    segment: &'a Segment<T>,
    context: &'a Context,
    chunk: Cell<Option<Alone>>,
}

impl<T: ?Sized + Sequence> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        if let Some(chunk) = self.chunk.get() {
            let guard = self.segment.lock.guard(self.context);
            self.segment.store.space.borrow_mut().arena.free(&guard, chunk);
        }
    }
}
