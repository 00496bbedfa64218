//! The integration tests, as one binary.

mod side;
mod support;
