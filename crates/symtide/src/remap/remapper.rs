//! The walk: depth first, by recursion near the roots and with a stack of its own below.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId, type_name};
use core::ops::Deref;
use core::{fmt, mem, ptr};

use foldhash::fast::RandomState;
use hashbrown::{HashMap, HashSet};

use super::memo::{Memos, Untyped, cast};
use super::roots::Roots;
use super::symbols::Stored;
use crate::error::Error;
use crate::storage::Layer;
use crate::symbol::Symbol;
use crate::text::TextInterner;

/// Recursion, which copies a value once and not twice, may take so many bytes of the stack.
const RECURSION: usize = 12 << 10;

/// An import or a compaction under way. [`Remap::remap`](crate::Remap::remap) hands it on.
pub struct Remapper<'s> {
    source: &'s Layer,
    /// With its cache: the names that one source has, the next is likely to have too.
    pub(super) destination: TextInterner<'s>,
    memos: Memos,
    stack_start: usize,
    /// While a value's parts are only being listed.
    listing: Option<Listing>,
    /// By address, a shared pointer and its copy. Holding the first keeps the address taken.
    pointers: HashMap<(TypeId, usize), Box<dyn Any>, RandomState>,
}

struct Listing {
    tasks: Vec<Task>,
    pointers: HashSet<(TypeId, usize), RandomState>,
}

#[derive(Clone, Copy)]
struct Task {
    symbol: Untyped,
    run: fn(&mut Remapper<'_>, Untyped, &mut Walk) -> Result<(), Error>,
}

#[derive(Default)]
struct Walk {
    tasks: Vec<Task>,
    /// The values that wait for their parts, by memo and symbol, outermost first.
    path: Vec<(usize, Untyped)>,
}

#[inline(always)]
fn stack_position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

impl<'s> Remapper<'s> {
    pub(super) fn new(source: &'s Layer, destination: TextInterner<'s>, memos: Memos) -> Self {
        let pointers = HashMap::default();
        Self { source, destination, memos, stack_start: 0, listing: None, pointers }
    }

    /// Copies what `roots` reach, and returns what is to replace them.
    pub(super) fn stage<M, R: ?Sized + Roots<M>>(&mut self, roots: &R) -> Result<R::Staged, Error> {
        // A panic may have ended the last call anywhere.
        self.listing = None;
        self.pointers = HashMap::default();
        self.stack_start = stack_position();
        let staged = roots.stage(self);
        self.pointers = HashMap::default();
        staged
    }

    #[inline(always)]
    pub(super) fn memo<T: ?Sized + Stored>(&mut self) -> usize {
        let (source, destination) = (self.source, self.destination.layer);
        self.memos.position::<T>(move || {
            let end = source.len::<T>();
            let shared = if ptr::eq(source, destination) { end } else { source.base_len::<T>() };
            (end, shared.min(destination.len::<T>()))
        })
    }

    #[inline(always)]
    pub(super) fn symbol<T: ?Sized + Stored>(
        &mut self,
        old: Symbol<T>,
    ) -> Result<Symbol<T>, Error> {
        let memo = self.memo::<T>();
        match self.memos.at(memo).get(cast(old)) {
            Some(new) if self.listing.is_none() => Ok(cast(new)),
            Some(_) => Ok(old),
            None => self.first_visit(memo, old),
        }
    }

    /// As [`symbol`](Self::symbol) for each, with a tight loop over those that are known.
    pub(super) fn symbols<T: ?Sized + Stored>(
        &mut self,
        mut symbols: &mut [Symbol<T>],
    ) -> Result<(), Error> {
        let memo = self.memo::<T>();
        if self.listing.is_none() {
            self.memos.at(memo).allow(symbols.len());
            T::copy_ahead(symbols, self)?;
        }
        loop {
            if self.listing.is_none() {
                symbols = self.memos.at(memo).rewrite(symbols);
            }
            let [next, rest @ ..] = symbols else { return Ok(()) };
            *next = self.symbol(*next)?;
            symbols = rest;
        }
    }

    #[inline(never)]
    fn first_visit<T: ?Sized + Stored>(
        &mut self,
        memo: usize,
        old: Symbol<T>,
    ) -> Result<Symbol<T>, Error> {
        let Some(value) = self.unless_common(memo, old)? else { return Ok(old) };
        if let Some(listing) = &mut self.listing {
            listing.tasks.push(Task { symbol: cast(old), run: Self::open::<T> });
            return Ok(old);
        }
        if !T::IS_LEAF && stack_position().abs_diff(self.stack_start) > RECURSION {
            self.walk(Task { symbol: cast(old), run: Self::open::<T> })?;
            return self.symbol(old);
        }
        let new = value.copy(self)?;
        self.note(memo, old, new);
        Ok(new)
    }

    /// The value of `old`, unless it has been copied or need not be.
    #[inline(always)]
    pub(super) fn uncopied(&mut self, memo: usize, old: Symbol) -> Result<Option<&'s str>, Error> {
        if self.memos.at(memo).get(cast(old)).is_some() {
            Ok(None)
        } else {
            self.unless_common(memo, old)
        }
    }

    /// The value of `old`, unless both sessions have it from one base.
    #[inline(always)]
    fn unless_common<T: ?Sized + Stored>(
        &mut self,
        memo: usize,
        old: Symbol<T>,
    ) -> Result<Option<&'s T>, Error> {
        let value = self.source.resolve(old)?;
        // Tags can coincide, so only the address shows that both sessions mean the same value.
        if old.index() < self.memos.at(memo).common
            && self.destination.layer.resolve(old).is_ok_and(|there| ptr::eq(there, value))
        {
            self.memos.at(memo).keep(cast(old));
            return Ok(None);
        }
        Ok(Some(value))
    }

    #[inline(always)]
    pub(super) fn note<T: ?Sized>(&mut self, memo: usize, old: Symbol<T>, new: Symbol<T>) {
        self.memos.at(memo).insert(cast(old), cast(new));
    }

    #[cold]
    fn walk(&mut self, first: Task) -> Result<(), Error> {
        let mut walk = Walk::default();
        walk.tasks.push(first);
        while let Some(task) = walk.tasks.pop() {
            (task.run)(self, task.symbol, &mut walk)?;
        }
        Ok(())
    }

    /// Plans to copy the parts of a value, in order, and then the value.
    fn open<T: ?Sized + Stored>(
        this: &mut Remapper<'_>,
        symbol: Untyped,
        walk: &mut Walk,
    ) -> Result<(), Error> {
        let memo = this.memo::<T>();
        if this.memos.at(memo).get(symbol).is_some() {
            return Ok(());
        }
        // Only a stale or forged symbol can close a cycle. The path then repeats, so that in time
        // its end equals its middle.
        if walk.path.get(walk.path.len() / 2) == Some(&(memo, symbol)) {
            let (type_name, index) = (type_name::<T>(), symbol.index());
            return Err(Error::ForeignSymbol { type_name, index, is_keyword: false });
        }
        let value = this.source.resolve::<T>(cast(symbol))?;
        walk.path.push((memo, symbol));
        walk.tasks.push(Task { symbol, run: Self::close::<T> });

        let first_part = walk.tasks.len();
        let tasks = mem::take(&mut walk.tasks);
        this.listing = Some(Listing { tasks, pointers: HashSet::default() });
        let listed = value.visit(this);
        walk.tasks = this.listing.take().expect("only this call ends the listing").tasks;
        walk.tasks[first_part..].reverse();
        listed
    }

    fn close<T: ?Sized + Stored>(
        this: &mut Remapper<'_>,
        symbol: Untyped,
        walk: &mut Walk,
    ) -> Result<(), Error> {
        let (memo, _) = walk.path.pop().expect("the value was opened");
        let new = this.source.resolve::<T>(cast(symbol))?.copy(this)?;
        this.memos.at(memo).insert(symbol, cast(new));
        Ok(())
    }

    /// Copies what a pointer with other owners points to, once for all of them.
    pub(super) fn shared<P: Deref + Clone + 'static>(
        &mut self,
        old: &P,
        copy: impl FnOnce(&mut Self) -> Result<P, Error>,
    ) -> Result<P, Error> {
        let key = (TypeId::of::<P>(), ptr::from_ref::<P::Target>(old).addr());
        let known = self.pointers.get(&key).and_then(|pair| pair.downcast_ref::<(P, P)>());
        if let Some(listing) = &mut self.listing {
            let is_new = known.is_none() && listing.pointers.insert(key);
            return if is_new { copy(self) } else { Ok(old.clone()) };
        }
        if let Some((_, new)) = known {
            return Ok(new.clone());
        }
        let new = copy(self)?;
        self.pointers.insert(key, Box::new((old.clone(), new.clone())));
        Ok(new)
    }
}

impl fmt::Debug for Remapper<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remapper").finish_non_exhaustive()
    }
}
