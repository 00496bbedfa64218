//! Saving a session, and loading it with the same indexes.

mod error;
mod file;
mod frame;
mod load;
mod names;
mod order;
mod recheck;
mod root;
mod root_value;
mod save;
mod sections;
mod values;

use alloc::string::String;
use alloc::vec::Vec;
use core::any::TypeId;
use core::fmt;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use symtide_codec::TableNames;

pub use self::error::SnapshotError;
use self::frame::{Body, Stored};
pub use self::root::RootSchema;
use self::values::Values;
use crate::serde::Readable;
use crate::session::{Builder, Parts, Resolver, Session};
use crate::storage::Layer;

/// The name of the table of text.
const TEXT: &str = "str";

/// How deep the containers of one value may nest, unless the schema says otherwise.
const MAX_DEPTH: usize = 256;

/// Saves a session to a file, called a snapshot, and loads it again.
///
/// A session keeps one table for each type of value. A schema lists those types, and gives each
/// table the name that it has in the file. The table of text is always included.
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
/// let schema = Schema::new().table::<Ty>("ty").table::<[Symbol<Ty>]>("ty_list").described();
/// let mut bytes = Vec::new();
/// schema.save(&session, &mut bytes)?;
///
/// let again = schema.load(&bytes[..])?;
/// assert_eq!(again.table::<Ty>().len(), 2);
/// assert_eq!(again.intern_value(Ty::Named(again.intern("int"))).index(), int.index());
/// # Ok::<(), symtide::SnapshotError>(())
/// ```
///
/// Call [`described`](Self::described) if a later build of your program may load the file. Without
/// it, a file whose types have changed can load with no error and with other values.
///
/// Loading makes a new session. Each value has the index that it had before, but the symbols of the
/// old session do not belong to the new one. To keep data that holds symbols, such as a syntax
/// tree, save it in the same file as a [`root`](Self::root).
///
/// # Stack
///
/// Your types' `Serialize` and `Deserialize` run on the calling thread, but on a separate stack
/// that is as large as the values need. So no file makes `save` or `load` overflow the stack. This
/// holds if the thread has 1 MiB of stack, and one level of your types needs at most 512 KiB.
/// Your own recursive `Hash` and `Drop` are not covered.
///
/// Some targets, such as wasm, cannot switch stacks. There, a value that needs more than 384 KiB of
/// the caller's stack is an error.
#[derive(Clone)]
#[must_use]
pub struct Schema {
    /// Sorted by name.
    tables: Vec<Entry>,
    is_described: bool,
    allows_undescribed: bool,
    wants_exact_names: bool,
    max_depth: usize,
}

#[derive(Clone)]
struct Entry {
    name: String,
    values: Values,
}

impl Default for Schema {
    fn default() -> Schema {
        Self::new()
    }
}

impl Schema {
    /// The schema of a session that holds only text.
    pub fn new() -> Self {
        Self {
            tables: Vec::new(),
            is_described: false,
            allows_undescribed: false,
            wants_exact_names: false,
            max_depth: MAX_DEPTH,
        }
    }

    /// Adds the table of `T`, which the file calls `name`. The order of these calls does not matter.
    ///
    /// # Panics
    ///
    /// If the schema already has the name or the type. It always has the type `str`, under the name
    /// `"str"`.
    #[track_caller]
    pub fn table<T: ?Sized + Readable + Serialize>(self, name: &str) -> Self {
        self.add(name, Values::of::<T>)
    }

    #[track_caller]
    fn add(mut self, name: &str, values: fn() -> Values) -> Self {
        let values = values();
        let table = values.table;
        assert!(table.id != TypeId::of::<str>(), "`{TEXT}` is in every schema; leave it out");
        assert!(self.position(table.id).is_none(), "the schema has `{}` twice", table.name);
        let (Err(at), false) = (self.search(name), name == TEXT) else {
            panic!("the schema has two tables named `{name}`");
        };
        self.tables.insert(at, Entry { name: name.into(), values });
        self
    }

    /// Saves a description of the types with the values, so that a load can check them.
    ///
    /// A load then gives the values that were saved, or [`SnapshotError::TypeChanged`], which says
    /// what has changed. Your types need nothing beyond `Serialize` and `Deserialize`.
    ///
    /// ```
    /// use symtide::{Schema, Session, SnapshotError};
    ///
    /// #[derive(PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
    /// struct Old { line: u32, column: u32 }
    /// #[derive(PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
    /// struct New { column: u32, line: u32 }
    ///
    /// let session = Session::new();
    /// session.intern_value(Old { line: 12, column: 4 });
    /// let mut bytes = Vec::new();
    /// Schema::new().table::<Old>("pos").described().save(&session, &mut bytes)?;
    ///
    /// let loaded = Schema::new().table::<New>("pos").described().load(&bytes[..]);
    /// assert!(matches!(loaded, Err(SnapshotError::TypeChanged { path, .. }) if path == "Old.line"));
    /// # Ok::<(), SnapshotError>(())
    /// ```
    ///
    /// A file still loads after you rename a type, or add or reorder an enum's variants. A change
    /// of meaning that changes no shape and no name cannot be seen, such as counting lines from 0
    /// instead of 1. Give the table a new name then.
    ///
    /// To tell a renamed type from two that changed places, a load that meets a new name looks for
    /// the old one in all the schema's types. It does so by giving their `Deserialize` invented
    /// values, and it drops the results. A `Deserialize` that panics at such a value prints its
    /// message, and ends a program that aborts on panic. [`exact_names`](Self::exact_names) does
    /// without that search.
    ///
    /// A described schema refuses files that have no description, unless you call
    /// [`allow_undescribed`](Self::allow_undescribed). Any schema loads and checks a described file.
    pub fn described(self) -> Self {
        Self { is_described: true, ..self }
    }

    /// Refuses a described file if any type in it has another name now.
    ///
    /// Without this, a load has to tell a renamed type from one that took another's place. It does
    /// so by a search that runs your `Deserialize` on invented values, and that can miss a type.
    /// With it, a new name gives [`SnapshotError::TypeChanged`], and no value is ever invented.
    /// Choose it for a cache, which can be built again.
    ///
    /// ```
    /// use symtide::{Schema, Session};
    ///
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Line(u32);
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Row(u32);
    ///
    /// let (schema, mut bytes) = (Schema::new().described(), Vec::new());
    /// schema.clone().root("at").save(&Session::new(), &Line(12), &mut bytes)?;
    ///
    /// let renamed = schema.root::<Row>("at");
    /// assert!(renamed.load(&bytes[..]).is_ok());
    /// assert!(renamed.exact_names().load(&bytes[..]).is_err_and(|error| error.is_outdated()));
    /// # Ok::<(), symtide::SnapshotError>(())
    /// ```
    ///
    /// It changes only loading, so the saved bytes are the same. A type may still move to another
    /// module, and its variants may still be added and reordered. A file without a description has
    /// no names to compare, so call [`described`](Self::described) too.
    pub fn exact_names(self) -> Self {
        Self { wants_exact_names: true, ..self }
    }

    /// Lets a [described](Self::described) schema also load files that have no description.
    ///
    /// The types of such a file cannot be checked. If they have changed since it was saved, it may
    /// load with other values. Files that this schema saves are still described.
    pub fn allow_undescribed(self) -> Self {
        Self { allows_undescribed: true, ..self }
    }

    /// Sets how many levels deep one value, or the root, may nest. The default is 256.
    ///
    /// Each enum, struct, tuple, `Some`, sequence and map is one level, and a `Box` is none. A
    /// value that is held by its symbol is counted on its own.
    ///
    /// The limit holds for saving and for loading. It is not stored in the file, so give the schema
    /// that loads a file as high a limit as the one that saved it. It also bounds the stack that a
    /// forged file can use up, and how deep your own `Hash` and `Drop` must recurse.
    pub fn max_depth(self, levels: usize) -> Self {
        Self { max_depth: levels, ..self }
    }

    /// Writes `session` to `writer`, and flushes it.
    ///
    /// Each value is read back once, to be sure that it will load. The time and the memory are in
    /// proportion to the size of the snapshot.
    ///
    /// A [fork](crate::FrozenSession::fork) is saved together with the sessions that it was forked
    /// from. A [`SyncSession`](crate::SyncSession) can be saved while other threads add to it. The
    /// snapshot then has all that was there before the call, and all that its values refer to.
    ///
    /// # Errors
    ///
    /// - The session has values of a type that the schema lacks.
    /// - A value holds a symbol of another session, nests too deep, or would not load as an equal
    ///   value.
    /// - Writing fails. Only in this case has anything been written.
    pub fn save(
        &self,
        session: &impl Resolver,
        mut writer: impl Write,
    ) -> Result<(), SnapshotError> {
        Ok(frame::write(&self.body(session.layer())?, &mut writer)?)
    }

    /// As [`save`](Self::save), but to the file at `path`, which is replaced in one step.
    ///
    /// The snapshot is written to a temporary file and synced to disk, and then renamed. So a crash
    /// leaves either the old file or the new one.
    ///
    /// - A symbolic link to the file stays a link. Other hard links keep the old contents.
    /// - The file keeps its permissions, where the file system allows. ACLs and extended attributes
    ///   are lost.
    /// - On Unix it keeps its owner and group where the system allows. If its group has to change,
    ///   the new group gets no more rights than everyone had.
    /// - On Unix a read-only file is replaced too, if its directory can be written.
    /// - A process that is killed leaves the temporary file, whose name starts with `.snapshot`.
    ///
    /// # Errors
    ///
    /// As `save`, and the old file is then intact. There is one exception: if syncing the directory
    /// fails, the error says that the file was replaced.
    pub fn save_to_path(
        &self,
        session: &impl Resolver,
        path: impl AsRef<Path>,
    ) -> Result<(), SnapshotError> {
        file::write(&self.body(session.layer())?, path.as_ref())
    }

    fn body(&self, layer: &Layer) -> Result<Body, SnapshotError> {
        save::body(self, layer, save::recorder(self), None)
    }

    /// Reads a snapshot into a new session, which has the snapshot's keywords.
    ///
    /// It reads to the end of `reader`, which needs no buffer. The time and the memory are in
    /// proportion to the size of the input.
    ///
    /// For another kind of session, call [`freeze`](Session::freeze) or `into` on the result.
    ///
    /// # Errors
    ///
    /// If reading fails, if the input is not a sound snapshot, or if its tables or types are not
    /// this schema's.
    pub fn load(&self, reader: impl Read) -> Result<Session, SnapshotError> {
        self.load_with(Builder::new(), reader)
    }

    /// As [`load`](Self::load), into a session with the builder's memory limit, hasher and keywords.
    ///
    /// The memory limit is the session's. It does not count the copy of the input that is held
    /// during the call. As in any session, it does not see what values own in vectors, maps and
    /// boxes. A slice or set that cannot fit is refused before it is decoded.
    ///
    /// # Errors
    ///
    /// As `load`. Also at the memory limit, and if the builder has keywords that are not the
    /// snapshot's.
    pub fn load_with(&self, builder: Builder, reader: impl Read) -> Result<Session, SnapshotError> {
        self.read(&builder, &frame::read_from(reader)?)
    }

    /// As [`load`](Self::load), but from the file at `path`.
    ///
    /// # Errors
    ///
    /// As `load`. An I/O error names the path. If there is no such file, its kind is
    /// [`NotFound`](std::io::ErrorKind::NotFound). [`SnapshotError::is_outdated`] shows how a program
    /// that keeps a cache can handle the errors.
    pub fn load_from_path(&self, path: impl AsRef<Path>) -> Result<Session, SnapshotError> {
        self.load_from_path_with(Builder::new(), path)
    }

    /// As [`load_with`](Self::load_with), but from the file at `path`.
    ///
    /// # Errors
    ///
    /// As `load_with` and [`load_from_path`](Self::load_from_path).
    pub fn load_from_path_with(
        &self,
        builder: Builder,
        path: impl AsRef<Path>,
    ) -> Result<Session, SnapshotError> {
        self.read(&builder, &file::read(path.as_ref())?)
    }

    fn read(&self, builder: &Builder, stored: &Stored) -> Result<Session, SnapshotError> {
        let (session, start) = load::session(self, None, builder, stored)?;
        start.guide.map_or(Ok(()), |guide| recheck::check(guide, self, session.layer(), None))?;
        Ok(session)
    }

    fn search(&self, name: &str) -> Result<usize, usize> {
        self.tables.binary_search_by(|table| table.name.as_str().cmp(name))
    }

    fn position(&self, id: TypeId) -> Option<usize> {
        self.tables.iter().position(|entry| entry.values.table.id == id)
    }

    fn table_names(&self) -> TableNames {
        let tables = self.tables.iter().map(|entry| (entry.values.table.id, entry.name.clone()));
        tables.chain([(TypeId::of::<str>(), TEXT.into())]).collect()
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Schema ")?;
        f.debug_map()
            .entries(self.tables.iter().map(|it| (&it.name, it.values.table.name)))
            .finish()?;
        if self.is_described {
            f.write_str(", described")?;
        }
        if self.allows_undescribed {
            f.write_str(", allow_undescribed")?;
        }
        if self.wants_exact_names {
            f.write_str(", exact_names")?;
        }
        if self.max_depth != MAX_DEPTH {
            write!(f, ", max_depth({})", self.max_depth)?;
        }
        Ok(())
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
