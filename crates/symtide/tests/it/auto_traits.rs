//! Sizes, and which types cross threads. A wrong answer here does not compile.

use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use static_assertions::{assert_eq_size, assert_impl_all, assert_not_impl_any};
use symtide::table::Iter;
use symtide::{Builder, Error, FrozenSession, Internable, Session, Set, Stats, Symbol, Table};

assert_eq_size!(u32, Symbol, Option<Symbol>, Option<Symbol<[u64]>>, Option<Symbol<Set<Symbol>>>);

assert_impl_all!(Symbol: Copy, Ord, Hash, Send, Sync, Unpin, UnwindSafe);
assert_impl_all!(Symbol<Set<String>>: Copy, Ord, Hash, Send, Sync, Unpin, UnwindSafe);
assert_impl_all!(Error: std::error::Error, Clone, Send, Sync);
assert_impl_all!(Builder: Clone, Default, Send, Sync, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Stats: Clone, Send, Sync);

assert_impl_all!(Session: Default, Send, Unpin, UnwindSafe, RefUnwindSafe);
assert_not_impl_any!(Session: Sync, Clone);
assert_not_impl_any!(Table<'static, str>: Send, Sync);
assert_not_impl_any!(Iter<'static, str>: Send, Sync);

assert_impl_all!(FrozenSession: Clone, Send, Sync, UnwindSafe, RefUnwindSafe);
assert_not_impl_any!(FrozenSession: symtide::Interner);
assert_impl_all!(Table<'static, str, FrozenSession>: Copy, Send, Sync);

assert_not_impl_any!(std::rc::Rc<u8>: Internable);
assert_not_impl_any!([*const u8]: Internable);
assert_not_impl_any!(std::marker::PhantomData<std::cell::Cell<u8>>: Internable);
assert_not_impl_any!(std::marker::PhantomData<std::sync::MutexGuard<'static, u8>>: Internable);

#[cfg(feature = "std")]
mod shared {
    use symtide::{SyncSession, Worker};

    use super::*;

    assert_impl_all!(SyncSession: Default, Send, Sync, UnwindSafe, RefUnwindSafe);
    assert_impl_all!(Table<'static, str, SyncSession>: Send, Sync);
    assert_impl_all!(Worker<'static>: Send, UnwindSafe, RefUnwindSafe);
    assert_not_impl_any!(Worker<'static>: Sync);
    assert_not_impl_any!(Table<'static, str, Worker<'static>>: Send, Sync);
}
