//! The session that symbols are written and read with on this thread.

use alloc::vec::Vec;
use core::any::{TypeId, type_name};
use core::cell::{Cell, RefCell};

use super::stack::Stack;
use crate::error::Error;
use crate::scoped::{self, Link};
use crate::storage::Layer;

std::thread_local! {
    static SCOPES: Link<Layer, Mode> = const { Link::new() };
}

pub(crate) enum Mode {
    Index,
    Value {
        depth: Cell<usize>,
        /// Whether a value is only being measured. Its symbols are measured when they are written.
        is_probing: Cell<bool>,
        stack: Stack,
    },
    /// By index, but a value that is read may come later, so the caller checks the trace.
    Snapshot(Trace),
}

/// The symbols met in one value of a snapshot.
#[derive(Default)]
pub(crate) struct Trace {
    /// For a root, the kinds of data that it asks for, as docs/snapshots.md lists them. The session
    /// has all its values by then, so each index is checked as it is read.
    pub(crate) shape: Option<RefCell<Vec<u8>>>,
    pub(crate) needs: RefCell<Vec<Need>>,
    /// Why a symbol could not be written. The format's error type cannot carry it.
    pub(crate) refusal: Cell<Option<Error>>,
}

/// The highest index met of one type.
pub(crate) struct Need {
    pub(crate) type_id: TypeId,
    pub(crate) type_name: &'static str,
    pub(crate) index: usize,
}

impl Trace {
    pub(super) fn record<T: ?Sized + 'static>(&self, index: usize) {
        let (needs, type_id) = (&mut *self.needs.borrow_mut(), TypeId::of::<T>());
        let at = needs.iter().position(|need| need.type_id == type_id).unwrap_or_else(|| {
            needs.push(Need { type_id, type_name: type_name::<T>(), index });
            needs.len() - 1
        });
        needs[at].index = needs[at].index.max(index);
        if let Some(shape) = &self.shape {
            shape.borrow_mut().extend([b'y'].into_iter().chain((at as u32).to_le_bytes()));
        }
    }
}

pub(crate) fn enter<R>(layer: &Layer, mode: &Mode, body: impl FnOnce() -> R) -> R {
    scoped::enter(&SCOPES, layer, mode, None, body)
}

/// Runs `body` with what the innermost [`enter`] was given, if there is one.
pub(super) fn with<R>(body: impl FnOnce(&Layer, &Mode) -> R) -> Option<R> {
    scoped::with(&SCOPES, |layer, mode, _| body(layer, mode))
}
