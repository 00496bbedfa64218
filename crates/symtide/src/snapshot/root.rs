//! Snapshots that hold a value of the user's beside the session.

use alloc::string::String;
use alloc::vec::Vec;
use core::any::type_name;
use core::cell::RefCell;
use core::fmt;
use core::marker::PhantomData;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::value::Error;
use serde::de::{DeserializeOwned, Error as _};

use super::decoder::Decoder;
use super::frame::{self, Version};
use super::{Schema, SnapshotError, TEXT, file, load, save};
use crate::serde::{Mode, Need, Trace, encode_root, enter};
use crate::session::{Builder, Parts, Resolver, Session};
use crate::storage::Layer;

/// A [`Schema`] for files that hold a session and a root: any value of yours, such as a syntax
/// tree with its side tables. One checksum covers both, so they cannot be mismatched.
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
/// let schema = Schema::new().table::<[Symbol]>("path").root::<Module>("module");
/// let mut bytes = Vec::new();
/// schema.save(&session, &module, &mut bytes)?;
///
/// let (session, module) = schema.load(&bytes[..])?;
/// assert_eq!(session.resolve(module.name), "io");
/// assert_eq!(session.resolve(module.path)[1], module.name);
/// # Ok::<(), symtide::SnapshotError>(())
/// ```
///
/// The file has the root's name, and a checksum of the kinds of data that `R` read from it. So a
/// type of another shape is refused even under the same name. When the meaning changes and the
/// shape does not, change the name.
#[must_use]
pub struct RootSchema<R> {
    schema: Schema,
    name: String,
    root: PhantomData<fn(&R) -> R>,
}

/// The root as the file has it: its name, its shape and its value.
type Stored<'a> = (&'a str, u32, &'a [u8]);

impl Schema {
    /// The schema of files that also hold a value of type `R`, under `name`. See [`RootSchema`].
    pub fn root<R: Serialize + DeserializeOwned>(self, name: &str) -> RootSchema<R> {
        RootSchema { schema: self, name: name.into(), root: PhantomData }
    }
}

impl<R: Serialize + DeserializeOwned> RootSchema<R> {
    /// As [`Schema::save`], with `root`. The root is read back once, to be sure that it loads
    /// as the same value.
    ///
    /// # Errors
    ///
    /// As `Schema::save`; also if the root holds a foreign symbol, or would not load again.
    pub fn save(
        &self,
        session: &impl Resolver,
        root: &R,
        writer: impl Write,
    ) -> Result<(), SnapshotError> {
        Ok(frame::write(Version::Rooted, &self.body(session.layer(), root)?, writer)?)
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
        let body = self.body(session.layer(), root)?;
        Ok(file::replace(path.as_ref(), |file| frame::write(Version::Rooted, &body, file))?)
    }

    /// As [`Schema::load`], and reads the root, whose symbols are the new session's.
    ///
    /// # Errors
    ///
    /// As `Schema::load`; also if the file has no root, a root of another name or shape, or one
    /// with a symbol that its tables lack.
    pub fn load(&self, reader: impl Read) -> Result<(Session, R), SnapshotError> {
        self.load_with(Builder::new(), reader)
    }

    /// As [`Schema::load_with`], and reads the root.
    ///
    /// # Errors
    ///
    /// As [`load`](Self::load) and `Schema::load_with`.
    pub fn load_with(
        &self,
        builder: Builder,
        reader: impl Read,
    ) -> Result<(Session, R), SnapshotError> {
        let (version, body) = frame::read(reader)?;
        let mut input = Decoder::new(&body);
        let (_, shape, bytes) = expect(Some(&self.name), version, &mut input)?;
        let session = load::session(&self.schema, &builder, input, body.len())?;

        let other_type = |cause: &dyn fmt::Display| {
            let name = type_name::<R>();
            invalid(format_args!("{cause}; was it saved as a `{name}`?"))
        };
        match self.read(session.layer(), bytes) {
            Ok((root, found)) if found == shape => Ok((session, root)),
            Ok(_) => Err(other_type(&"it has another shape")),
            Err(cause) => Err(other_type(&cause)),
        }
    }

    fn body(&self, layer: &Layer, root: &R) -> Result<Vec<Vec<u8>>, SnapshotError> {
        let (written, trace) = traced(layer, |_| encode_root(root));
        if let Some(refusal) = trace.refusal.take() {
            return Err(refusal.into());
        }
        let (bytes, fingerprint) = written.map_err(invalid)?;
        let (copy, shape) = self
            .read(layer, &bytes)
            .map_err(|cause| invalid(format_args!("it would not load again: {cause}")))?;
        let (again, _) = traced(layer, |_| encode_root(&copy));
        if !again.is_ok_and(|(_, found)| found == fingerprint) {
            return Err(invalid(
                "it would load as another value; does serde skip a field or a variant?",
            ));
        }

        let mut parts = save::body(&self.schema, layer, &trace.needs.borrow())?;
        parts.splice(..0, [save::heading((&self.name, shape, bytes.len())), bytes]);
        Ok(parts)
    }

    /// The root and its shape.
    fn read(&self, layer: &Layer, bytes: &[u8]) -> Result<(R, u32), Error> {
        let (root, trace) = traced(layer, |trace| {
            let mut input = Decoder::new(bytes);
            input.shape = trace.shape.as_ref();
            let root = R::deserialize(&mut input)?;
            match input.rest().len() {
                0 => Ok(root),
                extra => Err(Error::custom(format_args!("{extra} bytes are left over"))),
            }
        });
        let mut shape = crc32fast::Hasher::new();
        shape.update(&trace.shape.unwrap_or_default().into_inner());
        for &Need { type_id, .. } in &*trace.needs.borrow() {
            let table = self.schema.position(type_id).map(|at| &*self.schema.tables[at].name);
            shape.update(&save::heading(table.unwrap_or(TEXT)));
        }
        Ok((root?, shape.finalize()))
    }
}

/// Reads the start of a body, and checks that its root, or its lack of one, is what is `expected`.
pub(super) fn expect<'a>(
    expected: Option<&str>,
    version: Version,
    body: &mut Decoder<'a>,
) -> Result<Stored<'a>, SnapshotError> {
    let root: Option<Stored<'a>> = match version {
        Version::Plain => None,
        Version::Rooted => Some(load::field(body, "the root")?),
    };
    let stored = root.map(|(name, ..)| name);
    if stored == expected {
        return Ok(root.unwrap_or_default());
    }
    let [stored, expected] = [stored, expected].map(|name| name.map(String::from));
    Err(SnapshotError::RootDiffers { stored, expected })
}

/// Runs `body` with symbols as indexes that `layer` has, and notes their tables.
fn traced<T>(layer: &Layer, body: impl FnOnce(&Trace) -> T) -> (T, Trace) {
    let mode = Mode::Snapshot(Trace { shape: Some(RefCell::default()), ..Trace::default() });
    let Mode::Snapshot(trace) = &mode else { unreachable!() };
    let result = enter(layer, &mode, || body(trace));
    let Mode::Snapshot(trace) = mode else { unreachable!() };
    (result, trace)
}

fn invalid(cause: impl fmt::Display) -> SnapshotError {
    SnapshotError::InvalidRoot { cause: alloc::format!("{cause}") }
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
