//! Moving values between sessions.
