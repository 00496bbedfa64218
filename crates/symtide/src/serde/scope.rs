//! The session that symbols are written and read with on this thread.

use super::nesting::Nesting;
use super::trace::Trace;
use crate::scoped::{self, Link};
use crate::storage::Layer;

std::thread_local! {
    static SCOPES: Link<Layer, Mode> = const { Link::new() };
}

// A plain tag is quicker to test than one that is hidden in a field.
#[repr(u8)]
pub(super) enum Mode {
    Index,
    Value(Nesting),
    /// By index, with each symbol noted for the snapshot.
    Snapshot(Trace),
}

pub(super) fn enter<R>(layer: &Layer, mode: &Mode, body: impl FnOnce() -> R) -> R {
    scoped::enter(&SCOPES, layer, mode, None, body)
}

/// Runs `body` with symbols written and read for a snapshot of `layer`.
pub(crate) fn traced<R>(layer: &Layer, trace: Trace, body: impl FnOnce(&Trace) -> R) -> R {
    let mode = Mode::Snapshot(trace);
    let Mode::Snapshot(trace) = &mode else { unreachable!() };
    enter(layer, &mode, || body(trace))
}

/// Runs `body` with symbols written as indexes, and none of them noted.
pub(crate) fn untraced<R>(layer: &Layer, body: impl FnOnce() -> R) -> R {
    enter(layer, &Mode::Index, body)
}

/// Runs `body` with what the innermost [`enter`] was given, if there is one.
#[inline(always)]
pub(super) fn with<R>(body: impl FnOnce(&Layer, &Mode) -> R) -> Option<R> {
    scoped::with(&SCOPES, |layer, mode, _| body(layer, mode))
}

/// Tells a snapshot that the error which follows is no sign of a changed type.
#[cold]
pub(super) fn excuse_type() {
    with(|_, mode| {
        if let Mode::Snapshot(trace) = mode {
            trace.is_type_excused.set(true);
        }
    });
}
