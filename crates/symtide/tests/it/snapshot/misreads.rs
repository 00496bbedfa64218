//! Changes that keep a value's bytes and its form, and so are easily missed.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::{Range, RangeInclusive};

use indexmap::IndexSet;
use serde::de::DeserializeOwned;
use smallvec::SmallVec;
use symtide::{ScopeTree, SnapshotError, SymbolSet};

use super::*;

macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[allow(dead_code)]
        $item
    )*};
}

types! {
    struct Line(u32);
    struct Column(u32);
    /// Like a `Uuid`, it refuses whatever is invented.
    #[serde(try_from = "String")]
    struct Token(String);
    /// Only a search that gets here finds that `Line` still exists.
    struct Note { line: Line }
}

impl TryFrom<String> for Token {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.starts_with("token-") { Ok(Self(text)) } else { Err("it is no token") }
    }
}

fn file<T: Serialize + DeserializeOwned>(session: &Session, root: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    Schema::new().described().root("root").save(session, root, &mut bytes).unwrap();
    bytes
}

fn load<T: Serialize + DeserializeOwned>(file: &[u8]) -> Result<T, SnapshotError> {
    Schema::new().root("root").load(file).map(|(_, root)| root)
}

fn carry<T: Serialize + DeserializeOwned>(
    old: impl Serialize + DeserializeOwned,
) -> Result<T, SnapshotError> {
    load(&file(&Session::new(), &old))
}

#[track_caller]
fn assert_changed<T>(loaded: Result<T, SnapshotError>, words: &str) {
    let error = loaded.err().expect("it loaded");
    assert!(matches!(error, SnapshotError::TypeChanged { .. }), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn the_message_says_what_is_inside_a_wrapper() {
    types! {
        #[serde(transparent)]
        struct List(Vec<u8>);
        #[serde(transparent)]
        struct Sorted(BTreeSet<u8>);
    }
    assert_changed(
        carry::<Sorted>(List(vec![2, 1, 2])),
        "a plain list or map, and this build has a `BTreeSet`",
    );
    assert_changed(carry::<RangeInclusive<u32>>(3u32..7), "the standard type `RangeInclusive`");
    let small = SmallVec::<[u8; 4]>::from_slice(&[2, 1, 2]);
    assert_changed(carry::<IndexSet<u8>>(small), "from `smallvec` and the other from `indexmap`");
}

#[test]
fn a_list_does_not_become_a_set_while_its_item_is_renamed() {
    types! {
        #[serde(transparent)]
        struct Columns(BTreeSet<Column>);
        struct Old { lines: Vec<Line> }
        struct New { lines: Columns }
    }
    assert_changed(carry::<New>(Old { lines: vec![Line(2), Line(1)] }), "`BTreeSet`");
}

#[test]
fn lists_do_not_become_a_scope_tree() {
    type Scopes = Vec<(Option<u32>, Vec<(Symbol, u8)>)>;

    let session = Session::new();
    let [a, b] = ["a", "b"].map(|name| session.intern(name));
    let scopes: Scopes = vec![(None, vec![(b, 1), (a, 2)])];
    assert_changed(load::<ScopeTree<u8>>(&file(&session, &scopes)), "`ScopeTree`");
}

#[test]
fn another_crate_s_type_is_no_renaming() {
    use string_interner::Symbol as _;
    use string_interner::symbol::SymbolU32;

    types! {
        struct Old { id: SymbolU32 }
        #[serde(transparent)]
        struct Id(u32);
        struct New { id: Id }
    }
    let old = Old { id: SymbolU32::try_from_usize(3).unwrap() };
    assert_changed(carry::<New>(old), "one is from `string_interner`");
}

#[test]
fn keys_that_become_one_are_a_change_and_other_merged_variants_are_not() {
    types! {
        enum Old { A, B, C }
        enum Merged { #[serde(alias = "B")] A, C }
    }
    let map = |keys: [Old; 2]| BTreeMap::from_iter(keys.into_iter().zip([1u8, 2]));
    assert_changed(carry::<BTreeMap<Merged, u8>>(map([Old::A, Old::B])), "keep only 1");
    let pairs = HashSet::from([(1u8, Some(Old::A)), (1, Some(Old::B))]);
    assert_changed(carry::<HashSet<(u8, Option<Merged>)>>(pairs), "keep only 1");

    let apart = [map([Old::A, Old::C]), map([Old::B, Old::C])];
    let loaded: [BTreeMap<Merged, u8>; 2] = carry(apart).unwrap();
    assert!(loaded.iter().all(|map| *map == [(Merged::A, 1), (Merged::C, 2)].into()));

    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value(map([Old::A, Old::C]));
    session.intern_value(map([Old::B, Old::A]));
    Schema::new().table::<BTreeMap<Old, u8>>("t").described().save(&session, &mut bytes).unwrap();
    assert_changed(
        Schema::new().table::<BTreeMap<Merged, u8>>("t").load(&bytes[..]),
        "keep only 3",
    );
}

#[test]
fn keys_become_one_through_a_renamed_conversion_or_a_new_variant_too() {
    types! {
        enum Old { A, B }
        enum Raw { A, B }
        #[serde(from = "Raw")]
        enum Converted { A }
        enum Third { Z, #[serde(alias = "A", alias = "B")] C }
    }
    impl From<Raw> for Converted {
        fn from(_: Raw) -> Self {
            Self::A
        }
    }
    let keys = BTreeSet::from([Old::A, Old::B]);
    assert_changed(carry::<BTreeSet<Converted>>(keys.clone()), "keep only 1");
    assert_changed(carry::<BTreeSet<Third>>(keys), "keep only 1");
}

#[test]
fn exact_names_refuses_a_swap_that_the_search_cannot_reach() {
    let old = file(&Session::new(), &(Line(1), BTreeMap::<Token, Note>::new()));
    let schema = Schema::new().exact_names().root::<(Column, BTreeMap<Token, Note>)>("root");
    assert_changed(schema.load(&old[..]), "`exact_names`");
}

#[test]
fn a_field_that_refuses_all_values_hides_no_old_name() {
    types! {
        enum Old { At(Line) }
        struct Item { id: Token, notes: Vec<Note> }
        enum InStruct { At(Column), Unused(Vec<Item>) }
        enum InVariant { At(Column), Unused { id: Token, note: Note } }
        enum Gone { At(Column), Unused { id: Token, column: Column } }
    }
    assert_changed(carry::<InStruct>(Old::At(Line(1))), "`Line` still exists");
    assert_changed(carry::<InVariant>(Old::At(Line(1))), "`Line` still exists");
    assert_eq!(carry::<Gone>(Old::At(Line(1))).unwrap(), Gone::At(Column(1)));
}

#[test]
fn an_unnamed_field_is_passed_with_a_value_from_the_file() {
    types! {
        struct Old(Token, Line, Vec<Note>);
        struct New(Token, Column, Vec<Note>);
    }
    assert_changed(carry::<New>(Old(Token("token-1".into()), Line(1), vec![])), "still exists");
}

#[test]
fn exact_names_refuses_a_new_name_and_invents_nothing() {
    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
    types! {
        #[serde(from = "String")]
        struct Watched(String);
        #[serde(rename = "Other")]
        struct Disguised(u32);
    }
    impl From<String> for Watched {
        fn from(text: String) -> Self {
            CALLS.set(CALLS.get() + 1);
            Self(text)
        }
    }
    mod new {
        use super::{Deserialize, Serialize};

        types! {
            pub struct Line(pub u32);
            #[serde(rename = "Line")]
            pub struct Row(u32);
        }
    }
    fn exactly<T: Serialize + DeserializeOwned>(file: &[u8]) -> Result<T, SnapshotError> {
        Schema::new().exact_names().root("root").load(file).map(|(_, root)| root)
    }

    let old = file(&Session::new(), &(Line(1), None::<Watched>));
    assert_changed(exactly::<(Column, Option<Watched>)>(&old), "`exact_names`");
    assert_changed(exactly::<(new::Row, Option<Watched>)>(&old), "`exact_names`");
    assert_changed(exactly::<(Disguised, Option<Watched>)>(&old), "`exact_names`");
    assert_eq!(exactly::<(new::Line, Option<Watched>)>(&old).unwrap().0, new::Line(1));
    assert_eq!(CALLS.get(), 0);
    assert!(load::<(Column, Option<Watched>)>(&old).is_ok() && CALLS.get() > 0);

    let (schema, mut bytes) = (Schema::new().described().root("root").exact_names(), Vec::new());
    schema.save(&Session::new(), &(Line(1), None::<Watched>), &mut bytes).unwrap();
    assert_eq!(bytes, old);
}

#[test]
fn an_enum_with_one_way_names_and_aliases_is_described() {
    types! {
        #[serde(rename_all(serialize = "snake_case"))]
        enum Old { #[serde(alias = "Early", alias = "Zero")] FirstOne, #[serde(alias = "Next")] Second, Third }
        enum Moved { Third, Second, FirstOne }
    }
    let all = [Old::FirstOne, Old::Second, Old::Third];
    assert_eq!(carry::<[Old; 3]>(all.clone()).unwrap(), all);
    assert_eq!(carry::<[Moved; 3]>(all).unwrap(), [Moved::FirstOne, Moved::Second, Moved::Third]);
}

#[test]
fn two_enums_may_have_one_name_and_the_same_variants_in_another_order() {
    types! {
        #[serde(rename = "Kind")]
        enum One { A, B }
        #[serde(rename = "Kind")]
        enum Two { #[serde(alias = "Z")] B, A }
    }
    let all = ([One::A, One::B], [Two::A, Two::B]);
    assert_eq!(carry::<([One; 2], [Two; 2])>(all.clone()).unwrap(), all);
}

type Trees<V> = Vec<(u8, ScopeTree<V>)>;

/// What `origins.snapshot` and `no-origins.snapshot` hold. The second was saved by a release that
/// recorded no origins.
#[derive(Debug, Serialize, Deserialize)]
struct Wrapped<V, Args> {
    args: Args,
    names: Names,
    span: Option<Range<u32>>,
    small: SmallVec<[u8; 2]>,
    lines: Trees<Line>,
    columns: Trees<V>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Names(SymbolSet);

types! {
    #[serde(transparent)]
    struct Args(BTreeSet<u8>);
}

fn wrapped(session: &Session) -> Wrapped<Column, Args> {
    fn trees<V>(name: Symbol, value: V) -> Trees<V> {
        let mut tree = ScopeTree::new();
        tree.define(tree.root(), name, value);
        vec![(0, tree)]
    }

    let name = session.intern("name");
    Wrapped {
        args: Args([1, 2].into()),
        names: Names([name].into_iter().collect()),
        span: Some(3..7),
        small: [2, 1].into(),
        lines: trees(name, Line(1)),
        columns: trees(name, Column(2)),
    }
}

#[test]
fn files_with_and_without_origins_load_also_after_a_renaming() {
    const WITH: &[u8] = include_bytes!("../../fixtures/origins.snapshot");
    const WITHOUT: &[u8] = include_bytes!("../../fixtures/no-origins.snapshot");
    types! {
        struct Offset(u32);
        #[serde(transparent)]
        struct Flags(BTreeSet<u8>);
    }

    let session = Session::new();
    let saved = wrapped(&session);
    assert_eq!(file(&session, &saved), WITH);
    let expected = format!("{saved:?}");
    for file in [WITH, WITHOUT] {
        assert_eq!(format!("{:?}", load::<Wrapped<Column, Args>>(file).unwrap()), expected);
        let renamed = format!("{:?}", load::<Wrapped<Offset, Flags>>(file).unwrap());
        assert_eq!(renamed, expected.replace("Column", "Offset").replace("Args", "Flags"));
        assert_changed(load::<Wrapped<Line, Args>>(file), "`Line` too");
    }
}

/// Gives a file whose body was changed the checksum that goes with it.
fn seal(file: &mut [u8]) {
    let (rest, sum) = file.split_last_chunk_mut().unwrap();
    *sum = crc32fast::hash(rest).to_le_bytes();
}

#[test]
fn a_crate_may_be_renamed_together_with_some_of_its_types() {
    types! {
        struct Offset(u32);
    }

    let mut file = include_bytes!("../../fixtures/origins.snapshot").to_vec();
    let places = Vec::from_iter((0..file.len()).filter(|&at| file[at..].starts_with(b"it")));
    assert_eq!(places.len(), 6, "this crate is named that often");
    places.into_iter().for_each(|at| file[at] = b'o');
    seal(&mut file);
    assert_eq!(load::<Wrapped<Offset, Args>>(&file).unwrap().args, Args([1, 2].into()));
}

#[test]
fn forged_origins_are_refused_or_give_the_saved_value() {
    let session = Session::new();
    let (good, expected) = (file(&session, &wrapped(&session)), format!("{:?}", wrapped(&session)));
    let (description, _): (&[u8], _) = postcard::take_from_bytes(&good[20..]).unwrap();
    let start = description.as_ptr().addr() - good.as_ptr().addr();
    for at in start..start + description.len() {
        let mut forged = good.clone();
        forged[at] = forged[at].wrapping_add(1);
        seal(&mut forged);
        if let Ok(loaded) = load::<Wrapped<Column, Args>>(&forged) {
            assert_eq!(format!("{loaded:?}"), expected);
        }
    }
}
