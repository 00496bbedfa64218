//! Interns every identifier.

use proc_macro2::{Ident, TokenStream, TokenTree};
use symtide::{Interner, Symbol};
use syn::visit::{self, Visit};

use crate::tokens::{is_punct, is_word, punct};

symtide::keywords! {
    pub mod kw {
        AS = "as", ASYNC = "async", AWAIT = "await", BREAK = "break", CONST = "const",
        CONTINUE = "continue", CRATE = "crate", DYN = "dyn", ELSE = "else", ENUM = "enum",
        EXTERN = "extern", FALSE = "false", FN = "fn", FOR = "for", IF = "if", IMPL = "impl",
        IN = "in", LET = "let", LOOP = "loop", MATCH = "match", MOD = "mod", MOVE = "move",
        MUT = "mut", PUB = "pub", REF = "ref", RETURN = "return", SELF = "self",
        SELF_TYPE = "Self", STATIC = "static", STRUCT = "struct", SUPER = "super",
        TRAIT = "trait", TRUE = "true", TYPE = "type", UNDERSCORE = "_", UNSAFE = "unsafe",
        USE = "use", WHERE = "where", WHILE = "while",
    }
}

/// The identifiers of `file`, those in macro calls and attributes included. Keywords, lifetimes
/// and doc comments are left out.
pub fn collect(session: &impl Interner, file: &syn::File) -> Vec<Symbol> {
    let mut pass = Names { session, names: Vec::new() };
    pass.visit_file(file);
    pass.names
}

/// The identifiers of `pattern`.
pub fn in_pattern(session: &impl Interner, pattern: &syn::Pat) -> Vec<Symbol> {
    let mut pass = Names { session, names: Vec::new() };
    pass.visit_pat(pattern);
    pass.names
}

/// `r#x` and `x` are one name.
pub fn intern(session: &impl Interner, ident: &Ident) -> Symbol {
    session.intern(ident.to_string().trim_start_matches("r#"))
}

struct Names<'s, I> {
    session: &'s I,
    names: Vec<Symbol>,
}

impl<I: Interner> Visit<'_> for Names<'_, I> {
    fn visit_ident(&mut self, ident: &Ident) {
        let name = intern(self.session, ident);
        // A raw identifier, as in `r#type`, may be spelled like a keyword.
        if !name.is_keyword() || ident != self.session.resolve(name) {
            self.names.push(name);
        }
    }

    // In `S { x }` the tree has `x` twice, as the field and as its value.

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        field.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        field.colon_token.iter().for_each(|_| self.visit_member(&field.member));
        self.visit_expr(&field.expr);
    }

    fn visit_field_pat(&mut self, field: &syn::FieldPat) {
        field.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        field.colon_token.iter().for_each(|_| self.visit_member(&field.member));
        self.visit_pat(&field.pat);
    }

    fn visit_lifetime(&mut self, _: &syn::Lifetime) {}

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if !matches!(&attribute.meta, syn::Meta::NameValue(meta) if meta.path.is_ident("doc")) {
            visit::visit_attribute(self, attribute);
        }
    }

    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let mut previous = None;
        for token in tokens.clone() {
            match &token {
                TokenTree::Ident(ident) if previous != Some('\'') => self.visit_ident(ident),
                TokenTree::Group(group) if matches!(previous, Some('#' | '!')) && is_doc(group) => {
                }
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                _ => {}
            }
            previous = punct(&token);
        }
    }
}

/// Whether this is the `[doc = "..."]` that a doc comment turns into.
fn is_doc(group: &proc_macro2::Group) -> bool {
    let mut tokens = group.stream().into_iter();
    group.delimiter() == proc_macro2::Delimiter::Bracket
        && tokens.next().is_some_and(|word| is_word(&word, &["doc"]))
        && tokens.next().is_some_and(|sign| is_punct(&sign, '='))
}
