//! Reads one value in postcard's encoding, from bytes that may be hostile.
//!
//! Postcard's own deserializer bounds neither nesting nor items that take no bytes, and drops the
//! message of a type's own error.
//!
//! This file does the work, and is compiled once. `access` has serde's traits, which are compiled
//! for each of the user's types, and so only pass calls on.

mod access;

use serde::de::value::Error;

use super::description::{Guide, Kind, Request};
use super::input::Input;
use crate::serde::{Stack, TOO_DEEP, Trace, WrittenVariant, too_many_levels};

/// Callers allocate what a size hint says, so a longer claim gives none.
const MAX_HINT: usize = 1024;

/// How many items that take no bytes, such as `()`, the sequences of one table may have in all.
pub(super) const EMPTY_ITEMS: usize = 1 << 16;

type Name = &'static str;
type Names = &'static [&'static str];

/// What stays the same from one value to the next.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) stack: &'a Stack,
    pub(super) trace: &'a Trace,
    pub(super) max_depth: usize,
}

pub(super) struct Decoder<'a> {
    pub(super) input: Input<'a>,
    /// What is left of [`EMPTY_ITEMS`].
    pub(super) empty_items: usize,
    /// Is told of each request, in a file that has a description.
    pub(super) guide: Option<&'a mut Guide>,
    /// When a value is read back on saving, the variants that it wrote.
    pub(super) written: &'a [WrittenVariant],
    context: Context<'a>,
    depth: usize,
}

/// Why a value was not read.
pub(super) enum Refusal {
    /// The bytes are at fault, or a limit was met.
    Input(Error),
    /// The type's own `Deserialize` failed, or it does not match the description.
    Type(Error),
}

impl Refusal {
    pub(super) fn cause(self) -> Error {
        let (Self::Input(cause) | Self::Type(cause)) = self;
        cause
    }
}

macro_rules! numbers {
    ($($method:ident $kind:ident $number:ty,)*) => {$(
        fn $method(&mut self) -> Result<$number, Error> {
            self.leaf(Kind::$kind)?;
            self.input.take()
        }
    )*};
}

impl<'a> Decoder<'a> {
    pub(super) fn new(bytes: &'a [u8], context: Context<'a>, guide: Option<&'a mut Guide>) -> Self {
        let input = Input::new(bytes);
        Self { input, empty_items: EMPTY_ITEMS, guide, written: &[], context, depth: 0 }
    }

    /// Has `read` take one value, and says whose fault it is if that fails.
    pub(super) fn value<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Refusal> {
        let result = read(self);
        let result = self.expect_room().and(result).and_then(|value| {
            let guide = self.guide.as_deref_mut();
            guide.map_or(Ok(()), |guide| guide.end_value(&mut self.input)).map(|()| value)
        });
        result.map_err(|cause| {
            let is_excused = self.context.trace.is_type_excused.take() || self.input.has_failed();
            if is_excused { Refusal::Input(cause) } else { Refusal::Type(cause) }
        })
    }

    /// Fails if the stack ran out, even though a `Deserialize` went on without what it asked for.
    pub(super) fn expect_room(&mut self) -> Result<(), Error> {
        if self.context.stack.is_exhausted() { Err(self.input.fail(TOO_DEEP)) } else { Ok(()) }
    }

    numbers! {
        bool Bool bool, f32 F32 f32, f64 F64 f64,
        i8 I8 i8, i16 I16 i16, i32 I32 i32, i64 I64 i64, i128 I128 i128,
        u8 U8 u8, u16 U16 u16, u64 U64 u64, u128 U128 u128,
    }

    fn u32(&mut self) -> Result<u32, Error> {
        self.note(Kind::U32);
        if let Some(guide) = &mut self.guide {
            match self.context.trace.next_symbol.take() {
                Some(table) => guide.symbol(table, &mut self.input)?,
                None => guide.leaf(Kind::U32, &mut self.input)?,
            }
        }
        self.input.take()
    }

    fn char(&mut self) -> Result<char, Error> {
        self.leaf(Kind::Char)?;
        self.input.take_char()
    }

    fn str(&mut self) -> Result<&'a str, Error> {
        self.leaf(Kind::Str)?;
        self.input.take_str()
    }

    fn bytes(&mut self) -> Result<&'a [u8], Error> {
        self.leaf(Kind::Bytes)?;
        self.input.take_bytes()
    }

    #[inline(never)]
    fn unit(&mut self) -> Result<(), Error> {
        self.leaf(Kind::Unit)
    }

    fn unit_struct(&mut self, rust: Name, name: Name) -> Result<(), Error> {
        self.ask(&Request { name, ..Request::new(Kind::UnitStruct, rust) })
    }

    #[inline(always)]
    fn leaf(&mut self, kind: Kind) -> Result<(), Error> {
        self.note(kind);
        self.guide.as_deref_mut().map_or(Ok(()), |guide| guide.leaf(kind, &mut self.input))
    }

    #[inline]
    fn ask(&mut self, request: &Request) -> Result<(), Error> {
        self.guide.as_deref_mut().map_or(Ok(()), |guide| guide.ask(request, &mut self.input))
    }

    /// Adds a request to the shape of a version 2 root.
    #[inline(always)]
    fn note(&mut self, kind: Kind) {
        let Some(shape) = &self.context.trace.shape else { return };
        let byte = match kind {
            Kind::Bytes => b'b',
            Kind::Str => b's',
            Kind::Option => b'o',
            Kind::Newtype => b'n',
            Kind::Sequence => b'l',
            Kind::Map => b'm',
            Kind::Enum => b'e',
            Kind::Tuple | Kind::Array | Kind::TupleStruct | Kind::Struct => b't',
            Kind::Unit => return,
            number => number as u8,
        };
        shape.borrow_mut().add(&[byte]);
    }

    /// Starts one more level, for the container that was just asked for.
    #[inline(always)]
    fn descend(&mut self, left: usize, is_claimed: bool) -> Result<Items<'_, 'a>, Error> {
        if self.depth == self.context.max_depth {
            return Err(self.input.fail(too_many_levels(self.depth)));
        }
        if !self.context.stack.has_room() {
            return Err(self.input.fail(TOO_DEEP));
        }
        let outer_depth = self.depth;
        self.depth += 1;
        Ok(self.items(left, is_claimed, outer_depth))
    }

    #[inline]
    fn items(&mut self, left: usize, is_claimed: bool, outer_depth: usize) -> Items<'_, 'a> {
        if let Some(guide) = &mut self.guide {
            guide.open();
        }
        Items { decoder: self, left, is_claimed, before: usize::MAX, outer_depth }
    }

    /// Starts a container whose number of items the type chose.
    #[inline(always)]
    fn fixed(&mut self, request: &Request, len: usize) -> Result<Items<'_, 'a>, Error> {
        self.note(request.kind);
        self.ask(request)?;
        self.descend(len, false)
    }

    fn option(&mut self, rust: Name) -> Result<Option<Items<'_, 'a>>, Error> {
        self.note(Kind::Option);
        self.ask(&Request::new(Kind::Option, rust))?;
        match self.input.take::<Option<()>>()? {
            Some(()) => Ok(Some(self.descend(0, false)?.sole_item())),
            None => Ok(None),
        }
    }

    fn newtype(&mut self, rust: Name, name: Name) -> Result<Items<'_, 'a>, Error> {
        Ok(self.fixed(&Request { name, ..Request::new(Kind::Newtype, rust) }, 0)?.sole_item())
    }

    /// Starts a sequence or a map.
    fn claimed(&mut self, kind: Kind, rust: Name) -> Result<Items<'_, 'a>, Error> {
        self.note(kind);
        self.ask(&Request::new(kind, rust))?;
        let len = self.input.take_len(self.empty_items)?;
        self.descend(len, true)
    }

    fn tuple(&mut self, rust: Name, len: usize) -> Result<Items<'_, 'a>, Error> {
        self.fixed(&Request::tuple(rust, len), len)
    }

    fn tuple_struct(&mut self, rust: Name, name: Name, len: usize) -> Result<Items<'_, 'a>, Error> {
        self.fixed(&Request { name, len, ..Request::new(Kind::TupleStruct, rust) }, len)
    }

    fn fields(&mut self, rust: Name, name: Name, names: Names) -> Result<Items<'_, 'a>, Error> {
        self.fixed(&Request { name, names, ..Request::new(Kind::Struct, rust) }, names.len())
    }

    fn variants(&mut self, rust: Name, name: Name, names: Names) -> Result<Items<'_, 'a>, Error> {
        self.fixed(&Request { name, names, ..Request::new(Kind::Enum, rust) }, 0)
    }

    /// Reads which variant comes, for a seed that makes an `identifier` of it.
    fn variant(&mut self, identifier: Name) -> Result<VariantId, Error> {
        let Some(guide) = &mut self.guide else {
            return Ok(VariantId { number: self.input.take()?, name: None });
        };
        let (number, name) = guide.variant(&mut self.input, self.written, identifier)?;
        Ok(VariantId { number, name })
    }

    /// Names the Rust type that the next request is for.
    #[inline(never)]
    fn label(&mut self, rust: Name) {
        if let Some(guide) = &mut self.guide {
            guide.label(rust);
        }
    }

    // A variant's fields are on the level of its enum.
    fn tuple_variant(&mut self, len: usize) -> Result<Items<'_, 'a>, Error> {
        self.ask(&Request::tuple("", len))?;
        Ok(self.items(len, false, self.depth))
    }

    fn struct_variant(&mut self, names: Names) -> Result<Items<'_, 'a>, Error> {
        self.ask(&Request { names, ..Request::new(Kind::Struct, "") })?;
        Ok(self.items(names.len(), false, self.depth))
    }

    #[cold]
    fn not_self_describing(&mut self) -> Error {
        // Not the input's fault: a type that has gained one of these attributes has changed.
        serde::de::Error::custom(
            "its type needs a self-describing format, as serde's `untagged`, `tag` and `flatten` do",
        )
    }

    /// Serde reads a `usize` or `isize` as 64 bits, and its refusal does not say that the machine
    /// is why.
    #[cold]
    fn explain_width(&mut self, error: Error, rust: Name) -> Error {
        match rust {
            "usize" | "isize" => {
                self.input.fail(format_args!("{error} on this {}-bit machine", usize::BITS))
            }
            _ => error,
        }
    }
}

/// Which variant comes: by name if there is one, unless the reader asks for a number.
struct VariantId {
    number: u32,
    name: Option<Name>,
}

/// An open container.
struct Items<'d, 'a> {
    decoder: &'d mut Decoder<'a>,
    left: usize,
    /// Whether the input chose the length, and not the type.
    is_claimed: bool,
    /// How many bytes were left before the last item.
    before: usize,
    outer_depth: usize,
}

impl Items<'_, '_> {
    /// Moves to what an option or a newtype holds. Serde does not say which Rust type that is.
    #[inline]
    fn sole_item(self) -> Self {
        if let Some(guide) = &mut self.decoder.guide {
            guide.next_item("", &mut self.decoder.input);
        }
        self
    }

    /// Moves to the next item or key, if there is one. It is a `rust`, of `size` bytes.
    #[inline(never)]
    fn next(&mut self, rust: Name, size: usize) -> Result<bool, Error> {
        if self.is_claimed {
            self.count_last_item()?;
            self.expect_addressable(self.left, size)?;
        }
        let Some(left) = self.left.checked_sub(1) else { return Ok(false) };
        self.left = left;
        if let Some(guide) = &mut self.decoder.guide {
            guide.next_item(rust, &mut self.decoder.input);
        }
        Ok(true)
    }

    /// Moves from a map's key to its value.
    #[inline(never)]
    fn start_value(&mut self, rust: Name, size: usize) -> Result<(), Error> {
        if let Some(guide) = &mut self.decoder.guide {
            guide.next_value(rust, &mut self.decoder.input);
        }
        self.expect_addressable(self.left + 1, size)
    }

    /// Counts the last item against [`EMPTY_ITEMS`] if it took no bytes.
    #[inline]
    fn count_last_item(&mut self) -> Result<(), Error> {
        let Decoder { input, empty_items, .. } = self.decoder;
        if input.left() == self.before {
            *empty_items = empty_items.checked_sub(1).ok_or_else(|| {
                input
                    .fail(format_args!("the table has over {EMPTY_ITEMS} items that take no bytes"))
            })?;
        }
        self.before = if self.left == 0 { usize::MAX } else { input.left() };
        Ok(())
    }

    /// Refuses items that no allocation could hold, before a vector panics over them.
    #[inline]
    fn expect_addressable(&mut self, count: usize, size: usize) -> Result<(), Error> {
        if count.saturating_mul(size) <= isize::MAX as usize {
            return Ok(());
        }
        Err(self.decoder.input.fail(format_args!(
            "{count} items of {size} bytes are more than this {}-bit machine can hold",
            usize::BITS
        )))
    }

    fn hint(&self) -> Option<usize> {
        let is_believed = !self.is_claimed || self.left <= MAX_HINT.min(self.decoder.input.left());
        is_believed.then_some(self.left)
    }

    #[inline(never)]
    fn close(&mut self, is_read: bool) {
        self.decoder.depth = self.outer_depth;
        if let Some(guide) = &mut self.decoder.guide {
            guide.close(is_read, self.left > 0, &mut self.decoder.input);
        }
    }
}
