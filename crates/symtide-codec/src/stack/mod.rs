//! Room on the stack for serde's recursion.
//!
//! Nothing portable says how much of a thread's stack is left, and one level of a value takes from
//! tens of bytes to many kilobytes. So deep work runs on a stack that we make, whose size we know.

// Miri cannot run the assembly that switches stacks.
#[cfg_attr(
    all(
        not(miri),
        any(
            all(
                any(
                    target_os = "linux",
                    target_os = "android",
                    target_os = "freebsd",
                    target_os = "netbsd",
                    target_os = "openbsd",
                    target_vendor = "apple",
                ),
                target_pointer_width = "64",
                any(
                    target_arch = "x86_64",
                    target_arch = "aarch64",
                    target_arch = "riscv64",
                    target_arch = "loongarch64",
                ),
            ),
            all(target_os = "linux", any(target_arch = "x86", target_arch = "arm")),
        ),
    ),
    path = "unix.rs"
)]
#[cfg_attr(
    all(not(miri), windows, any(target_arch = "x86_64", target_arch = "x86")),
    path = "windows.rs"
)]
// The first `path` counts.
#[allow(unused_attributes)]
#[path = "unsupported.rs"]
mod system;

use std::cell::Cell;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use self::system::{CAN_SWITCH, Memory};

/// How much of the caller's stack may be used: little, if there is another way. Otherwise so much
/// that a last level of 512 KiB fits in 1 MiB, which the main thread has on wasm and on Windows.
const BORROWED: usize = if CAN_SWITCH { 64 << 10 } else { 384 << 10 };

/// The least room on a stack of ours. The system backs only the pages that are touched.
const LEAST: usize = if usize::BITS < 64 { 8 << 20 } else { 32 << 20 };

/// The message for a value that no stack had room for.
pub const TOO_DEEP: &str = "it is nested too deep for the thread's stack; link its parts by symbol";

/// The part of a stack in which a level may start: `size` bytes down from `start`.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    start: usize,
    size: usize,
    /// Whether this is the upper half of an [`OwnStack`].
    is_own: bool,
}

impl Room {
    /// What is taken to be free below the caller, on a stack of unknown size.
    pub(crate) fn borrowed() -> Self {
        Self { start: here(), size: BORROWED, is_own: false }
    }

    /// Whether `bytes` more fit. On any other stack, nothing does.
    #[inline]
    pub(crate) fn fits(self, bytes: usize) -> bool {
        self.start.wrapping_sub(here()).saturating_add(bytes) <= self.size || is_blind()
    }

    /// How much is in use, if that can be told. Outside a stack of ours, the user's code has
    /// switched to one that it looks after itself, as `stacker` does.
    fn used(self) -> Option<usize> {
        let is_outside = self.is_own && self.start.wrapping_sub(here()) / 2 > self.size;
        (!is_outside && !is_blind()).then(|| self.start.saturating_sub(here()))
    }
}

#[inline(always)]
fn here() -> usize {
    let marker = 0u8;
    black_box(&raw const marker).addr()
}

/// A sanitizer may keep locals off the stack, and then their addresses say nothing.
#[cold]
fn is_blind() -> bool {
    #[inline(never)]
    fn there() -> usize {
        here()
    }

    there() != there()
}

/// A stack of our own. Levels start only in its upper half, so the last one has the lower half.
pub(crate) struct OwnStack {
    memory: Memory,
    room: usize,
}

impl OwnStack {
    /// A stack with at least so much room, if the target and the system allow one.
    pub(crate) fn new(room: usize) -> Option<Self> {
        let room = room.max(LEAST);
        let size = room.checked_mul(2).filter(|&size| isize::try_from(size).is_ok())?;
        Some(Self { memory: Memory::new(size)?, room })
    }

    pub(crate) fn room(&self) -> usize {
        self.room
    }

    /// Runs `body` on this stack. A panic goes on in the caller.
    pub(crate) fn run(&mut self, body: &mut dyn FnMut(Room)) {
        let mut panic = None;
        self.memory.run(&mut || {
            let room = Room { start: here(), size: self.room, is_own: true };
            panic = catch_unwind(AssertUnwindSafe(|| body(room))).err();
        });
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

/// The stack of one attempt at some work.
pub struct Stack {
    room: Room,
    /// How much was in use when a level was refused.
    exhausted_at: Cell<Option<usize>>,
}

impl Stack {
    /// Whether one more level may start.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.room.start.wrapping_sub(here()) <= self.room.size || self.check_again()
    }

    #[cold]
    #[inline(never)]
    fn check_again(&self) -> bool {
        let Some(used) = self.room.used() else { return true };
        // The distance from a borrowed stack to one of the user's is no measure of need.
        self.exhausted_at.set(Some(used.min(2 * self.room.size)));
        false
    }

    /// Whether a level was refused. The user's code may have swallowed the error.
    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.exhausted_at.get().is_some()
    }

    pub(crate) fn used(&self) -> usize {
        self.room.used().unwrap_or(0)
    }
}

/// Runs `attempt` on a stack of our own, and again on a larger one each time that it runs out.
/// Returns its last result.
///
/// Starting again, rather than switching in the middle, keeps all of this out of the code that is
/// compiled for each of the user's types.
pub fn with_stack<R>(attempt: impl FnMut(&Stack) -> R) -> R {
    with_stack_from(None, attempt)
}

/// As [`with_stack`], but the first attempt is on the caller's stack. That suits short work, for
/// which making a stack would take most of the time.
pub fn with_stack_when_needed<R>(attempt: impl FnMut(&Stack) -> R) -> R {
    with_stack_from(Some(Room::borrowed()), attempt)
}

/// As [`with_stack`], but the first attempt is in `first`, if there is one.
pub(crate) fn with_stack_from<R>(first: Option<Room>, mut attempt: impl FnMut(&Stack) -> R) -> R {
    let mut result = None;
    retry(first, &mut |stack| result = Some(attempt(stack)));
    result.expect("there is at least one attempt")
}

fn retry(first: Option<Room>, attempt: &mut dyn FnMut(&Stack)) {
    let exhausted_at = Cell::new(None);
    let mut attempt = |room| {
        let stack = Stack { room, exhausted_at: Cell::new(None) };
        attempt(&stack);
        exhausted_at.set(stack.exhausted_at.get());
    };
    let mut room = 0;
    match first {
        Some(first) => attempt(first),
        None => match OwnStack::new(0) {
            Some(mut stack) => {
                room = stack.room();
                stack.run(&mut attempt);
            }
            None => attempt(Room::borrowed()),
        },
    }
    while let Some(used) = exhausted_at.get() {
        let Some(mut stack) = OwnStack::new(used.max(room).saturating_mul(4)) else { return };
        room = stack.room();
        stack.run(&mut attempt);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes at least 64 KiB for each level, and says whether all had room.
    fn descend(stack: &Stack, levels: usize) -> bool {
        let mut scratch = [const { std::mem::MaybeUninit::<u8>::uninit() }; 64 << 10];
        black_box(&mut scratch);
        let has_room = levels == 0 || stack.has_room() && descend(stack, levels - 1);
        black_box(&mut scratch);
        has_room
    }

    #[test]
    #[cfg_attr(miri, ignore = "the addresses of locals say nothing there")]
    fn work_that_outgrows_a_stack_gets_a_larger_one_where_there_is_any() {
        let mut attempts = 0;
        let is_done = with_stack(|stack| {
            attempts += 1;
            descend(stack, (LEAST >> 16) + 2)
        });
        assert_eq!((is_done, attempts), if CAN_SWITCH { (true, 2) } else { (false, 1) });
    }

    #[test]
    fn a_stack_can_be_used_again_after_a_panic_and_from_another_stack() {
        let (Some(mut outer), Some(mut inner)) = (OwnStack::new(0), OwnStack::new(0)) else {
            return assert!(!black_box(CAN_SWITCH));
        };
        let panics = AssertUnwindSafe(|| inner.run(&mut |_| resume_unwind(Box::new(7u8))));
        assert_eq!(catch_unwind(panics).unwrap_err().downcast_ref(), Some(&7u8));

        let mut runs = 0;
        outer.run(&mut |_| (0..2).for_each(|_| inner.run(&mut |_| runs += 1)));
        assert_eq!(runs, 2);
    }
}
