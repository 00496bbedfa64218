//! Refuses input that could overflow the stack, before the parser sees it.
//!
//! Parsing, visiting and dropping a syntax tree all recurse, and a tree gets deep without
//! brackets too: `- - - x`, `a + b + c`, `Vec<Vec<T>>`, `else if`. Each level takes a token, so
//! the depth is bounded by the length of a *chain*: a run of tokens that no separator breaks.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};

use crate::limits::{MAX_BRACKETS, MAX_CHAIN};
use crate::problem::Cause;
use crate::tokens::{is_group, is_punct, punct};

/// Address space: only the pages that a file needs are ever touched.
pub const STACK_BYTES: usize = if cfg!(debug_assertions) { 512 << 20 } else { 128 << 20 };

pub fn check(tokens: &TokenStream) -> Result<(), (Cause, Span)> {
    depth(tokens.clone(), 0, true).map(drop)
}

/// The longest chain in `tokens`, plus the greatest depth of a group in them. Tokens that will
/// not be `parsed` form no chains.
fn depth(tokens: TokenStream, brackets: usize, parsed: bool) -> Result<usize, (Cause, Span)> {
    let tokens = Vec::from_iter(tokens);
    let mut chain = Chain::default();
    let (mut longest, mut deepest) = (0, 0);
    for (index, token) in tokens.iter().enumerate() {
        let before = &tokens[..index];
        if let TokenTree::Group(group) = token {
            if brackets == MAX_BRACKETS {
                return Err((Cause::DeepBrackets, token.span()));
            }
            let parsed = parsed && !starts_macro_body(before);
            deepest = deepest.max(depth(group.stream(), brackets + 1, parsed)?);
        }
        if parsed {
            chain.add(before, token);
            longest = longest.max(chain.length);
        }
        if longest + deepest > MAX_CHAIN {
            return Err((Cause::LongChain, token.span()));
        }
    }
    Ok(longest + deepest)
}

/// Commas inside `<A, B>` and `|a, b|` do not end a chain. Tokens alone cannot always tell those
/// from operators, so in doubt they count as open, which can only overstate the length.
#[derive(Default)]
struct Chain {
    length: usize,
    /// The length at each `<` that may be open.
    angles: Vec<usize>,
    /// The length at the last `|` that may have started a closure.
    bar: usize,
}

impl Chain {
    fn add(&mut self, before: &[TokenTree], token: &TokenTree) {
        if starts_statement(before, token) {
            *self = Self::default();
        }
        match punct(token) {
            Some(';') => *self = Self::default(),
            Some('>') if ends_with_joint(before, '=') => *self = Self::default(),
            Some(',') => self.length = self.bar.max(self.angles.last().copied().unwrap_or(0)),
            // Literals, path separators and attributes add no level.
            Some(':' | '#') => {}
            _ if matches!(token, TokenTree::Literal(_)) || continues_attribute(before) => {}
            other => {
                self.length += 1;
                match other {
                    Some('<') if !compares_or_shifts_literal(before) => {
                        self.angles.push(self.length)
                    }
                    Some('>') if !ends_with_joint(before, '-') => drop(self.angles.pop()),
                    Some('|') if !ends_with_operand(before) => self.bar = self.length,
                    _ => {}
                }
            }
        }
    }
}

/// After `}`, a word or an attribute starts the next item or statement, with three exceptions.
fn starts_statement(before: &[TokenTree], token: &TokenTree) -> bool {
    before.last().is_some_and(|last| is_group(last, Delimiter::Brace))
        && match token {
            TokenTree::Ident(word) => word != "else" && word != "as" && word != "in",
            other => is_punct(other, '#'),
        }
}

fn starts_macro_body(before: &[TokenTree]) -> bool {
    match before {
        [rest @ .., bang] if is_punct(bang, '!') => ends_with_name(rest),
        [.., TokenTree::Ident(word), bang, TokenTree::Ident(_)] => {
            word == "macro_rules" && is_punct(bang, '!') && ends_with_name(before)
        }
        _ => false,
    }
}

fn continues_attribute(before: &[TokenTree]) -> bool {
    let mut last = before.iter().rev().map(punct);
    matches!((last.next(), last.next()), (Some(Some('#')), _) | (Some(Some('!')), Some(Some('#'))))
}

fn compares_or_shifts_literal(before: &[TokenTree]) -> bool {
    let first_half = usize::from(ends_with_joint(before, '<'));
    matches!(before[..before.len() - first_half], [.., TokenTree::Literal(_)])
}

fn ends_with_operand(tokens: &[TokenTree]) -> bool {
    match tokens.last() {
        Some(TokenTree::Literal(_)) => true,
        Some(TokenTree::Group(group)) => group.delimiter() == Delimiter::Parenthesis,
        _ => ends_with_name(tokens),
    }
}

/// Whether the last token is an identifier, and not a keyword or a label.
fn ends_with_name(tokens: &[TokenTree]) -> bool {
    let [rest @ .., last @ TokenTree::Ident(_)] = tokens else { return false };
    !ends_with_joint(rest, '\'') && syn::parse2::<syn::Ident>(last.clone().into()).is_ok()
}

fn ends_with_joint(tokens: &[TokenTree], wanted: char) -> bool {
    let [.., TokenTree::Punct(last)] = tokens else { return false };
    last.as_char() == wanted && last.spacing() == Spacing::Joint
}
