//! The names of the user's types within a `type_name`.
//!
//! Serde's own names do not tell `Id<Line>` from `Id<Column>`, and it has none for a type with
//! `transparent` or `try_from`.

/// Their types are left out. Compilers spell them differently, and most are only containers.
const OWN_CRATES: [&str; 6] = ["core", "alloc", "std", "serde", "serde_core", "symtide"];

/// Those that are kept, since they would sort a list or drop its repeats. They keep the `::` before
/// them, which tells them from a user's type of the same name.
const SETS: [&str; 6] = ["BTreeSet", "HashSet", "BinaryHeap", "Set", "SymbolSet", "SymbolMap"];

/// For a type that is declared in a method of a trait. Its path starts with `<`.
const UNKNOWN_CRATE: &str = "_";

/// The name of a type, without its module and its parameters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word<'a> {
    pub(super) krate: &'a str,
    pub(super) name: &'a str,
}

impl Word<'_> {
    /// Whether the type is of the standard library, serde or Symtide.
    pub(super) fn is_library(self) -> bool {
        OWN_CRATES.contains(&self.krate)
    }
}

/// The word that `text` starts with. It is empty if there is none.
fn first_word(text: &str) -> &str {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii();
    &text[..text.bytes().position(|byte| !is_word(byte)).unwrap_or(text.len())]
}

/// The type itself, unless it has no path, as a tuple or a primitive has none.
pub(super) fn outermost(type_name: &str) -> Option<Word<'_>> {
    let (mut depth, mut previous, mut last) = (0usize, b' ', None);
    for (at, next) in type_name.bytes().enumerate() {
        match next {
            b'<' | b'(' | b'[' | b'{' => depth += 1,
            b'>' | b')' | b']' | b'}' if previous != b'-' => depth = depth.saturating_sub(1),
            b':' if depth == 0 => last = Some(at + 1),
            _ => {}
        }
        previous = next;
    }
    let name = first_word(&type_name[last?..]);
    let krate = Some(first_word(type_name)).filter(|krate| !krate.is_empty());
    (!name.starts_with("__")).then_some(Word { krate: krate.unwrap_or(UNKNOWN_CRATE), name })
}

/// One path, such as `a::B<T>::c::D`, as far as it has been read.
#[derive(Clone, Copy, Default)]
struct Path<'a> {
    /// How many names had been found before it.
    start: usize,
    first: Option<&'a str>,
}

/// The words of a label, in order.
pub(super) fn words(type_name: &str) -> Vec<Word<'_>> {
    let (mut names, mut path, mut outer) = (Vec::new(), Path::default(), Vec::new());
    let mut at = 0;
    while at < type_name.len() {
        let (before, rest) = type_name.split_at(at);
        let word = first_word(rest);
        at += word.len().max(1);
        match rest.as_bytes() {
            _ if !word.is_empty() => match path.first {
                // A crate, or else a primitive, a number or a lifetime.
                None => path.first = Some(word),
                Some(first) if OWN_CRATES.contains(&first) => {
                    if SETS.contains(&word) && before.ends_with("::") {
                        names.push(Word { krate: "", name: &type_name[before.len() - 2..at] });
                    }
                }
                // What serde's derive declares.
                Some(_) if word.starts_with("__") => {}
                Some(krate) => names.push(Word { krate, name: word }),
            },
            [b':', b':', ..] => {
                // All that came before was only where the type is declared.
                at += 1;
                names.truncate(path.start);
                path.first.get_or_insert(UNKNOWN_CRATE);
            }
            [b'-', b'>', ..] => at += 1,
            [b'<' | b'(' | b'[' | b'{', ..] => {
                outer.push(path);
                path = Path { start: names.len(), first: None };
            }
            [b'>' | b')' | b']' | b'}', ..] => path = outer.pop().unwrap_or(path),
            [b'#', ..] => {}
            _ => path = Path { start: names.len(), first: None },
        }
    }
    names
}

/// One text of each word, with spaces between them.
pub(super) fn join<'a>(words: &[Word<'a>], text: fn(&Word<'a>) -> &'a str) -> String {
    let mut joined = String::new();
    for (at, word) in words.iter().enumerate() {
        joined.extend((at > 0).then_some(' '));
        joined.push_str(text(word));
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_segments_of_the_user_s_paths_are_kept() {
        for (type_name, expected) in [
            ("u32", ""),
            ("alloc::vec::Vec<core::num::nonzero::NonZero<u32>>", ""),
            ("(app::ast::Id<'_, app::Line, 3>, [app::Größe; 4], &str)", "Id Line Größe"),
            ("symtide::symbol::Symbol<symtide::value::set::Set<app::Ty>>", "::Set Ty"),
            ("std::collections::hash::set::HashSet<u8, std::hash::RandomState>", "::HashSet"),
            ("app::main::{{closure}}::Local", "Local"),
            ("app::Outer<app::A>::method::Local<app::B>", "Local B"),
            ("<app::_::<impl serde::De for app::S>::de::__V as serde::V>::seq::__With<'_>", ""),
            ("<app::S as app::Trait>::method::Local", "Local"),
            ("core::marker::PhantomData<fn(app::A) -> app::B>", "A B"),
        ] {
            assert_eq!(join(&words(type_name), |word| word.name), expected, "{type_name}");
        }
    }

    #[test]
    fn the_outermost_type_is_the_last_segment_outside_brackets() {
        for (type_name, expected) in [
            ("u32", None),
            ("(app::A, app::B)", None),
            ("alloc::vec::Vec<app::A>", Some(("alloc", "Vec"))),
            ("app::Call<fn(app::A) -> app::B>", Some(("app", "Call"))),
            ("app::Outer<dep::A>::{{closure}}::Local<dep::B>", Some(("app", "Local"))),
        ] {
            assert_eq!(outermost(type_name).map(|it| (it.krate, it.name)), expected, "{type_name}");
        }
    }
}
