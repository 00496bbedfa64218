//! Side tables rebuilt with the symbols of another session.

use super::{ScopeId, ScopeTree, SymbolMap, SymbolSet};
use crate::{Error, Remap, Remapper, Symbol};

impl<T: ?Sized, V: Remap> Remap for SymbolMap<T, V>
where
    Symbol<T>: Remap,
{
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        self.iter().map(|(key, value)| Ok((key.remap(to)?, value.remap(to)?))).collect()
    }
}

impl<T: ?Sized> Remap for SymbolSet<T>
where
    Symbol<T>: Remap,
{
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        self.iter().map(|member| member.remap(to)).collect()
    }
}

/// Each scope keeps its [`ScopeId`].
impl<V: Remap, T: ?Sized + PartialEq> Remap for ScopeTree<V, T>
where
    Symbol<T>: Remap,
{
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        let mut new = Self::new();
        for scope in self.scopes() {
            if let Some(parent) = self.parent(scope) {
                new.add_child(parent);
            }
            for (name, value) in self.locals(scope) {
                new.define(scope, name.remap(to)?, value.remap(to)?);
            }
        }
        Ok(new)
    }
}

impl Remap for ScopeId {
    fn remap(&self, _: &mut Remapper<'_>) -> Result<Self, Error> {
        Ok(*self)
    }
}
