//! Comparing requests with a description, and telling a renamed type from a swapped one.

use std::collections::HashSet;
use std::iter;

use foldhash::fast::FixedState;

use super::change::{Change, Location};
use super::graph::{Description, PartId, ShapeId, Use};
use super::origin::{self, Origin};
use super::request::{Name, Named, ShapeKind};
use super::rust_names::{self, Word};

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
        description.origins.iter().for_each(|origin| self.add_maker(origin));
    }

    fn add_label(&mut self, label: &str) {
        self.0.extend(label.split_whitespace().map(|name| (Space::Rust, name.into())));
    }

    fn add_maker(&mut self, origin: &str) {
        let maker = Origin::parse(origin).maker.filter(|maker| !maker.krate.is_empty());
        self.0.extend(maker.map(|maker| (Space::Rust, maker.name.into())));
    }

    fn has(&self, space: Space, name: &str) -> bool {
        self.0.contains(&(space, name.into()))
    }
}

/// A type that had one name in the file, and has another in this build.
#[derive(PartialEq)]
struct Renaming {
    space: Space,
    old: String,
    new: String,
    /// Its old and its new crate. Both are empty if the file does not say.
    crates: (String, String),
    /// Whether it is a collection with a visitor of its own.
    is_collection: bool,
}

type Locate<'a> = &'a dyn Fn() -> Location;

#[derive(Default)]
pub(super) struct Checker {
    /// Whether no renaming is accepted.
    wants_exact_names: bool,
    /// Of this build, as far as they have been met.
    pub(super) names: TypeNames,
    renamings: Vec<(Renaming, Location)>,
    /// The old and the new crate of each type that has moved and kept its name.
    moves: HashSet<(String, String)>,
    /// The `type_name` of each struct or enum of this build that has been met.
    named_types: HashSet<Name, FixedState>,
    /// Names that no renaming explains. Reported last, as a change of form says more.
    other_names: Option<Change>,
    /// The variants of this build that saved ones were read as, and the part of the first of those.
    variants: Vec<((ShapeId, u64), PartId)>,
    /// A saved variant that may be read as the same variant as another.
    merged_at: Option<Location>,
}

impl Checker {
    pub(super) fn new(wants_exact_names: bool) -> Self {
        Self { wants_exact_names, ..Self::default() }
    }

    /// The position of the part's use that serves the request, if one does.
    pub(super) fn find_use(
        &mut self,
        description: &Description,
        part: PartId,
        named: &Named<'_>,
        locate: Locate<'_>,
    ) -> Option<usize> {
        if named.request.kind.is_named() {
            self.names.0.insert((Space::Serde, named.name.into()));
            self.named_types.insert(named.request.rust);
        }
        self.names.add_label(named.label);
        if description.has_origins {
            self.names.add_maker(named.origin);
        }
        if let Some(position) = description.find_use(part, named, description.has_origins) {
            return Some(position);
        }

        // Deep containers share their parts, so several types may have one form here. The label of
        // the container outside has shown what became of each.
        let uses = description.parts[part].uses.iter().enumerate();
        let (position, &found) =
            uses.filter(|(_, found)| description.has_form(found.shape, named)).min_by_key(
                |(_, found)| self.surprises(&description.names[found.label], named.label),
            )?;
        self.compare(description, found, named, locate);
        Some(position)
    }

    /// How many words of two labels differ, other than by a renaming that is known already.
    fn surprises(&self, old: &str, new: &str) -> usize {
        let is_known = |old: &str, new: &str| {
            old == new || self.renamings.iter().any(|(it, _)| it.old == old && it.new == new)
        };
        let (old, new) = (old.split_whitespace(), new.split_whitespace());
        if old.clone().count() != new.clone().count() {
            return usize::MAX;
        }
        old.zip(new).filter(|(old, new)| !is_known(old, new)).count()
    }

    /// Takes note of each name in which a use and a request of the same form differ.
    fn compare(
        &mut self,
        description: &Description,
        found: Use,
        named: &Named<'_>,
        locate: Locate<'_>,
    ) {
        let (old, new) = (&description.names[description.shapes[found.shape].name], named.name);
        if origin::is_standard(named.request) && old != new {
            self.refuse(format!("the type `{old}`"), format!("the standard type `{new}`"), locate);
        } else if named.request.kind.is_named() {
            let [old, new] = [old, new].map(|name| Word { krate: "", name });
            self.compare_names(Space::Serde, old, new, false, locate);
        }

        let origins = [&description.origins[found.origin], named.origin];
        let [old_origin, new_origin] =
            origins.map(|origin| Origin::parse(if description.has_origins { origin } else { "" }));
        let (old, new) = (&description.names[found.label], named.label);
        let is_comparable = old.split_whitespace().count() == new.split_whitespace().count()
            && iter::zip(old.split_whitespace(), new.split_whitespace())
                .all(|(old, new)| old == new || !old.starts_with("::") && !new.starts_with("::"));
        if !is_comparable {
            return self.refuse(label_in_words(old), label_in_words(new), locate);
        }
        for (old, new) in iter::zip(words(old, old_origin), words(new, new_origin)) {
            self.compare_names(Space::Rust, old, new, false, locate);
        }

        let is_collection = named.request.kind.is_collection();
        let makers = match description.has_origins {
            true => (old_origin.maker, new_origin.maker),
            false if was_plain_list(description, found, named) => {
                (None, Origin::parse(named.origin).maker)
            }
            false => return,
        };
        match makers {
            (old, new) if old == new => {}
            (Some(old), Some(new)) if !old.krate.is_empty() && !new.krate.is_empty() => {
                self.compare_names(Space::Rust, old, new, is_collection, locate);
            }
            (old, new) => {
                let plain = if is_collection { "a plain list or map" } else { "no inner type" };
                let show = |maker: Option<Word<'_>>| {
                    maker.map_or(plain.into(), |maker| format!("a `{}`", maker.name))
                };
                self.refuse(show(old), show(new), locate);
            }
        }
    }

    fn compare_names(
        &mut self,
        space: Space,
        old: Word<'_>,
        new: Word<'_>,
        is_collection: bool,
        locate: Locate<'_>,
    ) {
        if old == new {
            return;
        }
        let crates = (old.krate.into(), new.krate.into());
        if old.name == new.name {
            self.moves.insert(crates);
            return;
        }
        let (old, new) = (old.name, new.name);
        let renaming = Renaming { space, old: old.into(), new: new.into(), crates, is_collection };
        if self.renamings.len() == MAX_RENAMINGS {
            self.refuse(format!("the type `{old}`"), format!("the type `{new}`"), locate);
        } else if self.renamings.iter().all(|(known, _)| *known != renaming) {
            self.renamings.push((renaming, locate()));
        }
    }

    fn refuse(&mut self, stored: String, expected: String, locate: Locate<'_>) {
        self.other_names.get_or_insert_with(|| Change { location: locate(), stored, expected });
    }

    /// Takes note of which variant of this build the saved variant `part` is read as, if that is
    /// known.
    pub(super) fn note_variant(
        &mut self,
        (shape, part): (ShapeId, PartId),
        read_as: Option<u64>,
        locate: Locate<'_>,
    ) {
        let key = (shape, read_as.unwrap_or(0));
        match self.variants.iter().find(|(known, _)| *known == key) {
            None => self.variants.push((key, part)),
            Some(&(_, first)) if first != part => _ = self.merged_at.get_or_insert_with(locate),
            Some(_) => {}
        }
    }

    /// A place where values that differed may be equal now: two variants are one, or a type has
    /// another name, and so may be another type.
    pub(super) fn doubt(&self) -> Option<&Location> {
        self.merged_at.as_ref().or(self.renamings.first().map(|(_, location)| location))
    }

    /// Whether the [`verdict`](Self::verdict) needs all names of this build.
    pub(super) fn needs_search(&self) -> bool {
        !self.renamings.is_empty() && !self.wants_exact_names
    }

    /// Accepts the new names if each is only a renaming.
    pub(super) fn verdict(&mut self, description: &Description) -> Result<(), Change> {
        let mut stored_names = TypeNames::default();
        if !self.renamings.is_empty() {
            stored_names.add_described(description);
        }
        for (renaming @ Renaming { old, new, .. }, location) in &self.renamings {
            if let Some(reason) = self.objection(renaming, &stored_names) {
                return Err(Change {
                    location: location.clone(),
                    stored: format!("the type `{old}`"),
                    expected: format!("the type `{new}` (not a new name for it, since {reason})"),
                });
            }
        }
        self.other_names.take().map_or(Ok(()), Err)
    }

    /// Why one type has taken another's place, if it has.
    fn objection(&self, renaming: &Renaming, stored_names: &TypeNames) -> Option<String> {
        let Renaming { space, old, new, crates, is_collection } = renaming;
        let (old_crate, new_crate) = crates;
        let is_of_new_crate =
            |name: &Name| rust_names::outermost(name).is_some_and(|it| it.krate == new_crate);
        Some(if self.names.has(*space, old) {
            format!("`{old}` still exists")
        } else if stored_names.has(*space, new) {
            format!("the snapshot has `{new}` too")
        } else if old_crate != new_crate && !self.moves.contains(crates) {
            format!("one is from `{old_crate}` and the other from `{new_crate}`")
        } else if *is_collection && !self.named_types.iter().any(is_of_new_crate) {
            format!("both are collections of `{new_crate}`")
        } else if self.wants_exact_names {
            "the schema asks for `exact_names`".into()
        } else {
            return None;
        })
    }
}

/// Whether a use that has no origin was a plain list, and a wrapper hides what is there now. A list
/// has just the label of its items.
fn was_plain_list(description: &Description, found: Use, named: &Named<'_>) -> bool {
    let (shape, label) = (&description.shapes[found.shape], &description.names[found.label]);
    let made = rust_names::join(&rust_names::words(named.request.rust), |word| word.name);
    shape.kind == ShapeKind::Sequence
        && !label.starts_with("::")
        && description.parts[shape.first].uses.iter().any(|item| item.label == found.label)
        && !made.ends_with(named.label)
}

/// The words of a label, each with its crate if the origin has that.
fn words<'a>(label: &'a str, origin: Origin<'a>) -> impl Iterator<Item = Word<'a>> {
    let crates = origin.crates().chain(iter::repeat(""));
    label.split_whitespace().zip(crates).map(|(name, krate)| Word { krate, name })
}

fn label_in_words(label: &str) -> String {
    match label {
        "" => "a standard type".into(),
        label => format!("a type made of `{}`", label.replace("::", "").replace(' ', "`, `")),
    }
}
