//! Moving values between sessions.

/// The methods of [`Interner`](crate::Interner) that copy from another session.
macro_rules! import_methods {
    ($($vis:tt)?) => {};
}

pub(crate) use import_methods;
