//! Small questions about one token.

use proc_macro2::{Delimiter, TokenTree};

/// The character, if the token is punctuation.
pub fn punct(token: &TokenTree) -> Option<char> {
    if let TokenTree::Punct(punct) = token { Some(punct.as_char()) } else { None }
}

pub fn is_punct(token: &TokenTree, wanted: char) -> bool {
    punct(token) == Some(wanted)
}

pub fn is_word(token: &TokenTree, words: &[&str]) -> bool {
    matches!(token, TokenTree::Ident(found) if words.iter().any(|word| found == word))
}

pub fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}
