//! Text, at four and a quarter bytes a string beyond its own.
//!
//! Strings lie back to back in chunks. Each block of 32 positions has a base address, and each
//! position a [`Span`] from that base. A string that no span can reach is "far", and has a full
//! pointer: it is long or static, or its block began in the previous chunk.
//!
//! Invariant: a span is pushed after the base or far pointer that it refers to, and what they
//! name together is a whole `str`, static or in `Space::arena`, that is not written again.
//! A writer borrows `space` from its first check to its last push, so no other gets in between,
//! not even from the global allocator. Readers leave `space` alone.
//!
//! A [`Views`] repeats the addresses of a store's spans and bases. Invariant: for any length that
//! a reader loads from it, the addresses that it loads afterwards lead to that many spans and their
//! bases. They are in a frozen store that the `Views` keeps alive, or in the store that holds it,
//! which sets the length to zero before it frees a buffer.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use core::cell::RefCell;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{slice, str};

use super::column::Column;
use super::index::{Miss, prefetch};
use super::key;
use super::shared::FrozenSegment;
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::arena::{self, Arena, LARGE};
use crate::storage::hash::{Digest, Hashing};
use crate::storage::kind::{Kind, Pending, Store};
use crate::storage::lock::WriteGuard;
use crate::storage::segment::Segment;
use crate::storage::sync::{AtomicPtr, AtomicU32, Item};
use crate::symbol::{Run, Symbol, Tag};

const BLOCK: usize = 32;

/// An offset in the low half and a length in the high; or, inverted, a position among the far.
#[derive(Clone, Copy)]
struct Span(i32);

impl Span {
    #[inline]
    fn near(offset: usize, len: usize) -> Option<Self> {
        ((offset >> 16 | len >> 15) == 0).then_some(Self((len << 16 | offset) as i32))
    }

    fn far(position: usize) -> Self {
        Self(!(position as i32))
    }

    #[inline(always)]
    fn is_far(self) -> bool {
        self.0 < 0
    }

    #[inline(always)]
    fn far_position(self) -> usize {
        !self.0 as usize
    }

    /// # Safety
    ///
    /// The span must be near, and `base` that of its block, in a store that lives for `'a`.
    #[inline(always)]
    unsafe fn text<'a>(self, base: NonNull<u8>) -> &'a str {
        let (offset, len) = (usize::from(self.0 as u16), self.0 as u32 as usize >> 16);
        // SAFETY: by the module's invariant, the two name a live `str`.
        unsafe { str::from_utf8_unchecked(slice::from_raw_parts(base.add(offset).as_ptr(), len)) }
    }
}

/// Models have fewer, so that layers share them.
const TAGS: usize = if cfg!(loom) { 2 } else { 16 };
/// One more, that no symbol leads to, for a store without a tag.
const VIEWS: usize = TAGS + 1;

/// For each tag, where the spans of one store with that tag are. Keywords, a base's names and a
/// layer's own come in no order, so this resolves them all without a branch on which it is.
// An array for each field, so that the tag indexes it with no multiplication.
struct Views {
    runs: [Run; VIEWS],
    lens: [AtomicU32; VIEWS],
    spans: [AtomicPtr<Item<Span>>; VIEWS],
    bases: [AtomicPtr<Item<NonNull<u8>>>; VIEWS],
}

impl Views {
    #[inline]
    fn new(from: Option<&Self>) -> Self {
        fn each<V>(value: impl FnMut(usize) -> V) -> [V; VIEWS] {
            core::array::from_fn(value)
        }
        match from {
            // SAFETY: integers and pointers can be copied, and nobody writes to frozen views.
            #[cfg(not(loom))]
            Some(from) => unsafe { ptr::read(from) },
            #[cfg(loom)]
            Some(from) => Self {
                runs: from.runs,
                lens: each(|at| AtomicU32::new(from.lens[at].load(Relaxed))),
                spans: each(|at| AtomicPtr::new(from.spans[at].load(Relaxed))),
                bases: each(|at| AtomicPtr::new(from.bases[at].load(Relaxed))),
            },
            None => Self {
                runs: [Run::new(Tag::KEYWORD, 0); VIEWS],
                lens: each(|_| AtomicU32::new(0)),
                spans: each(|_| AtomicPtr::new(ptr::null_mut())),
                bases: each(|_| AtomicPtr::new(ptr::null_mut())),
            },
        }
    }

    /// Points view `at` to the spans of `store`.
    fn set(&self, at: usize, store: &TextStore) {
        let (spans, len) = store.spans.parts();
        self.spans[at].store(spans, Release);
        self.bases[at].store(store.bases.parts().0, Release);
        self.lens[at].store(len as u32, Release);
    }

    /// The text of `symbol`, if it is near and its store has a view.
    #[inline(always)]
    fn get(&self, symbol: Symbol) -> Option<&str> {
        let at = symbol.tag().bits() as usize % TAGS;
        let position = self.runs[at].offset_of(symbol);
        if position as u32 >= self.lens[at].load(Acquire) {
            cold_path();
            return None;
        }
        // SAFETY: by the module's invariant, the view has that span and its base.
        unsafe {
            let span = (*self.spans[at].load(Acquire).add(position)).get();
            if span.is_far() {
                cold_path();
                return None;
            }
            Some(span.text((*self.bases[at].load(Acquire).add(position / BLOCK)).get()))
        }
    }
}

/// The views of a base: for each tag, of the largest segment with that tag.
pub(crate) struct FrozenViews {
    views: Views,
    owners: [Option<Arc<FrozenSegment<str>>>; TAGS],
}

impl FrozenViews {
    /// The views of `below`, and of `frozen` if it is the largest of its tag.
    pub(crate) fn with(below: Option<&Arc<Self>>, frozen: &Arc<FrozenSegment<str>>) -> Arc<Self> {
        let Segment { store, run, .. } = &frozen.segment;
        let at = run.0.symbol::<str>(0).tag().bits() as usize % TAGS;
        let sees_all =
            |below: &&Arc<Self>| below.views.lens[at].load(Relaxed) as usize >= store.spans.len();
        if let Some(below) = below.filter(sees_all) {
            return Arc::clone(below);
        }
        let mut views = Views::new(below.map(|below| &below.views));
        let mut owners = below.map(|below| below.owners.clone()).unwrap_or_default();
        (views.runs[at], owners[at]) = (run.0, Some(Arc::clone(frozen)));
        views.set(at, store);
        Arc::new(Self { views, owners })
    }
}

// In this order, a lookup of near text reads no cache line that every insert writes.
#[repr(C, align(64))]
pub(crate) struct TextStore {
    views: Views,
    bases: Column<NonNull<u8>, { 256 / BLOCK }, true>,
    spans: Column<Span, 256>,
    far: Column<NonNull<str>, BLOCK>,
    space: RefCell<Space>,
    /// The view of this store. The others are copies of `frozen`.
    own: usize,
    frozen: Option<Arc<FrozenViews>>,
}

impl Default for TextStore {
    #[inline]
    fn default() -> Self {
        Self {
            views: Views::new(None),
            bases: Column::default(),
            spans: Column::default(),
            far: Column::default(),
            space: RefCell::default(),
            own: TAGS,
            frozen: None,
        }
    }
}

// SAFETY: the pointers lead to static text, or to memory that the store owns.
unsafe impl Send for TextStore {}

/// A store that is written to only through `&mut self`, and so needs no lock to be shared.
#[cfg(feature = "string-interner")]
#[derive(Default)]
pub(crate) struct ExclusiveText(TextStore);

// SAFETY: `get` is all that `&self` allows, and it touches no `Cell` or `RefCell` of a writer.
#[cfg(feature = "string-interner")]
unsafe impl Sync for ExclusiveText {}

#[cfg(feature = "string-interner")]
impl ExclusiveText {
    #[inline]
    pub(crate) fn get(&self, position: usize) -> Option<&str> {
        self.0.get(position)
    }

    #[inline]
    pub(crate) fn writable(&mut self) -> &mut TextStore {
        &mut self.0
    }
}

struct Space {
    arena: Arena,
    /// The unused end of the open chunk.
    next: NonNull<u8>,
    room: usize,
    /// How far `next` is from the last block's base, or `ELSEWHERE` if in another chunk.
    offset: usize,
}

impl Default for Space {
    fn default() -> Self {
        Self { arena: Arena::default(), next: NonNull::dangling(), room: 0, offset: 0 }
    }
}

impl Space {
    const ELSEWHERE: usize = 1 << 16;
    /// The most that is left unused so that a block lies in one chunk.
    const LEFT_OVER: usize = 1 << 10;

    #[cold]
    fn open_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        least: usize,
        is_hint: bool,
    ) -> Result<(), Error> {
        let chunk = self.arena.alloc_chunk(guard, least, is_hint)?;
        (self.next, self.room, self.offset) = (chunk.cast(), chunk.len(), Self::ELSEWHERE);
        Ok(())
    }

    /// Leaves the chunk early if a block like the last would not fit. The end of a chunk costs
    /// about as much as the far pointers of a block that ran over it, and those are slower.
    fn start_block(&mut self, guard: &WriteGuard<'_>) {
        if self.room < (self.offset + self.offset / 4).min(Self::LEFT_OVER)
            && self.offset < Self::ELSEWHERE
            && !guard.budget().is_limited()
        {
            let _ = self.open_chunk(guard, 1, false);
        }
    }

    /// Copies `text` into the open chunk, which must have room.
    #[inline(always)]
    fn append(&mut self, text: &str) -> NonNull<str> {
        let (start, size) = (self.next, footprint(text));
        self.room = self.room.checked_sub(size).expect("room was made");
        self.offset += size;
        // SAFETY: `size` unused bytes of the chunk lie at `start`.
        unsafe {
            self.next = start.add(size);
            copy(text, start)
        }
    }
}

/// Empty text takes a byte too, so that its address is its own.
#[inline]
fn footprint(text: &str) -> usize {
    text.len().max(1)
}

/// # Safety
///
/// `to` must be valid for writing `text.len()` bytes that nothing else refers to.
#[inline(always)]
unsafe fn copy(text: &str, to: NonNull<u8>) -> NonNull<str> {
    // SAFETY: the caller vouches for the destination, and the copy is UTF-8 as `text` is.
    unsafe {
        let out = slice::from_raw_parts_mut(to.cast::<MaybeUninit<u8>>().as_ptr(), text.len());
        key::copy(text.as_bytes(), out);
        str::from_utf8_unchecked(slice::from_raw_parts(to.as_ptr(), text.len())).into()
    }
}

impl TextStore {
    #[inline(always)]
    fn push_span(&self, guard: &WriteGuard<'_>, span: Span) {
        if let Some(floor) = self.spans.push(guard, span) {
            self.views.lens[self.own].store(floor as u32, Release);
        }
    }

    /// Runs `change`, which may move the spans or the bases, and brings the view up to date. The
    /// caller has `space`, so nothing is pushed in between.
    #[cold]
    fn moving<R>(&self, guard: &WriteGuard<'_>, _: &mut Space, change: impl FnOnce() -> R) -> R {
        if !guard.has_readers() {
            self.views.lens[self.own].store(0, Relaxed);
        }
        let result = change();
        self.views.set(self.own, self);
        result
    }

    /// Appends `text`, if it can have a span in the open block.
    #[inline(always)]
    fn push_near(&self, guard: &WriteGuard<'_>, text: &str) -> bool {
        let space = &mut *self.space.borrow_mut();
        let Some(span) = Span::near(space.offset, text.len()) else { return false };
        if footprint(text) <= space.room
            && self.spans.len() < self.bases.len() * BLOCK
            && self.spans.has_room(guard)
        {
            space.append(text);
            self.push_span(guard, span);
            return true;
        }
        false
    }

    fn push_copy(&self, guard: &WriteGuard<'_>, text: &str) -> Result<(), Error> {
        let space = &mut *self.space.borrow_mut();
        if self.spans.len() % BLOCK == 0 {
            space.start_block(guard);
        }
        if footprint(text) > space.room {
            if text.len() > LARGE {
                return self.push_large(guard, space, text);
            }
            space.open_chunk(guard, footprint(text), false)?;
        }
        self.reserve_span(guard, space)?;
        let Some(span) = Span::near(space.offset, text.len()) else {
            return self.push_far(guard, || Ok(space.append(text)));
        };
        space.append(text);
        self.push_span(guard, span);
        Ok(())
    }

    #[cold]
    fn push_large(
        &self,
        guard: &WriteGuard<'_>,
        space: &mut Space,
        text: &str,
    ) -> Result<(), Error> {
        self.reserve_span(guard, space)?;
        self.push_far(guard, || {
            let start = space.arena.alloc(guard, arena::bytes(text.len())?)?;
            // SAFETY: the arena has just handed out that many bytes.
            Ok(unsafe { copy(text, start) })
        })
    }

    /// Makes room for the next span, and gives its block a base.
    #[inline]
    fn reserve_span(&self, guard: &WriteGuard<'_>, space: &mut Space) -> Result<(), Error> {
        if !self.spans.has_room(guard) {
            self.moving(guard, space, || self.spans.reserve_one(guard))?;
        }
        if self.spans.len() == self.bases.len() * BLOCK {
            if !self.bases.has_room(guard) {
                self.moving(guard, space, || self.bases.reserve_one(guard))?;
            }
            self.bases.push(guard, space.next);
            space.offset = 0;
        }
        Ok(())
    }

    #[cold]
    fn push_far(
        &self,
        guard: &WriteGuard<'_>,
        place: impl FnOnce() -> Result<NonNull<str>, Error>,
    ) -> Result<(), Error> {
        self.far.reserve_one(guard)?;
        let span = Span::far(self.far.len());
        self.far.push(guard, place()?);
        self.push_span(guard, span);
        Ok(())
    }

    #[inline]
    fn get_far(&self, span: Span) -> Option<&str> {
        let text = self.far.get(span.far_position())?;
        // SAFETY: by the module's invariant, this is a live `str`.
        Some(unsafe { text.as_ref() })
    }
}

impl Store<str> for TextStore {
    #[inline(always)]
    fn get(&self, position: usize) -> Option<&str> {
        let span = self.spans.get(position)?;
        if span.is_far() {
            cold_path();
            return self.get_far(span);
        }
        // SAFETY: by the module's invariant, the base was pushed before the span that was just read.
        Some(unsafe { span.text(self.bases.get_unchecked(position / BLOCK)) })
    }

    fn reserve(&self, guard: &WriteGuard<'_>, count: usize) -> Result<(), Error> {
        self.moving(guard, &mut self.space.borrow_mut(), || {
            self.spans.reserve(guard, count)?;
            self.bases.reserve(guard, count.div_ceil(BLOCK))
        })
    }

    fn spare_bytes(&mut self) -> usize {
        self.space.get_mut().arena.spare_bytes()
    }

    fn clear(&mut self, guard: &WriteGuard<'_>) {
        self.views.lens[self.own].store(0, Relaxed);
        self.spans.clear(guard);
        self.bases.clear(guard);
        self.far.clear(guard);
        let space = self.space.get_mut();
        (space.room, space.offset) = (0, 0);
        space.arena.clear();
    }

    fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        self.views.lens[self.own].store(0, Relaxed);
        self.spans.shrink_to_fit(guard);
        self.bases.shrink_to_fit(guard);
        self.views.set(self.own, self);
        self.far.shrink_to_fit(guard);
        self.space.get_mut().arena.shrink_to_fit(guard);
    }
}

impl Kind for str {
    type Store = TextStore;

    #[inline]
    fn digest(&self, hashing: &Hashing) -> Digest {
        hashing.text(self)
    }

    #[inline]
    fn is_rehashed(hashing: &Hashing) -> bool {
        !hashing.is_custom()
    }

    #[inline(always)]
    fn resolve_quickly(own: &Segment<Self>, symbol: Symbol) -> Option<&Self> {
        own.store.views.get(symbol)
    }
}

impl Pending<str> for &str {
    #[inline]
    fn value(&self) -> &str {
        self
    }

    #[inline(always)]
    fn push(&mut self, store: &TextStore, guard: &WriteGuard<'_>) -> Result<(), Error> {
        store.push_copy(guard, self)
    }

    #[inline(always)]
    fn push_quickly(&mut self, store: &TextStore, guard: &WriteGuard<'_>) -> bool {
        store.push_near(guard, self)
    }
}

/// Text that need not be copied.
pub(crate) struct Static(pub(crate) &'static str);

impl Pending<str> for Static {
    fn value(&self) -> &str {
        self.0
    }

    fn push(&mut self, store: &TextStore, guard: &WriteGuard<'_>) -> Result<(), Error> {
        // A copy that is no larger than the pointer is smaller, and faster to resolve.
        if self.0.len() <= 16 {
            return store.push_copy(guard, self.0);
        }
        let space = &mut *store.space.borrow_mut();
        store.reserve_span(guard, space)?;
        store.push_far(guard, || Ok(self.0.into()))
    }
}

impl Segment<str> {
    /// Takes the views of a base, and one of its own if it has a tag.
    #[inline(always)]
    pub(crate) fn show(&mut self, frozen: Option<&Arc<FrozenViews>>, tag: Option<Tag>) {
        let store = &mut self.store;
        store.views = Views::new(frozen.map(|frozen| &frozen.views));
        store.frozen = frozen.cloned();
        store.own = tag.map_or(TAGS, |tag| tag.bits() as usize % TAGS);
        store.views.runs[store.own] = self.run.0;
        store.views.set(store.own, store);
    }

    /// The segment, no longer keeping a base alive.
    pub(crate) fn without_views(mut self) -> Self {
        self.show(None, None);
        self
    }

    /// As [`find`](Self::find), for long text. Paths and ids tend to be as long as their
    /// neighbours, which tells where to start fetching before the span has arrived.
    #[inline(always)]
    pub(crate) fn find_long(&self, digest: Digest, text: &str) -> Result<Symbol, Miss> {
        let first = self.index.first(digest)?;
        if let Some(base) = self.store.bases.get(first / BLOCK) {
            let guess = base.as_ptr().wrapping_add((first % BLOCK).wrapping_mul(text.len()));
            prefetch(guess);
            prefetch(guess.wrapping_add(text.len()));
        }
        self.find_from(digest, first, move |stored| stored == text)
    }

    /// Makes room for `bytes` more bytes of text.
    pub(crate) fn reserve_bytes(&self, guard: &WriteGuard<'_>, bytes: usize) -> Result<(), Error> {
        let space = &mut *self.store.space.borrow_mut();
        if bytes <= space.room {
            return Ok(());
        }
        space.open_chunk(guard, bytes.saturating_add(Space::LEFT_OVER), true)
    }
}
