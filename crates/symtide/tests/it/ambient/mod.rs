//! Symbols without a session at hand.
