//! Every text interner behind the same two traits, dispatched statically.

mod lineup;
mod ours;
mod peers;

use crate::corpus::Keywords;

pub use self::lineup::{
    Entry, OneHasher, SharedVisitor, USTR, Visitor, check_filter, each_peer, each_shared_peer,
    selected,
};
pub use self::ours::{Global, OURS, WithWorkers};
pub use self::peers::{Hasher, Ustr};

/// An interner on one thread.
pub trait Interner: Sized + 'static {
    type Symbol: Copy + Eq;

    /// Empty, with no capacity asked for.
    fn new() -> Self;

    #[inline]
    fn with_keywords(keywords: Keywords) -> Self {
        let mut interner = Self::new();
        interner.add_keywords(keywords);
        interner
    }

    #[inline]
    fn add_keywords(&mut self, keywords: Keywords) {
        for keyword in keywords {
            self.intern_static(keyword);
        }
    }

    fn intern(&mut self, text: &str) -> Self::Symbol;

    /// Without a copy, where the interner has a call for that.
    #[inline(always)]
    fn intern_static(&mut self, text: &'static str) -> Self::Symbol {
        self.intern(text)
    }

    /// By the interner's fastest call that checks bounds.
    fn resolve(&self, symbol: Self::Symbol) -> &str;

    #[inline]
    fn intern_all(&mut self, tokens: &[&str], out: &mut Vec<Self::Symbol>) {
        out.extend(tokens.iter().map(|token| self.intern(token)));
    }
}

/// An interner that threads share.
pub trait Shared: Sync + 'static {
    type Symbol: Copy + Eq + Send;

    fn with_keywords(keywords: Keywords) -> Self;

    /// One thread's whole share of the work.
    fn intern_all(&self, tokens: &[&str], out: &mut Vec<Self::Symbol>);

    /// Tells whether a symbol stands for a text. Never timed.
    fn checker(&self) -> impl Fn(Self::Symbol, &str) -> bool;
}

/// Implements [`Interner`] from the three calls, so that all adapters are inlined alike.
/// Other methods may follow a semicolon.
macro_rules! interner {
    (
        [$($generics:tt)*] $type:ty => $symbol:ty, $new:expr,
        |$this:pat_param, $text:ident| $intern:expr,
        |$reader:pat_param, $key:ident| $resolve:expr
        $(; $($methods:tt)*)?
    ) => {
        impl<$($generics)*> $crate::interners::Interner for $type {
            type Symbol = $symbol;

            #[inline(always)]
            fn new() -> Self {
                $new
            }

            #[inline(always)]
            fn intern(&mut self, $text: &str) -> $symbol {
                let $this = self;
                $intern
            }

            #[inline(always)]
            fn resolve(&self, $key: $symbol) -> &str {
                let $reader = self;
                $resolve
            }

            $($($methods)*)?
        }
    };
}

/// Implements [`Shared`] from the calls to make, intern and check.
macro_rules! shared {
    (
        [$($generics:tt)*] $type:ty => $symbol:ty, |$keywords:ident| $new:expr,
        |$this:pat_param, $text:ident| $intern:expr,
        |$reader:pat_param| $checker:expr
    ) => {
        impl<$($generics)*> $crate::interners::Shared for $type {
            type Symbol = $symbol;

            fn with_keywords($keywords: $crate::corpus::Keywords) -> Self {
                $new
            }

            fn intern_all(&self, tokens: &[&str], out: &mut Vec<$symbol>) {
                let $this = self;
                out.extend(tokens.iter().map(|&$text| $intern));
            }

            fn checker(&self) -> impl Fn($symbol, &str) -> bool {
                let $reader = self;
                $checker
            }
        }
    };
}

use {interner, shared};
