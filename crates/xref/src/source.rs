//! From a path to a syntax tree.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use proc_macro2::{Delimiter, LexError, TokenStream};

use crate::limits::MAX_MIB;
use crate::position::Position;
use crate::problem::{Cause, Problem};
use crate::tokens::is_group;
use crate::{edition, lexing, nesting};

const MAX_BYTES: usize = MAX_MIB << 20;

/// Parses a file. This ends the spans of the file that the thread parsed before.
pub fn parse(path: &Path) -> Result<syn::File, Problem> {
    // To locate spans, proc-macro2 would keep the text of every file for the life of the thread.
    proc_macro2::extra::invalidate_current_thread_spans();

    let bytes = read(path)?;
    if let [0xff, 0xfe, ..]
    | [0xfe, 0xff, ..]
    | [1..=255, 0, 1..=255, 0, ..]
    | [0, 1..=255, 0, 1..=255, ..] = bytes[..]
    {
        return Err(Cause::Utf16.of(path));
    }
    let text = decode(&bytes).map_err(|at| Cause::NotUtf8.at(path, at))?;
    // The first comment would silently take the rest of the file.
    if !text.contains('\n')
        && text.split_once("//").is_some_and(|(_, rest)| rest.trim_end().contains('\r'))
    {
        return Err(Cause::BareReturns.of(path));
    }
    let tokens = lex(without_shebang(text), path)?;
    nesting::check(&tokens).map_err(|(cause, span)| cause.at(path, span))?;
    let tokens = lexing::as_rustc(tokens, text);
    syn::parse2(tokens.clone()).map_err(|error| {
        // The end of the file has no span of its own.
        let at_end = error.span().byte_range().is_empty();
        let at = if at_end { Position::after(text.trim_end()) } else { error.span().into() };
        let old_form = edition::old_form(&tokens, &error);
        old_form.map_or_else(|| Cause::Syntax(error.to_string()), Cause::OldEdition).at(path, at)
    })
}

fn lex(text: &str, path: &Path) -> Result<TokenStream, Problem> {
    text.parse().map_err(|error: LexError| {
        let rest = text.get(error.span().byte_range().start..).unwrap_or_default();
        // An editor may not show the character, or show it like another.
        let message = match rest.chars().next().filter(|first| !first.is_ascii_graphic()) {
            Some(odd) => format!("unexpected character {odd:?} (U+{:04X})", u32::from(odd)),
            None => "unmatched bracket or malformed token".into(),
        };
        Cause::Syntax(message).at(path, error.span())
    })
}

fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: io::Error| Cause::from(&error).of(path);
    // Before opening, which would wait for ever on a FIFO.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(Cause::Special.of(path));
    }
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(unreadable)?;
    file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > MAX_BYTES { Err(Cause::TooLarge.of(path)) } else { Ok(bytes) }
}

/// The text without its byte-order mark, or where it stops being UTF-8.
fn decode(bytes: &[u8]) -> Result<&str, Position> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    str::from_utf8(bytes)
        .map_err(|error| Position::after(&String::from_utf8_lossy(&bytes[..error.valid_up_to()])))
}

/// Keeps the line break, so that lines keep their numbers.
fn without_shebang(text: &str) -> &str {
    let Some(rest) = text.strip_prefix("#!") else { return text };
    // `#![...]` is an attribute, even with a comment before the bracket.
    let first_token = || rest.parse::<TokenStream>().ok()?.into_iter().next();
    let is_attribute = rest.trim_start().starts_with('[')
        || first_token().is_some_and(|first| is_group(&first, Delimiter::Bracket));
    if is_attribute { text } else { &text[text.find('\n').unwrap_or(text.len())..] }
}
