//! What several test modules need.

use proptest::test_runner::{Config, RngSeed};

/// A seeded run that writes no files.
pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}
