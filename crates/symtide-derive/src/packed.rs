//! `#[repr(packed)]`, whose fields may lie where no reference can point.

use syn::punctuated::Punctuated;
use syn::{Attribute, DeriveInput, Fields, LitInt, Meta, Token, Type};

use crate::types::{bare, named, root};

/// Whether the fields must be copied out before they are remapped, which needs them to be `Copy`.
///
/// They are, if one of them plainly needs more alignment than the struct has. If none does, they
/// are borrowed, so that a struct of bytes need not be `Copy`.
pub(crate) fn moves_fields(input: &DeriveInput, fields: &Fields) -> bool {
    let is_wider = |packing| fields.iter().any(|field| alignment(input, &field.ty) > packing);
    input.attrs.iter().find_map(packing).is_some_and(is_wider)
}

/// The `N` of `#[repr(packed(N))]`.
fn packing(attribute: &Attribute) -> Option<usize> {
    if !attribute.path().is_ident("repr") {
        return None;
    }
    let hints = attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()?;
    match hints.into_iter().find(|hint| hint.path().is_ident("packed"))? {
        Meta::List(list) => list.parse_args::<LitInt>().ok()?.base10_parse().ok(),
        _ => Some(1),
    }
}

/// The alignment that the spelling of `ty` shows. A parameter may have any.
fn alignment(input: &DeriveInput, ty: &Type) -> usize {
    let widest = |parts: Vec<&Type>| parts.iter().map(|it| alignment(input, it)).max().unwrap_or(1);
    match (bare(ty), named(ty)) {
        _ if root(input, ty).is_some() => usize::MAX,
        (Type::Array(array), _) => alignment(input, &array.elem),
        (Type::Tuple(tuple), _) => widest(tuple.elems.iter().collect()),
        (Type::Reference(_), _) => 8,
        (_, Some((name, arguments))) => match name.as_str() {
            "NonZero" | "Option" | "Result" | "Reverse" => widest(arguments),
            "Symbol" | "ScopeId" | "char" => 4,
            "usize" | "isize" | "NonZeroUsize" | "NonZeroIsize" | "Duration" => 8,
            // `u64`, `f32` or `NonZeroI16`.
            _ => {
                let number = name.trim_start_matches("NonZero").to_lowercase();
                let bits = number.strip_prefix(['u', 'i', 'f']).and_then(|it| it.parse().ok());
                bits.map_or(1, |bits: usize| bits / 8)
            }
        },
        _ => 1,
    }
}
