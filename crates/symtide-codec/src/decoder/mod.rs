//! Reads one value in postcard's encoding, from bytes that may be hostile.
//!
//! Postcard's own deserializer bounds neither nesting nor items that take no bytes, and drops the
//! message of a type's own error.
//!
//! This file does the work, and is compiled once. `access` has serde's traits, which are compiled
//! for each of the user's types, and so only pass calls on.

mod access;
mod lone_field;

use crate::Error;
use crate::description::{Guide, Name, NameList, Request, ShapeKind, VariantId, VariantReader};
use crate::encoder::{WrittenVariants, too_deep};
use crate::input::Input;
use crate::stack::{Stack, TOO_DEEP};
use crate::trace::Trace;

/// Callers allocate what a size hint says, so a longer claim gives none.
const MAX_HINT: usize = 1024;

/// How many items that take no bytes, such as `()`, the sequences of one table may have in all.
pub const EMPTY_ITEMS: usize = 1 << 16;

/// What stays the same from one value to the next.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    /// The stack that the decoder runs on.
    pub stack: &'a Stack,
    /// What the symbols in a value report to.
    pub trace: &'a Trace,
    /// How many containers may be open.
    pub max_depth: usize,
}

/// The `Deserializer` of one value.
pub struct Decoder<'a> {
    /// What is left to read.
    pub input: Input<'a>,
    /// What is left of [`EMPTY_ITEMS`].
    pub empty_items: usize,
    /// Is told of each request, in a file that has a description.
    guide: Option<&'a mut Guide>,
    /// When a value is read back on saving, the variants that it wrote.
    pub written: Option<&'a WrittenVariants>,
    /// How many items its sequences and maps have claimed.
    pub items: usize,
    environment: Environment<'a>,
    depth: usize,
}

/// Why a value was not read.
pub enum ReadError {
    /// The bytes are at fault, or a limit was met.
    Input(Error),
    /// The type's own `Deserialize` failed, or it does not match the description.
    Type(Error),
}

impl ReadError {
    /// The error, whoever is at fault.
    pub fn cause(self) -> Error {
        let (Self::Input(cause) | Self::Type(cause)) = self;
        cause
    }
}

macro_rules! numbers {
    ($($method:ident $kind:ident $number:ty,)*) => {$(
        fn $method(&mut self) -> Result<$number, Error> {
            self.leaf(ShapeKind::$kind)?;
            self.input.take()
        }
    )*};
}

impl<'a> Decoder<'a> {
    /// Starts on `bytes`. A `guide` must have been told to [start](Guide::start_value) on the value.
    #[inline]
    pub fn new(
        bytes: &'a [u8],
        environment: Environment<'a>,
        guide: Option<&'a mut Guide>,
    ) -> Self {
        let input = Input::new(bytes);
        Self {
            input,
            empty_items: EMPTY_ITEMS,
            guide,
            written: None,
            items: 0,
            environment,
            depth: 0,
        }
    }

    /// Has `read` take one value, and says whose fault it is if that fails.
    #[inline]
    pub fn value<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, ReadError> {
        let value = read(self).map_err(|cause| self.blame(cause))?;
        self.end_value().map_err(|cause| self.blame(cause))?;
        Ok(value)
    }

    #[inline]
    fn end_value(&mut self) -> Result<(), Error> {
        self.expect_room()?;
        self.guide
            .as_deref_mut()
            .map_or(Ok(()), |guide| guide.end_value(self.items, &mut self.input))
    }

    #[cold]
    fn blame(&mut self, cause: Error) -> ReadError {
        let cause = self.expect_room().err().unwrap_or(cause);
        let is_excused = self.environment.trace.take_excuse() || self.input.has_failed();
        if is_excused { ReadError::Input(cause) } else { ReadError::Type(cause) }
    }

    /// Fails if the stack ran out, even though a `Deserialize` went on without what it asked for.
    #[inline]
    pub fn expect_room(&mut self) -> Result<(), Error> {
        if self.environment.stack.is_exhausted() { Err(self.input.fail(TOO_DEEP)) } else { Ok(()) }
    }

    numbers! {
        bool Bool bool, f32 F32 f32, f64 F64 f64,
        i8 I8 i8, i16 I16 i16, i32 I32 i32, i64 I64 i64, i128 I128 i128,
        u8 U8 u8, u16 U16 u16, u64 U64 u64, u128 U128 u128,
    }

    fn u32(&mut self) -> Result<u32, Error> {
        self.note(ShapeKind::U32);
        if let Some(guide) = &mut self.guide {
            match self.environment.trace.take_announced() {
                Some(table) => guide.symbol(table, &mut self.input)?,
                None => guide.leaf(ShapeKind::U32, &mut self.input)?,
            }
        }
        self.input.take_unsigned()
    }

    fn char(&mut self) -> Result<char, Error> {
        self.leaf(ShapeKind::Char)?;
        self.input.take_char()
    }

    fn str(&mut self) -> Result<&'a str, Error> {
        self.leaf(ShapeKind::Str)?;
        self.input.take_str()
    }

    fn bytes(&mut self) -> Result<&'a [u8], Error> {
        self.leaf(ShapeKind::Bytes)?;
        self.input.take_bytes()
    }

    #[inline(never)]
    fn unit(&mut self) -> Result<(), Error> {
        self.leaf(ShapeKind::Unit)
    }

    fn unit_struct(&mut self, rust: Name, name: Name) -> Result<(), Error> {
        self.ask(|| Request { name, ..Request::new(ShapeKind::UnitStruct, rust) })
    }

    // Inlined, `kind` is a constant, and what depends on it folds away.
    #[inline(always)]
    fn leaf(&mut self, kind: ShapeKind) -> Result<(), Error> {
        self.note(kind);
        self.guide.as_deref_mut().map_or(Ok(()), |guide| guide.leaf(kind, &mut self.input))
    }

    /// Makes the request only if there is a guide to tell.
    #[inline]
    fn ask(&mut self, request: impl FnOnce() -> Request) -> Result<(), Error> {
        self.guide.as_deref_mut().map_or(Ok(()), |guide| guide.ask(&request(), &mut self.input))
    }

    /// Adds a request to the shape of a version 2 root.
    #[inline]
    fn note(&mut self, kind: ShapeKind) {
        if let Some(sum) = self.environment.trace.shape_sum() {
            sum.borrow_mut().add_request(kind);
        }
    }

    /// Starts one more level, for the container that was just asked for.
    // As a call, it makes a whole load about 2% longer.
    #[inline(always)]
    fn descend(&mut self) -> Result<(), Error> {
        if self.depth == self.environment.max_depth || !self.environment.stack.has_room() {
            return Err(self.too_deep());
        }
        self.depth += 1;
        self.open();
        Ok(())
    }

    #[cold]
    fn too_deep(&mut self) -> Error {
        self.input.fail(too_deep(self.depth, self.environment.max_depth))
    }

    #[inline]
    fn open(&mut self) {
        if let Some(guide) = &mut self.guide {
            guide.open();
        }
    }

    /// Ends the innermost container, and goes back to the depth outside it.
    #[inline]
    fn close(&mut self, outer_depth: usize, is_read: bool, has_more: bool) {
        self.depth = outer_depth;
        if self.guide.is_some() {
            self.close_guided(is_read, has_more);
        }
    }

    #[inline(never)]
    fn close_guided(&mut self, is_read: bool, has_more: bool) {
        if let Some(guide) = &mut self.guide {
            guide.close(is_read, has_more, &mut self.input);
        }
    }

    /// Starts a container whose number of items the type chose.
    #[inline]
    fn fixed(&mut self, kind: ShapeKind, request: impl FnOnce() -> Request) -> Result<(), Error> {
        self.note(kind);
        self.ask(request)?;
        self.descend()
    }

    /// Moves to the next item, which is a `rust`. Serde does not say what an option or a newtype
    /// holds, and the name is then empty.
    #[inline(never)]
    fn next_item(&mut self, rust: Name) {
        if let Some(guide) = &mut self.guide {
            guide.next_item(rust, &mut self.input);
        }
    }

    /// Says whether it is a `Some`, which is then open.
    fn option(&mut self, rust: Name) -> Result<bool, Error> {
        self.note(ShapeKind::Option);
        self.ask(|| Request::new(ShapeKind::Option, rust))?;
        let is_some = self.input.take::<Option<()>>()?.is_some();
        if is_some {
            self.descend()?;
            self.next_item("");
        }
        Ok(is_some)
    }

    fn newtype(&mut self, rust: Name, name: Name) -> Result<(), Error> {
        self.fixed(ShapeKind::Newtype, || Request {
            name,
            ..Request::new(ShapeKind::Newtype, rust)
        })?;
        self.next_item("");
        Ok(())
    }

    /// Starts a sequence or a map, and returns its length.
    fn claimed(&mut self, kind: ShapeKind, rust: Name) -> Result<usize, Error> {
        self.note(kind);
        self.ask(|| Request::new(kind, rust))?;
        let len = self.input.take_len(self.empty_items)?;
        self.items = self.items.wrapping_add(len);
        self.descend().map(|()| len)
    }

    fn tuple(&mut self, rust: Name, len: usize) -> Result<(), Error> {
        self.fixed(ShapeKind::Tuple, || Request::tuple(rust, len))
    }

    fn tuple_struct(&mut self, rust: Name, name: Name, len: usize) -> Result<(), Error> {
        let kind = ShapeKind::TupleStruct;
        self.fixed(kind, || Request { name, len, ..Request::new(kind, rust) })
    }

    /// Starts a struct. In a search for names, it may return one field that is to be read alone.
    fn fields(&mut self, rust: Name, name: Name, names: NameList) -> Result<Option<usize>, Error> {
        self.fixed(ShapeKind::Struct, || Request {
            name,
            names,
            ..Request::new(ShapeKind::Struct, rust)
        })?;
        Ok(self.guide.as_deref_mut().and_then(Guide::lone_field))
    }

    fn variants(&mut self, rust: Name, name: Name, names: NameList) -> Result<(), Error> {
        self.fixed(ShapeKind::Enum, || Request {
            name,
            names,
            ..Request::new(ShapeKind::Enum, rust)
        })
    }

    /// Reads which variant comes.
    fn variant(&mut self, reader: VariantReader) -> Result<VariantId, Error> {
        match &mut self.guide {
            Some(guide) => guide.variant(&mut self.input, self.written, reader),
            None => Ok(VariantId { number: self.input.take_unsigned()?, name: None }),
        }
    }

    /// Names the Rust type that the next request is for.
    #[inline(never)]
    fn hold(&mut self, rust: Name) {
        if let Some(guide) = &mut self.guide {
            guide.hold(rust);
        }
    }

    // A variant's fields are on the level of its enum.
    fn tuple_variant(&mut self, len: usize) -> Result<(), Error> {
        self.ask(|| Request::tuple("", len)).map(|()| self.open())
    }

    fn struct_variant(&mut self, names: NameList) -> Result<Option<usize>, Error> {
        self.ask(|| Request { names, ..Request::new(ShapeKind::Struct, "") })?;
        self.open();
        Ok(self.guide.as_deref_mut().and_then(Guide::lone_field))
    }

    /// Takes note that a field was read alone.
    #[cold]
    fn end_lone_field(&mut self) {
        if let Some(guide) = &mut self.guide {
            guide.end_lone_field();
        }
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

/// The items of an open container.
struct Items<'d, 'a> {
    decoder: &'d mut Decoder<'a>,
    left: usize,
    /// Whether the input chose the length, and not the type.
    is_claimed: bool,
    /// How many bytes were left before the last item.
    before: usize,
}

impl<'d, 'a> Items<'d, 'a> {
    #[inline]
    fn fixed(decoder: &'d mut Decoder<'a>, len: usize) -> Self {
        Self { decoder, left: len, is_claimed: false, before: usize::MAX }
    }

    #[inline]
    fn claimed(decoder: &'d mut Decoder<'a>, len: usize) -> Self {
        Self { is_claimed: true, ..Self::fixed(decoder, len) }
    }

    /// Moves to the next item or key, if there is one. It is a `rust`, of `size` bytes.
    #[inline]
    fn next(&mut self, rust: Name, size: usize) -> Result<bool, Error> {
        if self.is_claimed {
            self.check_claim(size)?;
        }
        let Some(left) = self.left.checked_sub(1) else { return Ok(false) };
        self.left = left;
        if self.decoder.guide.is_some() {
            self.decoder.next_item(rust);
        }
        Ok(true)
    }

    #[inline(never)]
    fn check_claim(&mut self, size: usize) -> Result<(), Error> {
        self.count_last_item()?;
        self.expect_addressable(self.left, size)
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
}
