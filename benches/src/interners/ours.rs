//! Symtide's adapters. It runs with its defaults only.

use std::sync::OnceLock;

use symtide::{Session, Symbol, SyncSession};

use super::{Shared, interner, shared};
use crate::corpus::Keywords;

pub const OURS: &str = "symtide";

interner! {
    [] Session => Symbol, Session::new(),
    |this, text| Session::intern(this, text),
    |this, symbol| Session::resolve(this, symbol);

    #[inline(always)]
    fn with_keywords(keywords: Keywords) -> Self {
        Session::builder().keywords(keywords).build()
    }
}

shared! {
    [] SyncSession => Symbol, |keywords| Session::builder().keywords(keywords).build_sync(),
    |this, text| this.intern(text),
    |this| |symbol, text| this.resolve(symbol) == text
}

/// A shared session on which each thread makes a worker, inside the timing.
pub struct WithWorkers(SyncSession);

impl Shared for WithWorkers {
    type Symbol = Symbol;

    fn with_keywords(keywords: Keywords) -> Self {
        Self(SyncSession::with_keywords(keywords))
    }

    fn intern_all(&self, tokens: &[&str], out: &mut Vec<Symbol>) {
        let worker = self.0.worker();
        out.extend(tokens.iter().map(|token| worker.intern(token)));
    }

    fn checker(&self) -> impl Fn(Symbol, &str) -> bool {
        self.0.checker()
    }
}

static KEYWORDS: OnceLock<Keywords> = OnceLock::new();

symtide::global_symbol! {
    pub struct Name, keywords = KEYWORDS.get().copied().unwrap_or_default();
}

/// The process's one table of [`Name`]s. Only [`crate::isolated`] may use it.
pub struct Global;

impl Global {
    fn start(keywords: Keywords) -> Self {
        KEYWORDS.set(keywords).expect("a process has one round");
        Self
    }
}

interner! {
    [] Global => Name, Self::start(&[]),
    |_, text| Name::new(text),
    |_, name| name.as_str();

    fn with_keywords(keywords: Keywords) -> Self {
        Self::start(keywords)
    }
}

shared! {
    [] Global => Name, |keywords| Self::start(keywords),
    |_, text| Name::new(text),
    |_| |name, text| name.as_str() == text
}
