//! Hashes that follow from a value's content alone.
//!
//! `recorder` is a serde format that writes one value to a `tape`. In its scope a symbol writes only
//! a placeholder, and is noted as one of the value's `parts`. This file works through those parts
//! with a list, so a chain of symbols takes no stack. When all the parts of a value have been
//! hashed, its stretch of the tape is folded into a hash of its own.

mod parts;
mod recorder;
mod tape;

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::any::TypeId;
use core::fmt;
use core::marker::PhantomData;
use core::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use serde::Serialize;

pub(super) use self::parts::{
    HeldSymbol, HeldSymbols, Placeholder, RecordValue, UNORDERED, record_value,
};
use self::recorder::Recorder;
use self::tape::{Code, Position, Tape};
use super::scope::{self, Mode};
use crate::session::Resolver;
use crate::side::SymbolMap;
use crate::storage::Layer;

/// A 128-bit hash of a value's content, from [`Fingerprints::of`].
///
/// It prints as 32 hexadecimal digits. Fingerprints sort as those digits do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    /// The fingerprint as a number, for example to store it.
    #[must_use]
    pub const fn to_bits(self) -> u128 {
        self.0
    }

    /// The fingerprint that [`to_bits`](Self::to_bits) gave this number for.
    #[must_use]
    pub const fn from_bits(bits: u128) -> Self {
        Self(bits)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&alloc::format!("{:032x}", self.0))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// It holds no symbols, so its copy is itself.
impl crate::Remap for Fingerprint {
    crate::remap::remap_by_option!();

    #[inline]
    fn __remap(&self, _: &mut crate::Remapper<'_>) -> Option<Self> {
        Some(*self)
    }
}

/// Why [`Fingerprints::of`] failed. Its message names the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FingerprintError(String);

impl FingerprintError {
    fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

impl fmt::Display for FingerprintError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a value has no fingerprint: {}", self.0)
    }
}

impl core::error::Error for FingerprintError {}

/// Gives values a [`Fingerprint`]: a hash that is the same in every session and every process.
///
/// A symbol's own hash and order follow from when it was interned. A fingerprint follows from
/// content alone, because each symbol counts as its value. It does not depend on indexes, the
/// session's hasher or the processor. So it can be the key of a cache on disk. It can also put the
/// members of a union in an order that survives [`import`](crate::Session::import).
///
/// ```
/// use symtide::{Fingerprints, Session};
///
/// let print = |names: [&str; 2]| {
///     let session = Session::new();
///     let union = session.intern_set(names.map(|name| session.intern(name)));
///     Fingerprints::new(&session).of(&union)
/// };
/// assert_eq!(print(["int", "str"])?, print(["str", "int"])?);
/// assert_ne!(print(["int", "str"])?, print(["int", "bool"])?);
/// # Ok::<(), symtide::FingerprintError>(())
/// ```
///
/// Keep one `Fingerprints` for many calls. It serialises each symbol's value once, and remembers the
/// result. Its time and memory follow the number of distinct values that it reaches. The session may
/// grow meanwhile.
///
/// # What counts
///
/// All that a value's `Serialize` writes counts: the data, the type of each number, and serde's names
/// for types, fields and variants. So renaming one of those changes fingerprints, unless
/// `#[serde(rename)]` keeps the old name. Later versions of this crate give the same fingerprints.
///
/// | value | counts |
/// | --- | --- |
/// | [`Set`](crate::Set), [`SymbolSet`](crate::SymbolSet), [`SymbolMap`], each scope of a [`ScopeTree`](crate::ScopeTree), every map | without its order |
/// | a list, and any other crate's set | in the order of its items |
/// | an interned `Path` | by its components, so `a//b/` is `a/b` |
/// | a float | by its bits, so `0.0` is not `-0.0`; all NaNs are alike |
///
/// **Serde cannot tell a `HashSet` or `BTreeSet` from a list.** The order of a `HashSet` differs from
/// run to run, and that of a `BTreeSet` of symbols from session to session. Use a `Set` or a
/// `SymbolSet`. A list that you sorted by symbol has the same fault, so sort it by fingerprint.
///
/// # Limits
///
/// - The hash is SipHash-1-3 with a fixed key. **It is not cryptographic**: someone who chooses the
///   input may be able to make two fingerprints equal.
/// - Equal values must serialise alike. If `Eq` ignores a field, mark it `#[serde(skip)]`.
/// - A chain of symbols may have any length. One value may nest 25,000 boxes or other containers
///   deep, or fewer on a target such as wasm, where the stack cannot grow.
pub struct Fingerprints<'s> {
    layer: &'s Layer,
    /// What each symbol that has been reached counts as, for each type.
    known: HashMap<TypeId, SymbolMap<(), Code>, RandomState>,
    /// The session may be one that takes no locks.
    one_thread: PhantomData<*const ()>,
}

impl<'s> Fingerprints<'s> {
    /// For values whose symbols belong to `session`, which may be of any kind.
    #[must_use]
    pub fn new(session: &'s impl Resolver) -> Self {
        Self { layer: session.layer(), known: HashMap::default(), one_thread: PhantomData }
    }

    /// The fingerprint of `value`. The session is [entered](crate::Entered) while it is serialised.
    ///
    /// # Errors
    ///
    /// If `value` leads to a symbol that the session refuses, to a cycle, or to a `Serialize` that
    /// fails, or if it nests too deep. Later calls are not affected.
    pub fn of<T: ?Sized + Serialize>(
        &mut self,
        value: &T,
    ) -> Result<Fingerprint, FingerprintError> {
        self.of_any(&|recorder| value.serialize(recorder))
    }

    fn of_any(&mut self, record: Record<'_>) -> Result<Fingerprint, FingerprintError> {
        let (layer, mode) = (self.layer, Mode::Fingerprint(HeldSymbols::default()));
        let Mode::Fingerprint(parts) = &mode else { unreachable!() };
        let code = scope::enter_both(layer, &mode, || self.walk(parts, record))?;
        Ok(Fingerprint(code.hash()))
    }

    /// Works depth first through what `record` writes, and all the new symbols that it leads to.
    fn walk(&mut self, parts: &HeldSymbols, record: Record<'_>) -> Result<Code, FingerprintError> {
        let (mut tape, mut path) = (Tape::default(), Vec::new());
        let mut current = Unfinished::record(None, &mut tape, parts, record)?;
        loop {
            let mut unseen = current.unseen.by_ref().map(|at| parts.get(at));
            if let Some(part) = unseen.find(|part| self.code(part).is_none()) {
                // In a cycle the path repeats for ever, so sooner or later its end equals its middle.
                if path.get(path.len() / 2).is_some_and(|it: &Unfinished| it.is_of(&part)) {
                    return Err(cycle(&part));
                }
                let record = &|recorder: &mut Recorder<'_>| part.record(self.layer, recorder);
                let next = Unfinished::record(Some(part), &mut tape, parts, record)?;
                path.push(core::mem::replace(&mut current, next));
                continue;
            }

            let code_of = |at| self.code(&parts.get(at)).expect("parts are finished first");
            let code = tape.fold(current.start, &code_of);
            parts.truncate(current.first_part);
            let (Some(part), Some(holder)) = (current.of, path.pop()) else { return Ok(code) };
            self.known.entry(part.table().id).or_default().insert(part.symbol, code);
            current = holder;
        }
    }

    fn code(&self, part: &HeldSymbol) -> Option<Code> {
        self.known.get(&part.table().id)?.get(part.symbol).copied()
    }
}

impl fmt::Debug for Fingerprints<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fingerprints").finish_non_exhaustive()
    }
}

/// Serialises one value.
type Record<'a> = &'a dyn Fn(&mut Recorder<'_>) -> Result<(), symtide_codec::Error>;

/// A value that is on the tape, and waits for its parts.
struct Unfinished {
    /// Its symbol. The value that `of` was called with has none.
    of: Option<HeldSymbol>,
    start: Position,
    first_part: usize,
    /// Those of its parts that are yet to be looked at.
    unseen: Range<usize>,
}

impl Unfinished {
    fn record(
        of: Option<HeldSymbol>,
        tape: &mut Tape,
        parts: &HeldSymbols,
        record: Record<'_>,
    ) -> Result<Self, FingerprintError> {
        let (start, first_part) = (tape.end(), parts.len());
        Recorder::run(tape, parts, record).map_err(|cause| match of {
            Some(part) => {
                let (name, index) = (part.table().name, part.symbol.index());
                FingerprintError::new(format_args!("in `{name}` symbol {index}: {cause}"))
            }
            None => FingerprintError::new(cause),
        })?;
        Ok(Self { of, start, first_part, unseen: first_part..parts.len() })
    }

    fn is_of(&self, part: &HeldSymbol) -> bool {
        self.of.is_some_and(|it| it.symbol == part.symbol && it.table() == part.table())
    }
}

#[cold]
fn cycle(part: &HeldSymbol) -> FingerprintError {
    let (name, index) = (part.table().name, part.symbol.index());
    FingerprintError::new(format_args!(
        "`{name}` symbol {index} leads back to itself, through a cell or a stale symbol; mark such a \
         cell `#[serde(skip)]`"
    ))
}
