//! What importing and compacting cost.
