//! What several test modules need.

use std::hash::{BuildHasherDefault, DefaultHasher};

use proptest::test_runner::{Config, RngSeed};

/// A seeded run that writes no files.
pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}

/// The standard library's hasher, with the same seed in every run.
pub fn fixed_sip() -> BuildHasherDefault<DefaultHasher> {
    BuildHasherDefault::new()
}

/// The message of the panic that `action` must end in.
#[track_caller]
pub fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(action)).err();
    *payload.expect("a panic").downcast().expect("a formatted message")
}

/// The address of a value, with its length if it has one.
pub fn address<T: ?Sized>(value: &T) -> (usize, usize) {
    (std::ptr::from_ref(value).addr(), size_of_val(value))
}
