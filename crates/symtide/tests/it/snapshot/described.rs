//! Version 3 files: their bytes, their size, and what is wrong with them.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use symtide::{RootSchema, ScopeTree, SnapshotError, SymbolMap, SymbolSet};

use super::*;

const STORED: &[u8] = include_bytes!("../../fixtures/version-3.snapshot");

symtide::global_symbol!(
    struct Word;
);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Id<T>(NonZeroU32, T);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Marker;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Weight(f32);

#[derive(Debug, Serialize, Deserialize)]
struct Program {
    main: Symbol<Ty>,
    #[serde(alias = "name")]
    word: Word,
    ids: (Id<Marker>, Id<Weight>),
    spans: BTreeMap<char, [u16; 2]>,
    types: SymbolMap<Ty, Weight>,
    exported: SymbolSet,
    scopes: ScopeTree<Marker>,
}

fn program(session: &impl Interner) -> Program {
    let (main, name) = (fill(session), session.intern("größe"));
    let mut scopes = ScopeTree::new();
    let inner = scopes.add_child(scopes.root());
    scopes.define(inner, name, Marker);
    Program {
        main,
        word: Word::new("word"),
        ids: (Id(NonZeroU32::MIN, Marker), Id(NonZeroU32::MAX, Weight(0.5))),
        spans: [('é', [1, 300])].into(),
        types: [(main, Weight(2.0))].into_iter().collect(),
        exported: [name].into_iter().collect(),
        scopes,
    }
}

fn rooted() -> RootSchema<Program> {
    schema().described().root("program")
}

fn described(session: &impl Resolver) -> Vec<u8> {
    let mut bytes = Vec::new();
    schema().described().save(session, &mut bytes).unwrap();
    bytes
}

/// A file with this description, and these bytes after it.
fn framed(description: &[u8], rest: &[u8]) -> Vec<u8> {
    let body = [&postcard::to_allocvec(description).unwrap(), rest].concat();
    let start = [b"\x89SYMTIDE\x03\0\0\0", &(body.len() as u64).to_le_bytes()[..], &body].concat();
    [&start[..], &crc32fast::hash(&start).to_le_bytes()].concat()
}

#[test]
fn the_stored_version_3_file_loads_and_is_what_is_saved() {
    let (session, mut bytes) = (sample(), Vec::new());
    rooted().save(&session, &program(&session), &mut bytes).unwrap();
    assert_eq!(bytes, STORED);

    let (loaded, root) = rooted().load(STORED).unwrap();
    assert_eq!(contents(&loaded), contents(&session));
    assert_eq!(format!("{root:?}"), format!("{:?}", program(&loaded)));
}

#[test]
fn a_file_built_from_the_format_s_page_is_what_is_saved() {
    #[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
    enum Sign {
        Plus,
        Named(Symbol),
    }

    let names = b"\x05\x01t\x04Sign\x05Named\x03str\x04Plus";
    let sign = [29, 2, 2, 0, 5, 1, 2, 0, 1, 3, 1, 1, 0];
    let (symbol, unit, top) = ([19, 4], [16], [1, 0, 1, 0, 1, 0, 2]);
    let description = [&names[..], &[3], &sign, &symbol, &unit, &top].concat();
    let file = framed(&description, b"\0\x01\x01\x01\x01a\x01\x01t\x02\x03\x01\0\0");

    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value(Sign::Named(session.intern("a")));
    session.intern_value(Sign::Plus);
    Schema::new().table::<Sign>("t").described().save(&session, &mut bytes).unwrap();
    assert_eq!(bytes, file);
}

#[test]
fn the_order_of_the_schema_and_the_kind_of_session_do_not_matter() {
    let other = Schema::new()
        .described()
        .table::<Path>("path")
        .table::<u64>("unused")
        .table::<[u8]>("bytes")
        .table::<Set<Symbol<Ty>>>("union")
        .table::<Ty>("ty")
        .table::<[Symbol<Ty>]>("list");
    let (bytes, mut again) = (described(&sample()), Vec::new());
    other.save(&other.load(&bytes[..]).unwrap().freeze().fork(), &mut again).unwrap();
    assert_eq!(again, bytes);
}

#[test]
fn the_description_does_not_grow_with_the_values() {
    let session = sample();
    let extra = || described(&session).len() - saved(&session).len();
    let first = extra();
    (0..2000).fold(fill(&session), |ty, _| {
        session.intern_value(Ty::Fn(session.intern_slice(&[ty]), ty))
    });
    assert!(first < 300 && extra() == first, "{first} {}", extra());
}

#[test]
fn undescribed_files_are_refused_unless_allowed() {
    let plain = saved(&sample());
    let error = schema().described().load(&plain[..]).unwrap_err();
    assert!(matches!(error, SnapshotError::Undescribed { version: 1, .. }), "{error}");
    assert!(error.to_string().contains("`Schema::allow_undescribed`"), "{error}");
    let lenient = schema().described().allow_undescribed();
    let mut bytes = Vec::new();
    lenient.save(&lenient.load(&plain[..]).unwrap(), &mut bytes).unwrap();
    assert_eq!(bytes, described(&sample()));

    let (schema, mut bytes) = (Schema::new().root::<u8>("r"), Vec::new());
    schema.save(&Session::new(), &7, &mut bytes).unwrap();
    let error = schema.clone().described().load(&bytes[..]).unwrap_err();
    assert!(matches!(error, SnapshotError::Undescribed { version: 2, .. }), "{error}");
    assert_eq!(schema.allow_undescribed().described().load(&bytes[..]).unwrap().1, 7);
}

#[test]
fn any_schema_checks_a_described_file_and_its_root_s_name() {
    assert_eq!(saved(&schema().load(&described(&sample())[..]).unwrap()), saved(&sample()));
    let error = schema().root::<u8>("program").load(STORED).unwrap_err();
    assert!(matches!(error, SnapshotError::TypeChanged { is_root: true, .. }), "{error}");
    for error in [
        schema().load(STORED).unwrap_err(),
        schema().root::<Program>("other").load(STORED).unwrap_err(),
        rooted().load(&described(&sample())[..]).unwrap_err(),
    ] {
        assert!(matches!(error, SnapshotError::RootDiffers { .. }), "{error}");
    }
}

#[test]
fn damage_is_never_taken_for_a_change() {
    for bit in 20 * 8..STORED.len() * 8 {
        let mut bytes = STORED.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(matches!(rooted().load(&bytes[..]), Err(SnapshotError::Damaged)));
    }
}

#[test]
fn a_forged_description_is_refused_or_gives_the_saved_tables() {
    let (description, rest): (&[u8], _) =
        postcard::take_from_bytes(&STORED[20..STORED.len() - 4]).unwrap();
    let (expected, mut refused) = (contents(&sample()), 0);
    for at in 0..description.len() {
        for byte in [0, description[at].wrapping_add(1), 0xff] {
            let mut forged = description.to_vec();
            forged[at] = byte;
            match rooted().load(&framed(&forged, rest)[..]) {
                Ok((session, _)) => assert_eq!(contents(&session), expected),
                Err(_) => refused += 1,
            }
        }
        let cut = rooted().load(&framed(&description[..at], rest)[..]);
        assert!(matches!(cut, Err(SnapshotError::Malformed { .. })));
    }
    assert!(refused > 2 * description.len());
}

#[test]
fn each_fault_of_a_description_is_named() {
    let refused = |description: &[u8], cause: &str| {
        let file = framed(description, b"\0\0\0\0\x01\x02ty\x01\x02\0\0");
        let message = schema().load(&file[..]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    };
    let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f];
    refused(&huge, "more than the input can hold");
    refused(&[&[0, 1, 23][..], &huge].concat(), "the input ends");
    refused(&[&[0, 1, 23][..], &huge, &[0; 70_000]].concat(), "too large");
    refused(&[0, 1, 30, 0], "30 is no kind");
    refused(&[0, 1, 19, 1, 0], "refers to name 1");
    refused(&[0, 1, 20, 1, 1, 0, 0], "refers to shape 1");
    refused(&[0, 1, 29, 0, 2, 1, 0, 0, 1, 0, 0, 0], "out of order");
    refused(&[0, 0, 2, 1, 0, 0, 0, 1, 0, 0, 0], "two roots");
    refused(&[0, 0, 0, 0], "1 bytes are left over");
    refused(&[0, 0, 0], "table `ty`: the description lacks it");
    refused(b"\x01\x02ty\x01\x1d\0\0\x01\0\x01\0\x01\0\0", "the description lacks variant 0");
}
