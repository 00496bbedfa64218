//! What Rust's standard library asks of WASI's C library, and Debian's is too old to have.
//!
//! This is built before `core` is, so it is assembly.

#![feature(asm_experimental_arch, no_core, rustc_attrs)]
#![allow(internal_features)]
#![no_core]

#[rustc_builtin_macro]
macro_rules! global_asm {
    () => {};
}

// The kind of exception that a panic throws.
global_asm!(".globl __cpp_exception", ".tagtype __cpp_exception i32", "__cpp_exception:");

// There are no threads: starting one fails with error 58, "not supported". Nor are there files.
global_asm!(
    r#"
    .macro returns name, result, parameters:vararg
    .section .text.\name,"",@
    .globl \name
    \name:
        .functype \name (\parameters) -> (i32)
        i32.const \result
    end_function
    .endm

    returns pthread_attr_init, 0, i32
    returns pthread_attr_setstacksize, 0, i32, i32
    returns pthread_attr_destroy, 0, i32
    returns pthread_create, 58, i32, i32, i32, i32
    returns pthread_join, 58, i32, i32
    returns pthread_detach, 58, i32

    returns fchmod, -1, i32, i32
    returns realpath, 0, i32, i32
    returns __errno_location, errno
    "#
);
