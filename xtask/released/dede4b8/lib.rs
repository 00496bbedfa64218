//! What a program written against this release relies on, beyond the release before it, and its
//! lists do not show. `cargo xtask ci released` compiles it.

use symtide::{Error, Remap, Remapper, Session, Symbol};

symtide::keywords! { pub mod kw { FN = "fn", LET = "let" } }
symtide::global_symbol! { pub struct Name; }
symtide::global_symbol! { pub struct Word, keywords = kw::ALL; }

pub struct Field(Symbol);

impl Remap for Field {
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
        self.0.remap(to).map(Self)
    }
}

#[derive(Remap)]
pub struct Record<T> {
    fields: Vec<T>,
    #[remap(skip)]
    origin: *const u8,
}

/// The shape of the roots is inferred.
pub fn compact(session: &mut Session, record: &mut Record<Field>, names: &mut [Symbol]) {
    session.compact(record);
    session.compact(names);
    session.compact(&mut (record, names));
}
