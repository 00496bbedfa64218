//! The bounds that a generic type's fields need.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{DeriveInput, Path, Type, WherePredicate, parse_quote};

/// Bounds the field's type, which is exact. Where that type may lead back to `input`, the compiler
/// would go round in circles, so its parameters are bounded instead.
pub(crate) fn of_field(
    input: &DeriveInput,
    ty: &Type,
    skip: bool,
    symtide: &Path,
) -> Vec<WherePredicate> {
    let words = words(ty.to_token_stream());
    let has = |word: &str| words.iter().any(|it| it == word);
    let wraps = |outer: &str, inner: &str| words.windows(3).any(|it| it == [outer, "<", inner]);
    let parameters = input.generics.type_params().map(|parameter| &parameter.ident);
    let used = Vec::from_iter(parameters.filter(|name| has("Self") || has(&name.to_string())));
    if used.is_empty() {
        return Vec::new();
    }
    if skip {
        return vec![parse_quote!(#ty: ::core::clone::Clone)];
    }
    let is_parameter = |word: &String| used.iter().any(|name| *name == word);
    let interns_other =
        words.windows(3).any(|it| it[..2] == ["Symbol", "<"] && !is_parameter(&it[2]));
    if !(interns_other || has("Self") || has(&input.ident.to_string())) {
        return vec![parse_quote!(#ty: #symtide::Remap)];
    }

    let mut bounds = Vec::new();
    for name in &used {
        bounds.push(parse_quote!(#name: #symtide::Remap));
        if interns_other {
            bounds.push(parse_quote!(#name: #symtide::Internable));
        }
        if wraps("Set", &name.to_string()) {
            bounds.push(parse_quote!(#name: ::core::cmp::Ord));
        }
    }
    bounds
}

fn words(tokens: TokenStream) -> Vec<String> {
    let flatten = |token: TokenTree| match token {
        TokenTree::Group(group) => [vec![String::from("(")], words(group.stream())].concat(),
        other => vec![other.to_string()],
    };
    tokens.into_iter().flat_map(flatten).collect()
}
