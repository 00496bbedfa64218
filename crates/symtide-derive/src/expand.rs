//! The impl that the derive writes.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Fields, Ident, Path, Result, Type};

use crate::attributes::{self, Options, Way};
use crate::bounds::Bounds;
use crate::packed;

/// A debug build makes room in a function's frame for all the arms of a `match`. So with more
/// variants that have fields, each is copied by a closure, and recursion pays only for its own.
const VARIANTS_IN_ONE_FRAME: usize = 2;

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let Options { symtide, bound, finish } = attributes::of_type(input)?;
    let shapes = shapes(input)?;
    let is_split = shapes.iter().filter(|it| !it.1.is_empty()).count() > VARIANTS_IN_ONE_FRAME;

    let most_fields = shapes.iter().map(|it| it.1.len()).max().unwrap_or(0);
    let bindings = (0..most_fields).map(|at| format_ident!("__field{at}"));
    let bindings = bindings
        .chain(["__finish", "__new", "__old", "__outside", "__to"].map(|it| format_ident!("{it}")));

    let (mut arms, mut bounds) = (Vec::new(), Bounds::new(input, &symtide));
    for (path, fields) in shapes {
        let is_moved = packed::moves_fields(input, fields);
        let (mut patterns, mut values) = (Vec::new(), Vec::new());
        for (at, (field, member)) in fields.iter().zip(fields.members()).enumerate() {
            let (old, way) = (format_ident!("__field{at}"), attributes::of_field(field)?);
            bounds.add_field(&field.ty, &way);
            let (pattern, old) = if is_moved {
                bounds.require(&field.ty, quote!(::core::marker::Copy));
                (quote!(#old), quote!(&#old))
            } else {
                (quote!(ref #old), quote!(#old))
            };
            let new = copy(&old, &field.ty, &way, &symtide);
            patterns.push(quote!(#member: #pattern));
            values.push(quote!(#member: #new));
        }
        let (pattern, new) = (quote!(#path { #(#patterns),* }), quote!(#path { #(#values),* }));
        arms.push(if !is_split {
            quote!(#pattern => #new)
        } else if fields.is_empty() {
            quote!(#pattern => ::core::option::Option::Some(#new))
        } else {
            quote! {
                #path { .. } => (|__old: &Self, __to: &mut #symtide::Remapper<'_>| match *__old {
                    #pattern => ::core::option::Option::Some(#new),
                    _ => ::core::unreachable!(),
                })(self, __to)
            }
        });
    }
    let mut body = quote!(match *self { #(#arms,)* });
    if !is_split && !arms.is_empty() {
        body = quote!(::core::option::Option::Some(#body));
    }
    if let Some(function) = finish {
        // The path has the attribute's span, so that is where a wrong type is reported.
        let typed = quote!(let __finish: fn(Self) -> Self = #function;);
        body = match arms.is_empty() {
            true => quote!(#typed #body),
            false => quote!(#typed let __new = #body; __to.__finish(__new, __finish)),
        };
    }

    let mut generics = input.generics.clone();
    let predicates = bound.map_or_else(|| bounds.finish(), Vec::from_iter);
    generics.make_where_clause().predicates.extend(predicates);
    let (parameters, arguments, clause) = generics.split_for_impl();
    let name = &input.ident;
    Ok(quote! { const _: () = {
        // A binding with the name of a user's constant would be a pattern. These hide any such.
        #(fn #bindings() {})*

        #[automatically_derived]
        impl #parameters #symtide::Remap for #name #arguments #clause {
            #[inline]
            fn remap(
                &self,
                __to: &mut #symtide::Remapper<'_>,
            ) -> ::core::result::Result<Self, #symtide::Error> {
                let __new = <Self as #symtide::Remap>::__remap(self, __to);
                __to.__or_error(__new)
            }

            #[inline]
            fn __remap(&self, __to: &mut #symtide::Remapper<'_>) -> ::core::option::Option<Self> {
                #body
            }
        }
    };})
}

/// The struct, or each variant: its path and its fields.
fn shapes(input: &DeriveInput) -> Result<Vec<(TokenStream, &Fields)>> {
    match &input.data {
        Data::Struct(data) => Ok(vec![(quote!(Self), &data.fields)]),
        Data::Enum(data) => Result::from_iter(data.variants.iter().map(|variant| {
            attributes::refuse_on(variant)?;
            let name = &variant.ident;
            Ok((quote!(Self::#name), &variant.fields))
        })),
        Data::Union(data) => {
            let message = "a union does not say which field it holds: implement `Remap` by hand";
            Err(Error::new(data.union_token.span, message))
        }
    }
}

/// The expression that copies a field, given one that borrows it.
fn copy(old: &TokenStream, ty: &Type, way: &Way, symtide: &Path) -> TokenStream {
    // Errors point at the field, but paths are read in this crate's edition and not the user's.
    let here = Span::call_site().located_at(ty.span());
    let to = Ident::new("__to", Span::call_site());
    let new = match way {
        Way::Skip => {
            return quote_spanned!(here=> #to.__skip(<#ty as ::core::clone::Clone>::clone, #old));
        }
        Way::Remap => quote_spanned!(here=> <#ty as #symtide::Remap>::__remap(#old, #to)),
        Way::With(function) => quote_spanned! {here=> {
            let __outside = #to.__leave();
            let __new: ::core::result::Result<#ty, #symtide::Error> = #function(#old, #to);
            #to.__come_back(__outside, __new)
        }},
    };
    // In a debug build, `?` takes more of the stack.
    quote! {
        match #new {
            ::core::option::Option::Some(__new) => __new,
            ::core::option::Option::None => return ::core::option::Option::None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proc_macro2::TokenTree;

    use super::*;

    fn expand_text(source: &str) -> Result<TokenStream> {
        expand(&syn::parse_str(source).unwrap())
    }

    /// The lines that the compiler blames for each use of this word.
    fn lines_of(word: &str, tokens: TokenStream) -> Vec<usize> {
        let lines = |token| match token {
            TokenTree::Group(group) => lines_of(word, group.stream()),
            TokenTree::Ident(it) if it == word => vec![it.span().start().line],
            _ => Vec::new(),
        };
        tokens.into_iter().flat_map(lines).collect()
    }

    #[test]
    fn a_missing_trait_is_blamed_on_its_field() {
        let source = "enum E {\n A(Odd),\n B {\n x: u8,\n #[remap(skip)] y: Odd,\n },\n}";
        let code = expand_text(source).unwrap();
        assert_eq!(lines_of("Odd", code.clone()), [2, 5]);
        assert_eq!(lines_of("__remap", code.clone())[2..], [2, 4]);
        assert_eq!(lines_of("Clone", code), [5]);
    }

    #[test]
    fn a_finish_function_is_blamed_on_its_attribute() {
        let code = expand_text("#[derive(Eq)]\n#[remap(finish = \"sorted\")]\nstruct S(u8);");
        assert_eq!(lines_of("sorted", code.unwrap()), [2]);
    }

    #[test]
    fn a_misused_attribute_is_an_error_where_it_stands() {
        for (source, line, message) in [
            ("struct S {\n a: u8,\n #[remap(skipp)] b: u8,\n}", 3, "expected `skip`"),
            ("struct S(\n#[remap(skip, with = \"f\")] u8);", 2, "either `skip` or one `with`"),
            ("struct S(\n#[remap(with = f)] u8);", 2, "expected string literal"),
            ("enum E {\n A,\n #[remap(skip)] B(u8),\n}", 3, "on the variant's fields"),
            ("#[doc(hidden)]\n#[remap(skip)]\nstruct S;", 2, "expected `bound"),
            ("#[remap(finish = \"a\")]\n#[remap(finish = \"b\")]\nstruct S;", 2, "one `finish`"),
            ("struct S(\n#[remap(finish = \"f\")] u8);", 2, "expected `skip`"),
            ("#[repr(C)]\nunion U { a: u8 }", 2, "implement `Remap` by hand"),
        ] {
            let error = expand_text(source).unwrap_err();
            assert_eq!(error.span().start().line, line, "{source}");
            assert!(error.to_string().contains(message), "{error}");
        }
    }
}
