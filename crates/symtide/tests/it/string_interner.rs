//! Conversions to and from string-interner, and the arena back end against a stock one.

use proptest::prelude::*;
use string_interner::backend::{Backend, BucketBackend, BufferBackend, StringBackend};
use string_interner::symbol::SymbolU16;
use string_interner::{DefaultStringInterner, StringInterner, Symbol as _};
use symtide::string_interner::{
    ArenaBackend, ConvertError, export, from_session, import, to_session,
};
use symtide::{Error, Session};

use crate::support::{config, panic_message};

static_assertions::assert_impl_all!(ArenaBackend: Send, Sync);

fn words() -> impl Strategy<Value = Vec<String>> {
    let long = prop_oneof![120..135usize, Just(40_000)].prop_map(|len| "x".repeat(len));
    prop::collection::vec(prop_oneof![3 => "[a-cé]{0,4}", 1 => long], 0..40)
}

fn listed<B: Backend>(interner: &StringInterner<B>) -> Vec<(usize, &str)> {
    interner.iter().map(|(id, text)| (id.to_usize(), text)).collect()
}

fn keeps_ids<B: Backend>(words: &[String]) {
    let interner = StringInterner::<B>::from_iter(words);
    let session = to_session(&interner).unwrap();
    let names: Vec<_> =
        session.table::<str>().iter().map(|(it, text)| (it.index(), text)).collect();
    assert_eq!(names, listed(&interner));
    assert_eq!(listed::<B>(&from_session(&session).unwrap()), names);
}

fn numbers(count: usize) -> Session {
    let session = Session::new();
    (0..count).for_each(|n| _ = session.intern(&format!("{n:07}")));
    session
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn dense_ids_are_kept_both_ways(words in words()) {
        keeps_ids::<StringBackend>(&words);
        keeps_ids::<BucketBackend>(&words);
        keeps_ids::<ArenaBackend>(&words);
    }

    #[test]
    fn other_ids_are_mapped_both_ways(words in words()) {
        let interner = StringInterner::<BufferBackend>::from_iter(&words);
        let session = Session::builder().keywords(&["b", "fn"]).build();
        let imported = import(&interner, &session).unwrap();
        let (back, exported): (StringInterner<BufferBackend>, _) = export(&session).unwrap();
        prop_assert_eq!(imported.iter().len(), interner.len());
        for word in &words {
            let symbol = session.get(word).unwrap();
            for (map, id) in [(&imported, interner.get(word)), (&exported, back.get(word))] {
                prop_assert_eq!(map.id(symbol), id);
                prop_assert_eq!(map.symbol(id.unwrap()), Some(symbol));
            }
        }
        prop_assert_eq!(imported.id(Session::new().intern("a")), None);
    }

    #[test]
    #[cfg_attr(target_family = "wasm", ignore = "needs threads")]
    fn the_arena_back_end_agrees_with_the_default(words in words()) {
        let mut ours = StringInterner::<ArenaBackend>::with_capacity(3);
        let mut stock = DefaultStringInterner::default();
        for word in &words {
            prop_assert_eq!(ours.get_or_intern(word), stock.get_or_intern(word));
            if word.len() == 2 {
                ours.shrink_to_fit();
            }
        }
        let mut copy = ours.clone();
        prop_assert_eq!(&copy, &ours);
        for text in ["z", "a static string that is not copied"] {
            prop_assert_eq!(copy.get_or_intern_static(text), stock.get_or_intern_static(text));
        }
        prop_assert_ne!(&copy, &ours);
        prop_assert_eq!(ours.resolve(stock.get("z").unwrap()), None);
        drop(ours);
        let read = std::thread::scope(|scope| scope.spawn(|| listed(&copy)).join().unwrap());
        prop_assert_eq!(read, listed(&stock));
        prop_assert_eq!(bcs::to_bytes(&copy), bcs::to_bytes(&stock));
    }
}

#[test]
fn arena_back_ends_are_compared_counted_and_printed_by_their_strings() {
    let of = |words: &[&str]| {
        let mut backend = <ArenaBackend>::default();
        words.iter().for_each(|word| _ = backend.intern(word));
        backend
    };
    let backend = of(&["a", "b"]);
    assert_eq!(backend, of(&["a", "b"]));
    assert_ne!(backend, of(&["a", "c"]));
    assert_eq!(backend.iter().len(), 2);
    assert_eq!(format!("{backend:?}"), r#"ArenaBackend ["a", "b"]"#);
    assert_eq!(format!("{:?}", backend.iter()), "ArenaIter { positions: 0..2, .. }");
}

#[test]
fn ids_that_are_not_dense_cannot_be_kept() {
    let interner = StringInterner::<BufferBackend>::from_iter(["ab", "c"]);
    assert!(to_session(&interner).unwrap_err().to_string().contains("string 1 has id 3"));
    let back: Result<StringInterner<BufferBackend>, _> = from_session(&numbers(2));
    assert!(matches!(back, Err(ConvertError::NotDense { .. })));
}

#[test]
fn import_stops_at_the_limit() {
    let session = Session::builder().memory_limit(0).build();
    let map = import(&<DefaultStringInterner>::from_iter(["a"]), &session);
    assert!(matches!(map, Err(ConvertError::Session(Error::MemoryLimit { .. }))));
}

#[test]
fn ids_are_never_truncated() {
    let session = numbers(65_535);
    let mut full: StringInterner<ArenaBackend<SymbolU16>> = from_session(&session).unwrap();
    assert!(panic_message(|| full.get_or_intern("more")).contains("no id left after 65535"));
    assert_eq!(full.iter().count(), 65_535);

    session.intern("more");
    let dense: Result<StringInterner<StringBackend<SymbolU16>>, _> = from_session(&session);
    assert!(matches!(dense, Err(ConvertError::OutOfIds { index: 65_535, .. })));
    // At eight bytes each, string 8192 would start at 2^16 and wrap to id 0.
    let buffer: Result<(StringInterner<BufferBackend<SymbolU16>>, _), _> = export(&session);
    assert!(matches!(buffer, Err(ConvertError::OutOfIds { index: 8192, .. })));
}

#[cfg(feature = "serde")]
#[test]
fn the_serialised_form_is_read_and_checked() {
    use symtide::string_interner::{deserialize, deserialize_with};

    #[derive(serde::Deserialize)]
    struct Cache(#[serde(deserialize_with = "deserialize")] Session);

    let interner = <DefaultStringInterner>::from_iter(["a", "", "\"é\""]);
    let (json, binary) = (serde_json::to_vec(&interner), bcs::to_bytes(&interner));
    let from_json: Cache = serde_json::from_reader(&json.unwrap()[..]).unwrap();
    for Cache(session) in [from_json, bcs::from_bytes(&binary.unwrap()).unwrap()] {
        assert_eq!(from_session(&session), Ok(interner.clone()));
    }
    assert!(postcard::from_bytes::<Cache>(&postcard::to_allocvec(&(1u64 << 60)).unwrap()).is_err());

    let read = |json| {
        let builder = Session::builder().keywords(&["fn", "let"]);
        deserialize_with(builder, &mut serde_json::Deserializer::from_str(json))
    };
    assert!(read(r#"["fn", "let", "x"]"#).unwrap().intern("let").is_keyword());
    let message = |json| read(json).unwrap_err().to_string();
    assert!(message(r#"["fn", "let", "x", "x"]"#).contains("3 is a duplicate of string 2"));
    assert!(message(r#"["fn", "x"]"#).contains("another keyword"));
}
