//! Each thing that can be wrong with a snapshot, in files built from the format's description.

use std::num::NonZeroU8;

use symtide::{Error, SnapshotError};

use super::*;

/// 2^60 as a varint.
const HUGE: &[u8] = &[0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x10];

type Table<'a> = (&'a str, u64, &'a [u8]);

fn framed(body: &[u8]) -> Vec<u8> {
    let start = [b"\x89SYMTIDE\x01\0\0\0", &(body.len() as u64).to_le_bytes()[..], body].concat();
    [&start[..], &crc32fast::hash(&start).to_le_bytes()].concat()
}

fn file(keywords: u64, names: u64, lengths: &[u8], text: &[u8], tables: &[Table]) -> Vec<u8> {
    framed(&postcard::to_allocvec(&(keywords, names, lengths, text, tables)).unwrap())
}

fn tables(tables: &[Table]) -> Vec<u8> {
    file(0, 1, &[1], b"a", tables)
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Chain(Option<Box<Chain>>);

#[track_caller]
fn refused(bytes: &[u8], cause: &str) {
    let schema = schema().table::<[()]>("units").table::<Vec<Vec<()>>>("nested");
    let schema = schema.table::<Chain>("chain").table::<NonZeroU8>("nonzero");
    let error = schema.load(bytes).unwrap_err();
    let message = error.to_string();
    assert!(message.contains(cause), "{message}");
    let is_outdated = message.contains("unknown table") || message.contains("has format version");
    assert_eq!(error.is_outdated(), is_outdated, "{message}");
}

#[test]
fn a_file_built_from_the_description_loads() {
    let loaded = schema().load(&tables(&[("ty", 1, &[1, 0])])[..]).unwrap();
    assert!(loaded.table::<Ty>().get(&Ty::Named(loaded.intern("a"))).is_some());
}

#[test]
fn every_truncation() {
    let bytes = saved(&sample());
    (0..bytes.len()).for_each(|len| refused(&bytes[..len], &format!("truncated: it has {len} ")));
}

#[test]
fn every_flipped_bit() {
    let good = saved(&sample());
    for bit in 0..good.len() * 8 {
        let mut bytes = good.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let cause = match bit / 8 {
            0..8 => "not a snapshot",
            8..12 => "format version",
            12..20 if bytes[bit / 8] > good[bit / 8] => "truncated",
            _ => "damaged",
        };
        refused(&bytes, cause);
    }
}

#[test]
fn bytes_left_over() {
    refused(&[&tables(&[])[..], b"\n"].concat(), "bytes after the checksum");
    refused(&framed(&[0; 6]), "1 bytes follow the last table");
    refused(&file(0, 1, &[1, 1], b"a", &[]), "follow the last length");
    refused(&file(0, 1, &[1], b"ab", &[]), "follow the last string");
    refused(&tables(&[("ty", 1, &[0, 0, 0])]), "follow the last value of table `ty`");
}

#[test]
fn unknown_or_repeated_tables() {
    refused(&tables(&[("expr", 1, &[0])]), "unknown table \"expr\"");
    refused(&tables(&[("ty", 1, &[0, 0]), ("ty", 1, &[0, 2])]), "`ty` is a duplicate or out of");
    refused(&tables(&[("ty", 1, &[0, 0]), ("list", 1, &[0])]), "`list` is a duplicate or out of");
    let only_ty = Schema::new().table::<Ty>("ty").load(&tables(&[("ty", 1, &[3, 0])])[..]);
    assert!(matches!(only_ty, Err(SnapshotError::MissingTable { .. })));
}

#[test]
fn duplicates() {
    for keywords in 0..=3 {
        let bytes = file(keywords, 3, &[1, 1, 1], b"aba", &[]);
        refused(&bytes, "value 2 of table `str` is a duplicate of value 0");
    }
    let text: String = (0..5000).chain([4096]).map(|n| format!("{n:04}")).collect();
    let bytes = file(0, 5001, &[4; 5001], text.as_bytes(), &[]);
    refused(&bytes, "value 5000 of table `str` is a duplicate of value 4096");
    refused(&tables(&[("ty", 2, &[0, 2, 0, 2])]), "value 1 of table `ty` is a duplicate");
    refused(&tables(&[("bytes", 2, &[0, 0])]), "value 1 of table `bytes` is a duplicate");
    refused(&tables(&[("path", 2, b"\x01a\x02a/")]), "value 1 of table `path` is a duplicate");
}

#[test]
fn unsorted_sets() {
    for set in [[2, 1, 0], [2, 1, 1]] {
        let bytes = tables(&[("ty", 2, &[0, 0, 0, 2]), ("union", 1, &set)]);
        refused(&bytes, "set 0 of table `union` is unsorted");
    }
}

#[test]
fn a_set_whose_order_depends_on_the_run_needs_a_description() {
    mod first_run {
        symtide::global_symbol! { pub struct Name, order = index; }
    }
    symtide::global_symbol! { struct Name, order = index; }

    let session = Session::new();
    session.intern_set(["a", "b"].map(first_run::Name::new));
    let names = ["b", "a"].map(Name::new);
    let load = |saver: Schema| {
        let mut bytes = Vec::new();
        saver.table::<Set<first_run::Name>>("t").save(&session, &mut bytes).unwrap();
        Schema::new().table::<Set<Name>>("t").load(&bytes[..])
    };
    assert!(load(Schema::new()).unwrap_err().to_string().contains("`Schema::described`"));
    assert_eq!(load(Schema::new().described()).unwrap().intern_set(names).index(), 0);
}

#[test]
fn indexes_out_of_range() {
    refused(&tables(&[("ty", 1, &[1, 1])]), "index 1, but the snapshot has 1 values of `str`");
    refused(&tables(&[("ty", 1, &[3, 0])]), "index 0, but the snapshot has 0 values");
    refused(&tables(&[("ty", 1, &[1, 0x80, 0x80, 0x80, 0x80, 1])]), "range: index 268435456");
    refused(&tables(&[("ty", 1, &[1, 0x80, 0x80, 0x80, 0x80, 0x10])]), "varint");
}

#[test]
fn cycles() {
    refused(&tables(&[("list", 1, &[0]), ("ty", 1, &[2, 0, 0])]), "0 of table `ty` depends on a");
    refused(&tables(&[("ty", 1, &[3, 0]), ("union", 1, &[1, 0])]), "cycle");
}

#[test]
fn bad_utf8() {
    refused(
        &file(0, 2, &[1, 2], b"a\xffb", &[]),
        "value 1 of table `str` is invalid: it is not UTF",
    );
    refused(&file(0, 2, &[1, 1], "é".as_bytes(), &[]), "value 0 of table `str` is invalid");
    let module = tables(&[("path", 1, &[0]), ("ty", 1, &[4, 0, 1, 1, 0xff, 0])]);
    refused(&module, "a string is not UTF-8");
}

#[test]
fn lengths_that_the_input_cannot_hold() {
    let mut header = tables(&[]);
    header[12..20].fill(0xff);
    refused(&header, "truncated");
    refused(&file(0, 1 << 60, &[], b"", &[]), "`str` claims 1152921504606846976 values");
    refused(&file(2, 1, &[1], b"a", &[]), "claims 2 keywords among 1");
    refused(&file(0, 1, HUGE, b"a", &[]), "more than the input can hold");
    refused(&framed(&[&[0, 0], HUGE].concat()), "more than the input can hold");
    refused(&framed(&[&[0; 4], HUGE].concat()), "the input ends");
    refused(&tables(&[("ty", 1 << 60, &[0, 0])]), "`ty` claims 1152921504606846976 values");
    for name in ["list", "union", "bytes", "path", "units", "nested"] {
        refused(&tables(&[(name, 1, HUGE)]), "more than the input can hold");
    }
    // Lengths that each pass, as items of no size would have to.
    let nested = postcard::to_allocvec(&vec![1000u16; 1000]).unwrap();
    refused(&tables(&[("nested", 1, &nested)]), "items that take no bytes");
}

#[test]
fn deep_nesting() {
    refused(&tables(&[("chain", 1, &vec![1; 100_000])]), "nested more than 256 deep");
}

#[test]
fn a_type_s_own_error_keeps_its_message() {
    refused(&tables(&[("nonzero", 1, &[0])]), "expected a nonzero u8");
    refused(&tables(&[("ty", 1, &[9])]), "variant index 0 <= i < 5");
}

#[test]
fn changed_keywords() {
    let message = |keywords| {
        let loaded =
            schema().load_with(Session::builder().keywords(keywords), &saved(&sample())[..]);
        loaded.unwrap_err().to_string()
    };
    assert!(message(&["let", "fn"]).contains(r#"0 is "fn" in the snapshot and "let" in the"#));
    assert!(message(&["fn"]).contains(r#"1 is "let" in the snapshot and missing in the"#));
    assert!(message(&["fn", "let", "größe"]).contains("2 is missing in the snapshot"));
}

#[test]
fn the_memory_limit_holds() {
    let (names, values) = (Session::new(), Session::new());
    for n in 0..10_000 {
        names.intern(&n.to_string());
        values.intern_value(Ty::Int(n));
    }
    for bytes in [saved(&names), saved(&values)] {
        let load = |limit| schema().load_with(Session::builder().memory_limit(limit), &bytes[..]);
        assert!(matches!(load(32 << 10), Err(SnapshotError::Session(Error::MemoryLimit { .. }))));
        assert_eq!(saved(&load(4 << 20).unwrap()), bytes);
    }
}

#[test]
fn numbers_are_read_as_64_bits_on_any_machine() {
    refused(&file(1 << 40, 1, &[1], b"a", &[]), "claims 1099511627776 keywords");
    let padded = file(0, 1, &[0x81, 0x80, 0x80, 0x80, 0x80, 0x80, 0], b"a", &[]);
    assert!(schema().load(&padded[..]).unwrap().get("a").is_some());
}

#[test]
fn a_char_is_exactly_one_character() {
    let load =
        |value: &[u8]| Schema::new().table::<char>("t").load(&tables(&[("t", 1, value)])[..]);
    assert!(load("\x02é".as_bytes()).unwrap().table::<char>().get(&'é').is_some());
    for value in [&b"\x02ab"[..], b"\0", b"\x05abcde", b"\x01\xff"] {
        assert!(matches!(load(value), Err(SnapshotError::InvalidValue { .. })));
    }
}
