//! Side tables as sequences in index order, checked on reading.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::scope_tree::TOO_MANY;
use super::{ScopeId, ScopeTree, SymbolMap, SymbolSet};
use crate::serde::{Readable, write_unordered};
use crate::{Internable, Symbol};

/// Writes the items that a function gives.
struct Listed<F>(F);

impl<F: Fn() -> I, I: IntoIterator<Item: Serialize>> Serialize for Listed<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// Adds each item of a sequence to `table`. A length in the input is not trusted with memory.
struct Fill<C, I, F> {
    table: C,
    expected: &'static str,
    add: F,
    item: PhantomData<I>,
}

/// A described snapshot tells a side table from a list by what its visitor makes. It knows this
/// type by its name.
struct Filled<C>(C);

impl<'de, C, I, F> de::Visitor<'de> for Fill<C, I, F>
where
    I: Deserialize<'de>,
    F: FnMut(&mut C, I) -> Result<(), BadTable>,
{
    type Value = Filled<C>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(mut self, mut items: A) -> Result<Filled<C>, A::Error> {
        while let Some(item) = items.next_element()? {
            (self.add)(&mut self.table, item).map_err(de::Error::custom)?;
        }
        Ok(Filled(self.table))
    }
}

fn fill<'de, C, I: Deserialize<'de>, D: Deserializer<'de>>(
    table: C,
    deserializer: D,
    expected: &'static str,
    add: impl FnMut(&mut C, I) -> Result<(), BadTable>,
) -> Result<C, D::Error> {
    deserializer.deserialize_seq(Fill { table, expected, add, item: PhantomData }).map(|it| it.0)
}

enum BadTable {
    Twice { index: usize, container: &'static str },
    NoRoot,
    NoParent { scope: usize },
    LateParent { scope: usize, parent: usize },
    TooManyScopes,
}

impl fmt::Display for BadTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Twice { index, container } => {
                write!(f, "symbol {index} occurs twice in one {container}")
            }
            Self::NoRoot => f.write_str("a ScopeTree has no scopes; it needs a root"),
            Self::NoParent { scope } => {
                write!(f, "scope {scope} has no parent; only scope 0 is a root")
            }
            Self::LateParent { scope, parent } => write!(
                f,
                "scope {scope} has parent {parent}; a parent must come before its child, so that \
                 there is no cycle"
            ),
            Self::TooManyScopes => f.write_str(TOO_MANY),
        }
    }
}

/// As a sequence of `(symbol, value)` in index order, inside a [scope](crate::serde).
impl<T: ?Sized + Internable + Serialize, V: Serialize> Serialize for SymbolMap<T, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_unordered(&Listed(|| self), serializer)
    }
}

/// Takes any order, and refuses a symbol that occurs twice.
impl<'de, T: ?Sized + Readable, V: Deserialize<'de>> Deserialize<'de> for SymbolMap<T, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "a sequence of symbols with values";
        fill(Self::new(), deserializer, expected, |map, (key, value): (Symbol<T>, V)| {
            if map.holds_index(key.index()) {
                return Err(BadTable::Twice { index: key.index(), container: "SymbolMap" });
            }
            map.insert(key, value);
            Ok(())
        })
    }
}

/// As a sequence of symbols in index order, inside a [scope](crate::serde).
impl<T: ?Sized + Internable + Serialize> Serialize for SymbolSet<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_unordered(&Listed(|| self), serializer)
    }
}

/// Takes any order, and refuses a symbol that occurs twice.
impl<'de, T: ?Sized + Readable> Deserialize<'de> for SymbolSet<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        fill(Self::new(), deserializer, "a sequence of symbols", |set, member: Symbol<T>| {
            let twice = BadTable::Twice { index: member.index(), container: "SymbolSet" };
            set.insert(member).then_some(()).ok_or(twice)
        })
    }
}

/// As its [index](ScopeId::index).
impl Serialize for ScopeId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(self.index() as u32)
    }
}

/// An id is read without its tree: check one from untrusted input with [`ScopeTree::contains`].
impl<'de> Deserialize<'de> for ScopeId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let index = u32::deserialize(deserializer)? as usize;
        Self::at(index).ok_or_else(|| de::Error::custom(BadTable::TooManyScopes))
    }
}

/// The bindings of one scope, to write them.
struct Locals<'a, V, T: ?Sized>(&'a ScopeTree<V, T>, ScopeId);

impl<V: Serialize, T: ?Sized + Internable + Serialize> Serialize for Locals<'_, V, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_unordered(&Listed(|| self.0.locals(self.1)), serializer)
    }
}

/// The bindings of one scope, as read.
struct Bindings<V, T: ?Sized>(Vec<(Symbol<T>, V)>);

impl<'de, V: Deserialize<'de>, T: ?Sized + Readable> Deserialize<'de> for Bindings<V, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "a sequence of names with values";
        fill(Self(Vec::new()), deserializer, expected, |bindings, binding| {
            bindings.0.push(binding);
            Ok(())
        })
    }
}

/// As a sequence of `(parent, bindings)` in order of creation, inside a [scope](crate::serde).
///
/// The root's parent is `None`, which [TOML cannot write](ScopeTree#storing-a-tree).
impl<V: Serialize, T: ?Sized + Internable + Serialize> Serialize for ScopeTree<V, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.scopes().map(|id| (self.parent(id), Locals(self, id))))
    }
}

/// Each scope keeps its [`ScopeId`]. Refuses a tree without exactly one root, a parent that does
/// not come before its child, and a name bound twice in one scope.
impl<'de, V: Deserialize<'de>, T: ?Sized + Readable> Deserialize<'de> for ScopeTree<V, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut scope = 0;
        let add = |tree: &mut Self, read: (Option<ScopeId>, Bindings<V, T>)| {
            ScopeId::at(scope).ok_or(BadTable::TooManyScopes)?;
            let id = match read.0 {
                None if scope == 0 => tree.root(),
                None => return Err(BadTable::NoParent { scope }),
                Some(parent) if parent.index() < scope => tree.add_child(parent),
                Some(late) => return Err(BadTable::LateParent { scope, parent: late.index() }),
            };
            scope += 1;
            for (name, value) in read.1.0 {
                if tree.define(id, name, value).is_some() {
                    return Err(BadTable::Twice { index: name.index(), container: "scope" });
                }
            }
            Ok(())
        };
        let tree = fill(Self::new(), deserializer, "a sequence of scopes", add)?;
        if scope == 0 { Err(de::Error::custom(BadTable::NoRoot)) } else { Ok(tree) }
    }
}
