//! What `#[remap(…)]` says.

use syn::punctuated::Punctuated;
use syn::{Attribute, DeriveInput, Error, ExprPath, Field, LitStr, Path, Result, Token, Variant};
use syn::{WherePredicate, parse_quote};

/// The attributes of the type.
pub(crate) struct Options {
    pub(crate) symtide: Path,
    pub(crate) bound: Option<Punctuated<WherePredicate, Token![,]>>,
    pub(crate) finish: Option<ExprPath>,
}

/// How a field is copied.
pub(crate) enum Way {
    Remap,
    Skip,
    With(ExprPath),
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("remap"))
}

pub(crate) fn of_type(input: &DeriveInput) -> Result<Options> {
    let mut options = Options { symtide: parse_quote!(::symtide), bound: None, finish: None };
    for attribute in ours(&input.attrs) {
        attribute.parse_nested_meta(|meta| {
            if meta.path.is_ident("crate") {
                options.symtide = meta.value()?.parse::<LitStr>()?.parse()?;
            } else if meta.path.is_ident("bound") {
                let list = meta.value()?.parse::<LitStr>()?;
                options.bound = Some(list.parse_with(Punctuated::parse_terminated)?);
            } else if meta.path.is_ident("finish") {
                let function = meta.value()?.parse::<LitStr>()?.parse()?;
                if options.finish.replace(function).is_some() {
                    return Err(meta.error("a type takes one `finish`"));
                }
            } else {
                let message =
                    r#"expected `bound = "…"`, `crate = "…"` or `finish = "…"` on a type"#;
                return Err(meta.error(message));
            }
            Ok(())
        })?;
    }
    Ok(options)
}

pub(crate) fn refuse_on(variant: &Variant) -> Result<()> {
    match ours(&variant.attrs).next() {
        Some(attribute) => Err(Error::new_spanned(attribute, "put this on the variant's fields")),
        None => Ok(()),
    }
}

pub(crate) fn of_field(field: &Field) -> Result<Way> {
    let mut way = Way::Remap;
    for attribute in ours(&field.attrs) {
        attribute.parse_nested_meta(|meta| {
            let next = if meta.path.is_ident("skip") {
                Way::Skip
            } else if meta.path.is_ident("with") {
                Way::With(meta.value()?.parse::<LitStr>()?.parse()?)
            } else {
                return Err(meta.error("expected `skip` or `with = \"path\"` on a field"));
            };
            if !matches!((&way, &next), (Way::Remap, _) | (Way::Skip, Way::Skip)) {
                return Err(meta.error("a field takes either `skip` or one `with`"));
            }
            way = next;
            Ok(())
        })?;
    }
    Ok(way)
}
