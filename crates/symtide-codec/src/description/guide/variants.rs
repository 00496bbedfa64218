//! A file has a variant's number, and its description has that number's name. The reader is given
//! the name, so a variant may move within its enum.

use std::ptr;

use super::{Change, Guide, Halt, Input, Name, NameList, PartId, Request, Role, ShapeId, locate};
use crate::Error;
use crate::encoder::WrittenVariants;

/// Which variant comes: by name if there is one, unless the reader asks for a number.
#[derive(Clone, Copy)]
pub(crate) struct VariantId {
    pub(crate) number: u32,
    pub(crate) name: Option<Name>,
}

/// The code that turns a [`VariantId`] into one of an enum's variants.
#[derive(Clone, Copy)]
pub(crate) enum VariantReader {
    /// It may take only numbers.
    Handwritten,
    /// Serde's derive wrote it, so it takes names, and may have aliases. The function, if there is
    /// one, gives equal results for ids that mean one variant.
    Derived(Option<fn(VariantId) -> Option<u64>>),
}

impl VariantReader {
    fn identify(self, number: u32, name: Option<Name>) -> Option<u64> {
        let Self::Derived(Some(identify)) = self else { return None };
        identify(VariantId { number, name })
    }
}

impl Guide {
    /// Reads the variant of the enum that was just opened, and says what to give to `reader`.
    #[inline]
    pub(crate) fn variant(
        &mut self,
        input: &mut Input<'_>,
        written: Option<&WrittenVariants>,
        reader: VariantReader,
    ) -> Result<VariantId, Error> {
        let served = &self.served[self.part];
        let (shape, names) = (served.shape, served.request.names);
        let number = match &mut self.explorer {
            Some(explorer) => explorer.variant(shape, names.len().max(1)) as u32,
            None => input.take_unsigned()?,
        };
        let part = match self.description.variant(shape, number) {
            Ok(part) => part,
            Err(position) => self.add_variant((shape, position), number, written, reader, input)?,
        };
        (self.part, self.held, self.is_waiting) = (part, "", true);
        match self.served[part].variant {
            Some((list, id)) if ptr::eq(list, names) => Ok(id),
            _ => self.find_variant(shape, number, names, reader, input),
        }
    }

    #[cold]
    fn add_variant(
        &mut self,
        place: (ShapeId, usize),
        number: u32,
        written: Option<&WrittenVariants>,
        reader: VariantReader,
        input: &mut Input<'_>,
    ) -> Result<PartId, Error> {
        let Role::Record(recorder) = &mut self.role else {
            return Err(self.refuse(format_args!("the description lacks variant {number}"), input));
        };
        let request = &self.served[self.part].request;
        let name = written.map_or(Ok(""), |written| name_of(number, request, written, reader));
        let part = name.and_then(|name| {
            recorder.add_variant(&mut self.description, place, number, name).map_err(String::from)
        });
        self.catch_up();
        part.map_err(|cause| self.refuse(cause, input))
    }

    /// Finds the variant whose part this is among this build's `names`.
    #[cold]
    fn find_variant(
        &mut self,
        shape: ShapeId,
        number: u32,
        names: NameList,
        reader: VariantReader,
        input: &mut Input<'_>,
    ) -> Result<VariantId, Error> {
        let stored = &self.description.names[self.description.parts[self.part].name];
        // With aliases, a name's position in the list is not its number.
        let has_aliases = matches!(reader, VariantReader::Derived(_));
        let id = match names.iter().position(|name| name == stored) {
            _ if stored.is_empty() => VariantId { number, name: None },
            Some(at) if at == number as usize && !has_aliases => VariantId { number, name: None },
            Some(at) => VariantId { number: at as u32, name: Some(names[at]) },
            None => {
                let stored = format!("the variant `{stored}`");
                let expected = format!("only the variants `{}`", names.join("`, `"));
                let change = Change { location: self.location(), stored, expected };
                return Err(self.stop(Halt::Changed(change), input));
            }
        };
        if let (Role::Check(checker), Some(_)) = (&mut self.role, id.name) {
            let location = || locate(self.top, &self.frames, self.part);
            checker.note_variant(
                (shape, self.part),
                reader.identify(id.number, id.name),
                &location,
            );
        }
        self.served[self.part].variant = Some((names, id));
        Ok(id)
    }
}

/// What the reader calls the variant that was written as `number`.
///
/// The reader's list has aliases too, so a position in it is not a number. The writer knows, but it
/// may have other names than the reader, by `rename(serialize = ..)`.
fn name_of(
    number: u32,
    request: &Request,
    written: &WrittenVariants,
    reader: VariantReader,
) -> Result<Name, String> {
    let names = request.names;
    let at_number = names.get(number as usize).copied();
    let meant = reader.identify(number, None);
    let is_meant = |name: &Name| match meant {
        Some(_) => reader.identify(number, Some(name)) == meant,
        None => Some(*name) == at_number,
    };
    // Other enums have written this number too.
    let written = written.with_number(number);
    let listed = written.clone().filter(|variant| names.contains(&variant.name));
    if let Some(name) = listed.clone().map(|variant| variant.name).find(is_meant) {
        return Ok(name);
    }

    if let Some(variant) = listed.clone().find(|variant| variant.enum_name == request.name) {
        let name = variant.name;
        return match names.iter().position(|&other| other == name) {
            // By name it would load. But whether a value can be saved must not hang on `described`.
            Some(position) if position < number as usize => Err(format!(
                "by its number, the variant `{name}` would load as another value: it is written as \
                 {number} and read as {position}; move skipped variants to the end of the enum"
            )),
            _ => Ok(name),
        };
    }

    // An alias may be dropped one day, so the name that is spelled like the writer's is the best.
    let is_alike = |name: &Name| written.clone().any(|it| letters(it.name).eq(letters(name)));
    let mut own = names.iter().copied().filter(is_meant);
    Ok(own.clone().find(is_alike).or_else(|| own.next()).or(at_number).unwrap_or(""))
}

/// What serde's `rename_all` keeps of a name.
fn letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|byte| !b"_-".contains(byte)).map(|byte| byte.to_ascii_lowercase())
}
