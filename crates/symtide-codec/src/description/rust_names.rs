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

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || !c.is_ascii()
}

/// The type itself, unless it has no path, as a tuple or a primitive has none.
pub(super) fn outermost(type_name: &str) -> Option<Word<'_>> {
    let (mut depth, mut previous, mut last) = (0usize, ' ', None);
    for (at, next) in type_name.char_indices() {
        match next {
            '<' | '(' | '[' | '{' => depth += 1,
            '>' | ')' | ']' | '}' if previous != '-' => depth = depth.saturating_sub(1),
            ':' if depth == 0 => last = Some(at + 1),
            _ => {}
        }
        previous = next;
    }
    let [krate, name] =
        [type_name, &type_name[last?..]].map(|text| text.split(|c| !is_word(c)).next());
    let krate = krate.filter(|krate| !krate.is_empty()).unwrap_or(UNKNOWN_CRATE);
    Some(Word { krate, name: name? }).filter(|word| !word.name.starts_with("__"))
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
    let mut rest = type_name;
    while let Some(next) = rest.chars().next() {
        let mut len = 1;
        if is_word(next) {
            len = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
            let word = &rest[..len];
            match path.first {
                // A crate, or else a primitive, a number or a lifetime.
                None => path.first = Some(word),
                Some(first) if OWN_CRATES.contains(&first) => {
                    let (before, _) = type_name.split_at(type_name.len() - rest.len());
                    if let (Some(module), true) = (before.strip_suffix("::"), SETS.contains(&word))
                    {
                        let name = &type_name[module.len()..before.len() + len];
                        names.push(Word { krate: "", name });
                    }
                }
                // What serde's derive declares.
                Some(_) if word.starts_with("__") => {}
                Some(krate) => names.push(Word { krate, name: word }),
            }
        } else if rest.starts_with("::") {
            // All that came before was only where the type is declared.
            len = 2;
            names.truncate(path.start);
            path.first.get_or_insert(UNKNOWN_CRATE);
        } else if rest.starts_with("->") {
            len = 2;
        } else if "<([{".contains(next) {
            outer.push(path);
            path = Path { start: names.len(), first: None };
        } else if ">)]}".contains(next) {
            path = outer.pop().unwrap_or(path);
        } else if next != '#' {
            path = Path { start: names.len(), first: None };
        }
        rest = &rest[len..];
    }
    names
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
            let names = Vec::from_iter(words(type_name).iter().map(|word| word.name));
            assert_eq!(names.join(" "), expected, "{type_name}");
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
