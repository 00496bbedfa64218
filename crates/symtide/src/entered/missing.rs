//! Giving up some work when it reads a symbol that has no value yet.
//!
//! A snapshot is loaded table by table, so a value may be read before a value of another table that
//! it refers to. If its `Ord` or `Hash` calls `Symbol::with` on that, no answer can be given and no
//! error returned. The call would panic. Here it unwinds without a message instead, so that the
//! loader can try the value again later. Values that read no such symbol pay nothing.

use alloc::boxed::Box;
use core::cell::Cell;
use core::panic::AssertUnwindSafe;
use std::panic::{catch_unwind, resume_unwind};

use crate::error::Error;

std::thread_local! {
    static IS_CAUGHT: Cell<bool> = const { Cell::new(false) };
}

/// The payload of the unwinding.
struct Missing(Error);

/// Runs `body`, or gives the error of the first `Symbol::with` in it that has no value to read.
#[inline]
pub(crate) fn catch_missing<R>(body: impl FnOnce() -> R) -> Result<R, Error> {
    let outer = IS_CAUGHT.replace(cfg!(panic = "unwind"));
    let result = catch_unwind(AssertUnwindSafe(body));
    IS_CAUGHT.set(outer);
    result.map_err(|payload| match payload.downcast::<Missing>() {
        Ok(missing) => missing.0,
        Err(panic) => resume_unwind(panic),
    })
}

/// Unwinds to [`catch_missing`], if this is inside one. Otherwise it returns `error`.
#[cold]
#[inline(never)]
pub(super) fn throw_if_caught(error: Error) -> Error {
    if IS_CAUGHT.get() {
        resume_unwind(Box::new(Missing(error)));
    }
    error
}
