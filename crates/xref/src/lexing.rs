//! Mends the places where proc-macro2 reads tokens otherwise than rustc.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// proc-macro2 takes this for one literal, which is how rustc prints a macro that failed.
const ERROR: &str = "(/*ERROR*/)";

/// The tokens of `text`, as rustc has them. Their nesting must have been checked.
pub fn as_rustc(tokens: TokenStream, text: &str) -> TokenStream {
    if (text.is_ascii() || is_nfc(text)) && !text.contains(ERROR) {
        return tokens;
    }
    replace(tokens, &|token| match token {
        TokenTree::Ident(ident) => {
            let name = composed(&ident.to_string());
            Some(match name.strip_prefix("r#") {
                Some(name) => Ident::new_raw(name, ident.span()).into(),
                None => Ident::new(&name, ident.span()).into(),
            })
        }
        TokenTree::Literal(literal) if literal.to_string() == ERROR => {
            Some(Group::new(Delimiter::Parenthesis, TokenStream::new()).into())
        }
        _ => None,
    })
}

/// The one spelling of a name: `é` may also be written as `e` and an accent.
pub fn composed(name: &str) -> String {
    name.nfc().collect()
}

/// Replaces, at any depth, each token for which `new` has another. All keep their positions.
pub fn replace(tokens: TokenStream, new: &dyn Fn(&TokenTree) -> Option<TokenTree>) -> TokenStream {
    let each = |old: TokenTree| {
        let new = match &old {
            TokenTree::Group(group) => {
                Some(Group::new(group.delimiter(), replace(group.stream(), new)).into())
            }
            other => new(other),
        };
        let Some(mut new) = new else { return old };
        new.set_span(old.span());
        new
    };
    tokens.into_iter().map(each).collect()
}
