//! Prints whose primitives each library has. Loom's panic outside a model, which gives them away.

use std::panic::catch_unwind;

fn primitives(use_library: fn()) -> &'static str {
    let Err(panic) = catch_unwind(use_library) else { return "std" };
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or_else(|| panic.downcast_ref::<&str>().copied());
    if message.is_some_and(|message| message.contains("outside a Loom model")) {
        "loom"
    } else {
        "?"
    }
}

fn main() {
    let session = primitives(|| _ = symtide::SyncSession::new().intern("a"));
    let registry = primitives(|| {
        symtide_registry::SyncRegistry::<u8, u8>::new().get_or_init(&1, |_| 2);
    });
    println!("{session} {registry}");
}
