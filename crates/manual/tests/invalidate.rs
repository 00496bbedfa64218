//! The manual shows the same `invalidate` that the registry's property test checks.
//!
//! A page cannot include a file, and a published crate's tests cannot read the manual.

const PAGE: &str = include_str!("../../../docs/registry-removal.md");
const TEST: &str = include_str!("../../symtide-registry/tests/it/invalidation.rs");

fn function_in(text: &str) -> Vec<&str> {
    let lines = text.lines().skip_while(|line| !line.starts_with("fn invalidate("));
    lines.take_while(|line| *line != "}").collect()
}

#[test]
fn the_page_shows_the_function_that_is_tested() {
    assert!(!function_in(TEST).is_empty(), "the property test has no `invalidate`");
    assert_eq!(function_in(PAGE), function_in(TEST));
}
