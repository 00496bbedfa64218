//! Random pairs of types: a load never gives another value than was saved.
//!
//! The types are data here. A `Value` reads and writes as the type in a thread-local says, with the
//! same calls that serde's derive would make.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt;

use proptest::prelude::*;
use proptest::sample::Index;
use serde::de::{self, DeserializeSeed, Deserializer, VariantAccess};
use serde::ser::{SerializeStruct, SerializeTuple, Serializer};
use symtide::SnapshotError;

use super::*;
use crate::support::config;

type Name = &'static str;

const TYPES: &[Name] = &["A", "B", "C", "D", "E", "F"];
const MEMBERS: &[Name] = &["a", "b", "c", "d", "e"];

/// Every value of these takes one byte, so that no change shows in the data.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Leaf {
    U8,
    U32,
    I32,
    Text,
    Number,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Leaf(Leaf),
    Option,
    List,
    Tuple,
    Newtype(Name),
    Struct(Name),
    Enum(Name),
}

#[derive(Clone, Debug, PartialEq)]
struct Type {
    form: Form,
    /// Only a struct and an enum use the names.
    members: Vec<(Name, Type)>,
}

/// A value, with all that gives it a meaning. A member that is a variant is the one chosen.
#[derive(Clone, Debug, PartialEq)]
struct Value {
    form: Form,
    /// A leaf's value. For an enum it is the variant's number, which has no meaning.
    number: u8,
    members: Vec<(Name, Value)>,
}

fn types() -> impl Strategy<Value = Type> {
    let leaves =
        prop::sample::select(&[Leaf::U8, Leaf::U32, Leaf::I32, Leaf::Text, Leaf::Number][..]);
    let leaves = leaves.prop_map(|leaf| Type { form: Form::Leaf(leaf), members: Vec::new() });
    leaves.prop_recursive(6, 24, 3, |inner| {
        let members = prop::collection::vec(inner, 1..4);
        (0..8, prop::sample::select(TYPES), members).prop_map(|(form, name, members)| {
            let (form, len) = match form {
                0 => (Form::Option, 1),
                1 => (Form::List, 1),
                2 => (Form::Tuple, 3),
                3 | 4 => (Form::Newtype(name), 1),
                5 => (Form::Struct(name), 3),
                _ => (Form::Enum(name), 3),
            };
            Type { form, members: MEMBERS.iter().copied().zip(members).take(len).collect() }
        })
    })
}

impl Form {
    fn name(&mut self) -> Option<&mut Name> {
        let (Self::Newtype(name) | Self::Struct(name) | Self::Enum(name)) = self else {
            return None;
        };
        Some(name)
    }
}

impl Type {
    fn visit(&mut self, action: &mut impl FnMut(&mut Self)) {
        self.members.iter_mut().for_each(|(_, member)| member.visit(action));
        action(self);
    }

    fn names(&self) -> BTreeSet<Name> {
        let mut names = BTreeSet::new();
        self.clone().visit(&mut |it| names.extend(it.form.name().copied()));
        names
    }

    /// Makes one change, at one place.
    fn edit(&mut self, (kind, place, pick, other): &(u8, Index, Index, Type)) {
        // Most kinds of change are to a container.
        let is_candidate = |it: &Self| *kind == 6 || !it.members.is_empty();
        let mut count = 0;
        self.visit(&mut |it| count += usize::from(is_candidate(it)));
        let mut left = place.index(count.max(1)) + 1;
        self.visit(&mut |it| {
            if !is_candidate(it) {
                return;
            }
            left = left.wrapping_sub(1);
            let (len, is_open) = (
                it.members.len(),
                matches!(it.form, Form::Tuple | Form::Struct(_) | Form::Enum(_)),
            );
            let unused = MEMBERS.iter().find(|name| it.members.iter().all(|it| it.0 != **name));
            match (kind, unused) {
                _ if left != 0 => {}
                (0, _) if len > 1 => it.members.swap(0, 1),
                (1, _) if len > 1 => {
                    it.members.swap(0, 1);
                    (it.members[0].0, it.members[1].0) = (it.members[1].0, it.members[0].0);
                }
                (2, _) if len > 1 => _ = it.members.remove(pick.index(len)),
                (3, Some(name)) if is_open => {
                    it.members.insert(pick.index(len), (name, other.clone()))
                }
                (4, Some(name)) if is_open => it.members[pick.index(len)].0 = name,
                _ => match it.form.name() {
                    Some(name) => *name = TYPES[pick.index(TYPES.len())],
                    None => *it = other.clone(),
                },
            }
        });
    }

    fn value(&self, dice: &mut impl Iterator<Item = usize>) -> Value {
        let roll = dice.next().unwrap();
        let (number, members) = match self.form {
            Form::Option => (0, vec![&self.members[0]; usize::from(roll % 4 > 0)]),
            Form::List => (0, vec![&self.members[0]; roll % 3]),
            Form::Enum(_) => {
                (roll % self.members.len(), vec![&self.members[roll % self.members.len()]])
            }
            Form::Leaf(_) => (roll % 2, Vec::new()),
            _ => (0, self.members.iter().collect()),
        };
        let members = members.iter().map(|(name, member)| (*name, member.value(dice))).collect();
        Value { form: self.form, number: number as u8, members }
    }

    fn member_names(&self) -> &'static [Name] {
        thread_local!(static LISTS: Cell<Vec<&'static [Name]>> = const { Cell::new(Vec::new()) });
        let names = Vec::from_iter(self.members.iter().map(|it| it.0));
        let mut lists = LISTS.take();
        let found = lists.iter().copied().find(|list| **list == names).unwrap_or_else(|| {
            lists.push(keep(names));
            lists[lists.len() - 1]
        });
        LISTS.set(lists);
        found
    }
}

/// Serde wants static lists. They stay reachable, so that no leak is reported.
fn keep(names: Vec<Name>) -> &'static [Name] {
    static KEPT: std::sync::Mutex<Vec<&'static [Name]>> = std::sync::Mutex::new(Vec::new());
    let names = &*names.leak();
    KEPT.lock().unwrap().push(names);
    names
}

impl Value {
    /// Whether `loaded` means the same. A type may have a new name if its old one is not `alive`.
    fn is(&self, loaded: &Self, alive: &BTreeSet<Name>) -> bool {
        let (mut old, mut new) = (self.form, loaded.form);
        if let (Some(old), Some(new)) = (old.name().filter(|old| !alive.contains(*old)), new.name())
        {
            *old = new;
        }
        let has_names = matches!(old, Form::Struct(_) | Form::Enum(_));
        let mut pairs = self.members.iter().zip(&loaded.members);
        old == new
            && (matches!(old, Form::Enum(_)) || self.number == loaded.number)
            && self.members.len() == loaded.members.len()
            && pairs.all(|(old, new)| (old.0 == new.0 || !has_names) && old.1.is(&new.1, alive))
    }
}

/// The symbols with one index, in the two tables.
type Symbols = (Symbol, Symbol<u8>);

thread_local! {
    static TYPE: Cell<Option<Type>> = const { Cell::new(None) };
    static SYMBOLS: Cell<Option<[Symbols; 2]>> = const { Cell::new(None) };
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let (symbols, members) =
            (SYMBOLS.get().unwrap()[usize::from(self.number) % 2], &self.members);
        match self.form {
            Form::Leaf(Leaf::U8) => self.number.serialize(output),
            Form::Leaf(Leaf::U32) => u32::from(self.number).serialize(output),
            Form::Leaf(Leaf::I32) => i32::from(self.number).serialize(output),
            Form::Leaf(Leaf::Text) => symbols.0.serialize(output),
            Form::Leaf(Leaf::Number) => symbols.1.serialize(output),
            Form::Option => members.first().map(|it| &it.1).serialize(output),
            Form::List => output.collect_seq(members.iter().map(|it| &it.1)),
            Form::Newtype(name) => output.serialize_newtype_struct(name, &members[0].1),
            Form::Enum(name) => {
                let (variant, value) = &members[0];
                output.serialize_newtype_variant(name, self.number.into(), variant, value)
            }
            Form::Tuple => {
                let mut tuple = output.serialize_tuple(members.len())?;
                members.iter().try_for_each(|it| tuple.serialize_element(&it.1))?;
                tuple.end()
            }
            Form::Struct(name) => {
                let mut fields = output.serialize_struct(name, members.len())?;
                members.iter().try_for_each(|(name, value)| fields.serialize_field(name, value))?;
                fields.end()
            }
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let root = TYPE.take().unwrap();
        TYPE.set(Some(root.clone()));
        root.deserialize(input)
    }
}

impl<'de> DeserializeSeed<'de> for &Type {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        let number = match self.form {
            Form::Leaf(Leaf::U8) => u8::deserialize(input)?,
            Form::Leaf(Leaf::U32) => u32::deserialize(input)? as u8,
            Form::Leaf(Leaf::I32) => i32::deserialize(input)? as u8,
            Form::Leaf(Leaf::Text) => <Symbol>::deserialize(input)?.index() as u8,
            Form::Leaf(Leaf::Number) => Symbol::<u8>::deserialize(input)?.index() as u8,
            Form::Option => return input.deserialize_option(self),
            Form::List => return input.deserialize_seq(self),
            Form::Tuple => return input.deserialize_tuple(self.members.len(), self),
            Form::Newtype(name) => return input.deserialize_newtype_struct(name, self),
            Form::Struct(name) => return input.deserialize_struct(name, self.member_names(), self),
            Form::Enum(name) => return input.deserialize_enum(name, self.member_names(), self),
        };
        Ok(Value { form: self.form, number, members: Vec::new() })
    }
}

impl<'de> de::Visitor<'de> for &Type {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.form)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value { form: self.form, number: 0, members: Vec::new() })
    }

    fn visit_some<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        let (name, member) = &self.members[0];
        Ok(Value { form: self.form, number: 0, members: vec![(name, member.deserialize(input)?)] })
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        self.visit_some(input)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut members = Vec::new();
        for (name, member) in self.members.iter().cycle() {
            let Some(value) = items.next_element_seed(member)? else { break };
            members.push((*name, value));
        }
        Ok(Value { form: self.form, number: 0, members })
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, input: A) -> Result<Value, A::Error> {
        let (number, input) = input.variant::<u8>()?;
        let variant = self.members.get(usize::from(number));
        let (name, member) = variant.ok_or_else(|| de::Error::custom("no such variant"))?;
        let members = vec![(*name, input.newtype_variant_seed(member)?)];
        Ok(Value { form: self.form, number, members })
    }
}

/// Saves values of the type `old`, and loads them as `new`.
fn carry(
    schema: Schema,
    old: &Type,
    new: &Type,
    dice: &[usize],
) -> (Vec<Value>, Result<Vec<Value>, SnapshotError>) {
    let (session, mut bytes) = (Session::new(), Vec::new());
    SYMBOLS.set(Some([0u8, 1].map(|n| (session.intern(&n.to_string()), session.intern_value(n)))));
    let mut dice = dice.iter().copied().cycle();
    let values = vec![old.value(&mut dice), old.value(&mut dice)];
    let schema = schema.table::<u8>("number").root::<Vec<Value>>("root");
    TYPE.set(Some(old.clone()));
    schema.save(&session, &values, &mut bytes).unwrap();
    TYPE.set(Some(new.clone()));
    (values, schema.load(&bytes[..]).map(|(_, root)| root))
}

fn dice() -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(0..12usize, 7..30)
}

#[test]
fn a_load_gives_what_was_saved_or_says_that_a_type_changed() {
    let edit = (0..7u8, any::<Index>(), any::<Index>(), types());
    let counts = [(); 3].map(|()| Cell::new(0));
    let [loads, refusals, misreads] = &counts;
    let count = |counter: &Cell<usize>| counter.set(counter.get() + 1);
    proptest!(config(1000), |(old in types(), edits in prop::collection::vec(edit, 1..3), dice in dice())| {
        let mut new = old.clone();
        edits.iter().for_each(|edit| new.edit(edit));
        let is_right = |saved: &[Value], loaded: &[Value]| {
            saved.len() == loaded.len() && saved.iter().zip(loaded).all(|(a, b)| a.is(b, &new.names()))
        };
        match carry(Schema::new().described(), &old, &new, &dice) {
            (saved, Ok(loaded)) => {
                prop_assert!(is_right(&saved, &loaded), "{saved:?} became {loaded:?}");
                count(loads);
            }
            (_, Err(error)) => {
                prop_assert!(old != new && matches!(error, SnapshotError::TypeChanged { .. }), "{error}");
                count(refusals);
            }
        }
        if matches!(carry(Schema::new(), &old, &new, &dice), (saved, Ok(loaded)) if !is_right(&saved, &loaded)) {
            count(misreads);
        }
    });
    // The pairs are worth testing: both outcomes are common, and so is a misread with no description.
    // `PROPTEST_CASES` may ask for too few cases to show that.
    let is_cut_short = loads.get() + refusals.get() < 1000;
    assert!(is_cut_short || counts.iter().all(|count| count.get() > 50), "{counts:?}");
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn new_names_for_types_and_new_or_moved_variants_always_load(old in types(), dice in dice()) {
        let mut new = old.clone();
        new.visit(&mut |it| {
            if let Some(name) = it.form.name().filter(|name| **name < "D") {
                *name = ["X", "Y", "Z"][TYPES.iter().position(|it| it == name).unwrap()];
            }
            if matches!(it.form, Form::Enum(_)) {
                it.members.push(("new", it.members[0].1.clone()));
                it.members.rotate_right(dice[0] % 2);
            }
        });
        let (saved, loaded) = carry(Schema::new().described(), &old, &new, &dice);
        let loaded = loaded.unwrap();
        prop_assert!(loaded.len() == 2 && saved.iter().zip(&loaded).all(|(a, b)| a.is(b, &new.names())));
    }
}
