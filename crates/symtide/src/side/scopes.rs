//! [`Scopes`], and what popping one gives.

use alloc::vec::{Drain, Vec};
use core::iter::FusedIterator;
use core::{fmt, mem};

use super::index_taken;
use super::slots::{Slot, Slots};
use crate::Symbol;
use crate::remap::{Remap, Remapper, part, remap_by_option};

/// Past the end of any stack of bindings, so the bounds check is also the test for it.
const UNBOUND: u32 = u32::MAX;

/// The most bindings that count towards the width of `visible` after their scopes have ended. They
/// allow it a window of just under 1 MiB.
const MAX_ENDED: usize = (1 << 16) - 256;

impl Slot for u32 {
    const VACANT: Self = UNBOUND;

    fn is_vacant(&self) -> bool {
        *self == UNBOUND
    }
}

/// A stack of lexical scopes, which says what each name means at this point of a walk over a tree.
///
/// Call [`push`](Self::push) when the walk enters a block, and [`pop`](Self::pop) when it leaves.
/// `V` is what a name is bound to, and `T` is the type that the symbols name. A scope is forgotten
/// when it ends. To ask questions after the walk, use a [`ScopeTree`](crate::ScopeTree).
///
/// ```
/// use symtide::{Scopes, Session};
///
/// let session = Session::new();
/// let x = session.intern("x");
/// let mut scopes: Scopes<&str> = Scopes::new();
/// scopes.define(x, "global");
/// scopes.push();
/// assert_eq!(scopes.define(x, "parameter"), None); // shadows
/// assert_eq!(scopes.define(x, "local"), Some("parameter")); // redefines
/// assert_eq!(Vec::from_iter(scopes.pop()), [(x, "local")]);
/// assert_eq!(scopes.lookup(x), Some(&"global"));
/// ```
///
/// # Cost
///
/// Defining and looking up cost what they do in a [`SymbolMap`](crate::SymbolMap), at any depth.
/// Memory follows the most bindings that were open at once. So one `Scopes` for each function is
/// cheap, however large the session is. A `Scopes` that is used for a long walk spends up to 2 MiB
/// more, to avoid hashing. A clone takes time and memory for the open bindings alone.
///
/// # Symbols of other sessions
///
/// A symbol of another session is usually told apart by its
/// [tag](crate#what-tags-catch). It then finds no binding. If its tag happens to match, it counts
/// as the name that has its index.
pub struct Scopes<V, T: ?Sized = str> {
    /// By symbol index: where in `bindings` the name's visible binding is.
    visible: Slots<u32>,
    /// How many bindings have ended. They count as entries of `visible`, so that its window widens
    /// and a long walk with few names open at a time does not hash.
    ended: usize,
    /// The bindings of all open scopes, outermost first.
    bindings: Vec<Binding<V, T>>,
    /// Where in `bindings` the innermost scope starts.
    start: usize,
    /// The same for each scope around it.
    outer_starts: Vec<usize>,
    /// The length of `outer_starts`, which a `const fn` cannot ask for before Rust 1.87.
    depth: usize,
}

struct Binding<V, T: ?Sized> {
    name: Symbol<T>,
    /// What `visible` held for the name before.
    shadowed: u32,
    value: V,
}

impl<V, T: ?Sized> Scopes<V, T> {
    /// One empty, outermost scope. Allocates nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            visible: Slots::new(),
            ended: 0,
            bindings: Vec::new(),
            start: 0,
            outer_starts: Vec::new(),
            depth: 0,
        }
    }

    /// How many scopes are open inside the outermost one.
    #[must_use]
    pub const fn depth(&self) -> usize {
        self.depth
    }

    /// Opens a scope.
    #[inline]
    pub fn push(&mut self) {
        self.outer_starts.push(self.start);
        self.depth = self.outer_starts.len();
        self.start = self.bindings.len();
    }

    /// Ends the innermost scope, in constant time for each of its bindings, and gives them back
    /// in order of first definition. The scope ends whether or not they are read.
    ///
    /// # Panics
    ///
    /// If only the outermost scope is open.
    #[inline]
    #[track_caller]
    pub fn pop(&mut self) -> Ended<'_, V, T> {
        match self.try_pop() {
            Ok(ended) => ended,
            Err(error) => panic!("{error}"),
        }
    }

    /// As [`pop`](Self::pop).
    ///
    /// # Errors
    ///
    /// If only the outermost scope is open. It keeps its bindings.
    #[inline]
    pub fn try_pop(&mut self) -> Result<Ended<'_, V, T>, PopError> {
        let outer_start = self.outer_starts.pop().ok_or(PopError)?;
        self.depth = self.outer_starts.len();
        let start = mem::replace(&mut self.start, outer_start);
        self.unbind(start);
        Ok(Ended(self.bindings.drain(start..)))
    }

    /// Binds `name` in the innermost scope, shadowing any binding further out. If this scope
    /// already binds it, replaces that value and returns it.
    ///
    /// # Panics
    ///
    /// If another session's symbol with the same index is bound and its
    /// [tag](crate#what-tags-catch) shows that, or if `u32::MAX` bindings are open. The scopes are
    /// unchanged.
    #[inline]
    #[track_caller]
    pub fn define(&mut self, name: Symbol<T>, value: V) -> Option<V> {
        let entries = || self.ended.min(MAX_ENDED).max(self.bindings.len());
        let visible = self.visible.get_or_add(name.index(), entries);
        let shadowed = *visible;
        if let Some(earlier) = self.bindings.get_mut(shadowed as usize) {
            if !earlier.name.is(name) {
                index_taken("Scopes", name.to_bits());
            }
            if shadowed as usize >= self.start {
                return Some(mem::replace(&mut earlier.value, value));
            }
        }
        let position = self.bindings.len();
        assert!(position < UNBOUND as usize, "Scopes holds at most 2^32 - 1 open bindings");
        self.bindings.push(Binding { name, shadowed, value });
        *visible = position as u32;
        None
    }

    /// What `name` means here: its binding in the nearest scope that has one.
    #[inline]
    #[must_use]
    pub fn lookup(&self, name: Symbol<T>) -> Option<&V> {
        Some(&self.bindings[self.position(name)?].value)
    }

    /// As [`lookup`](Self::lookup), to change the value.
    #[inline]
    #[must_use]
    pub fn lookup_mut(&mut self, name: Symbol<T>) -> Option<&mut V> {
        self.position(name).map(|position| &mut self.bindings[position].value)
    }

    /// The binding of `name` in the innermost scope alone.
    #[inline]
    #[must_use]
    pub fn lookup_local(&self, name: Symbol<T>) -> Option<&V> {
        let position = self.position(name).filter(|&position| position >= self.start)?;
        Some(&self.bindings[position].value)
    }

    /// The bindings of the innermost scope, in order of first definition.
    pub fn locals(&self) -> impl DoubleEndedIterator<Item = (Symbol<T>, &V)> + ExactSizeIterator {
        self.bindings[self.start..].iter().map(|binding| (binding.name, &binding.value))
    }

    /// Each visible name with what it means, the nearest definition first. Takes time in
    /// proportion to the open bindings, shadowed ones included.
    pub fn visible(&self) -> impl DoubleEndedIterator<Item = (Symbol<T>, &V)> {
        let nearest_first = self.bindings.iter().enumerate().rev();
        nearest_first
            .filter(|&(position, binding)| self.position(binding.name) == Some(position))
            .map(|(_, binding)| (binding.name, &binding.value))
    }

    /// Goes back to one empty scope and keeps the memory, in constant time for each open binding.
    pub fn clear(&mut self) {
        self.unbind(0);
        self.visible.clear_far();
        (self.start, self.depth) = (0, 0);
        self.outer_starts.clear();
        self.bindings.clear();
    }

    /// Makes visible again what the bindings from `start` on had shadowed.
    #[inline]
    fn unbind(&mut self, start: usize) {
        let ending = &self.bindings[start..];
        self.ended = self.ended.saturating_add(ending.len());
        for binding in ending.iter().rev() {
            if let Some(visible) = self.visible.get_mut(binding.name.index()) {
                *visible = binding.shadowed;
            }
        }
    }

    /// The bindings of each open scope, outermost first.
    fn open(&self) -> impl Iterator<Item = &[Binding<V, T>]> {
        let starts = self.outer_starts.iter().copied().chain([self.start]);
        let ends = starts.clone().skip(1).chain([self.bindings.len()]);
        starts.zip(ends).map(|(start, end)| &self.bindings[start..end])
    }

    #[inline]
    fn position(&self, name: Symbol<T>) -> Option<usize> {
        let position = *self.visible.get(name.index())? as usize;
        self.bindings.get(position)?.name.is(name).then_some(position)
    }
}

impl<V, T: ?Sized> Default for Scopes<V, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Clone, T: ?Sized> Clone for Binding<V, T> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), ..*self }
    }
}

impl<V: Clone, T: ?Sized> Clone for Scopes<V, T> {
    fn clone(&self) -> Self {
        // `visible` has slots for names that are long gone, so the copy gets a new one.
        let mut visible = Slots::new();
        for (position, binding) in (0..).zip(&self.bindings) {
            *visible.get_or_add(binding.name.index(), || self.bindings.len()) = position;
        }
        Self {
            visible,
            ended: 0,
            bindings: self.bindings.clone(),
            start: self.start,
            outer_starts: self.outer_starts.clone(),
            depth: self.depth,
        }
    }
}

/// Equal if the same scopes are open, and each has the same bindings in the same order.
impl<V: PartialEq, T: ?Sized> PartialEq for Scopes<V, T> {
    fn eq(&self, other: &Self) -> bool {
        (self.start, &self.outer_starts) == (other.start, &other.outer_starts)
            && self.bindings == other.bindings
    }
}

impl<V: Eq, T: ?Sized> Eq for Scopes<V, T> {}

impl<V: PartialEq, T: ?Sized> PartialEq for Binding<V, T> {
    fn eq(&self, other: &Self) -> bool {
        self.name.is(other.name) && self.value == other.value
    }
}

/// The same scopes are open, and shadowed bindings are kept.
impl<V: Remap, T: ?Sized> Remap for Scopes<V, T>
where
    Symbol<T>: Remap,
{
    remap_by_option!();

    fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
        let mut new = Self::new();
        for (depth, scope) in self.open().enumerate() {
            if depth > 0 {
                new.push();
            }
            for binding in scope {
                new.define(part!(&binding.name, to), part!(&binding.value, to));
            }
        }
        Some(new)
    }
}

/// A list of maps, outermost first.
impl<V: fmt::Debug, T: ?Sized> fmt::Debug for Scopes<V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.open().map(AsMap)).finish()
    }
}

struct AsMap<'a, V, T: ?Sized>(&'a [Binding<V, T>]);

impl<V: fmt::Debug, T: ?Sized> fmt::Debug for AsMap<'_, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|it| (it.name, &it.value))).finish()
    }
}

/// The bindings of a scope that has ended, from [`Scopes::pop`]. Unread ones are dropped with it.
pub struct Ended<'a, V, T: ?Sized = str>(Drain<'a, Binding<V, T>>);

impl<V, T: ?Sized> Iterator for Ended<'_, V, T> {
    type Item = (Symbol<T>, V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|binding| (binding.name, binding.value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<V, T: ?Sized> DoubleEndedIterator for Ended<'_, V, T> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(|binding| (binding.name, binding.value))
    }
}

impl<V, T: ?Sized> ExactSizeIterator for Ended<'_, V, T> {}

impl<V, T: ?Sized> FusedIterator for Ended<'_, V, T> {}

impl<V: fmt::Debug, T: ?Sized> fmt::Debug for Ended<'_, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ended").field(&AsMap(self.0.as_slice())).finish()
    }
}

/// The error of [`Scopes::try_pop`]: only the outermost scope is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PopError;

impl fmt::Display for PopError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot pop the outermost scope: each `pop` needs a `push` before it")
    }
}

impl core::error::Error for PopError {}
