//! A stack on Windows: a fiber, which is the system's way to give a thread another stack.

#![allow(unsafe_code)]

use std::arch::asm;
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{self, NonNull};
use std::rc::Rc;

pub(super) const CAN_SWITCH: bool = true;

/// `FIBER_FLAG_FLOAT_SWITCH`
const KEEP_FLOAT_STATE: u32 = 1;

type Fiber = *mut c_void;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn CreateFiberEx(
        commit: usize,
        reserve: usize,
        flags: u32,
        start: extern "system" fn(*const c_void),
        parameter: *const c_void,
    ) -> Fiber;
    fn DeleteFiber(fiber: Fiber);
    fn SwitchToFiber(fiber: Fiber);
    safe fn IsThreadAFiber() -> i32;
    fn ConvertThreadToFiberEx(parameter: *const c_void, flags: u32) -> Fiber;
    fn ConvertFiberToThread() -> i32;
}

/// One call of [`Memory::run`].
struct Job<'a> {
    body: &'a mut dyn FnMut(),
    own: Fiber,
    caller: Fiber,
}

/// Where a fiber finds its [`Job`].
type Inbox = Cell<*mut c_void>;

/// The invariant: `fiber` runs [`serve`] with `inbox`, and only during [`Memory::run`].
pub(super) struct Memory {
    fiber: NonNull<c_void>,
    inbox: Rc<Inbox>,
}

impl Memory {
    pub(super) fn new(size: usize) -> Option<Self> {
        let inbox = Rc::new(Inbox::new(ptr::null_mut()));
        let parameter = Rc::as_ptr(&inbox).cast();
        // SAFETY: `serve` has the signature of a fiber's start, and does not run yet.
        let fiber = unsafe { CreateFiberEx(0, size, KEEP_FLOAT_STATE, serve, parameter) };
        Some(Self { fiber: NonNull::new(fiber)?, inbox })
    }

    /// Runs `body` in this memory, on this thread. A panic in `body` aborts the process.
    pub(super) fn run(&mut self, body: &mut dyn FnMut()) {
        // Only a fiber can switch to another.
        let was_fiber = IsThreadAFiber() != 0;
        if !was_fiber {
            // SAFETY: The thread is no fiber yet.
            let converted = unsafe { ConvertThreadToFiberEx(ptr::null(), KEEP_FLOAT_STATE) };
            assert!(!converted.is_null(), "no fiber: {}", std::io::Error::last_os_error());
        }
        let mut job = Job { body, own: self.fiber.as_ptr(), caller: current_fiber() };
        self.inbox.set((&raw mut job).cast());
        // SAFETY: By the invariant the fiber is idle. It comes back here when the job is done.
        unsafe { SwitchToFiber(self.fiber.as_ptr()) };
        if !was_fiber {
            // SAFETY: This is the fiber that the thread was converted to above.
            unsafe { ConvertFiberToThread() };
        }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: By the invariant the fiber is idle, and `serve` holds nothing between jobs.
        unsafe { DeleteFiber(self.fiber.as_ptr()) };
    }
}

/// Does a job each time that its fiber is switched to. To return would end the thread.
extern "system" fn serve(inbox: *const c_void) {
    loop {
        // SAFETY: `Memory::run` has just put its job in the inbox, and waits.
        let job = unsafe { &mut *(*inbox.cast::<Inbox>()).get().cast::<Job<'_>>() };
        (job.body)();
        // Coroutines of the user's may have ended two jobs out of order. There is no way back then.
        assert!(current_fiber() == job.own, "a coroutine was suspended inside a save or a load");
        // SAFETY: The caller's fiber is waiting in `Memory::run`.
        unsafe { SwitchToFiber(job.caller) };
    }
}

/// `GetCurrentFiber`, which is a macro in C. The result means something only if the thread is a fiber.
fn current_fiber() -> Fiber {
    let fiber;
    // SAFETY: This reads `NT_TIB::FiberData`, which every thread has.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, gs:[0x20]", out(reg) fiber, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "x86")]
        asm!("mov {}, fs:[0x10]", out(reg) fiber, options(nostack, readonly, preserves_flags));
    }
    fiber
}
