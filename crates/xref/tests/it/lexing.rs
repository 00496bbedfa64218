//! Names are read and counted as they are written, and as rustc reads them.

use crate::support::{Run, Tree};

fn run(source: &str) -> Run {
    let run = Tree::new(&[("a.rs", source)]).run(&["a.rs"]);
    run.assert_clean(1);
    run
}

#[test]
fn a_shorthand_field_is_one_identifier() {
    for (source, identifiers) in [
        ("fn f(x: u8) -> S { S { x } }", 6),
        ("fn f(x: u8) -> S { S { x: x } }", 7),
        ("fn f(S { x, ref mut y, z: w, .. }: S) {}", 7),
        ("fn f() { S { #[a] x, 0: y } = g(); }", 6),
    ] {
        assert_eq!(run(source).count("identifiers"), identifiers, "{source}");
    }
}

#[test]
fn composed_and_decomposed_letters_are_one_name() {
    let source = |e: [&str; 2]| {
        let [a, b] = e;
        format!(
            "fn f<'{a}>(_: &'{a} T{a}, _: &'{b} T{b}, _: [u8; N{a}], _: [u8; N{b}]) {{\n\
             let {a} = 1; g(r#{b}); let x{b} = 2; m!(x{a}); let y{a} = 3; m!(\"{{y{b}:?}}\");\n\
             let unused{b} = 4;\n}}"
        )
    };
    let (composed, mixed) = (run(&source(["é", "é"])), run(&source(["é", "e\u{301}"])));
    assert_eq!(mixed.report, composed.report);
    assert_eq!(mixed.list("unused variables"), ["a.rs:3:5: unusedé"]);
}

#[test]
fn an_accent_that_composes_with_nothing_is_part_of_a_format_argument() {
    assert!(run("fn f(q\u{301}: u8) { m!(\"{q\u{301}}\"); }").list("unused variables").is_empty());
}

#[test]
fn a_comment_is_a_comment_whatever_it_says() {
    let source = "fn f(/*ERROR*/) -> (/*ERROR*/) { let x = g(/*ERROR*/); \"(/*ERROR*/)\" }";
    assert_eq!(run(source).report, run(&source.replace("ERROR", "other")).report);
}

#[test]
fn a_character_that_starts_no_token_is_named() {
    for (odd, name) in [('\0', "(U+0000)"), ('“', "'“' (U+201C)"), ('\u{200b}', "(U+200B)")] {
        let source = format!("#!/bin/run\nfn é() {{ {odd} }}");
        let problem = Tree::new(&[("a.rs", &source)]).run(&["a.rs"]).problems.concat();
        assert!(
            problem.starts_with("a.rs:2:10: does not parse: unexpected character"),
            "{problem}"
        );
        assert!(problem.ends_with(name), "{problem}");
    }
}
