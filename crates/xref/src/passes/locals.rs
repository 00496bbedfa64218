//! Resolves local variables, to find the shadowed and the unused ones.

use proc_macro2::{TokenStream, TokenTree};
use symtide::{Interner, Scopes, Symbol};
use syn::visit::{self, Visit};
use syn::{Expr, Item, Pat, Stmt, Type};

use super::names;
use super::spelling::spell;
use crate::lexing::composed;
use crate::position::Position;

const PRIMITIVES: &[&str] = &[
    "bool", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64",
    "u128", "usize",
];
const COMPOUND_ASSIGNMENTS: &[&str] =
    &["+=", "-=", "*=", "/=", "%=", "^=", "&=", "|=", "<<=", ">>="];

/// A file's variables. Both lists are in source order.
#[derive(Default)]
pub struct Locals {
    pub count: usize,
    pub shadowed: Vec<Finding>,
    pub unused: Vec<Finding>,
}

pub struct Finding {
    pub name: Symbol,
    pub at: Position,
    pub shadowed_at: Option<Position>,
}

/// What a name means in a scope.
pub struct Variable {
    at: Position,
    /// How many items are around it. An item cannot see the variables of those around it.
    item_depth: usize,
    used: bool,
    /// Whether its type is plainly built in, so that `+=` on it runs no code that could use it.
    primitive: bool,
}

pub fn resolve(session: &impl Interner, scopes: &mut Scopes<Variable>, file: &syn::File) -> Locals {
    let mut pass = Resolve { session, scopes, item_depth: 0, locals: Locals::default() };
    pass.scoped(|pass| pass.visit_file(file));
    pass.locals.shadowed.sort_by_key(|finding| finding.at);
    pass.locals.unused.sort_by_key(|finding| finding.at);
    pass.locals
}

struct Resolve<'a, I> {
    session: &'a I,
    scopes: &'a mut Scopes<Variable>,
    item_depth: usize,
    locals: Locals,
}

impl<I: Interner> Resolve<'_, I> {
    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        self.scopes.push();
        inside(self);
        let ended = self.scopes.pop();
        self.locals.unused.extend(ended.filter_map(unused));
    }

    fn declare(&mut self, name: Symbol, at: Position) {
        // A leading underscore says that the variable is meant to be ignored.
        let ignored = self.session.resolve(name).starts_with('_');
        if !ignored && let Some(&mut Variable { at: earlier, .. }) = self.variable(name) {
            self.locals.shadowed.push(Finding { name, at: earlier, shadowed_at: Some(at) });
        }
        self.locals.count += 1;
        let variable =
            Variable { at, item_depth: self.item_depth, used: ignored, primitive: false };
        // A second `let` in one scope replaces the first, which can then never be used.
        let replaced = self.scopes.define(name, variable);
        self.locals.unused.extend(replaced.and_then(|variable| unused((name, variable))));
    }

    fn variable(&mut self, name: Symbol) -> Option<&mut Variable> {
        self.scopes.lookup_mut(name).filter(|variable| variable.item_depth == self.item_depth)
    }

    fn mark_used(&mut self, name: Symbol) {
        if let Some(variable) = self.variable(name) {
            variable.used = true;
        }
    }

    fn mark_primitive(&mut self, pattern: &Pat) {
        if let Pat::Ident(pattern) = pattern
            && let Some(variable) = self.variable(names::intern(self.session, &pattern.ident))
        {
            variable.primitive = true;
        }
    }

    fn is_primitive(&mut self, expr: &Expr) -> bool {
        let Expr::Path(expr) = expr else { return false };
        let name = expr.path.get_ident().map(|ident| names::intern(self.session, ident));
        name.and_then(|name| self.variable(name)).is_some_and(|variable| variable.primitive)
    }

    /// Assigning to a variable does not use it.
    fn visit_assignee(&mut self, target: &Expr) {
        match target {
            Expr::Path(_) => {}
            Expr::Paren(inner) => self.visit_assignee(&inner.expr),
            Expr::Tuple(syn::ExprTuple { elems: parts, .. })
            | Expr::Array(syn::ExprArray { elems: parts, .. })
            | Expr::Call(syn::ExprCall { args: parts, .. }) => {
                parts.iter().for_each(|part| self.visit_assignee(part));
            }
            Expr::Struct(all) => all.fields.iter().for_each(|one| self.visit_assignee(&one.expr)),
            other => self.visit_expr(other),
        }
    }
}

fn unused((name, variable): (Symbol, Variable)) -> Option<Finding> {
    (!variable.used).then_some(Finding { name, at: variable.at, shadowed_at: None })
}

impl<I: Interner> Visit<'_> for Resolve<'_, I> {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        let name = names::intern(self.session, &pattern.ident);
        // By convention `None` and `MAX` are variants and constants.
        if !self.session.resolve(name).starts_with(char::is_uppercase) {
            // Like rustc, point at the whole of `ref mut x`.
            let by_ref = pattern.by_ref.as_ref().map(|token| token.span);
            let mode = by_ref.or(pattern.mutability.as_ref().map(|token| token.span));
            self.declare(name, mode.unwrap_or(pattern.ident.span()).into());
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_pat_type(&mut self, pattern: &syn::PatType) {
        visit::visit_pat_type(self, pattern);
        if let Type::Path(ty) = &*pattern.ty
            && PRIMITIVES.iter().any(|name| ty.path.is_ident(name))
        {
            self.mark_primitive(&pattern.pat);
        }
    }

    /// Every alternative binds the same variables.
    fn visit_pat_or(&mut self, pattern: &syn::PatOr) {
        pattern.cases.iter().take(1).for_each(|case| self.visit_pat(case));
    }

    fn visit_expr_path(&mut self, expr: &syn::ExprPath) {
        match expr.path.get_ident() {
            Some(ident) if expr.qself.is_none() => {
                self.mark_used(names::intern(self.session, ident))
            }
            _ => visit::visit_expr_path(self, expr),
        }
    }

    fn visit_expr_assign(&mut self, expr: &syn::ExprAssign) {
        self.visit_expr(&expr.right);
        self.visit_assignee(&expr.left);
    }

    fn visit_expr_binary(&mut self, expr: &syn::ExprBinary) {
        let assigns = || COMPOUND_ASSIGNMENTS.contains(&&*spell(&expr.op));
        if !(self.is_primitive(&expr.left) && assigns()) {
            self.visit_expr(&expr.left);
        }
        self.visit_expr(&expr.right);
    }

    // In the next three the value comes first, because it cannot see the pattern's variables.

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        // Where this `let` is configured out, later uses reach the earlier variable.
        if local.attrs.iter().any(|attribute| attribute.path().is_ident("cfg")) {
            names::in_pattern(self.session, &local.pat).into_iter().for_each(|n| self.mark_used(n));
        }
        self.visit_pat(&local.pat);
        if local.init.as_ref().is_some_and(|init| matches!(*init.expr, Expr::Lit(_))) {
            self.mark_primitive(&local.pat);
        }
    }

    fn visit_expr_let(&mut self, expr: &syn::ExprLet) {
        self.visit_expr(&expr.expr);
        self.visit_pat(&expr.pat);
    }

    fn visit_expr_for_loop(&mut self, expr: &syn::ExprForLoop) {
        self.visit_expr(&expr.expr);
        self.scoped(|pass| {
            pass.visit_pat(&expr.pat);
            pass.visit_block(&expr.body);
        });
    }

    fn visit_expr_if(&mut self, expr: &syn::ExprIf) {
        self.scoped(|pass| {
            pass.visit_expr(&expr.cond);
            pass.visit_block(&expr.then_branch);
        });
        expr.else_branch.iter().for_each(|(_, branch)| self.visit_expr(branch));
    }

    fn visit_expr_while(&mut self, expr: &syn::ExprWhile) {
        self.scoped(|pass| visit::visit_expr_while(pass, expr));
    }

    fn visit_expr_closure(&mut self, expr: &syn::ExprClosure) {
        self.scoped(|pass| visit::visit_expr_closure(pass, expr));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|pass| visit::visit_arm(pass, arm));
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.scoped(|pass| {
            // A function hides outer variables in its whole block. No variable has item depth 0.
            for statement in &block.stmts {
                if let Stmt::Item(Item::Fn(syn::ItemFn { sig, .. })) = statement {
                    let hider = Variable {
                        at: sig.ident.span().into(),
                        item_depth: 0,
                        used: true,
                        primitive: false,
                    };
                    pass.scopes.define(names::intern(pass.session, &sig.ident), hider);
                }
            }
            visit::visit_block(pass, block);
        });
    }

    fn visit_item(&mut self, item: &Item) {
        match item {
            // The body of a local `macro_rules!` does see the variables before it.
            Item::Macro(item) => self.visit_macro(&item.mac),
            // Parameters without a body are not variables.
            Item::ForeignMod(_) => {}
            _ => {
                self.item_depth += 1;
                self.scoped(|pass| visit::visit_item(pass, item));
                self.item_depth -= 1;
            }
        }
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.scoped(|pass| visit::visit_impl_item_fn(pass, function));
    }

    fn visit_trait_item_fn(&mut self, function: &syn::TraitItemFn) {
        if function.default.is_some() {
            self.scoped(|pass| visit::visit_trait_item_fn(pass, function));
        }
    }

    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    /// Macros are not expanded, so any mention in one counts as a use.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        for token in tokens.clone() {
            match token {
                TokenTree::Ident(ident) => self.mark_used(names::intern(self.session, &ident)),
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                TokenTree::Literal(literal) => {
                    // `get`, because a word that was never interned names no variable.
                    for word in format_arguments(&literal.to_string()) {
                        let name = self.session.get(&composed(word));
                        name.into_iter().for_each(|name| self.mark_used(name));
                    }
                }
                TokenTree::Punct(_) => {}
            }
        }
    }
}

/// The words between braces in a format string: `x` and `width` in `"{x:>width$}"`.
fn format_arguments(literal: &str) -> impl Iterator<Item = &str> {
    let holes = literal.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
    holes
        .flat_map(|hole| hole.split(|c: char| c.is_ascii() && !c.is_alphanumeric() && c != '_'))
        .map(|word| word.trim_start_matches(|c: char| c.is_ascii_digit()))
}
