//! The state of an import or a compaction, and the way of one symbol through it.
//!
//! Nothing here is generic over the types of values, but the loop over a list. They are seen as a
//! [`Copier`]. A function that returns `None` has failed, and has left its error in the remapper.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId};
use core::{fmt, ptr};

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::memo::{Memos, Peek, Untyped, cast};
#[cfg(feature = "std")]
use super::written::Written;
use crate::error::Error;
use crate::storage::Layer;
use crate::symbol::{Symbol, Tag};
use crate::text::TextInterner;

/// Recursion, which copies a value once and not twice, may take so many bytes of the stack.
const RECURSION: usize = 12 << 10;

/// An import or a compaction that is under way.
///
/// It knows both sessions, and which symbols have been copied so far. You meet it only when you
/// implement [`Remap`](crate::Remap) by hand, or write a function for `#[remap(with = "…")]`. There
/// is nothing to call on it: pass it to the `remap` of each part of your value.
pub struct Remapper<'s> {
    pub(super) source: &'s Layer,
    /// With its cache: the names that one source has, the next is likely to have too.
    pub(super) destination: TextInterner<'s>,
    pub(super) memos: Memos,
    pub(super) mode: Mode,
    /// The pointers that have been copied. Holding the old one keeps its address taken.
    pub(super) pointers: HashMap<Address, Box<dyn Pointer>, RandomState>,
    stack_start: usize,
    error: Option<Error>,
}

/// Copies the roots of one call, and keeps the copy.
pub(super) type Stager<'a> = &'a mut dyn FnMut(&mut Remapper<'_>) -> Option<()>;

/// What `remap` is called for. Unless it is to copy, symbols come back unchanged.
pub(super) enum Mode {
    Copying,
    /// To find the parts of a value that are yet to be copied, which are pushed here.
    Listing(Vec<Node>),
    /// To tell apart keys that hash alike, by the paths in them.
    #[cfg(feature = "std")]
    Describing {
        paths: Written,
        pointers_left: usize,
    },
}

/// A value that others may share, and so is copied only once.
pub(super) enum Node {
    Symbol { copier: &'static Copier, memo: u32, symbol: Untyped },
    Pointer(Box<dyn Pointer>),
}

/// All that depends on the type of a table's values.
pub(super) struct Copier {
    pub(super) id: fn() -> TypeId,
    pub(super) type_name: fn() -> &'static str,
    /// Whether its values cannot hold symbols.
    pub(super) is_leaf: bool,
    /// Whether both sessions have the symbol's value from one base.
    pub(super) is_common: fn(&Layer, &Layer, Untyped) -> bool,
    /// Remaps the parts of the symbol's value. When copying, it interns the result.
    pub(super) copy: fn(&mut Remapper<'_>, Untyped) -> Option<Untyped>,
}

impl Copier {
    pub(super) fn foreign(&self, symbol: Untyped) -> Error {
        let (type_name, is_keyword) = ((self.type_name)(), symbol.tag() == Tag::KEYWORD);
        Error::ForeignSymbol { type_name, index: symbol.index(), is_keyword }
    }
}

/// The type of a pointer, and where it points.
pub(super) type Address = (TypeId, usize);

/// An `Rc` or an `Arc`, with room for its copy.
pub(super) trait Pointer {
    fn address(&self) -> Address;

    fn type_name(&self) -> &'static str;

    /// Remaps what it points to. When copying, it keeps the result.
    fn copy(&mut self, to: &mut Remapper<'_>) -> Option<()>;

    /// The copy, or before there is one, the pointer itself.
    fn latest(&self) -> &dyn Any;
}

#[inline(always)]
fn stack_position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

impl<'s> Remapper<'s> {
    // Inlined, so that it is built in place: it is large.
    #[inline]
    pub(super) fn new(source: &'s Layer, destination: TextInterner<'s>, memos: Memos) -> Self {
        let (mode, pointers) = (Mode::Copying, HashMap::default());
        Self { source, destination, memos, mode, pointers, stack_start: 0, error: None }
    }

    /// Does the copying of one call of `import` or `compact`.
    pub(super) fn run(&mut self, stage: Stager<'_>) -> Result<(), Error> {
        // A panic may have ended the last call anywhere.
        self.mode = Mode::Copying;
        self.forget_pointers();
        self.stack_start = stack_position();
        let staged = stage(self);
        self.forget_pointers();
        self.__or_error(staged)
    }

    /// Frees the map too, or each later call would pay for clearing it.
    fn forget_pointers(&mut self) {
        if !self.pointers.is_empty() {
            self.pointers = HashMap::default();
        }
    }

    /// The value, or `None` and the error kept for [`__or_error`](Self::__or_error).
    #[doc(hidden)]
    #[inline]
    pub fn __or_none<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(error) => {
                self.error = Some(error);
                None
            }
        }
    }

    /// The value, or the error that was kept in its place.
    #[doc(hidden)]
    #[inline]
    pub fn __or_error<T>(&mut self, value: Option<T>) -> Result<T, Error> {
        match value {
            Some(value) => Ok(value),
            None => Err(self.take_error()),
        }
    }

    #[cold]
    fn take_error(&mut self) -> Error {
        self.error.take().expect("what fails leaves an error")
    }

    /// Fails because the source has no value for `symbol`.
    #[cold]
    #[inline(never)]
    pub(super) fn refuse(&mut self, copier: &Copier, symbol: Untyped) -> Option<Untyped> {
        self.__or_none(Err(copier.foreign(symbol)))
    }

    #[inline(always)]
    pub(super) fn is_copying(&self) -> bool {
        matches!(self.mode, Mode::Copying)
    }

    /// Whether what lies below must be copied with a work list.
    #[inline(always)]
    pub(super) fn is_deep(&self) -> bool {
        stack_position().abs_diff(self.stack_start) > RECURSION
    }

    /// The position of the table's memo.
    #[inline(always)]
    pub(super) fn memo(&mut self, copier: &'static Copier) -> usize {
        match self.memos.recent(ptr::from_ref(copier).addr()) {
            Some(memo) => memo,
            None => self.find_memo(copier),
        }
    }

    #[cold]
    #[inline(never)]
    fn find_memo(&mut self, copier: &'static Copier) -> usize {
        let (source, destination) = (self.source, self.destination.layer);
        let id = (copier.id)();
        self.memos.search(ptr::from_ref(copier).addr(), id, || {
            let end = source.len_of(id);
            let shared = if ptr::eq(source, destination) { end } else { source.base_len_of(id) };
            (end, if shared == 0 { 0 } else { shared.min(destination.len_of(id)) })
        })
    }

    /// The symbol that takes the place of `old`. Only its commonest case needs no stack frame.
    #[inline(never)]
    pub(super) fn symbol(&mut self, copier: &'static Copier, old: Untyped) -> Option<Untyped> {
        let Some(memo) = self.memos.recent(ptr::from_ref(copier).addr()) else {
            return self.first_of_its_type(copier, old);
        };
        let is_copying = self.is_copying();
        match self.memos.at(memo).peek(old) {
            Peek::Copied(new) if is_copying => Some(new),
            Peek::New if is_copying => self.copy_new(copier, old, memo),
            _ => self.visit(copier, old, memo),
        }
    }

    #[cold]
    #[inline(never)]
    fn first_of_its_type(&mut self, copier: &'static Copier, old: Untyped) -> Option<Untyped> {
        let memo = self.find_memo(copier);
        self.visit(copier, old, memo)
    }

    /// As [`symbol`](Self::symbol) for each, with a tight loop over those that are known.
    #[inline(never)]
    pub(super) fn symbols<T: ?Sized>(
        &mut self,
        copier: &'static Copier,
        mut symbols: &mut [Symbol<T>],
    ) -> Option<()> {
        let memo = self.memo(copier);
        self.memos.at(memo).allow(symbols.len());
        loop {
            if self.is_copying() {
                symbols = self.memos.at(memo).rewrite(symbols);
            }
            let [next, rest @ ..] = symbols else { return Some(()) };
            *next = cast(self.symbol(copier, cast(*next))?);
            symbols = rest;
        }
    }

    /// As [`symbol`](Self::symbol), in any mode and wherever the memo has `old`.
    #[inline(never)]
    fn visit(&mut self, copier: &'static Copier, old: Untyped, memo: usize) -> Option<Untyped> {
        if !self.is_copying() {
            self.list_symbol(copier, old, memo);
            return Some(old);
        }
        match self.known(copier, old, memo) {
            Some(new) => Some(new),
            None => self.copy_new(copier, old, memo),
        }
    }

    #[inline(never)]
    fn copy_new(&mut self, copier: &'static Copier, old: Untyped, memo: usize) -> Option<Untyped> {
        if !copier.is_leaf && self.is_deep() {
            return self.walk_from_symbol(copier, old, memo);
        }
        let new = (copier.copy)(self, old)?;
        self.memos.at(memo).insert(old, new);
        Some(new)
    }

    /// What takes the place of `old`, if it has been copied or need not be.
    #[inline(always)]
    pub(super) fn known(&mut self, copier: &Copier, old: Untyped, memo: usize) -> Option<Untyped> {
        let memo = self.memos.at(memo);
        if let Some(new) = memo.get(old) {
            return Some(new);
        }
        if old.index() < memo.common && (copier.is_common)(self.source, self.destination.layer, old)
        {
            memo.keep(old);
            return Some(old);
        }
        None
    }
}

impl fmt::Debug for Remapper<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remapper").finish_non_exhaustive()
    }
}
