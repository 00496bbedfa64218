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

use super::in_order::Queue;
use super::memo::{Memos, Peek, Untyped, cast};
#[cfg(feature = "std")]
use super::written::Written;
use crate::error::Error;
use crate::storage::Layer;
use crate::symbol::{Symbol, Tag};
use crate::text::TextInterner;

/// How many bytes of the stack recursion may take. Below that comes the work list, which is slower
/// because it remaps each value twice.
const RECURSION: usize = 12 << 10;

/// From this length on, the destination is entered once for a list, and not for each new symbol.
const LONG_LIST: usize = 8;

/// An import or a compaction that is under way.
///
/// It knows both sessions, and which symbols have been copied so far. You meet it only when you
/// implement [`Remap`](crate::Remap) by hand, or write a function for `#[remap(with = "…")]`. There
/// is nothing to call on it: pass it to the `remap` of each part of your value.
pub struct Remapper<'s> {
    pub(super) source: &'s Layer,
    /// Text goes through the destination's cache, since one source's names recur in the next.
    pub(super) destination: TextInterner<'s>,
    pub(super) memos: Memos,
    /// In a compaction that keeps the order, one for each memo. Otherwise there are none.
    pub(super) queues: Vec<Queue>,
    pub(super) phase: Phase,
    /// The pointers that have been copied. Holding the old one keeps its address taken.
    pub(super) pointers: HashMap<Address, Box<dyn Pointer>, RandomState>,
    /// Whether the move has entered the destination, and not left it for a function of the user's.
    pub(super) is_entered: bool,
    stack_start: usize,
    error: Option<Error>,
}

/// Copies the roots of one call, and keeps the copy.
pub(super) type Stager<'a> = &'a mut dyn FnMut(&mut Remapper<'_>) -> Option<()>;

/// What `remap` is called for. Unless it is to copy, symbols come back unchanged.
pub(super) enum Phase {
    Copying,
    /// To find all that the roots lead to. It goes the same way as copying, and each symbol that it
    /// meets is noted as its own copy.
    Marking,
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

/// AddressSanitizer moves locals off the stack. In its caller's frame this one then seems far away,
/// which is the safe mistake.
#[inline(always)]
fn stack_position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

/// How many of the first values of a type both sessions may have from one base.
pub(super) fn common_len(source: &Layer, destination: &Layer, id: TypeId) -> usize {
    if ptr::eq(source, destination) {
        return source.len_of(id);
    }
    match source.base_len_of(id) {
        0 => 0,
        in_base => in_base.min(destination.len_of(id)),
    }
}

impl<'s> Remapper<'s> {
    // Inlined, so that it is built in place: it is large.
    #[inline]
    pub(super) fn new(source: &'s Layer, destination: TextInterner<'s>, memos: Memos) -> Self {
        let (queues, phase, pointers) = (Vec::new(), Phase::Copying, HashMap::default());
        Self {
            source,
            destination,
            memos,
            queues,
            phase,
            pointers,
            is_entered: false,
            stack_start: 0,
            error: None,
        }
    }

    /// Does the copying of one call of `import` or `compact`.
    pub(super) fn run(&mut self, stage: Stager<'_>) -> Result<(), Error> {
        // A panic may have ended the last call anywhere.
        (self.phase, self.is_entered) = (Phase::Copying, false);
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

    #[inline]
    pub(super) fn is_copying(&self) -> bool {
        matches!(self.phase, Phase::Copying)
    }

    /// Whether the walk goes on into the values of symbols and pointers.
    #[inline]
    pub(super) fn is_descending(&self) -> bool {
        matches!(self.phase, Phase::Copying | Phase::Marking)
    }

    /// Whether what lies below must be copied with a work list.
    #[inline]
    pub(super) fn is_deep(&self) -> bool {
        stack_position().abs_diff(self.stack_start) > RECURSION
    }

    /// The position of the table's memo.
    #[inline]
    pub(super) fn memo(&mut self, copier: &'static Copier) -> usize {
        match self.memos.recent(copier) {
            Some(memo) => memo,
            None => self.find_memo(copier),
        }
    }

    #[cold]
    #[inline(never)]
    fn find_memo(&mut self, copier: &'static Copier) -> usize {
        let (source, destination) = (self.source, self.destination.layer);
        self.memos.search(copier, |id| (source.len_of(id), common_len(source, destination, id)))
    }

    /// The symbol that takes the place of `old`. Every call that it makes is a tail call, so a
    /// symbol that has been copied costs no stack frame.
    #[inline(never)]
    pub(super) fn symbol(&mut self, copier: &'static Copier, old: Untyped) -> Option<Untyped> {
        let Some(memo) = self.memos.recent(copier) else {
            return self.first_of_its_type(copier, old);
        };
        let is_descending = self.is_descending();
        match self.memos.at(memo).peek(old) {
            Peek::Copied(new) if is_descending => Some(new),
            Peek::New if is_descending => self.copy_new(copier, old, memo),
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
        if !self.is_entered && !copier.is_leaf && symbols.len() >= LONG_LIST {
            return self.in_destination(|to| to.symbols(copier, symbols));
        }
        let memo = self.memo(copier);
        self.memos.at(memo).allow(symbols.len());
        loop {
            if self.is_descending() {
                symbols = self.memos.at(memo).rewrite(symbols);
            }
            let [next, rest @ ..] = symbols else { return Some(()) };
            *next = cast(self.symbol(copier, cast(*next))?);
            symbols = rest;
        }
    }

    /// As [`symbol`](Self::symbol), in any phase and wherever the memo has `old`.
    #[inline(never)]
    fn visit(&mut self, copier: &'static Copier, old: Untyped, memo: usize) -> Option<Untyped> {
        if !self.is_descending() {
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
        if self.has_queue(memo) {
            return self.copy_in_order(old, memo);
        }
        if !copier.is_leaf && self.is_deep() {
            return self.walk_from_symbol(copier, old, memo);
        }
        let new = self.copy_value(copier, old)?;
        self.memos.at(memo).insert(old, new);
        Some(new)
    }

    /// Copies the value of `old`. Interning it runs its `Hash` and `Eq`, so this needs the
    /// destination entered.
    #[inline]
    pub(super) fn copy_value(&mut self, copier: &Copier, old: Untyped) -> Option<Untyped> {
        if self.is_entered || copier.is_leaf {
            return (copier.copy)(self, old);
        }
        self.in_destination(move |to| (copier.copy)(to, old))
    }

    /// What takes the place of `old`, if it has been copied or need not be.
    #[inline]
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
