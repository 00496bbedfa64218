//! A thread-local that lends up to three references for the length of a call.
//!
//! Calls on one stack end in the reverse order of their start. Stackful coroutines give a thread
//! many stacks, so here a scope may end at any time: before a newer one, or while code on another
//! stack borrows from it. Restoring the previous value, as is usual, would bring back a dead scope.
//!
//! The invariant: a [`Frame`] is in its thread's list only while its call to [`enter`] lasts, and
//! that call neither returns nor unwinds while [`with`] has lent the frame's references, or while
//! the frame is [`Hidden`].

#![allow(unsafe_code)]

use core::cell::Cell;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};
use std::io::{Write, stderr};
use std::thread::LocalKey;

const OUT_OF_ORDER: &str = "scopes ended out of order: a coroutine was suspended inside `enter`, \
    `by_index` or `by_value`, so other code may have used the wrong session; enter the session \
    around each `resume` instead";

const STILL_BORROWED: &str = "scopes ended out of order: `enter`, `by_index` or `by_value` ended \
    while another coroutine was using its session; do not switch coroutines inside `with`, nor \
    while a symbol is printed, interned or serialized";

const WRONG_THREAD: &str = "scopes ended out of order: a coroutine moved to another thread inside \
    `enter`, `by_index` or `by_value`; enter the session around each `resume` instead";

/// A link to a frame, or null. A thread-local one heads the list of open scopes, newest first.
pub(crate) struct Link<A, B, C = ()>(Cell<*const Frame<A, B, C>>);

impl<A, B, C> Link<A, B, C> {
    pub(crate) const fn new() -> Self {
        Self(Cell::new(ptr::null()))
    }
}

/// The thread-local head of a list.
type List<A, B, C> = &'static LocalKey<Link<A, B, C>>;

/// One open scope. It lies on the stack of its call to [`enter`].
struct Frame<A, B, C> {
    lent: (*const A, *const B, *const C),
    /// How many calls to [`with`] hold the references, and one more while it is hidden. Each call
    /// takes stack, so this cannot overflow.
    borrows: Cell<usize>,
    older: Link<A, B, C>,
}

/// Runs `body` with `a`, `b` and `c` as what [`with`] gives on this thread.
///
/// # Panics
///
/// If a newer scope is still open when `body` returns. Nothing tells which stack a call to `with`
/// comes from, so the rest of `body` has seen that scope in place of its own.
#[inline]
pub(crate) fn enter<A, B, C, R>(
    list: List<A, B, C>,
    a: &A,
    b: &B,
    c: Option<&C>,
    body: impl FnOnce() -> R,
) -> R {
    let frame = Frame {
        lent: (a, b, c.map_or(ptr::null(), ptr::from_ref)),
        borrows: Cell::new(0),
        older: Link::new(),
    };
    frame.older.0.set(list.with(|newest| newest.0.replace(&frame)));
    let open = Open { list, frame: &frame };
    let result = body();
    open.close();
    result
}

/// Runs `body` with what the newest open scope lends, if there is one.
// Left to the optimiser, `Symbol::intern` takes a fifth more instructions.
#[inline(always)]
pub(crate) fn with<A, B, C, R>(
    list: List<A, B, C>,
    body: impl FnOnce(&A, &B, Option<&C>) -> R,
) -> Option<R> {
    // SAFETY: A frame in the list is alive, and the borrow below keeps it so.
    let frame = unsafe { list.with(|newest| newest.0.get()).as_ref() }?;
    frame.borrows.set(frame.borrows.get() + 1);
    let _borrow = Borrow(&frame.borrows);
    // SAFETY: `enter` holds the references, on this thread, and cannot end before `_borrow` does.
    // `body` takes any lifetime, so it cannot keep them.
    let (a, b, c) = unsafe { (&*frame.lent.0, &*frame.lent.1, frame.lent.2.as_ref()) };
    Some(body(a, b, c))
}

struct Borrow<'f>(&'f Cell<usize>);

impl Drop for Borrow<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

/// A scope that is out of its list for the time being. Dropping this makes it the newest again.
pub(crate) struct Hidden<A: 'static, B: 'static, C: 'static> {
    list: List<A, B, C>,
    frame: NonNull<Frame<A, B, C>>,
}

/// Hides the newest open scope, if there is one, so that [`with`] gives the one before it.
#[inline]
pub(crate) fn hide<A, B, C>(list: List<A, B, C>) -> Option<Hidden<A, B, C>> {
    list.with(|newest| {
        // SAFETY: A frame in the list is alive.
        let frame = unsafe { newest.0.get().as_ref() }?;
        frame.borrows.set(frame.borrows.get() + 1);
        newest.0.set(frame.older.0.get());
        Some(Hidden { list, frame: frame.into() })
    })
}

impl<A, B, C> Drop for Hidden<A, B, C> {
    // Out of line for the same reason as `unlink`.
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: `hide` counted this as a borrow, so the frame's call to `enter` has not ended.
        let frame = unsafe { self.frame.as_ref() };
        frame.older.0.set(self.list.with(|newest| newest.0.replace(frame)));
        frame.borrows.set(frame.borrows.get() - 1);
    }
}

/// A frame that is in the list.
struct Open<'f, A: 'static, B: 'static, C: 'static> {
    list: List<A, B, C>,
    frame: &'f Frame<A, B, C>,
}

impl<A, B, C> Open<'_, A, B, C> {
    fn close(self) {
        let was_newest = ManuallyDrop::new(self).unlink();
        assert!(was_newest, "{OUT_OF_ORDER}");
    }

    /// Takes the frame out of the list, wherever it is. Says whether it was the newest.
    ///
    /// Inlined, it could reuse the list's address from before a coroutine moved to another thread.
    #[inline(never)]
    fn unlink(&self) -> bool {
        if self.frame.borrows.get() > 0 {
            // A panic would unwind into the owner of the references, which would free them.
            abort(STILL_BORROWED);
        }
        self.list.with(|newest| {
            let mut link = newest;
            while !ptr::eq(link.0.get(), self.frame) {
                // SAFETY: A frame in the list is alive, and no other code runs during this walk.
                let Some(newer) = (unsafe { link.0.get().as_ref() }) else { abort(WRONG_THREAD) };
                link = &newer.older;
            }
            link.0.set(self.frame.older.0.get());
            ptr::eq(link, newest)
        })
    }
}

impl<A, B, C> Drop for Open<'_, A, B, C> {
    /// Only while unwinding, when a second panic would abort. The note may explain the first.
    fn drop(&mut self) {
        if !self.unlink() {
            report(OUT_OF_ORDER);
        }
    }
}

#[cold]
fn report(message: &str) {
    // Not `eprintln!`, which may panic.
    let _ = writeln!(stderr(), "symtide: {message}");
}

#[cold]
fn abort(message: &str) -> ! {
    report(message);
    std::process::abort()
}
