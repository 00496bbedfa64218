//! A description in a file.

use std::collections::HashMap;

use serde::de::Error as _;

use super::graph::{Description, EMPTY, NameId, PartId, ShapeId, Use};
use super::request::ShapeKind;
use crate::Error;
use crate::encoder::append;
use crate::input::Input;

/// The top that holds the origins. The table of this name has no top, so a reader that knows nothing
/// of origins never looks at it.
const ORIGINS: &str = "str";

fn has_name(kind: ShapeKind) -> bool {
    kind.is_named() || kind == ShapeKind::Symbol
}

impl Description {
    /// All uses, in the order of a file.
    fn use_places(&self) -> Vec<(PartId, usize)> {
        let of_shapes = self.shapes.iter().flat_map(|shape| {
            let parts = shape.first..shape.first + shape.kind.parts(shape.len) as usize;
            parts.chain(shape.variants.iter().map(|variant| variant.1))
        });
        let parts = of_shapes.chain(self.tops.iter().map(|top| top.part));
        parts.flat_map(|part| (0..self.parts[part].uses.len()).map(move |at| (part, at))).collect()
    }

    /// Adds the origins in the form that a file has: an enum with a variant for each use that has
    /// one. The variant's number is the use's, and its name is the origin.
    pub(super) fn attach_origins(&mut self) -> Result<(), &'static str> {
        let (places, first_name) = (self.use_places(), self.names.len());
        for origin in self.origins.split_off(1) {
            self.add_name(&origin)?;
        }
        let shape = self.add_shape(ShapeKind::Enum, EMPTY, 0)?;
        for (number, (part, at)) in (0..).zip(places) {
            if let Some(origin) = self.parts[part].uses[at].origin.checked_sub(1) {
                let variant = self.add_part(Some(shape), first_name + origin)?;
                self.shapes[shape].variants.push((number, variant));
            }
        }
        let name = self.add_name(ORIGINS)?;
        let top = self.add_top(false, name)?;
        self.add_use(self.tops[top].part, Use { shape, label: EMPTY, origin: 0 }).map(drop)
    }

    /// Gives the uses their origins, if the file has those.
    fn detach_origins(&mut self) -> Result<(), Error> {
        let Some(top) = self.top(false, ORIGINS) else { return Ok(()) };
        let list = self.parts[self.tops[top].part].uses.first();
        let list = list.ok_or_else(|| Error::custom("its origins are missing"))?.shape;
        let (places, mut positions) = (self.use_places(), HashMap::new());
        for (number, variant) in self.shapes[list].variants.clone() {
            let &(part, at) = places.get(number as usize).ok_or_else(|| {
                Error::custom(format_args!("it has an origin for use {number}, which it lacks"))
            })?;
            let name = self.parts[variant].name;
            self.parts[part].uses[at].origin = *positions.entry(name).or_insert_with(|| {
                self.origins.push(self.names[name].clone());
                self.origins.len() - 1
            });
        }
        self.has_origins = true;
        Ok(())
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        append((&self.names[1..], self.shapes.len()), &mut bytes);
        for shape in &self.shapes {
            append(shape.kind as u8, &mut bytes);
            if has_name(shape.kind) {
                append(shape.name, &mut bytes);
            }
            if shape.kind.has_len() {
                append(shape.len, &mut bytes);
            }
            for part in shape.first..shape.first + shape.kind.parts(shape.len) as usize {
                if shape.kind == ShapeKind::Struct {
                    append(self.parts[part].name, &mut bytes);
                }
                self.write_uses(part, &mut bytes);
            }
            if shape.kind == ShapeKind::Enum {
                append(shape.variants.len(), &mut bytes);
            }
            for &(number, part) in &shape.variants {
                append((number, self.parts[part].name), &mut bytes);
                self.write_uses(part, &mut bytes);
            }
        }
        append(self.tops.len(), &mut bytes);
        for top in &self.tops {
            append((top.is_root, top.name, top.detours), &mut bytes);
            self.write_uses(top.part, &mut bytes);
        }
        bytes
    }

    fn write_uses(&self, part: PartId, bytes: &mut Vec<u8>) {
        let uses = &self.parts[part].uses;
        append(uses.len(), bytes);
        uses.iter().for_each(|found| append((found.shape, found.label), bytes));
    }

    /// Reads all of `bytes`. Each item takes a byte at least, and nothing is reserved on a claim.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader { input: Input::new(bytes), read: Self::new(), shapes: 0 };
        for _ in 0..reader.input.take_len(0)? {
            reader.read.add_name(reader.input.take_str()?).map_err(Error::custom)?;
        }
        reader.shapes = reader.input.take_len(0)?;
        for _ in 0..reader.shapes {
            reader.shape()?;
        }
        for _ in 0..reader.input.take_len(0)? {
            reader.top()?;
        }
        if reader.read.tops.iter().filter(|top| top.is_root).count() > 1 {
            return Err(Error::custom("it has two roots"));
        }
        reader.input.expect_end()?;
        reader.read.detach_origins()?;
        Ok(reader.read)
    }
}

struct Reader<'a> {
    input: Input<'a>,
    read: Description,
    /// How many there will be.
    shapes: usize,
}

impl Reader<'_> {
    fn position(&mut self, what: &str, len: usize) -> Result<usize, Error> {
        let position = self.input.take::<u64>()?;
        usize::try_from(position).ok().filter(|&position| position < len).ok_or_else(|| {
            Error::custom(format_args!("it refers to {what} {position}, but has only {len}"))
        })
    }

    fn name_if(&mut self, is_there: bool) -> Result<NameId, Error> {
        if is_there { self.position("name", self.read.names.len()) } else { Ok(EMPTY) }
    }

    fn shape(&mut self) -> Result<(), Error> {
        let number = self.input.take()?;
        let kind = ShapeKind::from_number(number)
            .ok_or_else(|| Error::custom(format_args!("{number} is no kind of shape")))?;
        let name = self.name_if(has_name(kind))?;
        let len = if kind.has_len() { self.input.take()? } else { 0 };
        let shape = self.read.add_shape(kind, name, len).map_err(Error::custom)?;
        for _ in 0..kind.parts(len) {
            self.part(shape, kind == ShapeKind::Struct)?;
        }
        let variants = if kind == ShapeKind::Enum { self.input.take_len(0)? } else { 0 };
        for _ in 0..variants {
            let variant = (self.input.take()?, self.part(shape, true)?);
            let variants = &mut self.read.shapes[shape].variants;
            if variants.last().is_some_and(|last| last.0 >= variant.0) {
                return Err(Error::custom("an enum's variants are out of order"));
            }
            variants.push(variant);
        }
        Ok(())
    }

    fn part(&mut self, owner: ShapeId, has_name: bool) -> Result<PartId, Error> {
        let name = self.name_if(has_name)?;
        let part = self.read.add_part(Some(owner), name).map_err(Error::custom)?;
        self.uses(part).map(|()| part)
    }

    fn top(&mut self) -> Result<(), Error> {
        let (is_root, name) = (self.input.take()?, self.name_if(true)?);
        let top = self.read.add_top(is_root, name).map_err(Error::custom)?;
        self.read.tops[top].detours = self.input.take()?;
        self.uses(self.read.tops[top].part)
    }

    fn uses(&mut self, part: PartId) -> Result<(), Error> {
        for _ in 0..self.input.take_len(0)? {
            let (shape, label) = (self.position("shape", self.shapes)?, self.name_if(true)?);
            self.read.add_use(part, Use { shape, label, origin: 0 }).map_err(Error::custom)?;
        }
        Ok(())
    }
}
