//! A description in memory.
//!
//! A *shape* is one kind of request, such as for the struct `Pos`. A *part* is a place in a shape
//! where another request is made, such as the field `line`. A *use* says which shape was found in a
//! part. Shapes are shared, so a recursive type is a cycle.

use super::request::{Named, ShapeKind};

pub(super) type NameId = usize;
pub(super) type ShapeId = usize;
pub(super) type PartId = usize;
/// A table or the root, in a description.
pub type TopId = usize;

/// The most names, shapes, parts and uses, each. It bounds what a forged file can cost.
const MAX_ITEMS: usize = 1 << 16;

/// The most uses of one part, which are searched in turn.
const MAX_USES: usize = 1024;

/// The most bytes in a name.
const MAX_NAME: usize = 4096;

pub(super) const TOO_LARGE: &str = "the description of the types is too large: it may have 65,536 \
    names, shapes, parts and uses, 1,024 shapes in one place, and 4,096 bytes in a name";

/// The name that is always there.
pub(super) const EMPTY: NameId = 0;

/// What the types of a file asked for when it was saved.
pub struct Description {
    pub(super) names: Vec<String>,
    pub(super) shapes: Vec<Shape>,
    pub(super) parts: Vec<Part>,
    pub(super) tops: Vec<Top>,
    /// The distinct origins of the uses. The first is empty.
    pub(super) origins: Vec<String>,
    /// Whether the file has the origins. Otherwise an empty one says nothing.
    pub(super) has_origins: bool,
    uses: usize,
}

pub(super) struct Shape {
    pub(super) kind: ShapeKind,
    pub(super) name: NameId,
    pub(super) len: u64,
    /// Its parts, other than variants, follow each other from here.
    pub(super) first: PartId,
    /// Those that were saved, by ascending number.
    pub(super) variants: Vec<(u32, PartId)>,
}

pub(super) struct Part {
    /// None for the part of a [`Top`].
    pub(super) owner: Option<ShapeId>,
    /// Of a field or a variant.
    pub(super) name: NameId,
    /// Only a `Deserialize` that chooses its requests by the data has more than one.
    pub(super) uses: Vec<Use>,
}

#[derive(Clone, Copy)]
pub(super) struct Use {
    pub(super) shape: ShapeId,
    /// The names of the Rust types.
    pub(super) label: NameId,
    /// A position in [`Description::origins`].
    pub(super) origin: usize,
}

/// A table's values, or the root.
pub(super) struct Top {
    pub(super) is_root: bool,
    pub(super) name: NameId,
    pub(super) part: PartId,
    /// A checksum of where a part's first use was not the one taken.
    pub(super) detours: u32,
}

/// Adds an item, and returns its position.
fn add<T>(list: &mut Vec<T>, item: T) -> Result<usize, &'static str> {
    if list.len() == MAX_ITEMS {
        return Err(TOO_LARGE);
    }
    list.push(item);
    Ok(list.len() - 1)
}

impl Description {
    pub(super) fn new() -> Self {
        Self {
            names: vec![String::new()],
            shapes: Vec::new(),
            parts: Vec::new(),
            tops: Vec::new(),
            origins: vec![String::new()],
            has_origins: false,
            uses: 0,
        }
    }

    pub(super) fn add_name(&mut self, name: &str) -> Result<NameId, &'static str> {
        if name.len() > MAX_NAME { Err(TOO_LARGE) } else { add(&mut self.names, name.into()) }
    }

    /// The caller adds its parts next.
    pub(super) fn add_shape(
        &mut self,
        kind: ShapeKind,
        name: NameId,
        len: u64,
    ) -> Result<ShapeId, &'static str> {
        let first = self.parts.len();
        add(&mut self.shapes, Shape { kind, name, len, first, variants: Vec::new() })
    }

    pub(super) fn add_part(
        &mut self,
        owner: Option<ShapeId>,
        name: NameId,
    ) -> Result<PartId, &'static str> {
        add(&mut self.parts, Part { owner, name, uses: Vec::new() })
    }

    /// Returns its position among the part's uses.
    pub(super) fn add_use(&mut self, part: PartId, found: Use) -> Result<usize, &'static str> {
        let uses = &mut self.parts[part].uses;
        if uses.len() == MAX_USES || self.uses == MAX_ITEMS {
            return Err(TOO_LARGE);
        }
        self.uses += 1;
        add(uses, found)
    }

    pub(super) fn add_top(&mut self, is_root: bool, name: NameId) -> Result<TopId, &'static str> {
        let part = self.add_part(None, EMPTY)?;
        add(&mut self.tops, Top { is_root, name, part, detours: 0 })
    }

    pub(super) fn top(&self, is_root: bool, name: &str) -> Option<TopId> {
        self.tops.iter().position(|top| top.is_root == is_root && self.names[top.name] == name)
    }

    /// The name of the root, if there is one.
    pub fn root_name(&self) -> Option<&str> {
        self.tops.iter().find(|top| top.is_root).map(|top| &*self.names[top.name])
    }

    /// The part for a variant, or else where it would go among the shape's variants.
    #[inline]
    pub(super) fn variant(&self, shape: ShapeId, number: u32) -> Result<PartId, usize> {
        let variants = &self.shapes[shape].variants;
        match variants.get(number as usize) {
            Some(&(found, part)) if found == number => Ok(part),
            _ => variants.binary_search_by_key(&number, |it| it.0).map(|at| variants[at].1),
        }
    }

    /// The names of a struct's fields.
    pub(super) fn fields(&self, shape: &Shape) -> impl Iterator<Item = &str> + use<'_> {
        let len = if shape.kind == ShapeKind::Struct { shape.len as usize } else { 0 };
        self.parts[shape.first..][..len].iter().map(|part| &*self.names[part.name])
    }

    /// Whether the request reads the shape's data with the same meaning, names of types aside.
    pub(super) fn has_form(
        &self,
        shape: ShapeId,
        &Named { request, name, .. }: &Named<'_>,
    ) -> bool {
        let shape = &self.shapes[shape];
        (shape.kind, shape.len) == (request.kind, request.shape_len())
            && self.fields(shape).zip(request.names).all(|(stored, own)| stored == *own)
            && (shape.kind != ShapeKind::Symbol || self.names[shape.name] == name)
    }

    /// The position of the part's first use that is just what is asked for.
    pub(super) fn find_use(
        &self,
        part: PartId,
        named: &Named<'_>,
        by_origin: bool,
    ) -> Option<usize> {
        self.parts[part].uses.iter().position(|found| {
            self.has_form(found.shape, named)
                && self.names[self.shapes[found.shape].name] == named.name
                && self.names[found.label] == named.label
                && (!by_origin || self.origins[found.origin] == named.origin)
        })
    }
}
