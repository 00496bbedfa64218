//! What a `Deserialize` asks a decoder for.

use std::ptr;

pub(crate) type Name = &'static str;
pub(crate) type NameList = &'static [&'static str];

/// The longest tuple whose items are described one by one.
const MAX_TUPLE: usize = 32;

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $number:literal $words:literal,)*) => {
        /// The numbers are in files.
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum ShapeKind {
            $($(#[$doc])* $kind = $number,)*
        }

        impl ShapeKind {
            pub(super) fn from_number(number: u8) -> Option<Self> {
                match number {
                    $($number => Some(Self::$kind),)*
                    _ => None,
                }
            }

            pub(super) fn words(self) -> &'static str {
                match self {
                    $(Self::$kind => $words,)*
                }
            }
        }
    };
}

kinds! {
    Bool = 0 "`bool`", Char = 1 "`char`", F32 = 2 "`f32`", F64 = 3 "`f64`",
    I8 = 4 "`i8`", I16 = 5 "`i16`", I32 = 6 "`i32`", I64 = 7 "`i64`", I128 = 8 "`i128`",
    U8 = 9 "`u8`", U16 = 10 "`u16`", U32 = 11 "`u32`", U64 = 12 "`u64`", U128 = 13 "`u128`",
    Str = 14 "a string",
    Bytes = 15 "bytes",
    Unit = 16 "no data",
    /// The `Deserialize` made no request.
    Nothing = 17 "a type that reads nothing",
    /// The container's visitor stopped before this item. A struct whose fields have aliases does.
    Unread = 18 "no such item",
    Symbol = 19 "a symbol",
    Option = 20 "an option",
    Sequence = 21 "a sequence",
    Map = 22 "a map",
    Tuple = 23 "a tuple",
    Array = 24 "an array",
    UnitStruct = 25 "the unit struct",
    Newtype = 26 "the newtype struct",
    TupleStruct = 27 "the tuple struct",
    Struct = 28 "the struct",
    Enum = 29 "the enum",
}

impl ShapeKind {
    /// Whether its name is a type's. A symbol's is a table's.
    pub(super) fn is_named(self) -> bool {
        self as u8 >= Self::UnitStruct as u8
    }

    pub(super) fn is_collection(self) -> bool {
        matches!(self, Self::Sequence | Self::Map)
    }

    /// Whether it is a number, a string or the like.
    pub(super) fn is_scalar(self) -> bool {
        self as u8 <= Self::Bytes as u8
    }

    pub(super) fn has_len(self) -> bool {
        matches!(self, Self::Tuple | Self::Array | Self::TupleStruct | Self::Struct)
    }

    /// Whether each item has a part of its own in the description.
    pub(super) fn has_part_for_each(self) -> bool {
        matches!(self, Self::Tuple | Self::TupleStruct | Self::Struct)
    }

    /// How many parts a shape of this kind has, not counting variants.
    pub(super) fn parts(self, len: u64) -> u64 {
        match self {
            Self::Option | Self::Sequence | Self::Array | Self::Newtype => 1,
            Self::Map => 2,
            _ if self.has_part_for_each() => len,
            _ => 0,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) kind: ShapeKind,
    /// The `type_name` of what the visitor makes, or empty.
    pub(crate) rust: Name,
    /// Serde's name for the type, or empty.
    pub(crate) name: Name,
    /// Of the fields or variants. Serde lists their aliases too.
    pub(crate) names: NameList,
    /// Of a tuple, a tuple struct or an array.
    pub(crate) len: usize,
}

impl Request {
    #[inline]
    pub(crate) const fn new(kind: ShapeKind, rust: Name) -> Self {
        Self { kind, rust, name: "", names: &[], len: 0 }
    }

    #[inline]
    pub(crate) fn tuple(rust: Name, len: usize) -> Self {
        let is_array = rust.starts_with('[') || len > MAX_TUPLE;
        Self { len, ..Self::new(if is_array { ShapeKind::Array } else { ShapeKind::Tuple }, rust) }
    }

    /// The length that its shape has.
    pub(super) fn shape_len(&self) -> u64 {
        (if self.kind == ShapeKind::Struct { self.names.len() } else { self.len }) as u64
    }

    /// A quick test of equality, by address, that may miss it.
    #[inline]
    pub(super) fn is(&self, other: &Self) -> bool {
        self.kind == other.kind
            && self.len == other.len
            && ptr::eq(self.rust, other.rust)
            && (!self.kind.is_named()
                || ptr::eq(self.name, other.name) && ptr::eq(self.names, other.names))
    }
}

/// A request, with the names that a file would have for it.
pub(super) struct Named<'a> {
    pub(super) request: &'a Request,
    /// Serde's name for the type, or the name of a symbol's table.
    pub(super) name: &'a str,
    /// The `type_name` of the field or item, or empty.
    pub(super) held: Name,
    pub(super) label: &'a str,
    pub(super) origin: &'a str,
}
