//! A session that would not load again is not saved.

use symtide::serde::Readable;
use symtide::{Error, SnapshotError};

use super::*;
use crate::support::panic_message;

#[track_caller]
fn refusal(schema: Schema, session: &impl Resolver) -> SnapshotError {
    let mut bytes = Vec::new();
    let error = schema.save(session, &mut bytes).unwrap_err();
    assert!(bytes.is_empty());
    error
}

#[track_caller]
fn refused<T: Readable + Serialize>(value: T, cause: &str) {
    let session = Session::new();
    session.intern_value(value);
    let message = refusal(Schema::new().table::<T>("t"), &session).to_string();
    assert!(message.contains("value 0 of table `t`") && message.contains(cause), "{message}");
}

#[test]
fn a_table_that_the_schema_lacks_is_named_also_in_a_base() {
    let mut session = sample();
    session.intern_value(1u16);
    session.reset();
    assert_eq!(schema().load(&saved(&session)[..]).unwrap().stats().tables.len(), 1);
    session.intern_value(1u16);
    assert!(refusal(schema(), &session).to_string().contains("no table for `u16`"));
    assert!(refusal(schema(), &session.freeze().fork()).to_string().contains("`u16`"));
}

#[test]
fn a_foreign_symbol_in_a_value() {
    let (session, other) = (Session::new(), Session::new());
    session.intern("own");
    session.intern_value(Ty::Named(other.intern("foreign")));
    let error = refusal(schema(), &session);
    assert!(matches!(error, SnapshotError::Session(Error::ForeignSymbol { .. })), "{error}");
}

#[test]
fn a_cycle_made_by_a_foreign_symbol_with_the_same_tag() {
    let other = Session::new();
    let first = other.intern_value(Ty::Int(0));
    let is_cycle = |session: Session| {
        session.intern_value(Ty::Fn(session.intern_slice(&[]), first));
        matches!(refusal(schema(), &session), SnapshotError::Cycle { .. })
    };
    assert!((0..15).map(|_| Session::new()).any(is_cycle));
}

#[test]
fn values_that_would_not_come_back() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Lossy(u8, #[serde(skip)] u8);
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Number(u8),
    }
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Chain(Option<Box<Chain>>);

    refused(Lossy(1, 2), "would load as another value");
    refused(Untagged::Number(1), "needs a self-describing format");
    refused((0..200).fold(Chain(None), |rest, _| Chain(Some(rest.into()))), "nested more than");
    refused([vec![(); 40_000], vec![(); 40_000]], "more than the input can hold");
}

#[test]
fn a_flattened_field_is_named() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Place {
        line: u8,
    }
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct Flat {
        #[serde(flatten)]
        place: Place,
    }

    refused(Flat { place: Place { line: 1 } }, "`#[serde(flatten)]`");
}

#[test]
fn a_type_s_own_error_keeps_its_message() {
    #[derive(PartialEq, Eq, Hash, Deserialize)]
    struct Secret;

    impl Serialize for Secret {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("secrets stay in memory"))
        }
    }

    refused((1u8, vec![Some(Secret)]), "secrets stay in memory");
}

#[test]
fn a_full_writer_is_an_io_error() {
    let error = schema().save(&sample(), &mut [0; 30][..]).unwrap_err();
    assert!(
        matches!(error, SnapshotError::Io(error) if error.kind() == std::io::ErrorKind::WriteZero)
    );
}

#[test]
fn a_schema_takes_each_name_and_type_once() {
    assert!(panic_message(|| schema().table::<u8>("ty")).contains("two tables named `ty`"));
    assert!(panic_message(|| schema().table::<u8>("str")).contains("two tables named `str`"));
    assert!(panic_message(|| schema().table::<[u8]>("x")).contains("`[u8]` twice"));
    assert!(panic_message(|| schema().table::<str>("x")).contains("`str`"));
}

#[test]
fn a_display_that_fails_is_an_error_in_a_table_a_root_and_by_value() {
    #[derive(PartialEq, Eq, Hash, Deserialize)]
    struct Shy;

    impl std::fmt::Display for Shy {
        fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            Err(std::fmt::Error)
        }
    }

    impl Serialize for Shy {
        fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
            output.collect_str(self)
        }
    }

    const CAUSE: &str = "its `Display` returned an error";
    refused(Shy, CAUSE);
    let session = Session::new();
    let error = Schema::new().root("r").save(&session, &vec![Shy], Vec::new()).unwrap_err();
    assert!(error.to_string().contains(CAUSE), "{error}");
    let (plain, boxed) = (session.intern_value(Shy), session.intern_value(vec![Shy]));
    symtide::serde::by_value(&session, || {
        for written in [serde_json::to_string(&plain), serde_json::to_string(&boxed)] {
            assert!(written.unwrap_err().to_string().contains(CAUSE));
        }
    });
}
