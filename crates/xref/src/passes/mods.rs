//! Lists the `mod x;` declarations.

use std::path::PathBuf;

use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Expr, ExprLit, ItemMod, Lit};

use crate::position::Position;

#[derive(Clone)]
pub struct Declaration {
    pub name: String,
    pub at: Position,
    /// The inline modules around it, then its `#[path]` or its name.
    pub path: PathBuf,
    /// Whether `path` ends in a `#[path]`, and so names the file itself.
    pub is_file: bool,
    /// Whether `path` starts with a `#[path]`, and so from the directory of the declaring file.
    pub from_directory: bool,
    /// Whether a `cfg` or `cfg_attr` applies, so that the file need not exist.
    pub is_conditional: bool,
}

pub fn collect(file: &syn::File) -> Vec<Declaration> {
    let mut pass = Mods { around: None, found: Vec::new() };
    pass.visit_file(file);
    pass.found
}

struct Mods {
    /// The inline module that is being visited.
    around: Option<Declaration>,
    found: Vec<Declaration>,
}

impl Visit<'_> for Mods {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        let name = item.ident.unraw().to_string();
        let explicit = item.attrs.iter().find_map(path_attribute);
        let has = |name: &str| item.attrs.iter().any(|attribute| attribute.path().is_ident(name));
        let mut declaration = Declaration {
            at: item.ident.span().into(),
            path: explicit.as_ref().unwrap_or(&name).into(),
            is_file: explicit.is_some(),
            from_directory: explicit.is_some(),
            is_conditional: has("cfg") || has("cfg_attr"),
            name,
        };
        if let Some(around) = &self.around {
            declaration.path = around.path.join(declaration.path);
            declaration.from_directory = around.from_directory;
            declaration.is_conditional |= around.is_conditional;
        }
        if item.content.is_some() {
            let around = self.around.replace(declaration);
            visit::visit_item_mod(self, item);
            self.around = around;
        } else {
            self.found.push(declaration);
        }
    }
}

fn path_attribute(attribute: &syn::Attribute) -> Option<String> {
    let meta =
        attribute.meta.require_name_value().ok().filter(|meta| meta.path.is_ident("path"))?;
    let Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) = &meta.value else { return None };
    Some(path.value())
}
