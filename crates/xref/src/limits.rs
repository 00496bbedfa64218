//! What a file must stay within, or be skipped.

/// The size of a file.
pub const MAX_MIB: usize = 8;
/// Brackets inside each other.
pub const MAX_BRACKETS: usize = 256;
/// Tokens in one chain, with the chains around it.
pub const MAX_CHAIN: usize = 10_000;
/// Module files inside each other.
pub const MAX_MODULE_DEPTH: usize = 256;
