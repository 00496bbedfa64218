//! Writing and reading a root, without knowing its type.

use alloc::boxed::Box;
use core::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;
use symtide_codec::{
    Decoder, Emit, Encoder, Environment, Error, Guide, Output, ReadError, Stack, Trace,
    WrittenVariants, with_stack,
};

use super::frame::{Body, Stored, heading};
use super::recheck::Loaded;
use super::save::{self, ANOTHER_VALUE, WrittenRoot, would_not_load};
use super::{Schema, SnapshotError, TEXT, load, recheck};
use crate::serde::{SnapshotScope, traced, untraced};
use crate::session::{Builder, Parts, Session};
use crate::storage::Layer;

type ReadRoot<'a> = &'a mut dyn FnMut(&mut Decoder<'_>) -> Result<(), Error>;

/// Where the root is put when it is loaded.
pub(super) trait Slot {
    fn read(&mut self, decoder: &mut Decoder<'_>) -> Result<(), Error>;

    /// Writes what was read.
    fn write(&self, encoder: &mut Encoder<'_>) -> Result<(), Error>;
}

impl<R: Serialize + DeserializeOwned> Slot for Option<R> {
    fn read(&mut self, decoder: &mut Decoder<'_>) -> Result<(), Error> {
        R::deserialize(decoder).map(|root| *self = Some(root))
    }

    fn write(&self, encoder: &mut Encoder<'_>) -> Result<(), Error> {
        self.as_ref().map_or(Ok(()), |root| root.emit(encoder))
    }
}

/// A schema's root.
pub(super) struct Root<'a, 'r> {
    pub(super) schema: &'a Schema,
    pub(super) name: &'a str,
    pub(super) type_name: &'static str,
    /// Reads one that is not for the caller.
    pub(super) read_copy: fn(&mut Decoder<'_>) -> Result<Box<dyn Emit + 'r>, Error>,
}

impl Root<'_, '_> {
    pub(super) fn body(&self, layer: &Layer, root: &dyn Emit) -> Result<Body, SnapshotError> {
        let mut guide = save::recorder(self.schema);
        let root = with_stack(|stack| self.write_checked(layer, stack, guide.as_mut(), root))?;
        save::body(self.schema, layer, guide, Some(root))
    }

    /// Writes the root, reads it back, and writes the copy. A root need not be `PartialEq`, so the
    /// two are compared by what they write.
    fn write_checked(
        &self,
        layer: &Layer,
        stack: &Stack,
        guide: Option<&mut Guide>,
        root: &dyn Emit,
    ) -> Result<WrittenRoot, SnapshotError> {
        let is_described = guide.is_some();
        let mut output = Output::default();
        output.variants = is_described.then(WrittenVariants::default);
        let max_depth = self.schema.max_depth;
        let (digest, needs) = traced(layer, SnapshotScope::default(), |scope| {
            let digest = output.append_digested(stack, max_depth, root);
            match scope.bad_symbol.take() {
                Some(error) => Err(SnapshotError::from(*error)),
                None => Ok((digest.map_err(invalid)?, scope.trace.take_needs())),
            }
        })?;
        let (bytes, variants) = (output.bytes, output.variants);

        let mut copy = None;
        let read =
            &mut |decoder: &mut Decoder<'_>| (self.read_copy)(decoder).map(|it| copy = Some(it));
        let shape = self
            .read(layer, stack, guide, (&bytes, variants.as_ref()), read)
            .map_err(|failure| invalid(would_not_load(failure)))?;
        let again =
            untraced(layer, || Output::default().append_digested(stack, max_depth, &*copy?).ok());
        if stack.is_exhausted() {
            return Err(invalid(symtide_codec::TOO_DEEP));
        }
        if again != Some(digest) {
            return Err(invalid(ANOTHER_VALUE));
        }
        let heading = match shape {
            Some(shape) => heading((self.name, shape, bytes.len())),
            None => heading(bytes.len()),
        };
        Ok(WrittenRoot { heading, bytes, needs })
    }

    /// Has `read` take the root. Without a description, returns the checksum of its shape.
    fn read(
        &self,
        layer: &Layer,
        stack: &Stack,
        mut guide: Option<&mut Guide>,
        (bytes, written): (&[u8], Option<&WrittenVariants>),
        read: ReadRoot<'_>,
    ) -> Result<Option<u32>, ReadError> {
        if let Some(guide) = &mut guide {
            let top = guide.top(true, self.name).map_err(ReadError::Input)?;
            guide.start_value(top, 0, self.type_name);
        }
        let trace = if guide.is_some() { Trace::default() } else { Trace::with_shape_sum() };
        let scope = SnapshotScope { trace, is_complete: true, ..SnapshotScope::default() };
        traced(layer, scope, |SnapshotScope { trace, .. }| {
            let environment = Environment { stack, trace, max_depth: self.schema.max_depth };
            let mut decoder = Decoder::new(bytes, environment, guide);
            decoder.written = written;
            decoder.value(read)?;
            decoder.input.expect_end().map_err(ReadError::Input)?;
            Ok(trace.finish_shape_sum(|table| {
                self.schema.position(table.id).map_or(TEXT, |at| &self.schema.tables[at].name)
            }))
        })
    }

    /// Loads a snapshot, and puts its root in `slot`.
    pub(super) fn load(
        &self,
        builder: &Builder,
        stored: &Stored,
        slot: &mut dyn Slot,
    ) -> Result<Session, SnapshotError> {
        let (session, mut start) = load::session(self.schema, Some(self.name), builder, stored)?;
        let layer = session.layer();
        let shape = with_stack(|stack| {
            self.read(layer, stack, start.guide.as_mut(), (start.root, None), &mut |it| {
                slot.read(it)
            })
        });
        let other_type = |cause: &dyn fmt::Display| {
            invalid(format_args!("{cause}; was it saved as a `{}`?", self.type_name))
        };
        match (shape, start.guide) {
            (Ok(shape), None) if shape == start.shape => {}
            (Ok(_), None) => return Err(other_type(&"it has another shape")),
            (Err(failure), None) => return Err(other_type(&failure.cause())),
            (Ok(_), Some(guide)) => {
                let root = Loaded {
                    is_root: true,
                    name: self.name,
                    type_name: self.type_name,
                    len: 1,
                    write: &|_, encoder| slot.write(encoder),
                    discard: &|decoder| (self.read_copy)(decoder).map(drop),
                };
                recheck::check(guide, self.schema, layer, Some(root))?;
            }
            (Err(failure), Some(mut guide)) => {
                let error = load::explain(failure, Some(&mut guide), invalid);
                return Err(load::reconsider(error, &mut guide));
            }
        }
        Ok(session)
    }
}

fn invalid(cause: impl fmt::Display) -> SnapshotError {
    SnapshotError::InvalidRoot { cause: alloc::format!("{cause}") }
}
