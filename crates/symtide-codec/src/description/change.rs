//! A difference between a description and this build's types, in words.

use super::graph::{Description, EMPTY, PartId, ShapeId, TopId};
use super::request::{Named, ShapeKind};

/// How many types are named at each end of a long path.
const PATH_ENDS: usize = 4;

/// How many of a struct's fields are listed.
const MAX_FIELDS: usize = 64;

/// How a type differs from its description. The last three fields are for people to read.
#[derive(Debug)]
pub struct TypeChange {
    /// The name of the table, or of the root.
    pub table: String,
    /// Whether it is the root's type that changed.
    pub is_root: bool,
    /// The way to the field or variant.
    pub path: String,
    /// What the description has there.
    pub stored: String,
    /// What this build has there.
    pub expected: String,
}

/// Where a request was made: the parts that lead to it, from its top's own.
#[derive(Clone)]
pub(super) struct Location {
    pub(super) top: TopId,
    pub(super) path: Vec<PartId>,
}

pub(super) struct Change {
    pub(super) location: Location,
    pub(super) stored: String,
    pub(super) expected: String,
}

impl Change {
    /// The request does not have the form of any of the part's uses.
    pub(super) fn of_form(
        description: &Description,
        mut location: Location,
        named: &Named<'_>,
    ) -> Self {
        let request = named.request;
        let fields = request.names.iter().copied();
        let mut expected = words(request.kind, named.name, request.shape_len(), fields);
        let uses = location.path.last().map_or(&[][..], |&part| &description.parts[part].uses);
        let Some(found) = uses.first() else {
            return Self { location, stored: "nothing".into(), expected };
        };
        let shape = &description.shapes[found.shape];
        if request.kind == ShapeKind::Struct {
            let mut own = request.names.iter();
            let other = description.fields(shape).position(|field| own.next() != Some(&field));
            location.path.extend(other.map(|at| shape.first + at));
            // The path cannot lead to a field that the file lacks, and a long list is cut short.
            let is_new = |name: &&&str| description.fields(shape).all(|field| field != **name);
            if let (ShapeKind::Struct, None, Some(new)) =
                (shape.kind, other, request.names.iter().find(is_new))
            {
                expected += &format!(", in which `{new}` is new");
            }
        }
        Self { location, stored: description.words(found.shape), expected }
    }

    pub(super) fn into_error(self, description: &Description) -> TypeChange {
        let top = &description.tops[self.location.top];
        TypeChange {
            table: description.names[top.name].clone(),
            is_root: top.is_root,
            path: description.path(&self.location.path),
            stored: self.stored,
            expected: self.expected,
        }
    }
}

fn words<'a>(
    kind: ShapeKind,
    name: &str,
    len: u64,
    fields: impl Iterator<Item = &'a str>,
) -> String {
    let start = kind.words();
    match kind {
        ShapeKind::Symbol => format!("{start} of table `{name}`"),
        ShapeKind::Tuple | ShapeKind::Array => format!("{start} of {len} items"),
        ShapeKind::TupleStruct => format!("{start} `{name}` with {len} fields"),
        ShapeKind::Struct => {
            let fields = Vec::from_iter(fields.take(MAX_FIELDS)).join(", ");
            let more = if len > MAX_FIELDS as u64 { ", .." } else { "" };
            match name {
                "" => format!("the fields `{{ {fields}{more} }}`"),
                name => format!("{start} `{name} {{ {fields}{more} }}`"),
            }
        }
        _ if kind.is_named() => format!("{start} `{name}`"),
        _ => start.into(),
    }
}

impl Description {
    pub(super) fn words(&self, shape: ShapeId) -> String {
        let shape = &self.shapes[shape];
        words(shape.kind, &self.names[shape.name], shape.len, self.fields(shape))
    }

    /// Such as `State.items[] > Item.kind > Kind::Call.0`.
    fn path(&self, parts: &[PartId]) -> String {
        // The parts of each named type, and of the containers in it.
        let mut types: Vec<Vec<(ShapeId, PartId)>> = Vec::new();
        for &part in parts {
            let Some(owner) = self.parts[part].owner else { continue };
            match types.last_mut() {
                Some(steps) if self.shapes[owner].name == EMPTY => steps.push((owner, part)),
                _ => types.push(vec![(owner, part)]),
            }
        }
        let show = |steps: &Vec<(ShapeId, PartId)>| -> String {
            let name = self.names[self.shapes[steps[0].0].name].clone();
            steps
                .iter()
                .take(MAX_FIELDS)
                .fold(name, |path, &(owner, part)| path + &self.step(owner, part))
        };
        let shown: Vec<String> = if types.len() > 2 * PATH_ENDS {
            let (start, end) = (&types[..PATH_ENDS], &types[types.len() - PATH_ENDS..]);
            start.iter().map(show).chain(["..".into()]).chain(end.iter().map(show)).collect()
        } else {
            types.iter().map(show).collect()
        };
        shown.join(" > ").trim_start_matches(" > ").into()
    }

    fn step(&self, owner: ShapeId, part: PartId) -> String {
        let shape = &self.shapes[owner];
        let at = part.wrapping_sub(shape.first);
        match shape.kind {
            ShapeKind::Enum => format!("::{}", self.names[self.parts[part].name]),
            ShapeKind::Struct => {
                // Serde lists aliases among the fields, and does not say whose they are.
                let parts = &self.parts[shape.first..][..shape.len as usize];
                let read = parts.iter().position(|part| {
                    part.uses
                        .first()
                        .is_some_and(|it| self.shapes[it.shape].kind == ShapeKind::Unread)
                });
                let aliases = read.map_or(0, |read| parts.len() - read).min(PATH_ENDS);
                format!(
                    ".{}",
                    Vec::from_iter(self.fields(shape).skip(at).take(aliases + 1)).join("|")
                )
            }
            ShapeKind::Tuple | ShapeKind::TupleStruct | ShapeKind::Newtype => format!(".{at}"),
            ShapeKind::Sequence | ShapeKind::Array => "[]".into(),
            ShapeKind::Map => if at == 0 { "[key]" } else { "[value]" }.into(),
            _ => String::new(),
        }
    }
}
