//! A stack on Unix: mapped pages, and a call with the stack pointer moved into them.
//!
//! No library serves here. Each version of corosensei exports the same assembly symbols, so a
//! program that has two does not link. psm and stacker need a C compiler for the target, which a
//! cross build of a Rust program may lack. Inline assembly exports nothing.

#![allow(unsafe_code)]

use std::arch::asm;
use std::ffi::c_void;
use std::hint::black_box;
use std::ptr;

pub(super) const CAN_SWITCH: bool = true;

/// The pages below the stack, which fault. It is a multiple of every size of page.
const GUARD: usize = 64 << 10;

/// Zeroes above the stack. A backtrace that misses the frame pointer reads them, and ends.
const HEADROOM: usize = 4 << 10;

/// OpenBSD kills a process whose stack pointer is in a mapping without this flag.
#[cfg(target_os = "openbsd")]
const STACK_FLAG: i32 = libc::MAP_STACK;
#[cfg(not(target_os = "openbsd"))]
const STACK_FLAG: i32 = 0;

/// The invariant: `len` bytes from `start` are a mapping of our own, whose length is a multiple of
/// [`GUARD`], and all but its guard can be written.
pub(super) struct Memory {
    start: *mut c_void,
    len: usize,
}

impl Memory {
    pub(super) fn new(size: usize) -> Option<Self> {
        let len = size.checked_add(GUARD + HEADROOM)?.checked_next_multiple_of(GUARD)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | STACK_FLAG;
        // SAFETY: The system chooses the address, so no memory that is in use changes.
        let start = unsafe { libc::mmap(ptr::null_mut(), len, access, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return None;
        }
        let memory = Self { start, len };
        // SAFETY: These pages are the first of the new mapping.
        (unsafe { libc::mprotect(start, GUARD, libc::PROT_NONE) } == 0).then_some(memory)
    }

    /// Runs `body` in this memory, on this thread. A panic in `body` aborts the process.
    #[inline(never)]
    pub(super) fn run(&mut self, mut body: &mut dyn FnMut()) {
        // A local that is aligned beyond the stack makes the compiler describe this frame by its
        // frame pointer. So a backtrace finds its way from the new stack to the old one.
        #[repr(align(64))]
        struct Aligned<T>(T);

        let body = Aligned(&mut body);
        black_box(&body);
        let top = self.start.wrapping_byte_add(self.len - HEADROOM);
        // SAFETY: By the invariant, `top` is aligned and ends memory that can be written, above a
        // guard. `&mut self` keeps any other call off it.
        unsafe { call_on_stack(top, body.0) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: The mapping is ours, and nothing runs on it outside `run`.
        unsafe { libc::munmap(self.start, self.len) };
    }
}

/// Being `extern "C"`, it cannot unwind into the assembly.
extern "C" fn enter(body: &mut &mut dyn FnMut()) {
    body();
}

/// Each version keeps the old stack pointer in a register that a call preserves.
///
/// # Safety
///
/// `top` must be aligned to 16 bytes, and be the end of a stack that nothing else uses.
// It must be part of the frame that `run` has prepared.
#[inline(always)]
unsafe fn call_on_stack(top: *mut c_void, body: &mut &mut dyn FnMut()) {
    let (enter, body) = (enter as *const (), ptr::from_mut(body));
    // SAFETY: The call follows the C convention, and the stack pointer has its old value at the end.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "mov r12, rsp", "mov rsp, {top}", "call {enter}", "mov rsp, r12",
            top = in(reg) top, enter = in(reg) enter,
            in("rdi") body, out("r12") _, clobber_abi("C"),
        );
        #[cfg(target_arch = "x86")]
        asm!(
            "mov edi, esp", "lea esp, [eax - 12]", "push ecx", "call edx", "mov esp, edi",
            in("eax") top, in("edx") enter,
            in("ecx") body, out("edi") _, clobber_abi("C"),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "mov x20, sp", "mov sp, {top}", "blr {enter}", "mov sp, x20",
            top = in(reg) top, enter = in(reg) enter,
            in("x0") body, out("x20") _, clobber_abi("C"),
        );
        #[cfg(target_arch = "arm")]
        asm!(
            "mov r4, sp", "mov sp, {top}", "blx {enter}", "mov sp, r4",
            top = in(reg) top, enter = in(reg) enter,
            in("r0") body, out("r4") _, clobber_abi("C"),
        );
        #[cfg(target_arch = "riscv64")]
        asm!(
            "mv s2, sp", "mv sp, {top}", "jalr {enter}", "mv sp, s2",
            top = in(reg) top, enter = in(reg) enter,
            in("a0") body, out("s2") _, clobber_abi("C"),
        );
        #[cfg(target_arch = "loongarch64")]
        asm!(
            "move $s2, $sp", "move $sp, {top}", "jirl $ra, {enter}, 0", "move $sp, $s2",
            top = in(reg) top, enter = in(reg) enter,
            in("$a0") body, out("$s2") _, clobber_abi("C"),
        );
    }
}
