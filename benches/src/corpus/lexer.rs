//! Finds identifiers in source of any language.

use std::ops::Range;

/// Each run of letters, digits and underscores that does not start with a digit.
///
/// No language is assumed, so keywords count, and so do the words in comments and strings.
pub fn identifiers(text: &str) -> impl Iterator<Item = Range<usize>> {
    let base = text.as_ptr().addr();
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| word.starts_with(|c: char| !c.is_numeric()))
        .map(move |word| {
            let start = word.as_ptr().addr() - base;
            start..start + word.len()
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<&str> {
        identifiers(text).map(|range| &text[range]).collect()
    }

    #[test]
    fn identifiers_end_at_punctuation_and_at_the_end() {
        assert_eq!(words("let _x1=a.b(c);\r\nend"), ["let", "_x1", "a", "b", "c", "end"]);
    }

    #[test]
    fn numbers_and_their_suffixes_are_not_identifiers() {
        assert_eq!(words("0xff + 1_000u32 + 2e5 + x2"), ["x2"]);
        assert!(words("").is_empty());
    }

    #[test]
    fn letters_of_any_script_count() {
        assert_eq!(words("\u{feff}größe→名前"), ["größe", "名前"]);
    }
}
