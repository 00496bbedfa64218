//! Each `try_x` gives what `x` gives, or the error that `x` panics with.

use std::fmt::Debug;

use symtide::{Error, Session};

use crate::support::panic_message;

#[track_caller]
fn check<S: PartialEq + Debug>(
    plain: impl Fn(&Session) -> S,
    fallible: impl Fn(&Session) -> Result<S, Error>,
) {
    let (roomy, full) = (Session::new(), Session::builder().memory_limit(0).build());
    assert_eq!(fallible(&roomy), Ok(plain(&roomy)));
    let error = fallible(&full).unwrap_err();
    assert!(matches!(error, Error::MemoryLimit { limit: 0, .. }));
    assert_eq!(panic_message(|| plain(&full)), error.to_string());
}

#[test]
fn for_every_kind_of_value() {
    check(|it| it.intern_value(1u8), |it| it.try_intern_value(1u8));
    check(|it| it.intern_slice(&[1, 2]), |it| it.try_intern_slice(&[1, 2]));
    check(|it| it.intern_iter(1..3), |it| it.try_intern_iter(1..3));
    check(|it| it.intern_bytes(b"x"), |it| it.try_intern_bytes(b"x"));
    check(|it| it.intern_set([2, 1]), |it| it.try_intern_set([1, 2, 1]));
    #[cfg(feature = "std")]
    check(|it| it.intern_path("a/b"), |it| it.try_intern_path("a//b"));
}

#[test]
fn for_sorting() {
    let session = Session::new();
    let [b, a] = ["b", "a"].map(|text| session.intern(text));
    let (mut good, mut bad) = ([b, a], [b, a, Session::new().intern("c")]);
    assert_eq!((session.try_sort_by_value(&mut good), good), (Ok(()), [a, b]));
    let error = session.try_sort_by_value(&mut bad).unwrap_err();
    assert_eq!(bad[..2], [b, a]);
    assert_eq!(panic_message(|| session.sort_by_value(&mut bad)), error.to_string());
}
