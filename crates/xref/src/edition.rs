//! Tells code of an older edition from code that is wrong, once it has failed to parse.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};

use crate::lexing;
use crate::tokens::{is_group, is_punct, is_word};

/// Names in Rust 2015, and keywords since.
const KEYWORDS: [&str; 4] = ["async", "await", "dyn", "try"];

/// The old form that `error` is about, if it is about one.
pub fn old_form(tokens: &TokenStream, error: &syn::Error) -> Option<String> {
    let at = offset(error);
    let is_name = |keyword: &&str| {
        let parsed = syn::parse2::<syn::File>(renamed(tokens.clone(), keyword));
        parsed.err().is_none_or(|next| offset(&next) > at)
    };
    let name =
        || KEYWORDS.into_iter().find(is_name).map(|keyword| format!("`{keyword}` as a name"));
    form_at(tokens.clone(), at, false).map(String::from).or_else(name)
}

/// The end of the file has no span of its own.
fn offset(error: &syn::Error) -> usize {
    let range = error.span().byte_range();
    if range.is_empty() { usize::MAX } else { range.start }
}

fn renamed(tokens: TokenStream, keyword: &str) -> TokenStream {
    lexing::replace(tokens, &|token| {
        is_word(token, &[keyword]).then(|| Ident::new("name", token.span()).into())
    })
}

fn form_at(tokens: TokenStream, at: usize, is_trait_body: bool) -> Option<&'static str> {
    let tokens = Vec::from_iter(tokens);
    let index = tokens.iter().position(|token| token.span().byte_range().contains(&at))?;
    let TokenTree::Group(group) = &tokens[index] else { return None };
    let before = &tokens[..index];
    let head = before.rsplit(ends_item).next().unwrap_or_default();
    let has = |word| head.iter().any(|token| is_word(token, &[word]));

    if group.delimiter() == Delimiter::Parenthesis && group.span().byte_range().start == at {
        let is_closure_type = is_word(before.last()?, &["Fn", "FnMut", "FnOnce"]);
        return is_closure_type.then_some("a trait object without `dyn`");
    }
    let is_signature = is_trait_body && has("fn") && group.delimiter() == Delimiter::Parenthesis;
    form_at(group.stream(), at, has("trait"))
        .or_else(|| (is_signature && is_unnamed(group, at)).then_some("a parameter without a name"))
}

/// Whether the parameter at `at` has no `:` but those of paths.
fn is_unnamed(parameters: &Group, at: usize) -> bool {
    let tokens = Vec::from_iter(parameters.stream());
    let mut parameters = tokens.split(|token| is_punct(token, ','));
    let has_started = |tokens: &&[TokenTree]| {
        tokens.first().is_some_and(|first| first.span().byte_range().start <= at)
    };
    parameters.rfind(has_started).is_some_and(|tokens| {
        tokens.split(|token| !is_punct(token, ':')).all(|colons| colons.len() % 2 == 0)
    })
}

fn ends_item(token: &TokenTree) -> bool {
    is_punct(token, ';') || is_group(token, Delimiter::Brace)
}
