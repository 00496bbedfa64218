//! Every text interner behind the same two traits, dispatched statically.

mod lineup;
mod ours;
mod peers;

pub use self::lineup::{
    Entry, OneHasher, SharedVisitor, USTR, Visitor, check_filter, each_peer, each_shared_peer,
    selected,
};
pub use self::ours::{OURS, WithWorkers};
pub use self::peers::Ustr;

/// An interner on one thread.
pub trait Interner: 'static {
    type Symbol: Copy + Eq;

    /// Empty, with no capacity asked for.
    fn new() -> Self;

    fn intern(&mut self, text: &str) -> Self::Symbol;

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

    fn new() -> Self;

    /// One thread's whole share of the work.
    fn intern_all(&self, tokens: &[&str], out: &mut Vec<Self::Symbol>);

    /// Tells whether a symbol stands for a text. Never timed.
    fn checker(&self) -> impl Fn(Self::Symbol, &str) -> bool;
}

/// Implements [`Interner`] from the three calls, so that all adapters are inlined alike.
macro_rules! interner {
    (
        [$($generics:tt)*] $type:ty => $symbol:ty, $new:expr,
        |$this:pat_param, $text:ident| $intern:expr,
        |$reader:pat_param, $key:ident| $resolve:expr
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
        }
    };
}

/// Implements [`Shared`] from the calls to make, intern and check.
macro_rules! shared {
    (
        [$($generics:tt)*] $type:ty => $symbol:ty, $new:expr,
        |$this:pat_param, $text:ident| $intern:expr,
        |$reader:pat_param| $checker:expr
    ) => {
        impl<$($generics)*> $crate::interners::Shared for $type {
            type Symbol = $symbol;

            fn new() -> Self {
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
