//! `#[derive(Remap)]`. Use it through the `derive` feature of `symtide`.

mod bounds;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Field, Fields, Ident, LitStr, Path, Result};
use syn::{Token, WherePredicate, parse_macro_input, parse_quote};

/// Implements `Remap` for a struct or an enum, field by field in the order of declaration.
///
/// | attribute | on | effect |
/// | --- | --- | --- |
/// | `#[remap(skip)]` | a field | clones it; symbols in it are neither kept nor rewritten |
/// | `#[remap(bound = "T: Remap")]` | the type | replaces the inferred bounds |
/// | `#[remap(crate = "path")]` | the type | names `symtide`, if it was renamed |
///
/// Generic types that contain each other other than through symbols need `bound`.
///
/// ```
/// use symtide::{Remap, Session, Symbol};
///
/// #[derive(Remap)]
/// struct File {
///     names: Vec<Symbol>,
///     #[remap(skip)]
///     reader: std::thread::ThreadId,
/// }
///
/// let mut session = Session::new();
/// let mut file = File { names: vec![session.intern("x")], reader: std::thread::current().id() };
/// session.compact(&mut file);
/// assert_eq!(session.resolve(file.names[0]), "x");
/// ```
///
/// A field that is neither `Remap` nor skipped is an error at that field:
///
/// ```compile_fail,E0277
/// #[derive(symtide::Remap)]
/// struct File(std::thread::ThreadId);
/// ```
#[proc_macro_derive(Remap, attributes(remap))]
pub fn derive_remap(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(&parse_macro_input!(input)).unwrap_or_else(Error::into_compile_error).into()
}

fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let (mut symtide, mut bound): (Option<Path>, _) = (None, None);
    for attribute in ours(&input.attrs) {
        attribute.parse_nested_meta(|meta| {
            if meta.path.is_ident("crate") {
                symtide = Some(meta.value()?.parse::<LitStr>()?.parse()?);
            } else if meta.path.is_ident("bound") {
                let list = Punctuated::<WherePredicate, Token![,]>::parse_terminated;
                bound = Some(meta.value()?.parse::<LitStr>()?.parse_with(list)?);
            } else {
                return Err(meta.error("expected `bound = \"…\"` or `crate = \"…\"` on a type"));
            }
            Ok(())
        })?;
    }
    let symtide = symtide.unwrap_or_else(|| parse_quote!(::symtide));

    let mut shapes: Vec<(TokenStream, &Fields)> = Vec::new();
    match &input.data {
        Data::Struct(data) => shapes.push((quote!(Self), &data.fields)),
        Data::Enum(data) => {
            for variant in &data.variants {
                if let Some(attribute) = ours(&variant.attrs).next() {
                    return Err(Error::new_spanned(attribute, "put this on the variant's fields"));
                }
                let name = &variant.ident;
                shapes.push((quote!(Self::#name), &variant.fields));
            }
        }
        Data::Union(data) => {
            let message = "a union does not say which field it holds: implement `Remap` by hand";
            return Err(Error::new(data.union_token.span, message));
        }
    }

    let to = Ident::new("__to", Span::call_site());
    let (mut arms, mut inferred) = (Vec::new(), Vec::new());
    for (path, fields) in shapes {
        let (mut patterns, mut values) = (Vec::new(), Vec::new());
        for (at, (field, member)) in fields.iter().zip(fields.members()).enumerate() {
            let (old, ty, skip) = (format_ident!("__field{at}"), &field.ty, is_skipped(field)?);
            inferred.extend(bounds::of_field(input, ty, skip, &symtide));
            patterns.push(quote!(#member: ref #old));
            let value = if skip {
                quote_spanned!(ty.span()=> <#ty as ::core::clone::Clone>::clone(#old))
            } else {
                quote_spanned!(ty.span()=> <#ty as #symtide::Remap>::remap(#old, #to)?)
            };
            values.push(quote!(#member: #value));
        }
        arms.push(
            quote!(#path { #(#patterns),* } => ::core::result::Result::Ok(#path { #(#values),* })),
        );
    }

    let mut generics = input.generics.clone();
    let predicates = bound.map_or(inferred, Vec::from_iter);
    generics.make_where_clause().predicates.extend(predicates);
    let (parameters, arguments, clause) = generics.split_for_impl();
    let name = input.ident.to_token_stream();
    Ok(quote! {
        #[automatically_derived]
        impl #parameters #symtide::Remap for #name #arguments #clause {
            #[inline]
            fn remap(
                &self,
                #to: &mut #symtide::Remapper<'_>,
            ) -> ::core::result::Result<Self, #symtide::Error> {
                match *self { #(#arms,)* }
            }
        }
    })
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("remap"))
}

fn is_skipped(field: &Field) -> Result<bool> {
    let mut skip = false;
    for attribute in ours(&field.attrs) {
        attribute.parse_nested_meta(|meta| {
            skip = meta.path.is_ident("skip");
            if skip { Ok(()) } else { Err(meta.error("expected `skip` on a field")) }
        })?;
    }
    Ok(skip)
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
        assert_eq!(lines_of("remap", code.clone())[1..], [2, 4]);
        assert_eq!(lines_of("Clone", code), [5]);
    }

    #[test]
    fn a_misused_attribute_is_an_error_where_it_stands() {
        for (source, line, message) in [
            ("struct S {\n a: u8,\n #[remap(skipp)] b: u8,\n}", 3, "expected `skip`"),
            ("enum E {\n A,\n #[remap(skip)] B(u8),\n}", 3, "on the variant's fields"),
            ("#[doc(hidden)]\n#[remap(skip)]\nstruct S;", 2, "expected `bound"),
            ("#[repr(C)]\nunion U { a: u8 }", 2, "implement `Remap` by hand"),
        ] {
            let error = expand_text(source).unwrap_err();
            assert_eq!(error.span().start().line, line, "{source}");
            assert!(error.to_string().contains(message), "{error}");
        }
    }
}
