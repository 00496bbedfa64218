//! A session and a value of the user's, in one file.

use std::{fs, thread};

use serde::de::DeserializeOwned;
use symtide::{Error, SnapshotError, SymbolMap, SymbolSet, SyncSession};

use super::*;

const STORED: &[u8] = include_bytes!("../../fixtures/version-2.snapshot");

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Program {
    items: Vec<(Symbol, Option<Symbol<Ty>>)>,
    lines: usize,
}

fn program(session: &impl Interner) -> Program {
    let items = vec![(session.intern("größe"), Some(fill(session))), (session.intern("fn"), None)];
    Program { items, lines: 300 }
}

fn with_root<R: Serialize + DeserializeOwned>(session: &impl Resolver, root: &R) -> Vec<u8> {
    let mut bytes = Vec::new();
    schema().root("program").save(session, root, &mut bytes).unwrap();
    bytes
}

#[track_caller]
fn refused<R: Serialize + DeserializeOwned>(name: &str, bytes: &[u8], cause: &str) {
    let message = schema().root::<R>(name).load(bytes).err().unwrap().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn the_stored_version_2_file_loads_and_is_what_is_saved() {
    let (loaded, root) = schema().root::<Program>("program").load(STORED).unwrap();
    assert_eq!(contents(&loaded), contents(&sample()));
    assert_eq!(root, program(&loaded));

    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("cache");
    schema().root("program").save_to_path(&loaded, &root, &path).unwrap();
    assert_eq!(fs::read(path).unwrap(), STORED);
}

#[test]
fn the_wrong_call_name_or_type_is_named() {
    let message = schema().load(STORED).unwrap_err().to_string();
    assert!(message.contains("has the root \"program\"; add it"), "{message}");
    refused::<Program>("program", &saved(&sample()), "has no root");
    refused::<Program>("other", STORED, "\"program\", not \"other\"");
    refused::<String>("program", STORED, "was it saved as a `alloc::string::String`?");

    // Each of these could read the other's bytes.
    let session = sample();
    let bytes = with_root(&session, &session.intern("let"));
    refused::<u32>("program", &bytes, "another shape");
    refused::<Symbol<Ty>>("program", &bytes, "another shape");
    let bytes = with_root(&session, &(session.intern("let"), 0u32));
    refused::<(u32, Symbol)>("program", &bytes, "another shape");
    refused::<i64>("program", &with_root(&session, &2u64), "another shape");
}

#[test]
fn a_root_s_symbols_are_checked_against_the_tables() {
    let session = sample();
    let mut bytes = with_root(&session, &session.intern("let"));
    // The shape is a number of several bytes. The value's length and the index follow it.
    let shape = 20 + 1 + "program".len();
    let index = shape + bytes[shape..].iter().position(|&byte| byte < 0x80).unwrap() + 2;
    bytes[index] = 4;
    refused::<Symbol>("program", &bytes, "damaged");
    let (start, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(start).to_le_bytes();
    refused::<Symbol>("program", &bytes, "index 4 is out of range");
}

#[test]
fn a_root_that_would_not_load_is_not_saved() {
    #[derive(Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Number(u8),
    }

    let (session, other, mut bytes) = (sample(), Session::new(), Vec::new());
    let foreign = schema().root("r").save(&session, &other.intern("a"), &mut bytes);
    assert!(matches!(foreign, Err(SnapshotError::Session(Error::ForeignSymbol { .. }))));
    let untagged = schema().root("r").save(&session, &Untagged::Number(1), &mut bytes);
    assert!(matches!(untagged, Err(SnapshotError::InvalidRoot { .. })));
    let missing = schema().root("r").save(&session, &session.intern_value(1u16), &mut bytes);
    assert!(matches!(missing, Err(SnapshotError::MissingTable { .. })));
    assert!(bytes.is_empty());
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_root_is_saved_while_another_thread_interns() {
    let session = SyncSession::new();
    let named = |text: &str| session.intern_value(Ty::Named(session.intern(text)));
    thread::scope(|scope| {
        scope.spawn(|| (0..3000).for_each(|n| _ = named(&n.to_string())));
        for round in 0..10 {
            let text = format!("round {round}");
            let bytes = with_root(&session, &named(&text));
            let (loaded, root) = schema().root::<Symbol<Ty>>("program").load(&bytes[..]).unwrap();
            assert_eq!(loaded.resolve(root), &Ty::Named(loaded.intern(&text)));
        }
    });
}

#[test]
fn side_tables_are_part_of_a_root() {
    type State = (SymbolMap<str, Symbol<Ty>>, SymbolSet);

    let session = sample();
    let (mut types, mut exported): State = Default::default();
    for name in ["let", "größe"].map(|name| session.intern(name)) {
        types.insert(name, fill(&session));
        exported.insert(name);
    }
    let bytes = with_root(&session, &(types, exported));
    let (loaded, (types, exported)) = schema().root::<State>("program").load(&bytes[..]).unwrap();
    assert_eq!((types.len(), exported.len()), (2, 2));
    assert_eq!(types.get(loaded.intern("größe")), Some(&fill(&loaded)));
    assert!(exported.contains(loaded.intern("let")));
}
