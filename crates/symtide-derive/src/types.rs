//! Reading a type as it is written. A macro cannot see what its names stand for.

use proc_macro2::{TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{DeriveInput, GenericArgument, GenericParam, Ident, PathArguments, PathSegment};
use syn::{Token, Type, TypePath};

/// The type without the parentheses around it, or the invisible ones of a `macro_rules!` fragment.
pub(crate) fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        other => other,
    }
}

fn arguments(segment: &PathSegment) -> Vec<&Type> {
    let PathArguments::AngleBracketed(list) = &segment.arguments else { return Vec::new() };
    let types = list.args.iter().filter_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(bare(ty)),
        _ => None,
    });
    types.collect()
}

/// The name and the type arguments of a path: `Vec` and `T` for `std::vec::Vec<T>`.
pub(crate) fn named(ty: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(TypePath { qself: None, path }) = bare(ty) else { return None };
    let last = path.segments.last()?;
    Some((last.ident.unraw().to_string(), arguments(last)))
}

fn is_same(a: &Ident, b: &Ident) -> bool {
    a.unraw() == b.unraw()
}

/// The names of the type parameters of `input`.
pub(crate) fn parameters(input: &DeriveInput) -> impl Iterator<Item = &Ident> {
    input.generics.type_params().map(|it| &it.ident)
}

fn parameter<'i>(input: &'i DeriveInput, name: &Ident) -> Option<&'i Ident> {
    parameters(input).find(|it| is_same(it, name))
}

/// The parameter `P`, if `ty` is `P`, `P::Note` or `<P as Phase>::Note`.
pub(crate) fn root<'i>(input: &'i DeriveInput, ty: &Type) -> Option<&'i Ident> {
    match bare(ty) {
        Type::Path(TypePath { qself: Some(qself), .. }) => root(input, &qself.ty),
        Type::Path(TypePath { path, .. }) if path.leading_colon.is_none() => {
            parameter(input, &path.segments.first()?.ident)
        }
        _ => None,
    }
}

/// Whether `ty` is `Self`, or is the name of `input` with its own parameters.
pub(crate) fn is_itself(input: &DeriveInput, ty: &Type) -> bool {
    let Type::Path(TypePath { qself: None, path }) = bare(ty) else { return false };
    let ([only], None) = (&Vec::from_iter(&path.segments)[..], path.leading_colon) else {
        return false;
    };
    let mut arguments = arguments(only).into_iter();
    let mut is_next = |name| match arguments.next() {
        Some(Type::Path(ty)) => ty.path.get_ident().is_some_and(|it| is_same(it, name)),
        _ => false,
    };
    let is_passed_on = |parameter| match parameter {
        &GenericParam::Lifetime(_) => true,
        GenericParam::Type(it) => is_next(&it.ident),
        GenericParam::Const(it) => is_next(&it.ident),
    };
    only.ident == "Self"
        || is_same(&only.ident, &input.ident) && input.generics.params.iter().all(is_passed_on)
}

/// What a type mentions, at any depth.
pub(crate) struct Mentions<'i> {
    input: &'i DeriveInput,
    /// The type parameters of `input`. `Self` mentions them all.
    pub(crate) parameters: Vec<&'i Ident>,
    /// The parameters `T` that it has a `Set<T>` of.
    pub(crate) in_sets: Vec<&'i Ident>,
    /// Whether it mentions `Self`, or the name of `input`.
    pub(crate) itself: bool,
    /// Whether it has a `Symbol<…>` of something other than a parameter.
    pub(crate) interned_type: bool,
}

impl<'i> Mentions<'i> {
    pub(crate) fn of(input: &'i DeriveInput, ty: &Type) -> Self {
        let (parameters, in_sets) = Default::default();
        let mut mentions = Self { input, parameters, in_sets, itself: false, interned_type: false };
        mentions.visit_type(ty);
        mentions
    }

    fn note(&mut self, name: &Ident) {
        if name == "Self" {
            self.parameters.extend(parameters(self.input));
        }
        self.itself |= name == "Self" || is_same(name, &self.input.ident);
    }

    fn note_tokens(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Group(group) => self.note_tokens(group.stream()),
                TokenTree::Ident(name) => {
                    self.note(&name);
                    self.parameters.extend(parameter(self.input, &name));
                }
                _ => (),
            }
        }
    }
}

impl Visit<'_> for Mentions<'_> {
    fn visit_type(&mut self, ty: &Type) {
        match (root(self.input, ty), ty) {
            (Some(parameter), _) => self.parameters.push(parameter),
            (None, Type::Path(ty)) => ty.path.segments.iter().for_each(|it| self.note(&it.ident)),
            _ => (),
        }
        if let Some((name, arguments)) = named(ty) {
            match (name.as_str(), arguments.first().map(|first| root(self.input, first))) {
                ("Symbol", Some(None)) => self.interned_type = true,
                ("Set", Some(Some(parameter))) => self.in_sets.push(parameter),
                _ => (),
            }
        }
        visit::visit_type(self, ty);
    }

    /// A macro's arguments have no tree. Mostly they are types, and otherwise any word may be one.
    fn visit_macro(&mut self, call: &syn::Macro) {
        match call.parse_body_with(Punctuated::<Type, Token![,]>::parse_terminated) {
            Ok(types) => types.iter().for_each(|ty| self.visit_type(ty)),
            Err(_) => self.note_tokens(call.tokens.clone()),
        }
    }
}
