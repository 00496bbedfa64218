//! One spelling for a piece of syntax, whatever its spacing in the source.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;

/// The tokens of `syntax` on one line, with a space only before a word that needs one.
pub fn spell(syntax: &impl ToTokens) -> String {
    let mut text = String::new();
    append(&mut text, syntax.to_token_stream());
    text
}

fn append(text: &mut String, tokens: TokenStream) {
    for token in tokens {
        match token {
            TokenTree::Punct(punct) => text.push(punct.as_char()),
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => ("{", "}"),
                    Delimiter::None => ("", ""),
                };
                text.push_str(open);
                append(text, group.stream());
                text.push_str(close);
            }
            word => {
                if text.ends_with(|last: char| last.is_alphanumeric() || "_\",;>)]".contains(last))
                {
                    text.push(' ');
                }
                // Only a string literal can hold a line break.
                text.push_str(&word.to_string().replace("\r\n", "\n").replace('\n', "\\n"));
            }
        }
    }
}
