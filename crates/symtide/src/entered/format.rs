//! `Display` and `Debug` for symbols of the entered session.

use alloc::collections::BTreeMap;
use core::any::{TypeId, type_name};
use core::cell::Cell;
use core::fmt::{self, Debug, Display, Formatter, Write};
use core::num::NonZeroU32;
use std::path::Path;
use std::sync::{PoisonError, RwLock};

use super::current;
use crate::error::Error;
use crate::internable::Internable;
use crate::set::Set;
use crate::symbol::Symbol;

const MAX_DEPTH: usize = 32;
const MAX_SHOWN: usize = 1000;
const MAX_BYTES: usize = 64 << 10;

/// Shows the value that some bits name, or gives `None` and writes nothing.
type Show = fn(NonZeroU32, &mut Formatter<'_>) -> Option<fmt::Result>;

/// The types that [`debug_values`] was called for, or `None` where two of them share a name. The key
/// is the name because a symbol's `Debug` has no `'static` bound, and so cannot get a `TypeId`.
static SHOWN: RwLock<BTreeMap<&str, Option<(TypeId, Show)>>> = RwLock::new(BTreeMap::new());

std::thread_local! {
    /// How many values are being shown, one inside the other.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    /// How many more the outermost of them may show.
    static VALUES_LEFT: Cell<usize> = const { Cell::new(0) };
}

/// The symbol's text in the [entered](crate::Entered) session. If no session is entered, or it
/// refuses the symbol, this prints the reason instead, as in `<symbol 0: no session is entered>`.
impl Display for Symbol {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.try_with(|text| f.pad(text)).unwrap_or_else(|error| {
            let why = match error {
                Error::NotEntered => "no session is entered",
                _ => "foreign to the entered session, or stale",
            };
            // Not padded, as a precision would cut the reason off.
            write!(f, "<symbol {}: {why}>", self.index())
        })
    }
}

/// The value in the [entered](crate::Entered) session, or else the index. See [`debug_values`].
impl<T: ?Sized> Debug for Symbol<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        debug(type_name::<T>(), self.to_bits(), f).unwrap_or_else(|| self.fmt_index(f))
    }
}

/// Makes `{:?}` print a `Symbol<T>` as its value, wherever a session is [entered](crate::Entered).
///
/// Without this call, such a symbol prints as its index, like `Symbol(3)`. Call it once for each of
/// your types, at the start of the program. It holds for all threads.
///
/// It also covers interned slices and sets of `T` and of `Symbol<T>`. Text, paths, and slices and
/// sets of text symbols print their values without any call.
///
/// ```
/// use symtide::{Session, Symbol};
///
/// #[derive(Debug, PartialEq, Eq, Hash)]
/// enum Ty { Named(Symbol), Tuple(Symbol<[Symbol<Ty>]>) }
///
/// symtide::debug_values::<Ty>();
///
/// let session = Session::new();
/// let int = session.intern_value(Ty::Named(session.intern("int")));
/// let unit = session.intern_value(Ty::Tuple(session.intern_slice(&[int])));
/// assert_eq!(session.enter(|| format!("{unit:?}")), r#"Tuple([Named("int")])"#);
/// ```
///
/// # Limits
///
/// Printing one symbol shows at most 1,000 values, nested at most 32 deep. Symbols beyond that show
/// their index. Output past 64 KiB is cut off with `...`. Of the format's flags, only `#` is passed
/// on to the values.
///
/// Types are told apart by [`type_name`], and two versions of one crate may have types of the same
/// name. If you call this for both, the symbols of both show their index. If you call it for only
/// one, the symbols of the other may show values of the wrong type.
pub fn debug_values<T: Internable + Debug>() {
    let types = [
        entry::<T>(),
        entry::<[T]>(),
        entry::<Set<T>>(),
        entry::<[Symbol<T>]>(),
        entry::<Set<Symbol<T>>>(),
    ];
    let mut shown = SHOWN.write().unwrap_or_else(PoisonError::into_inner);
    for (name, id, show) in types {
        shown.entry(name).or_insert(Some((id, show))).take_if(|(other, _)| *other != id);
    }
}

fn entry<T: ?Sized + Internable + Debug>() -> (&'static str, TypeId, Show) {
    let show: Show = |bits, f| Symbol::<T>::from_bits(bits).try_with(|it| bounded(&it, f)).ok()?;
    (type_name::<T>(), TypeId::of::<T>(), show)
}

/// Shows the value of a symbol of the type of this name, or gives `None` and writes nothing.
fn debug(name: &str, bits: NonZeroU32, f: &mut Formatter<'_>) -> Option<fmt::Result> {
    if !current::is_entered() {
        return None;
    }
    if name == type_name::<str>() {
        return Symbol::<str>::from_bits(bits).try_with(|text| Debug::fmt(text, f)).ok();
    }
    let built_in = [entry::<Path>(), entry::<[Symbol]>(), entry::<Set<Symbol>>()];
    let show = match built_in.iter().find(|entry| entry.0 == name) {
        Some(entry) => entry.2,
        None => (*SHOWN.read().unwrap_or_else(PoisonError::into_inner).get(name)?)?.1,
    };
    show(bits, f)
}

/// Shows `value`, or gives `None` if the outermost symbol has used up its depth or its values.
fn bounded(value: &dyn Debug, f: &mut Formatter<'_>) -> Option<fmt::Result> {
    /// Subtracts one when dropped. Restoring the old depth would go wrong if coroutines take turns.
    struct Level;

    impl Drop for Level {
        fn drop(&mut self) {
            DEPTH.set(DEPTH.get() - 1);
        }
    }

    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        return None;
    }
    VALUES_LEFT.set(if depth == 0 { MAX_SHOWN } else { VALUES_LEFT.get() }.checked_sub(1)?);
    DEPTH.set(depth + 1);
    let _level = Level;
    if depth > 0 {
        return Some(value.fmt(f));
    }
    let is_pretty = f.alternate();
    let mut out = Capped { out: f, bytes_left: Some(MAX_BYTES) };
    Some(if is_pretty { write!(out, "{value:#?}") } else { write!(out, "{value:?}") })
}

/// Drops what is past its limit. An error would stop sooner, but `format!` panics on one.
struct Capped<'a, 'f> {
    out: &'a mut Formatter<'f>,
    bytes_left: Option<usize>,
}

impl Write for Capped<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let Some(left) = self.bytes_left else { return Ok(()) };
        self.bytes_left = left.checked_sub(text.len());
        if self.bytes_left.is_some() {
            return self.out.write_str(text);
        }
        VALUES_LEFT.set(0);
        let start = (0..=left).rev().find_map(|end| text.get(..end));
        write!(self.out, "{}...", start.unwrap_or_default())
    }
}
