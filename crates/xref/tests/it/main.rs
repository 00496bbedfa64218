//! End-to-end tests of the binary. Sources are written at test time, so that running xref on this
//! repository meets no broken file.

mod input;
mod lexing;
mod locals;
mod modules;
mod nesting;
mod report;
mod support;
#[cfg(unix)]
mod unix;
