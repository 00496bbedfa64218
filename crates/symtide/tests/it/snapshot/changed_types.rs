//! A described file loads as what was saved, or says which type has changed.
//!
//! A value is saved as one type and loaded as another, which stand for two builds of a program.

use std::collections::{BTreeMap, BTreeSet};
use std::marker::PhantomData;
use std::num::NonZeroU32;

use serde::de::DeserializeOwned;
use symtide::serde::Readable;
use symtide::{SnapshotError, SymbolMap};

use super::*;

macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[allow(dead_code)]
        $item
    )*};
}

types! {
    pub struct Line(u32);
    pub struct Column(u32);
}

/// Saves `old` in a table and as a root, and loads both as an `N`.
fn loads<O, N>(old: O) -> [Result<N, SnapshotError>; 2]
where
    O: Readable + Serialize + DeserializeOwned + Clone + std::hash::Hash + Eq + Send + Sync,
    N: Readable + Serialize + DeserializeOwned + Clone,
{
    let (session, mut rooted, mut plain) = (Session::new(), Vec::new(), Vec::new());
    let schema = || Schema::new().described();
    schema().root("things").save(&session, &old, &mut rooted).unwrap();
    session.intern_value(old);
    schema().table::<O>("things").save(&session, &mut plain).unwrap();

    let loaded = schema().table::<N>("things").load(&plain[..]);
    let value = loaded.map(|session| session.table::<N>().value_at(0).unwrap().clone());
    [value, schema().root("things").load(&rooted[..]).map(|(_, root)| root)]
}

#[track_caller]
fn assert_changed(error: SnapshotError, at: &str, words: &[&str]) {
    let message = error.to_string();
    let SnapshotError::TypeChanged { table, path, .. } = error else { panic!("{message}") };
    assert_eq!((&*table, &*path), ("things", at), "{message}");
    for word in ["`things`", at].iter().chain(words) {
        assert!(message.contains(word), "{message}");
    }
}

macro_rules! right {
    ($old:expr => $new:expr) => {
        for loaded in loads($old) {
            assert_eq!(Ok($new), loaded.map_err(|error| error.to_string()));
        }
    };
}

macro_rules! changed {
    ($old:expr => $new:ty, $path:expr $(, $word:expr)*) => {
        for loaded in loads::<_, $new>($old) {
            assert_changed(loaded.unwrap_err(), $path, &[$($word),*]);
        }
    };
}

#[test]
fn variants_may_be_added_and_moved_but_a_saved_one_must_stay() {
    types! {
        enum Old { Int, Bool(u8), Text { len: u8 } }
        enum Appended { Int, Bool(u8), Text { len: u8 }, Float }
        enum Inserted { Int, Float(u8), Bool(u8), Text { len: u8 } }
        enum Moved { Text { len: u8 }, Int, Bool(u8) }
        enum Removed { Int, Text { len: u8 } }
        enum Renamed { Int, Flag(u8), Text { size: u8 } }
        enum Open { Int, #[serde(other)] Other }
        enum Skipping { #[serde(skip)] Int, Bool(u8), #[serde(skip)] Text { len: u8 } }
    }
    right!(Old::Bool(1) => Appended::Bool(1));
    right!(Old::Bool(1) => Inserted::Bool(1));
    right!(vec![Old::Text { len: 3 }, Old::Int] => vec![Moved::Text { len: 3 }, Moved::Int]);
    right!(Old::Text { len: 3 } => Removed::Text { len: 3 });
    right!(Old::Bool(1) => Skipping::Bool(1));
    changed!(Old::Bool(1) => Removed, "Old::Bool", "the variant `Bool`", "`Int`, `Text`");
    changed!(Old::Bool(1) => Renamed, "Old::Bool", "`Flag`");
    changed!(Old::Bool(1) => Open, "Old::Bool");
    changed!(Old::Int => Skipping, "Old::Int");
    changed!(Old::Text { len: 3 } => Renamed, "Old::Text.len", "{ len }", "{ size }");
}

#[test]
fn aliases_and_one_way_names_do_not_shift_variants_or_fields() {
    types! {
        enum Old { A, B, C }
        // Serde lists the same three names for this one.
        enum Merged { #[serde(alias = "B")] A, C }
        #[serde(rename_all(serialize = "lowercase"))]
        enum Lower { A, B }
        struct Two { a: u8, b: u8 }
        struct One { #[serde(alias = "b")] a: u8 }
        struct Aliased { #[serde(alias = "x")] a: u8, b: u8 }
        struct Signed { #[serde(alias = "x")] a: u8, b: i8 }
    }
    right!([Old::A, Old::B, Old::C] => [Merged::A, Merged::A, Merged::C]);
    right!([Merged::A, Merged::C] => [Old::A, Old::C]);
    right!(Lower::B => Old::B);
    right!(Aliased { a: 1, b: 2 } => Aliased { a: 1, b: 2 });
    changed!(Two { a: 1, b: 2 } => One, "Two.b");
    changed!(One { a: 1 } => Two, "One.b");
    changed!(Aliased { a: 1, b: 2 } => Signed, "Aliased.x|b");
}

#[test]
fn fields_must_keep_their_names_order_and_types() {
    types! {
        struct Pos { line: u32, column: u32 }
        struct Swapped { column: u32, line: u32 }
        struct Added { line: u32, column: u32, #[serde(default)] file: u32 }
        struct Removed { line: u32 }
        struct Renamed { row: u32, column: u32 }
        struct Signed { line: u32, column: i32 }
        struct Cached { line: u32, #[serde(skip)] cache: u8, column: u32 }
    }
    let pos = || Pos { line: 1, column: 2 };
    changed!(pos() => Swapped, "Pos.line", "{ line, column }", "{ column, line }");
    changed!(pos() => Added, "", "{ line, column, file }");
    changed!(pos() => Removed, "Pos.column");
    changed!(pos() => Renamed, "Pos.line", "row");
    changed!(pos() => Signed, "Pos.column", "has `u32`", "has `i32`");
    changed!(BTreeMap::from([(1u8, vec![Some(pos())])]) => BTreeMap<u8, Vec<Option<Signed>>>,
        "[value][] > Pos.column");
    changed!([1u8; 3] => [u8; 2], "", "3 items", "2 items");
    right!(pos() => Cached { line: 1, cache: 0, column: 2 });
}

#[test]
fn a_type_may_be_renamed_but_not_swapped() {
    types! {
        struct Row(u32);
        struct Pos(Line, Column);
        struct Place(Row, Column);
        struct Swapped(Column, Line);
        struct Shifted(Row, Line);
        struct Merged(Column, Column);
        #[serde(rename = "Line")]
        struct Disguised(u32);
    }
    let pos = || Pos(Line(1), Column(2));
    right!(pos() => Place(Row(1), Column(2)));
    right!(Line(1) => Disguised(1));
    changed!(pos() => Swapped, "Pos.0", "`Line`", "`Column`");
    changed!(pos() => Shifted, "Pos.0", "`Line` still exists");
    changed!(pos() => Merged, "Pos.0", "the snapshot has `Column` too");
}

#[test]
fn an_old_name_is_found_where_no_saved_value_leads() {
    types! {
        #[serde(try_from = "(u8, u8)", into = "(u8, u8)")]
        struct Range(u8, u8);
        enum Old { At(Line) }
        enum Hidden { Sum(Box<Hidden>, Box<Hidden>), At(Column), Far(Box<Hidden>, Range, NonZeroU32, Deeper) }
        enum Deeper { No, List(String, Vec<Option<Last>>) }
        struct Last { range: Range, line: Line }
        enum Gone { Sum(Box<Gone>, Box<Gone>), At(Column), Far(Range, Never, Panics) }
        enum Never {}
        #[serde(from = "u8")]
        struct Panics(u8);
        enum Risky { At(Column), Other(Panics) }
    }
    impl TryFrom<(u8, u8)> for Range {
        type Error = &'static str;

        fn try_from((start, end): (u8, u8)) -> Result<Self, Self::Error> {
            if start < end { Ok(Self(start, end)) } else { Err("it is empty") }
        }
    }
    impl From<Range> for (u8, u8) {
        fn from(range: Range) -> Self {
            (range.0, range.1)
        }
    }
    impl From<u8> for Panics {
        fn from(_: u8) -> Self {
            std::panic::resume_unwind(Box::new("no such value"))
        }
    }

    changed!(Old::At(Line(1)) => Hidden, "Old::At", "`Line` still exists");
    right!(Old::At(Line(1)) => Gone::At(Column(1)));
    right!(Old::At(Line(1)) => Risky::At(Column(1)));

    // It may also be in a table that the file lacks.
    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value(Line(1));
    Schema::new().table::<Line>("things").described().save(&session, &mut bytes).unwrap();
    let schema = Schema::new().table::<Column>("things").table::<[Line]>("other");
    assert_changed(schema.load(&bytes[..]).unwrap_err(), "", &["`Line` still exists"]);
}

#[test]
fn types_that_serde_names_alike_or_not_at_all_are_told_apart() {
    types! {
        struct Id<T>(u32, PhantomData<T>);
        struct Spanned<T>(T, u8);
        #[serde(transparent)]
        struct Width(u32);
        #[serde(transparent)]
        struct Height(u32);
        #[serde(transparent)]
        struct Set(u32);
    }
    let ids = || (Id::<Line>(1, PhantomData), Id::<Column>(2, PhantomData));
    right!(ids() => ids());
    changed!(ids() => (Id<Column>, Id<Line>), "", "`Line`", "`Column`");
    let both = || (Spanned(1u32, 0), Spanned(-1i32, 0));
    right!(both() => both());
    changed!(both() => (Spanned<i32>, Spanned<u32>), ".0 > Spanned.0", "`u32`", "`i32`");
    changed!(vec![(Width(1), Height(2))] => Vec<(Height, Width)>, "", "`Width`");
    right!(Set(1) => Width(1));

    right!(Box::new(vec![Line(2)]) => std::collections::VecDeque::from([Line(2)]));
    changed!(vec![2u8, 1, 2] => BTreeSet<u8>, "", "`BTreeSet`");
}

#[test]
fn a_deserialize_may_check_its_input() {
    types! {
        struct Count { n: u32 }
        struct Positive { n: NonZeroU32 }
        #[serde(try_from = "u32")]
        struct Even(u32);
    }
    impl TryFrom<u32> for Even {
        type Error = &'static str;

        fn try_from(n: u32) -> Result<Self, Self::Error> {
            if n % 2 == 0 && n > 1000 { Ok(Self(n)) } else { Err("odd or small") }
        }
    }

    right!((Even(2026), Count { n: 1 }) => (Even(2026), Positive { n: NonZeroU32::MIN }));
    changed!(Count { n: 0 } => Positive, "Count.n", "nonzero");
}

#[test]
fn a_deserialize_may_choose_its_requests_by_the_data() {
    /// A flag, and then a `u32` if the flag is `UNSIGNED`, or else an `i32`.
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Number<const UNSIGNED: bool>(bool, u8);

    impl<const U: bool> Serialize for Number<U> {
        fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
            match self.0 == U {
                true => (self.0, u32::from(self.1)).serialize(output),
                false => (self.0, i32::from(self.1)).serialize(output),
            }
        }
    }

    impl<'de, const U: bool> serde::de::Visitor<'de> for Number<U> {
        type Value = Self;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a flag and a number")
        }

        fn visit_seq<A: serde::de::SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
            let flag = items.next_element()?.unwrap();
            Ok(match flag == U {
                true => Self(flag, items.next_element::<u32>()?.unwrap() as u8),
                false => Self(flag, items.next_element::<i32>()?.unwrap() as u8),
            })
        }
    }

    impl<'de, const U: bool> Deserialize<'de> for Number<U> {
        fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            input.deserialize_tuple(2, Self(false, 0))
        }
    }

    let numbers = || vec![Number::<true>(true, 4), Number(false, 4), Number(true, 6)];
    right!(numbers() => numbers());
    changed!(numbers() => Vec<Number<false>>, "[].1", "chooses");
}

#[test]
fn a_change_is_reported_even_if_the_type_swallows_errors() {
    types! {
        struct Old(u32);
        struct Lenient(#[serde(deserialize_with = "or_zero")] i32);
        struct Idle(#[serde(deserialize_with = "zero")] u32);
    }
    fn or_zero<'de, D: serde::Deserializer<'de>>(input: D) -> Result<i32, D::Error> {
        Ok(i32::deserialize(input).unwrap_or(0))
    }
    fn zero<'de, D: serde::Deserializer<'de>>(_: D) -> Result<u32, D::Error> {
        Ok(0)
    }

    changed!(Old(7) => Lenient, "Old.0", "`i32`");
    changed!(Old(7) => Idle, "Old.0", "reads nothing");
}

#[test]
fn recursive_types_have_a_small_description_and_a_short_path() {
    types! {
        enum Tree<T> { Leaf(T), Node(Box<Tree<T>>, Box<Tree<T>>) }
        #[serde(transparent)]
        struct Bare(Option<Box<(Bare, Bare)>>);
    }
    let tree =
        |depth| (0..depth).fold(Tree::Leaf(1u8), |it, _| Tree::Node(it.clone().into(), it.into()));
    let bare = |depth| (0..depth).fold(Bare(None), |it, _| Bare(Some((it.clone(), it).into())));
    right!((tree(10), bare(10)) => (tree(10), bare(10)));
    let ends = "Tree::Node.0 > ".repeat(3);
    changed!(tree(10) => Tree<i8>, &format!("Tree::Node.0 > {ends}.. > {ends}Tree::Leaf"));

    let size = |schema: Schema| {
        let mut bytes = Vec::new();
        schema.root("r").save(&Session::new(), &(tree(12), bare(12)), &mut bytes).unwrap();
        bytes.len()
    };
    assert!(size(Schema::new().described()) - size(Schema::new()) < 250);
}

#[test]
fn a_symbol_s_table_is_part_of_its_type() {
    types! {
        struct Use<T> { target: T }
    }
    let schema = Schema::new().table::<u8>("small").table::<u16>("large").described();
    let (session, mut bytes) = (Session::new(), Vec::new());
    let _ = (session.intern("a"), session.intern_value(1u16));
    let target = session.intern_value(1u8);
    schema.clone().root("things").save(&session, &Use { target }, &mut bytes).unwrap();

    macro_rules! refused {
        ($new:ty, $word:literal) => {
            let error = schema.clone().root::<Use<$new>>("things").load(&bytes[..]).unwrap_err();
            assert_changed(error, "Use.target", &["a symbol of table `small`", $word]);
        };
    }
    refused!(Symbol<u16>, "table `large`");
    refused!(Symbol, "table `str`");
    refused!(Symbol<i64>, "table `i64`");
    refused!(u32, "`u32`");

    let (mut map, mut bytes) = (SymbolMap::new(), Vec::new());
    map.insert(target, 5u32);
    schema.clone().root("things").save(&session, &map, &mut bytes).unwrap();
    let error = schema.root::<SymbolMap<u16, u32>>("things").load(&bytes[..]).unwrap_err();
    assert_changed(error, "[].0", &["table `large`"]);
}

#[test]
fn global_names_are_types_too() {
    symtide::global_symbol!(
        struct Word;
    );
    symtide::global_symbol!(
        struct Label;
    );

    let names = || (Word::new("a"), Label::new("b"));
    right!(names() => names());
    changed!(names() => (Label, Word), "", "`Word`");
}

#[test]
fn sets_follow_moved_variants_and_equal_values_are_a_change() {
    types! {
        enum Old { A, B }
        enum Moved { B, A }
        enum Merged { #[serde(alias = "B")] A }
    }
    fn saved<T: ?Sized + Readable + Serialize>(fill: impl FnOnce(&Session)) -> Vec<u8> {
        let (session, mut bytes) = (Session::new(), Vec::new());
        fill(&session);
        Schema::new().table::<T>("things").described().save(&session, &mut bytes).unwrap();
        bytes
    }
    fn load<T: ?Sized + Readable + Serialize>(bytes: &[u8]) -> Result<Session, SnapshotError> {
        Schema::new().table::<T>("things").described().load(bytes)
    }

    let set = saved::<Set<Old>>(|session| _ = session.intern_set([Old::A, Old::B]));
    let loaded = load::<Set<Moved>>(&set).unwrap();
    assert_eq!(loaded.intern_set([Moved::A, Moved::B]).index(), 0);
    assert_changed(load::<Set<Merged>>(&set).unwrap_err(), "", &["are equal now"]);

    let values = saved::<Old>(|session| _ = [Old::A, Old::B].map(|it| session.intern_value(it)));
    assert_changed(load::<Merged>(&values).unwrap_err(), "", &["equal to value 0"]);
    let list = saved::<[u8]>(|session| _ = session.intern_slice(&[2u8, 1]));
    assert_changed(load::<Set<u8>>(&list).unwrap_err(), "", &["`Set`"]);
    let number = saved::<u64>(|session| _ = session.intern_value(u64::MAX));
    assert_changed(load::<[u8]>(&number).unwrap_err(), "", &["a sequence"]);
}
