//! Side tables rebuilt with the symbols of another session.

use alloc::vec::Vec;

use super::{ScopeId, ScopeTree, SymbolMap, SymbolSet};
use crate::remap::{Remap, Remapper, part, remap_by_option};
use crate::symbol::Symbol;

impl<T: ?Sized, V: Remap> Remap for SymbolMap<T, V>
where
    Symbol<T>: Remap,
{
    remap_by_option!();

    fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
        let mut new = Vec::with_capacity(self.len());
        for (key, value) in self {
            new.push((part!(&key, to), part!(value, to)));
        }
        Some(Self::from_iter(new))
    }
}

impl<T: ?Sized> Remap for SymbolSet<T>
where
    Symbol<T>: Remap,
{
    remap_by_option!();

    fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
        self.iter().map(|member| member.__remap(to)).collect()
    }
}

/// Each scope keeps its [`ScopeId`].
impl<V: Remap, T: ?Sized + PartialEq> Remap for ScopeTree<V, T>
where
    Symbol<T>: Remap,
{
    remap_by_option!();

    fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
        let mut new = Self::new();
        for scope in self.scopes() {
            if let Some(parent) = self.parent(scope) {
                new.add_child(parent);
            }
            for (name, value) in self.locals(scope) {
                new.define(scope, part!(&name, to), part!(value, to));
            }
        }
        Some(new)
    }
}

impl Remap for ScopeId {
    remap_by_option!();

    #[inline]
    fn __remap(&self, _: &mut Remapper<'_>) -> Option<Self> {
        Some(*self)
    }
}
