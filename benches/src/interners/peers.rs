//! The peers' adapters, for any hasher.

use std::hash::BuildHasher;

use internity::{LocalLexicon, Reader, Sym, ThreadedLexicon};
use lasso::{Rodeo, Spur, ThreadedRodeo};
use string_interner::backend::Backend;
use string_interner::{DefaultSymbol, StringInterner};
use symbol_table::{DEFAULT_N_SHARDS, SymbolTable};

use super::{Shared, interner, shared};
use crate::corpus::Keywords;

pub trait Hasher: BuildHasher + Clone + Default + Send + Sync + 'static {}

impl<H: BuildHasher + Clone + Default + Send + Sync + 'static> Hasher for H {}

fn given<S: Shared>(interner: S, keywords: Keywords) -> S {
    interner.intern_all(keywords, &mut Vec::new());
    interner
}

interner! {
    [B: Backend<Symbol = DefaultSymbol> + 'static, H: Hasher] StringInterner<B, H> => DefaultSymbol,
    Self::new(),
    |this, text| this.get_or_intern(text),
    |this, symbol| this.resolve(symbol).expect("the symbol is this interner's");

    #[inline(always)]
    fn intern_static(&mut self, text: &'static str) -> Self::Symbol {
        self.get_or_intern_static(text)
    }
}

interner! {
    [H: Hasher] Rodeo<Spur, H> => Spur, Self::with_hasher(H::default()),
    |this, text| this.get_or_intern(text),
    |this, symbol| this.resolve(&symbol);

    #[inline(always)]
    fn intern_static(&mut self, text: &'static str) -> Self::Symbol {
        self.get_or_intern_static(text)
    }
}

shared! {
    [H: Hasher] ThreadedRodeo<Spur, H> => Spur,
    |keywords| given(Self::with_hasher(H::default()), keywords),
    |this, text| this.get_or_intern(text),
    |this| |symbol, text| this.resolve(&symbol) == text
}

// Its `resolve` checks no bounds in release builds.
interner! {
    [H: Hasher] inturn::unsync::Interner<inturn::Symbol, H> => inturn::Symbol,
    Self::with_hasher(H::default()),
    |this, text| this.intern_mut(text),
    |this, symbol| this.try_resolve(symbol).expect("the symbol is this interner's");

    #[inline(always)]
    fn intern_static(&mut self, text: &'static str) -> Self::Symbol {
        self.intern_mut_static(text)
    }
}

shared! {
    [H: Hasher] inturn::sync::Interner<inturn::Symbol, H> => inturn::Symbol,
    |keywords| given(Self::with_hasher(H::default()), keywords),
    |this, text| this.intern(text),
    |this| |symbol, text| this.try_resolve(symbol) == Some(text)
}

interner! {
    [H: Hasher] LocalLexicon<H> => Sym, Self::with_hasher(H::default()),
    |this, text| LocalLexicon::intern(this, text),
    |this, symbol| LocalLexicon::resolve(this, symbol)
}

shared! {
    [H: Hasher] ThreadedLexicon<H> => Sym,
    |keywords| given(Self::with_hasher(H::default()), keywords),
    |this, text| this.intern(text),
    |this| {
        let reader = this.clone().freeze();
        move |symbol, text| reader.try_resolve(symbol) == Some(text)
    }
}

/// symbol_table's own default, which it gives no `Default`.
#[derive(Clone, Default)]
pub struct SymbolTableHasher;

impl BuildHasher for SymbolTableHasher {
    type Hasher = <symbol_table::DeterministicHashBuilder as BuildHasher>::Hasher;

    #[inline(always)]
    fn build_hasher(&self) -> Self::Hasher {
        symbol_table::DeterministicHashBuilder.build_hasher()
    }
}

interner! {
    [H: Hasher] SymbolTable<DEFAULT_N_SHARDS, H> => symbol_table::Symbol, Self::default(),
    |this, text| SymbolTable::intern(this, text),
    |this, symbol| SymbolTable::resolve(this, symbol)
}

shared! {
    [H: Hasher] SymbolTable<DEFAULT_N_SHARDS, H> => symbol_table::Symbol,
    |keywords| given(Self::default(), keywords),
    |this, text| this.intern(text),
    |this| |symbol, text| this.resolve(symbol) == text
}

/// The process's one ustr table. Only [`crate::isolated`] may use it.
pub struct Ustr;

interner! {
    [] Ustr => ustr::Ustr, Self,
    |_, text| ustr::ustr(text),
    |_, symbol| symbol.as_str()
}

shared! {
    [] Ustr => ustr::Ustr,
    |keywords| given(Self, keywords),
    |_, text| ustr::ustr(text),
    |_| |symbol, text| symbol.as_str() == text
}
