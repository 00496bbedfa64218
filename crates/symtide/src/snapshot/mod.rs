//! Saving a session, and loading it with the same indexes. docs/snapshots.md has the format.

mod decoder;
mod error;
mod file;
mod frame;
mod load;
mod order;
mod root;
mod save;

use alloc::string::String;
use alloc::vec::Vec;
use core::any::{TypeId, type_name};
use core::fmt;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;

use self::decoder::Decoder;
pub use self::error::SnapshotError;
use self::frame::Version;
pub use self::root::RootSchema;
use crate::serde::Readable;
use crate::session::Builder;
use crate::session::Resolver;
use crate::session::Session;
use crate::storage::Layer;

/// What errors call the table of text.
const TEXT: &str = "str";

/// The tables of a snapshot, each with the name that it has in the file. Text is implied.
///
/// ```
/// use symtide::{Schema, Session, Symbol};
///
/// #[derive(Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
/// enum Ty { Named(Symbol), Tuple(Symbol<[Symbol<Ty>]>) }
///
/// let session = Session::new();
/// let int = session.intern_value(Ty::Named(session.intern("int")));
/// session.intern_value(Ty::Tuple(session.intern_slice(&[int, int])));
///
/// let schema = Schema::new().table::<Ty>("ty").table::<[Symbol<Ty>]>("ty_list");
/// let mut bytes = Vec::new();
/// schema.save(&session, &mut bytes)?;
///
/// let again = schema.load(&bytes[..])?;
/// assert_eq!(again.table::<Ty>().len(), 2);
/// assert_eq!(again.intern_value(Ty::Named(again.intern("int"))).index(), int.index());
/// # Ok::<(), symtide::SnapshotError>(())
/// ```
///
/// A loaded session is a new one: it has the old indexes, but refuses the old symbols. Carry
/// those over in a [`root`](Self::root), or with [`by_index`](crate::serde::by_index).
///
/// The file does not describe types. When a type's serialised form changes, give its table a new
/// name, so that old files are refused instead of misread.
#[derive(Clone, Default)]
#[must_use]
pub struct Schema {
    /// Sorted by name.
    tables: Vec<Entry>,
}

#[derive(Clone)]
struct Entry {
    name: String,
    type_id: TypeId,
    type_name: &'static str,
    write: save::WriteValue,
    read: load::ReadValue,
    reserve: fn(&Layer, usize),
}

impl Schema {
    /// The schema of a session that holds only text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the table of `T`. The order of these calls does not matter.
    ///
    /// # Panics
    ///
    /// If the schema has the name or the type already. It always has `str`, under that name.
    #[track_caller]
    pub fn table<T: ?Sized + Readable + Serialize>(mut self, name: &str) -> Self {
        let (type_id, type_name) = (TypeId::of::<T>(), type_name::<T>());
        assert!(type_id != TypeId::of::<str>(), "`{TEXT}` is in every schema; leave it out");
        assert!(self.position(type_id).is_none(), "the schema has `{type_name}` twice");
        let (Err(at), false) = (self.search(name), name == TEXT) else {
            panic!("the schema has two tables named `{name}`");
        };
        let (write, read) = (save::write_value::<T>, load::read_value::<T>);
        self.tables.insert(
            at,
            Entry {
                name: name.into(),
                type_id,
                type_name,
                write,
                read,
                reserve: Layer::reserve::<T>,
            },
        );
        self
    }

    /// Writes `session` and flushes. For a given schema it takes linear time, and buffers in
    /// proportion to the snapshot's size.
    ///
    /// A fork is saved together with its bases. Of a shared session that is being added to, the
    /// snapshot has all that was there before the call, and all that its values refer to.
    ///
    /// # Errors
    ///
    /// If the session has values of a type that the schema lacks, if a value holds a foreign
    /// symbol or would not load again as it is, or if writing fails. Only in the last case has
    /// anything been written.
    pub fn save(&self, session: &impl Resolver, writer: impl Write) -> Result<(), SnapshotError> {
        Ok(frame::write(Version::Plain, &save::body(self, session.layer(), &[])?, writer)?)
    }

    /// As [`save`](Self::save), to a file that is replaced in one step once the snapshot is on
    /// disk. A symbolic link to it stays a link. It keeps its permissions, and on Unix its owner
    /// and group where the system allows; another group gets no more rights than everyone had.
    /// ACLs and extended attributes are not kept, and other hard links keep the old contents. A
    /// read-only file is replaced too on Unix, where that is the directory's to permit.
    ///
    /// # Errors
    ///
    /// As `save`, and the old file is then intact. Or if syncing the directory fails: the error
    /// then says that the file was replaced.
    pub fn save_to_path(
        &self,
        session: &impl Resolver,
        path: impl AsRef<Path>,
    ) -> Result<(), SnapshotError> {
        let body = save::body(self, session.layer(), &[])?;
        Ok(file::replace(path.as_ref(), |file| frame::write(Version::Plain, &body, file))?)
    }

    /// Reads a snapshot, to the end of `reader`, into a session with the snapshot's keywords.
    /// Takes time and memory in proportion to the input. The reader needs no buffer.
    ///
    /// For other kinds of session, call [`freeze`](Session::freeze) or `into` on the result.
    ///
    /// # Errors
    ///
    /// If reading fails, or the input is anything but a sound snapshot of tables in this schema.
    pub fn load(&self, reader: impl Read) -> Result<Session, SnapshotError> {
        self.load_with(Builder::new(), reader)
    }

    /// As [`load`](Self::load), with the builder's options.
    ///
    /// The memory limit is the session's: the copy of the input that is held during the call does
    /// not count. A slice or set that cannot fit is refused before it is decoded. As in any
    /// session, the limit does not see what values own in vectors, maps and boxes.
    ///
    /// # Errors
    ///
    /// As `load`; also at the limit, or if the builder has keywords and the snapshot's differ.
    pub fn load_with(&self, builder: Builder, reader: impl Read) -> Result<Session, SnapshotError> {
        let (version, body) = frame::read(reader)?;
        let mut input = Decoder::new(&body);
        root::expect(None, version, &mut input)?;
        load::session(self, &builder, input, body.len())
    }

    fn search(&self, name: &str) -> Result<usize, usize> {
        self.tables.binary_search_by(|table| table.name.as_str().cmp(name))
    }

    fn position(&self, type_id: TypeId) -> Option<usize> {
        self.tables.iter().position(|table| table.type_id == type_id)
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Schema ")?;
        f.debug_map().entries(self.tables.iter().map(|it| (&it.name, it.type_name))).finish()
    }
}

/// One value of a snapshot, for errors to name.
#[derive(Clone, Copy)]
struct Place<'a> {
    table: &'a str,
    index: usize,
}

impl Place<'_> {
    fn invalid(self, cause: impl fmt::Display) -> SnapshotError {
        let cause = alloc::format!("{cause}");
        SnapshotError::InvalidValue { table: self.table.into(), index: self.index, cause }
    }

    /// Checks that interning gave the value its own index, and not an earlier one's.
    fn expect_new(self, found: usize) -> Result<(), SnapshotError> {
        if found == self.index {
            return Ok(());
        }
        Err(SnapshotError::Duplicate { table: self.table.into(), first: found, second: self.index })
    }
}
