//! Building a description from the requests that are met.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::graph::{Description, EMPTY, NameId, PartId, ShapeId, TopId, Use};
use super::origin::OriginsNeeded;
use super::request::{Named, Request, ShapeKind};

/// How deep options, sequences, maps and tuples nest before they share their shapes. Up to there,
/// each place has its own, so that a change is found exactly where it is. Below that they have to
/// share, since a `transparent` type can recurse through nothing else.
const MAX_UNSHARED: u8 = 4;

#[derive(Default)]
pub(super) struct Recorder {
    names: HashMap<String, NameId, FixedState>,
    origins: HashMap<String, usize, FixedState>,
    pub(super) origins_needed: OriginsNeeded,
    shared: HashMap<(Request, NameId), ShapeId, FixedState>,
    /// For each shape, how many containers without a name of a type it ends a run of.
    runs: Vec<u8>,
}

type Result<T> = std::result::Result<T, &'static str>;

impl Recorder {
    fn name(&mut self, description: &mut Description, name: &str) -> Result<NameId> {
        if name.is_empty() {
            return Ok(EMPTY);
        }
        if let Some(&id) = self.names.get(name) {
            return Ok(id);
        }
        let id = description.add_name(name)?;
        self.names.insert(name.into(), id);
        Ok(id)
    }

    pub(super) fn add_top(
        &mut self,
        description: &mut Description,
        is_root: bool,
        name: &str,
    ) -> Result<TopId> {
        let name = self.name(description, name)?;
        description.add_top(is_root, name)
    }

    /// Returns the new use's position in its part.
    pub(super) fn add_use(
        &mut self,
        description: &mut Description,
        part: PartId,
        named: &Named<'_>,
    ) -> Result<usize> {
        let shape = self.shape(description, part, named)?;
        let label = self.name(description, named.label)?;
        let is_nested = description.parts[part].owner.is_some_and(|owner| self.runs[owner] > 1);
        self.origins_needed.note(named.held, named.request, named.origin, is_nested);
        if description.find_use(part, named, false).is_some() {
            self.origins_needed.insist();
        }
        let origin = self.origin(description, named.origin);
        description.add_use(part, Use { shape, label, origin })
    }

    fn origin(&mut self, description: &mut Description, origin: &str) -> usize {
        if origin.is_empty() {
            return 0;
        }
        *self.origins.entry(origin.into()).or_insert_with(|| {
            description.origins.push(origin.into());
            description.origins.len() - 1
        })
    }

    fn shape(
        &mut self,
        description: &mut Description,
        part: PartId,
        &Named { request, name, .. }: &Named<'_>,
    ) -> Result<ShapeId> {
        let (kind, len) = (request.kind, request.shape_len());
        let outer_run = description.parts[part].owner.map_or(0, |owner| self.runs[owner]);
        let run = if name.is_empty() && kind.parts(len) > 0 { outer_run + 1 } else { 0 };
        // A variant has no Rust type by which its fields could be told from another's.
        let is_shared =
            (run == 0 || run > MAX_UNSHARED) && (kind.parts(len) == 0 || !request.rust.is_empty());

        let key = (*request, self.name(description, name)?);
        if let Some(&shape) = self.shared.get(&key).filter(|_| is_shared) {
            return Ok(shape);
        }
        let shape = description.add_shape(kind, key.1, len)?;
        self.runs.push(run.min(MAX_UNSHARED));
        for at in 0..kind.parts(len) as usize {
            let field = if kind == ShapeKind::Struct { request.names[at] } else { "" };
            let field = self.name(description, field)?;
            description.add_part(Some(shape), field)?;
        }
        if is_shared {
            self.shared.insert(key, shape);
        }
        Ok(shape)
    }

    /// Adds a variant, which goes to `position` among the shape's.
    pub(super) fn add_variant(
        &mut self,
        description: &mut Description,
        (shape, position): (ShapeId, usize),
        number: u32,
        name: &str,
    ) -> Result<PartId> {
        let name = self.name(description, name)?;
        let part = description.add_part(Some(shape), name)?;
        description.shapes[shape].variants.insert(position, (number, part));
        Ok(part)
    }
}
