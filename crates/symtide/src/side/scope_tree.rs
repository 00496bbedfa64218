//! Scopes that outlive the walk.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::num::NonZeroU32;
use core::{fmt, iter};

use crate::Symbol;

pub(super) const TOO_MANY: &str = "a ScopeTree holds at most 2^32 - 1 scopes";

/// A scope of a [`ScopeTree`]. It is 4 bytes, and so is an `Option` of one.
///
/// Use it only with the tree that made it, or with a clone of that tree. Any other tree takes it
/// for its own scope with the same index, and panics if it has no such scope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(NonZeroU32);

impl ScopeId {
    pub(super) fn at(index: usize) -> Option<Self> {
        NonZeroU32::MIN.checked_add(u32::try_from(index).ok()?).map(Self)
    }

    /// The scope's position in its tree: 0 for the root, and so on in order of creation.
    #[must_use]
    pub const fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

impl fmt::Debug for ScopeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ScopeId({})", self.index())
    }
}

/// A tree of lexical scopes, in which a name can be looked up from any scope at any time.
///
/// Use it for completion, or to keep the result of name resolution for a later pass. `V` is what a
/// name is bound to, and `T` is the type that the symbols name.
///
/// A binding is visible in its whole scope. For a binding that starts midway, as Rust's `let` does,
/// add a child scope at that point.
///
/// ```
/// use symtide::{ScopeTree, Session};
///
/// let session = Session::new();
/// let [x, y] = ["x", "y"].map(|name| session.intern(name));
/// let mut tree: ScopeTree<u32> = ScopeTree::new();
/// let file = tree.root();
/// let body = tree.add_child(file);
/// tree.define(file, x, 1);
/// tree.define(file, y, 2);
/// tree.define(body, y, 3);
///
/// assert_eq!(tree.lookup(file, y), Some(&2));
/// assert_eq!(tree.defining_scope(body, x), Some(file));
/// assert_eq!(Vec::from_iter(tree.visible(body)), [(y, &3), (x, &1)]);
/// ```
///
/// # Cost
///
/// A lookup searches each scope on the way to the root, so during a walk [`Scopes`](crate::Scopes)
/// is faster. Memory is in proportion to the scopes and bindings. No operation recurses, so a deep
/// tree cannot overflow the stack.
///
/// # Symbols of other sessions
///
/// A symbol of another session is usually told apart by its
/// [tag](crate#what-tags-catch). It is then a different name. If its tag happens to match, it
/// counts as the name that has its index.
///
/// # Storing a tree
///
/// With the feature `serde`, a tree can be stored as symbols can. Reading refuses a repeated name,
/// a missing parent and a cycle of scopes. A [`ScopeId`] is read without its tree, so check one from
/// an untrusted file with [`contains`](Self::contains). Ids stay valid when a tree is stored, or
/// moved to another session.
///
/// The root's parent is written as `None` in a sequence. TOML has no way to write that, and gives
/// an error. For such a format, write each scope as a struct of your own, from
/// [`parent`](Self::parent) and [`locals`](Self::locals).
///
/// # Panics
///
/// Each method that takes a [`ScopeId`], except [`contains`](Self::contains), panics if the tree has
/// no scope with its index.
pub struct ScopeTree<V, T: ?Sized = str> {
    scopes: Vec<Scope<V, T>>,
}

struct Scope<V, T: ?Sized> {
    parent: Option<ScopeId>,
    bindings: BTreeMap<Symbol<T>, V>,
}

impl<V, T: ?Sized + PartialEq> ScopeTree<V, T> {
    /// A tree of one empty scope, its [root](Self::root).
    #[must_use]
    pub fn new() -> Self {
        Self { scopes: vec![Scope { parent: None, bindings: BTreeMap::new() }] }
    }

    /// The outermost scope.
    #[must_use]
    pub const fn root(&self) -> ScopeId {
        ScopeId(NonZeroU32::MIN)
    }

    /// Adds an empty scope inside `parent`.
    ///
    /// # Panics
    ///
    /// If the tree has `u32::MAX` scopes, or none with the index of `parent`.
    #[track_caller]
    pub fn add_child(&mut self, parent: ScopeId) -> ScopeId {
        self.checked(parent);
        let id = ScopeId::at(self.scopes.len()).expect(TOO_MANY);
        self.scopes.push(Scope { parent: Some(parent), bindings: BTreeMap::new() });
        id
    }

    /// Every scope in order of creation, so each comes after its parent.
    ///
    /// ```
    /// let mut tree = symtide::ScopeTree::<u32>::new();
    /// let body = tree.add_child(tree.root());
    /// assert_eq!(Vec::from_iter(tree.scopes()), [tree.root(), body]);
    /// ```
    pub fn scopes(
        &self,
    ) -> impl DoubleEndedIterator<Item = ScopeId> + ExactSizeIterator + Clone + use<V, T> {
        (0..self.scopes.len()).map(|index| ScopeId::at(index).expect(TOO_MANY))
    }

    /// Whether the tree has a scope with the index of `scope`, such as one read from a file.
    ///
    /// ```
    /// let mut tree = symtide::ScopeTree::<u32>::new();
    /// let earlier = tree.clone();
    /// let body = tree.add_child(tree.root());
    /// assert!(tree.contains(body) && !earlier.contains(body));
    /// ```
    #[must_use]
    pub fn contains(&self, scope: ScopeId) -> bool {
        scope.index() < self.scopes.len()
    }

    /// The scope around `scope`. The root has none.
    #[must_use]
    #[track_caller]
    pub fn parent(&self, scope: ScopeId) -> Option<ScopeId> {
        self.scopes[self.checked(scope)].parent
    }

    /// `scope` and the scopes around it, up to the root.
    #[track_caller]
    pub fn ancestors(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        self.checked(scope);
        iter::successors(Some(scope), |&scope| self.parent(scope))
    }

    /// Binds `name` in `scope`. If that scope already binds it, replaces the value and returns it.
    #[track_caller]
    pub fn define(&mut self, scope: ScopeId, name: Symbol<T>, value: V) -> Option<V> {
        let index = self.checked(scope);
        self.scopes[index].bindings.insert(name, value)
    }

    /// What `name` means in `scope`: its binding in the nearest scope that has one.
    #[must_use]
    #[track_caller]
    pub fn lookup(&self, scope: ScopeId, name: Symbol<T>) -> Option<&V> {
        self.ancestors(scope).find_map(|scope| self.lookup_local(scope, name))
    }

    /// As [`lookup`](Self::lookup), to change the value.
    #[must_use]
    #[track_caller]
    pub fn lookup_mut(&mut self, scope: ScopeId, name: Symbol<T>) -> Option<&mut V> {
        let scope = self.defining_scope(scope, name)?;
        self.scopes[scope.index()].bindings.get_mut(&name)
    }

    /// The binding of `name` in `scope` alone.
    #[must_use]
    #[track_caller]
    pub fn lookup_local(&self, scope: ScopeId, name: Symbol<T>) -> Option<&V> {
        self.scopes[self.checked(scope)].bindings.get(&name)
    }

    /// The scope whose binding [`lookup`](Self::lookup) finds.
    #[must_use]
    #[track_caller]
    pub fn defining_scope(&self, scope: ScopeId, name: Symbol<T>) -> Option<ScopeId> {
        self.ancestors(scope).find(|&scope| self.lookup_local(scope, name).is_some())
    }

    /// The bindings of `scope` alone, in index order.
    #[track_caller]
    pub fn locals(
        &self,
        scope: ScopeId,
    ) -> impl DoubleEndedIterator<Item = (Symbol<T>, &V)> + ExactSizeIterator {
        self.scopes[self.checked(scope)].bindings.iter().map(|(&name, value)| (name, value))
    }

    /// Each name that is visible in `scope` with what it means: the nearest scope first, and in
    /// index order within a scope. Allocates a set of the names seen.
    #[track_caller]
    pub fn visible(&self, scope: ScopeId) -> impl Iterator<Item = (Symbol<T>, &V)> {
        let mut seen = BTreeSet::new();
        let bindings = self.ancestors(scope).flat_map(|scope| self.locals(scope));
        bindings.filter(move |&(name, _)| seen.insert(name))
    }

    #[track_caller]
    fn checked(&self, scope: ScopeId) -> usize {
        let count = self.scopes.len();
        assert!(scope.index() < count, "{scope:?} is from another ScopeTree: this one has {count}");
        scope.index()
    }
}

impl<V, T: ?Sized + PartialEq> Default for ScopeTree<V, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Clone, T: ?Sized> Clone for ScopeTree<V, T> {
    fn clone(&self) -> Self {
        let clone = |scope: &Scope<V, T>| Scope { bindings: scope.bindings.clone(), ..*scope };
        Self { scopes: self.scopes.iter().map(clone).collect() }
    }
}

/// Equal if each [`ScopeId`] has the same parent and the same bindings in both trees.
impl<V: PartialEq, T: ?Sized> PartialEq for ScopeTree<V, T> {
    fn eq(&self, other: &Self) -> bool {
        self.scopes == other.scopes
    }
}

impl<V: Eq, T: ?Sized> Eq for ScopeTree<V, T> {}

impl<V: PartialEq, T: ?Sized> PartialEq for Scope<V, T> {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = iter::zip(&self.bindings, &other.bindings);
        (self.parent, self.bindings.len()) == (other.parent, other.bindings.len())
            && pairs.all(|(ours, theirs)| ours.0.is(*theirs.0) && ours.1 == theirs.1)
    }
}

/// Each scope's parent and bindings, by index.
impl<V: fmt::Debug, T: ?Sized> fmt::Debug for ScopeTree<V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scopes = self.scopes.iter().map(|scope| (scope.parent, &scope.bindings));
        f.debug_map().entries(scopes.enumerate()).finish()
    }
}
