//! Data that a pass keeps beside symbols.
