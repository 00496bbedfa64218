//! Telling a file that another build saved from a real failure.

use symtide::{Builder, RootSchema, SnapshotError};

use super::*;

fn rooted() -> RootSchema<u32> {
    schema().described().root("count")
}

fn cache() -> Vec<u8> {
    let mut bytes = Vec::new();
    rooted().save(&sample(), &7, &mut bytes).unwrap();
    bytes
}

macro_rules! outdated {
    ($loaded:expr, $variant:ident) => {
        let error = $loaded.unwrap_err();
        assert!(matches!(error, SnapshotError::$variant { .. }) && error.is_outdated(), "{error}");
    };
}

#[test]
fn other_types_tables_roots_keywords_and_formats_are_outdated() {
    let cache = &cache()[..];
    outdated!(schema().root::<i32>("count").load(cache), TypeChanged);
    outdated!(Schema::new().table::<Ty>("ty").root::<u32>("count").load(cache), UnknownTable);
    outdated!(schema().root::<u32>("count.2").load(cache), RootDiffers);
    outdated!(schema().load(cache), RootDiffers);
    outdated!(rooted().load_with(Builder::new().keywords(&["fn"]), cache), KeywordsDiffer);
    outdated!(schema().described().load(&saved(&sample())[..]), Undescribed);
    outdated!(rooted().load(&b"\x89SYMTIDE\x04\0\0\0"[..]), UnknownVersion);
}

#[test]
fn damage_outside_the_version_is_not_outdated_even_if_the_types_have_changed_too() {
    let good = cache();
    for schema in [rooted(), Schema::new().root("other")] {
        for at in 0..good.len() {
            assert!(!schema.load(&good[..at]).unwrap_err().is_outdated(), "cut at {at}");
        }
        for at in (0..8).chain(12..good.len()) {
            let mut bytes = good.clone();
            bytes[at] ^= 1 << (at % 8);
            assert!(!schema.load(&bytes[..]).unwrap_err().is_outdated(), "byte {at}");
        }
    }
}

#[test]
fn a_lack_of_memory_and_a_refused_save_are_not_outdated() {
    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern(&"x".repeat(1 << 17));
    rooted().save(&session, &7, &mut bytes).unwrap();
    let error = rooted().load_with(Builder::new().memory_limit(1 << 16), &bytes[..]).unwrap_err();
    assert!(matches!(error, SnapshotError::Session(_)) && !error.is_outdated(), "{error}");

    let error = Schema::new().save(&sample(), Vec::new()).unwrap_err();
    assert!(matches!(error, SnapshotError::MissingTable { .. }) && !error.is_outdated(), "{error}");
}
