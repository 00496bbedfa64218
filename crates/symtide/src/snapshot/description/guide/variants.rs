//! A file has a variant's number, and its description has that number's name. The reader is given
//! the name, so a variant may move within its enum.

use alloc::format;
use core::ptr;

use serde::de::value::Error;

use super::{Change, Guide, Halt, Input, Name, Names, PartId, Request, Role, Served, ShapeId};
use crate::serde::WrittenVariant;

impl Guide {
    /// Reads the variant of the enum that was just opened. Returns its number in this build, and
    /// its name if the reader, which makes an `identifier`, is to go by that.
    #[inline]
    pub(crate) fn variant(
        &mut self,
        input: &mut Input<'_>,
        written: &[WrittenVariant],
        identifier: Name,
    ) -> Result<(u32, Option<Name>), Error> {
        let Served { shape, request: Request { names, .. }, .. } = self.served[self.part];
        let offset = input.offset();
        let number = match &mut self.explorer {
            Some(explorer) => explorer.variant(shape, names.len().max(1)) as u32,
            None => input.take_unsigned()?,
        };
        let part = match self.description.variant(shape, number) {
            Ok(part) => part,
            Err(position) => {
                let written = written.iter().find(|it| it.0 == offset).map(|it| it.1);
                self.add_variant((shape, position), number, written, input)?
            }
        };
        (self.part, self.label, self.is_waiting) = (part, "", true);
        match self.served[part].variant {
            Some((list, number, name)) if ptr::eq(list, names) => Ok((number, name)),
            _ => self.find_variant(number, names, identifier, input),
        }
    }

    #[cold]
    fn add_variant(
        &mut self,
        place: (ShapeId, usize),
        number: u32,
        written: Option<Name>,
        input: &mut Input<'_>,
    ) -> Result<PartId, Error> {
        let Role::Record(recorder) = &mut self.role else {
            return Err(self.refuse(format_args!("the description lacks variant {number}"), input));
        };
        // The reader's list has aliases too, so only the writer can say which name a number has.
        // But a writer may have other names than the reader, by `rename(serialize = ..)`.
        let names = self.served[self.part].request.names;
        let position = names.iter().position(|&name| Some(name) == written);
        let name =
            names.get(position.unwrap_or(number as usize)).filter(|_| self.explorer.is_none());
        if let (Some(name), Some(position)) = (name, position.filter(|&it| it < number as usize)) {
            // By name it would load. But whether a value can be saved must not hang on `described`.
            let cause = format!(
                "by its number, the variant `{name}` would load as another value: it is written as \
                 {number} and read as {position}; move skipped variants to the end of the enum"
            );
            return Err(self.refuse(cause, input));
        }
        let part = recorder.add_variant(&mut self.description, place, number, name.unwrap_or(&""));
        self.catch_up();
        part.map_err(|cause| self.refuse(cause, input))
    }

    /// Finds the variant whose part this is among this build's `names`.
    #[cold]
    fn find_variant(
        &mut self,
        number: u32,
        names: Names,
        identifier: Name,
        input: &mut Input<'_>,
    ) -> Result<(u32, Option<Name>), Error> {
        let stored = &self.description.names[self.description.parts[self.part].name];
        // With aliases, a name's position in the list is not its number. Serde's derive may have
        // those, and takes names. A reader that was written by hand may take only numbers.
        let is_derived = identifier.ends_with("::__Field");
        let found = match names.iter().position(|name| name == stored) {
            _ if stored.is_empty() => (number, None),
            Some(position) if position == number as usize && !is_derived => (number, None),
            Some(position) => (position as u32, Some(names[position])),
            None => {
                let stored = format!("the variant `{stored}`");
                let expected = format!("only the variants `{}`", names.join("`, `"));
                let change = Change { location: self.location(), stored, expected };
                return Err(self.stop(Halt::Changed(change), input));
            }
        };
        self.served[self.part].variant = Some((names, found.0, found.1));
        Ok(found)
    }
}
