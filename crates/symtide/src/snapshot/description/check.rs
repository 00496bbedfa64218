//! Comparing requests with a description, and telling a renamed type from a swapped one.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use std::collections::HashSet;

use super::change::{Change, Location};
use super::graph::{Description, PartId};
use super::request::Named;

/// The most renamings that are weighed. One more is taken for a change.
const MAX_RENAMINGS: usize = 4096;

/// A type has one name for serde and one in Rust, and either may change without the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Space {
    Serde,
    Rust,
}

/// The names of the types in a file or in a build.
#[derive(Default)]
pub(super) struct TypeNames(HashSet<(Space, String)>);

impl TypeNames {
    pub(super) fn add_described(&mut self, description: &Description) {
        let named = description.shapes.iter().filter(|shape| shape.kind.is_named());
        for name in HashSet::<_>::from_iter(named.map(|shape| shape.name)) {
            self.0.insert((Space::Serde, description.names[name].clone()));
        }
        let uses = description.parts.iter().flat_map(|part| &part.uses);
        for label in HashSet::<_>::from_iter(uses.map(|found| found.label)) {
            self.add_label(&description.names[label]);
        }
    }

    fn add_label(&mut self, label: &str) {
        self.0.extend(label.split_whitespace().map(|name| (Space::Rust, name.into())));
    }

    fn has(&self, space: Space, name: &str) -> bool {
        self.0.contains(&(space, name.into()))
    }
}

/// A place whose type had the name `old`, and has the name `new`.
struct Renaming {
    space: Space,
    old: String,
    new: String,
    location: Location,
}

#[derive(Default)]
pub(super) struct Checker {
    /// Of this build, as far as they have been met.
    pub(super) names: TypeNames,
    renamings: Vec<Renaming>,
    /// Names that no renaming explains. Reported last, as a change of form says more.
    other_names: Option<Change>,
}

impl Checker {
    /// The position of the part's use that serves the request, if one does.
    pub(super) fn find_use(
        &mut self,
        description: &Description,
        part: PartId,
        named: &Named<'_>,
        location: &dyn Fn() -> Location,
    ) -> Option<usize> {
        let is_named = named.request.kind.is_named();
        if is_named {
            self.names.0.insert((Space::Serde, named.name.into()));
        }
        self.names.add_label(named.label);
        if let Some(position) = description.find_use(part, named) {
            return Some(position);
        }

        let uses = &description.parts[part].uses;
        let position = uses.iter().position(|found| description.has_form(found.shape, named))?;
        let found = uses[position];
        if is_named {
            let old = &description.names[description.shapes[found.shape].name];
            self.note(Space::Serde, old, named.name, location);
        }
        let (old, new) = (&description.names[found.label], named.label);
        if old.split_whitespace().count() == new.split_whitespace().count() {
            for (old, new) in old.split_whitespace().zip(new.split_whitespace()) {
                self.note(Space::Rust, old, new, location);
            }
        } else {
            self.refuse(old, new, location);
        }
        Some(position)
    }

    fn note(&mut self, space: Space, old: &str, new: &str, location: &dyn Fn() -> Location) {
        let is_known = |it: &Renaming| it.space == space && it.old == old && it.new == new;
        if old == new || self.renamings.iter().any(is_known) {
            return;
        }
        let is_set = |name: &str| space == Space::Rust && name.starts_with("::");
        if self.renamings.len() == MAX_RENAMINGS || is_set(old) || is_set(new) {
            return self.refuse(old, new, location);
        }
        self.renamings.push(Renaming {
            space,
            old: old.into(),
            new: new.into(),
            location: location(),
        });
    }

    fn refuse(&mut self, old: &str, new: &str, location: &dyn Fn() -> Location) {
        let words = |label: &str| match label {
            "" => "a standard type".into(),
            label => format!("a type made of `{}`", label.replace("::", "").replace(' ', "`, `")),
        };
        self.other_names.get_or_insert_with(|| Change {
            location: location(),
            stored: words(old),
            expected: words(new),
        });
    }

    pub(super) fn has_renamings(&self) -> bool {
        !self.renamings.is_empty()
    }

    /// A type was renamed only if its old name is gone from this build, and the file does not have
    /// its new name. Otherwise one type has taken another's place.
    pub(super) fn verdict(&mut self, description: &Description) -> Result<(), Change> {
        let mut stored_names = TypeNames::default();
        if self.has_renamings() {
            stored_names.add_described(description);
        }
        for Renaming { space, old, new, location } in &self.renamings {
            let reason = if self.names.has(*space, old) {
                format!("`{old}` still exists")
            } else if stored_names.has(*space, new) {
                format!("the snapshot has `{new}` too")
            } else {
                continue;
            };
            return Err(Change {
                location: location.clone(),
                stored: format!("the type `{old}`"),
                expected: format!("the type `{new}` (not a new name for it, since {reason})"),
            });
        }
        self.other_names.take().map_or(Ok(()), Err)
    }
}
