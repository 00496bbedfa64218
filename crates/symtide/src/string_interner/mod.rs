//! *(feature `string-interner`)* Conversions between a session and a `StringInterner` of that crate.
//!
//! An *id* is string-interner's handle for a string. A conversion can keep the numbers, so that
//! each id equals the [index](crate::Symbol::index) of the string's symbol. Or it can return an
//! [`IdMap`], which translates between ids and symbols.
//!
//! | convert to | keeping the numbers | with an [`IdMap`] |
//! | --- | --- | --- |
//! | a session | [`to_session`] | [`import`] |
//! | a `StringInterner` | [`from_session`] | [`export`] |
//!
//! The numbers can be kept only if the ids are *dense*, which means that they count 0, 1, 2 with no
//! gaps. That holds for every back end of string-interner but `BufferBackend`.
//!
//! With the `serde` feature, `deserialize` reads a serialised `StringInterner` into a session.
//! [`ArenaBackend`] lets a `StringInterner` store its text as a session does.
//!
//! ```
//! use string_interner::{DefaultStringInterner, Symbol as _};
//! use symtide::string_interner::{from_session, to_session};
//!
//! let mut interner = DefaultStringInterner::default();
//! interner.get_or_intern("len");
//! let push = interner.get_or_intern("push");
//!
//! let session = to_session(&interner)?;
//! assert_eq!(session.intern("push").index(), push.to_usize());
//!
//! let back: DefaultStringInterner = from_session(&session)?;
//! assert_eq!(back, interner);
//! # Ok::<(), symtide::string_interner::ConvertError>(())
//! ```

mod error;
mod id_map;
#[cfg(feature = "serde")]
mod stored;

use alloc::vec::Vec;
use core::any::type_name;
use core::hash::BuildHasher;

use string_interner::backend::Backend;
use string_interner::{StringInterner, Symbol as Id};

pub use self::error::ConvertError;
pub use self::id_map::IdMap;
#[cfg(feature = "serde")]
pub use self::stored::{deserialize, deserialize_with};
use crate::session::{Interner, Resolver, Session};
use crate::storage::string_interner::checked_id;
pub use crate::storage::string_interner::{ArenaBackend, ArenaIter};
use crate::symbol::Symbol;

/// A session in which each string's index is its id in `interner`. Takes linear time.
///
/// # Errors
///
/// If the ids are not dense, or there are more strings than a table holds.
pub fn to_session<B: Backend, H: BuildHasher>(
    interner: &StringInterner<B, H>,
) -> Result<Session, ConvertError> {
    let session = Session::builder().capacity(interner.len(), 0).try_build()?;
    for (id, text) in interner {
        expect_kept(id, session.try_intern(text)?)?;
    }
    Ok(session)
}

/// Adds the strings of `interner` to `session`, and returns a map between their ids and their
/// symbols. The session may already have keywords and other text.
///
/// # Errors
///
/// If the session has [no room](crate::Table#limits) for a string. The strings that were added
/// before it stay in the session.
pub fn import<B: Backend, H: BuildHasher>(
    interner: &StringInterner<B, H>,
    session: &impl Interner,
) -> Result<IdMap<B::Symbol>, ConvertError> {
    let pairs = interner.iter().map(|(id, text)| Ok((id, session.try_intern(text)?)));
    pairs.collect::<Result<_, _>>().map(IdMap::new)
}

/// An interner in which each string's id is its index in `session`. Takes linear time.
///
/// It has all the session's text, including keywords and what a fork inherited. Values of other
/// types are left out.
///
/// # Errors
///
/// If the back end's ids are not dense, or its id type is too small.
pub fn from_session<B: Backend, H: BuildHasher + Default>(
    session: &impl Resolver,
) -> Result<StringInterner<B, H>, ConvertError> {
    fill(session, expect_kept)
}

/// As [`from_session`], for any back end, with a map from its ids to the session's symbols.
///
/// # Errors
///
/// If the back end's id type is too small.
#[expect(clippy::type_complexity, reason = "an alias would only hide the pair")]
pub fn export<B: Backend, H: BuildHasher + Default>(
    session: &impl Resolver,
) -> Result<(StringInterner<B, H>, IdMap<B::Symbol>), ConvertError> {
    let mut pairs = Vec::new();
    let interner = fill(session, |id, symbol| {
        pairs.push((id, symbol));
        Ok(())
    })?;
    Ok((interner, IdMap::new(pairs)))
}

/// Stock back ends truncate an id that does not fit and then trust it, so each id is bounded
/// before it is asked for: it is the next number, or the next offset in a buffer.
fn fill<B: Backend, H: BuildHasher + Default>(
    session: &impl Resolver,
    mut each: impl FnMut(B::Symbol, Symbol) -> Result<(), ConvertError>,
) -> Result<StringInterner<B, H>, ConvertError> {
    let mut probe = B::default();
    let is_dense = ["a", "b"].map(|text| probe.intern(text).to_usize()) == [0, 1];

    let names = session.table::<str>();
    let (mut interner, mut next) = (StringInterner::<B, H>::with_capacity(names.len()), 0);
    for (symbol, text) in names.iter() {
        if checked_id::<B::Symbol>(next).is_none() {
            let (type_name, index) = (type_name::<B::Symbol>(), symbol.index());
            return Err(ConvertError::OutOfIds { type_name, index });
        }
        let id = interner.get_or_intern(text);
        each(id, symbol)?;
        // In a buffer, the text follows its length at seven bits a byte.
        let size = || text.len() + text.len().max(1).ilog2() as usize / 7 + 1;
        next = id.to_usize().saturating_add(if is_dense { 1 } else { size() });
    }
    Ok(interner)
}

fn expect_kept(id: impl Id, symbol: Symbol) -> Result<(), ConvertError> {
    let (id, index) = (id.to_usize(), symbol.index());
    if id == index { Ok(()) } else { Err(ConvertError::NotDense { id, index }) }
}
