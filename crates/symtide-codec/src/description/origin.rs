//! What a label does not say of a use: which crates its types are from, and what its visitor makes.
//!
//! A label names the outermost type, so a wrapper hides whether a list or a set is inside it. It
//! also leaves out crates, so another crate's type looks like a new name.

use super::request::{Name, Request, ShapeKind};
use super::rust_names::{self, Word};

/// What serde calls the types of the standard library that it gives a name. Their visitors do not
/// all make the type itself: that of a `Range` makes a pair.
const STANDARD: [&str; 12] = [
    "Bound",
    "Duration",
    "IpAddr",
    "OsString",
    "PhantomData",
    "Range",
    "RangeFrom",
    "RangeInclusive",
    "RangeTo",
    "Result",
    "SocketAddr",
    "SystemTime",
];

/// The collections of the standard library and of Symtide that sort their items or drop repeats.
const REORDERING: [&str; 6] =
    ["BTreeSet", "HashSet", "BinaryHeap", "SymbolSet", "SymbolMap", "ScopeTree"];

/// What the visitors of Symtide's side tables make. The table is its parameter.
const SIDE_TABLE: Word<'static> = Word { krate: "symtide", name: "Filled" };

/// The label and the origin of a request, as a file has them.
pub(super) struct Identity {
    pub(super) label: String,
    pub(super) origin: String,
}

impl Identity {
    /// `held` is the `type_name` of the field or item that the request is for, or empty.
    pub(super) fn of(held: Name, request: &Request) -> Self {
        let (mut made, mut words) = (rust_names::outermost(request.rust), rust_names::words(held));
        if made == Some(SIDE_TABLE) {
            // Files have no label for a side table that is known only by its visitor.
            made = request.rust.split_once('<').and_then(|it| rust_names::outermost(it.1));
        } else if words.is_empty() {
            words = rust_names::words(request.rust);
        }
        let (kind, library) = (request.kind, |name| Word { krate: "", name });
        let maker = match made {
            _ if is_standard(request) => Some(library(request.name)),
            Some(made) if made.is_library() => (kind.is_collection()
                && REORDERING.contains(&made.name))
            .then(|| library(made.name)),
            made => made.filter(|made| kind.is_collection() || words.first() != Some(made)),
        };
        let mut origin = rust_names::join(&words, |word| word.krate);
        if let Some(Word { krate, name }) = maker {
            origin.extend(["=", krate, "::", name]);
        }
        Self { label: rust_names::join(&words, |word| word.name), origin }
    }
}

/// Whether the request is for a named type of the standard library.
pub(super) fn is_standard(request: &Request) -> bool {
    let is_namesake = |made: Word<'_>| made.name == request.name && !made.is_library();
    request.kind.is_named()
        && STANDARD.contains(&request.name)
        && !rust_names::outermost(request.rust).is_some_and(is_namesake)
}

/// An origin, taken apart.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    crates: &'a str,
    /// What the visitor makes, unless that is a list, a plain map or the type that the label names.
    /// Its crate is empty if it is the standard library or Symtide.
    pub(super) maker: Option<Word<'a>>,
}

impl<'a> Origin<'a> {
    pub(super) fn parse(text: &'a str) -> Self {
        let (crates, maker) = text.split_once('=').unwrap_or((text, ""));
        let maker = maker
            .split_once(':')
            .and_then(|(krate, rest)| Some(Word { krate, name: rest.strip_prefix(':')? }));
        Self { crates, maker }
    }

    /// The crate of each word of the label.
    pub(super) fn crates(self) -> impl Iterator<Item = &'a str> {
        self.crates.split(' ')
    }
}

/// Finds out whether a description needs its origins. Without them a file is smaller, and has the
/// same bytes whichever crate declares its types.
#[derive(Default)]
pub(super) struct OriginsNeeded {
    is_certain: bool,
    only_crate: Option<String>,
    has_struct_or_enum: bool,
}

impl OriginsNeeded {
    /// Takes note of a new use. `is_nested` says that it is within two containers without names.
    pub(super) fn note(&mut self, held: Name, request: &Request, origin: &str, is_nested: bool) {
        if self.is_certain {
            return;
        }
        let origin = Origin::parse(origin);
        for krate in origin.crates().filter(|krate| !krate.is_empty()) {
            self.is_certain |= self.only_crate.get_or_insert_with(|| krate.into()) != krate;
        }
        self.has_struct_or_enum |= matches!(request.kind, ShapeKind::Struct | ShapeKind::Enum);
        self.is_certain |= if request.kind.is_collection() {
            let is_named_directly =
                held == request.rust && origin.maker.is_none_or(|maker| maker.krate.is_empty());
            // A `ScopeTree` has the form and the labels of such lists.
            let may_be_scopes = is_nested && held.contains("<(symtide::");
            let is_ours = held.starts_with('[') || held.starts_with("symtide::");
            !is_ours && (!is_named_directly || may_be_scopes)
        } else {
            origin.maker.is_some()
        };
    }

    /// Takes note of two uses that only their origins tell apart.
    pub(super) fn insist(&mut self) {
        self.is_certain = true;
    }

    /// One crate is taken for the user's own if it has a struct or an enum.
    pub(super) fn is_so(&self) -> bool {
        self.is_certain || self.only_crate.is_some() && !self.has_struct_or_enum
    }
}
