//! Interning for compilers.
