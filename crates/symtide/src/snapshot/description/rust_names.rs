//! The names of the user's types within a `type_name`.
//!
//! Serde's own names do not tell `Id<Line>` from `Id<Column>`, and it has none for a type with
//! `transparent` or `try_from`.

use alloc::string::String;
use alloc::vec::Vec;

/// Their types are left out. Compilers spell them differently, and most are only containers.
const OWN_CRATES: [&str; 6] = ["core", "alloc", "std", "serde", "serde_core", "symtide"];

/// Those that are kept, since they would sort a list or drop its repeats. They keep the `::` before
/// them, which tells them from a user's type of the same name.
const SETS: [&str; 6] = ["BTreeSet", "HashSet", "BinaryHeap", "Set", "SymbolSet", "SymbolMap"];

/// One path, such as `a::B<T>::c::D`, as far as it has been read.
#[derive(Clone, Copy, Default)]
struct Path<'a> {
    /// How many names had been found before it.
    start: usize,
    first: Option<&'a str>,
}

/// The names without their modules, in order, with spaces between them.
pub(super) fn label(type_name: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || !c.is_ascii();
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
                        names.push(&type_name[module.len()..before.len() + len]);
                    }
                }
                // What serde's derive declares.
                Some(_) if word.starts_with("__") => {}
                Some(_) => names.push(word),
            }
        } else if rest.starts_with("::") {
            // All that came before was only where the type is declared.
            len = 2;
            names.truncate(path.start);
            path.first.get_or_insert("");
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
    names.join(" ")
}

#[cfg(test)]
mod tests {
    use super::label;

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
            assert_eq!(label(type_name), expected, "{type_name}");
        }
    }
}
