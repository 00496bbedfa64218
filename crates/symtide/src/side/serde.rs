//! Side tables as sequences in index order, checked on reading.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::scope_tree::TOO_MANY;
use super::{ScopeId, ScopeTree, SymbolMap, SymbolSet};
use crate::serde::Readable;
use crate::{Internable, Symbol};

/// Hands each item of a sequence to `take`. A length in the input is not trusted with memory.
struct Each<I, F> {
    expected: &'static str,
    take: F,
    item: PhantomData<I>,
}

impl<'de, I: Deserialize<'de>, F: FnMut(I) -> Result<(), Refusal>> de::Visitor<'de> for Each<I, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            (self.take)(item).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

fn each<'de, I: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    expected: &'static str,
    take: impl FnMut(I) -> Result<(), Refusal>,
) -> Result<(), D::Error> {
    deserializer.deserialize_seq(Each { expected, take, item: PhantomData })
}

enum Refusal {
    Twice { index: usize, container: &'static str },
    NoRoot,
    NoParent { scope: usize },
    LateParent { scope: usize, parent: usize },
    TooManyScopes,
}

impl fmt::Display for Refusal {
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
        serializer.collect_seq(self)
    }
}

/// Takes any order, and refuses a symbol that occurs twice.
impl<'de, T: ?Sized + Readable, V: Deserialize<'de>> Deserialize<'de> for SymbolMap<T, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut map = Self::new();
        each(deserializer, "a sequence of symbols with values", |(key, value): (Symbol<T>, V)| {
            if map.holds_index(key.index()) {
                return Err(Refusal::Twice { index: key.index(), container: "SymbolMap" });
            }
            map.insert(key, value);
            Ok(())
        })?;
        Ok(map)
    }
}

/// As a sequence of symbols in index order, inside a [scope](crate::serde).
impl<T: ?Sized + Internable + Serialize> Serialize for SymbolSet<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self)
    }
}

/// Takes any order, and refuses a symbol that occurs twice.
impl<'de, T: ?Sized + Readable> Deserialize<'de> for SymbolSet<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut set = Self::new();
        each(deserializer, "a sequence of symbols", |member: Symbol<T>| {
            let twice = Refusal::Twice { index: member.index(), container: "SymbolSet" };
            set.insert(member).then_some(()).ok_or(twice)
        })?;
        Ok(set)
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
        Self::at(index).ok_or_else(|| de::Error::custom(Refusal::TooManyScopes))
    }
}

/// The bindings of one scope, to write them.
struct Locals<'a, V, T: ?Sized>(&'a ScopeTree<V, T>, ScopeId);

impl<V: Serialize, T: ?Sized + Internable + Serialize> Serialize for Locals<'_, V, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.locals(self.1))
    }
}

/// The bindings of one scope, as read.
struct Bindings<V, T: ?Sized>(Vec<(Symbol<T>, V)>);

impl<'de, V: Deserialize<'de>, T: ?Sized + Readable> Deserialize<'de> for Bindings<V, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut bindings = Vec::new();
        each(deserializer, "a sequence of names with values", |binding| {
            bindings.push(binding);
            Ok(())
        })?;
        Ok(Self(bindings))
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
        let (mut tree, mut scope) = (Self::new(), 0);
        each(deserializer, "a sequence of scopes", |read: (Option<ScopeId>, Bindings<V, T>)| {
            ScopeId::at(scope).ok_or(Refusal::TooManyScopes)?;
            let id = match read.0 {
                None if scope == 0 => tree.root(),
                None => return Err(Refusal::NoParent { scope }),
                Some(parent) if parent.index() < scope => tree.add_child(parent),
                Some(late) => return Err(Refusal::LateParent { scope, parent: late.index() }),
            };
            scope += 1;
            for (name, value) in read.1.0 {
                if tree.define(id, name, value).is_some() {
                    return Err(Refusal::Twice { index: name.index(), container: "scope" });
                }
            }
            Ok(())
        })?;
        if scope == 0 { Err(de::Error::custom(Refusal::NoRoot)) } else { Ok(tree) }
    }
}
