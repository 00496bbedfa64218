//! What saving and loading cost.
