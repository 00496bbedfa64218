//! What side tables cost.
