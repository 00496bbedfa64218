//! Snapshots that hold a value of the user's beside the session.

use alloc::boxed::Box;
use alloc::string::String;
use core::any::type_name;
use core::fmt;
use core::marker::PhantomData;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frame::{self, Stored};
use super::root_value::Root;
use super::{Schema, SnapshotError, file};
use crate::session::{Builder, Resolver, Session};

/// A [`Schema`] for files that hold a session and one value of yours, called the root.
///
/// The root can be a syntax tree, side tables, or a compiler's whole state. Its symbols and the
/// session that they belong to are in one file, so the two cannot be mismatched.
///
/// ```
/// use symtide::{Schema, Session, Symbol};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Module { name: Symbol, path: Symbol<[Symbol]> }
///
/// let session = Session::new();
/// let name = session.intern("io");
/// let module = Module { name, path: session.intern_slice(&[session.intern("std"), name]) };
///
/// let schema = Schema::new().table::<[Symbol]>("path").described().root::<Module>("module");
/// let mut bytes = Vec::new();
/// schema.save(&session, &module, &mut bytes)?;
///
/// let (session, module) = schema.load(&bytes[..])?;
/// assert_eq!(session.resolve(module.name), "io");
/// assert_eq!(session.resolve(module.path)[1], module.name);
/// # Ok::<(), symtide::SnapshotError>(())
/// ```
///
/// A [described](Schema::described) schema checks the root's type as it checks each table's.
/// Otherwise the file has only a checksum of the kinds of data in the root. That catches a `u32`
/// that became a string, but not two fields of one type that changed places.
///
/// Serde writes what an `Rc` or `Arc` points to once for each pointer. So a load makes a separate
/// copy for each. Intern the parts that must stay shared, and hold them by symbol.
#[must_use]
pub struct RootSchema<R> {
    schema: Schema,
    name: String,
    root: PhantomData<fn(&R) -> R>,
}

impl Schema {
    /// The schema of files that also hold a value of type `R`, under `name`. See [`RootSchema`].
    pub fn root<R: Serialize + DeserializeOwned>(self, name: &str) -> RootSchema<R> {
        RootSchema { schema: self, name: name.into(), root: PhantomData }
    }
}

impl<R: Serialize + DeserializeOwned> RootSchema<R> {
    /// As [`Schema::described`].
    pub fn described(self) -> Self {
        Self { schema: self.schema.described(), ..self }
    }

    /// As [`Schema::allow_undescribed`].
    pub fn allow_undescribed(self) -> Self {
        Self { schema: self.schema.allow_undescribed(), ..self }
    }

    /// As [`Schema::exact_names`].
    pub fn exact_names(self) -> Self {
        Self { schema: self.schema.exact_names(), ..self }
    }

    /// As [`Schema::max_depth`].
    pub fn max_depth(self, levels: usize) -> Self {
        Self { schema: self.schema.max_depth(levels), ..self }
    }

    /// As [`Schema::save`], with `root`.
    ///
    /// The root is read back once, to be sure that it will load as the same value. `R` need not be
    /// `PartialEq`, so the root and its copy are compared by what they serialise. That leaves two
    /// things unchecked:
    ///
    /// - What `Serialize` leaves out. A field with `#[serde(skip)]` loads as its default.
    /// - The order of the items in a sequence or map, since two equal `HashSet`s differ in that.
    ///
    /// # Errors
    ///
    /// As `Schema::save`. Also if the root holds a symbol of another session, nests too deep, or
    /// would not load as the same value.
    pub fn save(
        &self,
        session: &impl Resolver,
        root: &R,
        mut writer: impl Write,
    ) -> Result<(), SnapshotError> {
        Ok(frame::write(&self.erased().body(session.layer(), root)?, &mut writer)?)
    }

    /// As [`Schema::save_to_path`], with `root`.
    ///
    /// # Errors
    ///
    /// As [`save`](Self::save) and `Schema::save_to_path`.
    pub fn save_to_path(
        &self,
        session: &impl Resolver,
        root: &R,
        path: impl AsRef<Path>,
    ) -> Result<(), SnapshotError> {
        file::write(&self.erased().body(session.layer(), root)?, path.as_ref())
    }

    /// As [`Schema::load`], and also returns the root. Its symbols belong to the new session.
    ///
    /// # Errors
    ///
    /// As `Schema::load`. Also if the file has no root, if its root has another name or type, or if
    /// the root holds a symbol that the file has no value for.
    pub fn load(&self, reader: impl Read) -> Result<(Session, R), SnapshotError> {
        self.load_with(Builder::new(), reader)
    }

    /// As [`Schema::load_with`], and also returns the root. The memory limit does not count it.
    ///
    /// # Errors
    ///
    /// As [`load`](Self::load) and `Schema::load_with`.
    pub fn load_with(
        &self,
        builder: Builder,
        reader: impl Read,
    ) -> Result<(Session, R), SnapshotError> {
        self.read(&builder, &frame::read_from(reader)?)
    }

    /// As [`load`](Self::load), but from the file at `path`.
    ///
    /// # Errors
    ///
    /// As `load` and [`Schema::load_from_path`].
    pub fn load_from_path(&self, path: impl AsRef<Path>) -> Result<(Session, R), SnapshotError> {
        self.load_from_path_with(Builder::new(), path)
    }

    /// As [`load_with`](Self::load_with), but from the file at `path`.
    ///
    /// # Errors
    ///
    /// As `load_with` and [`Schema::load_from_path`].
    pub fn load_from_path_with(
        &self,
        builder: Builder,
        path: impl AsRef<Path>,
    ) -> Result<(Session, R), SnapshotError> {
        self.read(&builder, &file::read(path.as_ref())?)
    }

    fn read(&self, builder: &Builder, stored: &Stored) -> Result<(Session, R), SnapshotError> {
        let mut root: Option<R> = None;
        let session = self.erased().load(builder, stored, &mut root)?;
        Ok((session, root.expect("a load that succeeds has read the root")))
    }

    fn erased<'r>(&self) -> Root<'_, 'r>
    where
        R: 'r,
    {
        Root {
            schema: &self.schema,
            name: &self.name,
            type_name: type_name::<R>(),
            read_copy: |decoder| Ok(Box::new(R::deserialize(decoder)?)),
        }
    }
}

impl<R> Clone for RootSchema<R> {
    fn clone(&self) -> Self {
        Self { schema: self.schema.clone(), name: self.name.clone(), root: PhantomData }
    }
}

impl<R> fmt::Debug for RootSchema<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = (&self.name, type_name::<R>());
        f.debug_struct("RootSchema").field("schema", &self.schema).field("root", &root).finish()
    }
}
