//! One instance per key.
