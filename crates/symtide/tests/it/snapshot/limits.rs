//! What fitted under a limit loads under it.

use symtide::{Error, SnapshotError, SyncSession};

use super::*;

/// Adds the kinds whose bits are set in `kinds`, in turn, until the limit is reached.
fn fill_up(session: &impl Interner, kinds: usize) -> Result<(), Error> {
    for n in (0usize..).filter(|n| kinds >> (n % 7) & 1 == 1) {
        let text = format!("{n}{}", "x".repeat(if n % 61 == 60 { n * 7 % 5000 } else { n % 23 }));
        let numbers = (n..=n + n % 9).map(|n| n as u64);
        match n % 7 {
            0 => _ = session.try_intern(&text)?,
            1 => _ = session.table::<[u8]>().try_intern(text.as_bytes())?,
            2 => _ = session.table::<Path>().try_intern(Path::new(&text))?,
            3 => _ = session.table::<[u64]>().try_intern(&Vec::from_iter(numbers))?,
            4 => _ = session.table::<Set<u64>>().try_intern(numbers)?,
            5 => _ = session.table::<u64>().try_intern(n as u64)?,
            _ => _ = session.table::<Vec<String>>().try_intern(vec![text; 3])?,
        }
    }
    Ok(())
}

#[test]
fn a_full_session_loads_under_its_limit() {
    let schema = schema().table::<[u64]>("a").table::<Set<u64>>("b");
    let schema = schema.table::<u64>("c").table::<Vec<String>>("d");
    for round in 0..254 {
        let (limit, kinds) = (4000 + round * round * 2 + round * 37, round % 127 + 1);
        let builder = Session::builder().memory_limit(limit).keywords(&KEYWORDS[..round % 3]);
        let (mut session, mut bytes) = (builder.clone().build(), Vec::new());
        if round % 5 == 0 {
            fill_up(&session, 127).unwrap_err();
            session.reset();
        }
        if round % 2 == 0 {
            fill_up(&session, kinds).unwrap_err();
            schema.save(&session, &mut bytes).unwrap();
        } else {
            let session = SyncSession::from(session);
            fill_up(&session, kinds).unwrap_err();
            schema.save(&session, &mut bytes).unwrap();
        }
        let loaded = schema.load_with(builder, &bytes[..]);
        let loaded = loaded.unwrap_or_else(|error| panic!("round {round}: {error}"));
        assert!(loaded.stats().bytes_charged <= limit);
    }
}

#[test]
fn a_number_that_became_a_slice_is_not_taken_for_a_length_over_the_limit() {
    let load = |session: &Session, saver: Schema| {
        let mut bytes = Vec::new();
        saver.described().save(session, &mut bytes).unwrap();
        let builder = Session::builder().memory_limit(64 << 10);
        Schema::new().table::<[u64]>("t").load_with(builder, &bytes[..]).unwrap_err()
    };
    let (number, slice) = (Session::new(), Session::new());
    number.intern_value(60_000u32);
    let error = load(&number, Schema::new().table::<u32>("t"));
    assert!(matches!(error, SnapshotError::TypeChanged { .. }), "{error}");

    slice.intern_slice(&vec![0u64; 60_000]);
    let error = load(&slice, Schema::new().table::<[u64]>("t"));
    assert!(matches!(error, SnapshotError::Session(Error::MemoryLimit { .. })), "{error}");
}
