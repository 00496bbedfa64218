//! The session that symbols are written and read with on this thread.

use alloc::boxed::Box;
use core::cell::Cell;

use symtide_codec::{Nesting, Trace};

use super::fingerprints::HeldSymbols;
use crate::entered;
use crate::error::Error;
use crate::scoped::{self, Link};
use crate::storage::Layer;
use crate::text::TextInterner;

std::thread_local! {
    static SCOPES: Link<Layer, Mode> = const { Link::new() };
}

// A plain tag is quicker to test than one that is hidden in a field.
#[repr(u8)]
pub(super) enum Mode {
    Index,
    Value(Nesting),
    /// By index, with each symbol noted for the snapshot.
    Snapshot(SnapshotScope),
    /// As a placeholder, with each symbol noted so that its value is hashed in turn.
    Fingerprint(HeldSymbols),
}

/// What symbols and a snapshot tell each other.
#[derive(Default)]
pub(crate) struct SnapshotScope {
    pub(crate) trace: Trace,
    /// Whether the session has all its values, as it does for a root. Each index is then checked as
    /// it is read. Otherwise its value may come later, and the caller checks the trace's needs.
    pub(crate) is_complete: bool,
    /// Why a symbol could not be written. Serde would keep only the message.
    pub(crate) bad_symbol: Cell<Option<Box<Error>>>,
}

pub(super) fn enter<R>(layer: &Layer, mode: &Mode, body: impl FnOnce() -> R) -> R {
    scoped::enter(&SCOPES, layer, mode, None, body)
}

/// As [`enter`], and makes `layer` the thread's entered session too.
pub(super) fn enter_both<R>(layer: &Layer, mode: &Mode, body: impl FnOnce() -> R) -> R {
    entered::enter(TextInterner::uncached(layer), || enter(layer, mode, body))
}

/// Runs `body` with symbols written and read for a snapshot of `layer`.
///
/// That session is entered too, for an `Ord` or a `Hash` that reads its symbols' values. The caller
/// of `load` could not enter it.
pub(crate) fn traced<R>(
    layer: &Layer,
    scope: SnapshotScope,
    body: impl FnOnce(&SnapshotScope) -> R,
) -> R {
    let mode = Mode::Snapshot(scope);
    let Mode::Snapshot(scope) = &mode else { unreachable!() };
    enter_both(layer, &mode, || body(scope))
}

/// As [`traced`], but no symbol is noted.
pub(crate) fn untraced<R>(layer: &Layer, body: impl FnOnce() -> R) -> R {
    enter_both(layer, &Mode::Index, body)
}

/// Runs `body` with what the innermost [`enter`] was given, if there is one.
#[inline]
pub(super) fn with<R>(body: impl FnOnce(&Layer, &Mode) -> R) -> Option<R> {
    scoped::with(&SCOPES, |layer, mode, _| body(layer, mode))
}

/// Tells a snapshot that the error which follows is no sign of a changed type.
#[cold]
pub(super) fn excuse_type() {
    with(|_, mode| {
        if let Mode::Snapshot(scope) = mode {
            scope.trace.excuse_type();
        }
    });
}
