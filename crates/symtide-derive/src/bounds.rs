//! The bounds that a generic type's fields need.
//!
//! `Field: Remap` is exact, and most fields get that. But if a field leads back to the type that is
//! being derived, the compiler goes round in circles. So a field that names that type, or has a
//! symbol of another type, is taken apart, down to the parts that cannot lead back.
//!
//! Only known containers can be taken apart. Any other generic type in such a field may lead back,
//! and what it needs cannot be seen. For it, the parameters are bounded by a guess. A change to the
//! guess would refuse some type that derives today.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Ident, Path, Type, WherePredicate, parse_quote};

use crate::attributes::Way;
use crate::types::{Mentions, bare, is_itself, named, parameters, root};

/// What a container does with one of its type arguments.
#[derive(Clone, Copy)]
enum Role {
    Part,
    Shared,
    Cloned,
    Sorted,
    Hashed,
    Hasher,
    Interned,
    /// Interned, and the key of a `ScopeTree`.
    Defined,
}

/// The roles of the arguments of a container that is known by its name.
fn roles(name: &str, arguments: &[&Type]) -> Option<&'static [Role]> {
    use Role::*;

    let is_keyed_by_symbol = || named(arguments.first()?).filter(|key| key.0 == "Symbol");
    Some(match name {
        "PhantomData" => &[],
        "Box" | "LinkedList" | "OnceCell" | "OnceLock" | "Option" | "Range" | "RangeInclusive"
        | "RefCell" | "Result" | "Reverse" | "SmallVec" | "Vec" | "VecDeque" => &[Part, Part],
        // A cell's contents are `Copy`, so they hold `Self` only as a symbol, which always is.
        "Cell" => &[Part],
        "Arc" | "Rc" => &[Shared],
        "Cow" => &[Cloned],
        "BTreeMap" | "BTreeSet" | "BinaryHeap" => &[Sorted, Part],
        "Symbol" | "SymbolMap" | "SymbolSet" => &[Interned, Part],
        "Scopes" => &[Part, Interned],
        "ScopeTree" => &[Part, Defined],
        // Aliases, such as `FxHashMap`.
        _ if name.ends_with("HashMap") || name.ends_with("IndexMap") => &[Hashed, Part, Hasher],
        _ if name.ends_with("HashSet") || name.ends_with("IndexSet") => &[Hashed, Hasher],
        _ if name.ends_with("Map") && is_keyed_by_symbol().is_some() => &[Part, Part],
        _ => return None,
    })
}

pub(crate) struct Bounds<'i> {
    input: &'i DeriveInput,
    symtide: &'i Path,
    predicates: Vec<WherePredicate>,
    /// The fields that were taken apart.
    opened: Vec<Mentions<'i>>,
    /// The parameters that were passed to a type whose needs are unknown.
    guessed: Vec<&'i Ident>,
}

impl<'i> Bounds<'i> {
    pub(crate) fn new(input: &'i DeriveInput, symtide: &'i Path) -> Self {
        let (predicates, opened, guessed) = Default::default();
        Self { input, symtide, predicates, opened, guessed }
    }

    pub(crate) fn add_field(&mut self, ty: &Type, way: &Way) {
        let mentions = Mentions::of(self.input, ty);
        match way {
            Way::With(_) => (),
            Way::Skip => self.require(ty, quote!(::core::clone::Clone)),
            Way::Remap if mentions.itself || mentions.interned_type => {
                self.open(ty);
                self.opened.push(mentions);
            }
            Way::Remap => self.require_remap(ty),
        }
    }

    /// Bounds `ty`, unless it has no parameter in it. Then the field itself shows what is missing.
    pub(crate) fn require(&mut self, ty: &Type, bounds: TokenStream) {
        if !Mentions::of(self.input, ty).parameters.is_empty() {
            self.predicates.push(parse_quote!(#ty: #bounds));
        }
    }

    fn require_remap(&mut self, ty: &Type) {
        let symtide = self.symtide;
        self.require(ty, quote!(#symtide::Remap));
    }

    /// Requires what makes `ty` `Remap`, and returns whether it may lead back.
    fn open(&mut self, ty: &Type) -> bool {
        let mentions = Mentions::of(self.input, ty);
        if mentions.parameters.is_empty() {
            return false;
        }
        match bare(ty) {
            ty if is_itself(self.input, ty) => true,
            ty if root(self.input, ty).is_some() && !mentions.itself => {
                self.require_remap(ty);
                false
            }
            Type::Array(array) => self.open(&array.elem),
            Type::Slice(slice) => self.open(&slice.elem),
            Type::Tuple(tuple) => tuple.elems.iter().fold(false, |any, it| self.open(it) | any),
            ty => match named(ty).map(|(name, arguments)| (roles(&name, &arguments), arguments)) {
                Some((Some(roles), arguments)) => self.exactly_unless(ty, |this| {
                    let parts = roles.iter().zip(arguments);
                    parts.fold(false, |any, (&role, part)| this.open_as(role, part) | any)
                }),
                Some((None, arguments)) => self.guess(&arguments, mentions),
                None => self.guess(&[], mentions),
            },
        }
    }

    /// Requires `ty: Remap`, unless `open` finds that it may lead back. Then its bounds stand.
    fn exactly_unless(&mut self, ty: &Type, open: impl FnOnce(&mut Self) -> bool) -> bool {
        let before = self.predicates.len();
        let leads_back = open(self);
        if !leads_back {
            self.predicates.truncate(before);
            self.require_remap(ty);
        }
        leads_back
    }

    fn open_as(&mut self, role: Role, ty: &Type) -> bool {
        match role {
            Role::Part => (),
            Role::Shared => self.require(ty, quote!('static)),
            Role::Cloned => self.require(item(ty), quote!(::core::clone::Clone)),
            Role::Sorted => self.require(ty, quote!(::core::cmp::Ord)),
            Role::Hashed => self.require(ty, quote!(::core::hash::Hash + ::core::cmp::Eq)),
            Role::Hasher => {
                self.require(ty, quote!(::core::hash::BuildHasher + ::core::clone::Clone));
                return false;
            }
            Role::Interned => return self.open_interned(ty),
            Role::Defined => {
                self.require(ty, quote!(::core::cmp::PartialEq));
                return self.open_interned(ty);
            }
        }
        self.open(ty)
    }

    /// As `open`, for `Symbol<value>`.
    fn open_interned(&mut self, value: &Type) -> bool {
        let symtide = self.symtide;
        self.exactly_unless(&parse_quote!(#symtide::Symbol<#value>), |this| {
            let (item, role) = match named(value) {
                Some((name, items)) if name == "Set" && items.len() == 1 => {
                    (items[0], Role::Sorted)
                }
                _ => (item(value), Role::Part),
            };
            this.require(item, quote!(#symtide::Internable));
            this.open_as(role, item)
        })
    }

    /// Takes an unknown type to need `Remap` of its arguments, or without any, of its parameters.
    fn guess(&mut self, arguments: &[&Type], mentions: Mentions<'i>) -> bool {
        for argument in arguments {
            self.open(argument);
        }
        if arguments.is_empty() {
            mentions.parameters.iter().for_each(|name| self.require_remap(&parse_quote!(#name)));
        }
        self.guessed.extend(mentions.parameters);
        true
    }

    /// Ends the guess: an unknown type may also intern what this one has beside a symbol, and sort
    /// what this one has sets of.
    pub(crate) fn finish(mut self) -> Vec<WherePredicate> {
        let symtide = self.symtide;
        for name in parameters(self.input).filter(|name| self.guessed.contains(name)) {
            if self.opened.iter().any(|it| it.interned_type && it.parameters.contains(&name)) {
                self.predicates.push(parse_quote!(#name: #symtide::Internable));
            }
            if self.opened.iter().any(|it| it.in_sets.contains(&name)) {
                self.predicates.push(parse_quote!(#name: ::core::cmp::Ord));
            }
        }
        self.predicates
    }
}

/// `T` for `[T]`, and any other type itself.
fn item(ty: &Type) -> &Type {
    if let Type::Slice(slice) = ty { &slice.elem } else { ty }
}
