//! Files as they come.

use crate::support::Tree;

const SOURCE: &str = "fn f(a: u8) {\n    /// Text.\n    let b: m!(\"x\ny\") = 1;\n}\n";

fn report(source: &str) -> String {
    let run = Tree::new(&[("a.rs", source)]).run(&["a.rs"]);
    run.assert_clean(1);
    run.report
}

#[test]
fn a_byte_order_mark_crlf_or_a_shebang_changes_nothing() {
    assert!(report(SOURCE).contains("a.rs:1:6: a\n  a.rs:3:9: b\n"));
    assert_eq!(report(&format!("\u{feff}{SOURCE}")), report(SOURCE));
    assert_eq!(report(&SOURCE.replace('\n', "\r\n")), report(SOURCE));
    for shebang in ["#!/usr/bin/env run\n", "\u{feff}#!/bin/it's (odd\r\n"] {
        assert_eq!(report(&format!("{shebang}{SOURCE}")), report(&format!("\n{SOURCE}")));
    }
}

#[test]
fn an_inner_attribute_is_not_a_shebang() {
    for start in ["#!", "#! ", "#!/* why */"] {
        assert!(report(&format!("{start}[no_std]\n")).contains("1  no_std"));
    }
}

#[test]
fn empty_files_and_directories_count_nothing() {
    Tree::new(&[]).run(&["."]).assert_clean(0);
    let run = Tree::new(&[("a.rs", ""), ("b.rs", "\u{feff}"), ("c.rs", "#!/bin/run")]).run(&["."]);
    run.assert_clean(3);
    assert_eq!(run.count("identifiers"), 0);
}

#[test]
fn bad_files_are_named_with_the_cause_and_the_run_goes_on() {
    let tree = Tree::new(&[
        ("good.rs", "struct Good;"),
        ("cut.rs", "struct Lost;\nstruct\n"),
        ("full.rs", &" ".repeat(8 << 20)),
        ("large.rs", &" ".repeat((8 << 20) + 1)),
        ("open.rs", "\nfn f() {"),
        ("syntax.rs", "struct Lost;\nstruct 1;"),
    ]);
    tree.write("latin.rs", b"\n// caf\xe9");
    let run = tree.run(&["."]);
    let expected = [
        "cut.rs:2:7: does not parse: unexpected end of input, expected identifier",
        "large.rs: larger than the limit of 8 MiB",
        "latin.rs:2:7: not UTF-8; save it as UTF-8, as rustc requires",
        "open.rs:2:8: does not parse: unmatched bracket or malformed token",
        "syntax.rs:2:8: does not parse: expected identifier",
    ];
    assert_eq!(run.problems, expected);
    assert_eq!((run.code, run.count("files"), run.count("problems")), (1, 2, 5));
    assert_eq!(run.list("most used names"), ["1  Good"]);
}

#[test]
fn a_missing_path_is_an_error_and_there_is_no_report() {
    let run = Tree::new(&[("a.rs", "")]).run(&["a.rs", "nowhere"]);
    assert_eq!((run.code, &*run.report, run.problems.len()), (2, "", 1));
    assert!(run.problems[0].starts_with("nowhere: "));
}

#[test]
fn code_of_an_older_edition_is_named_as_such() {
    let problem = |source| Tree::new(&[("a.rs", source)]).run(&["a.rs"]).problems.concat();
    for (source, form) in [
        ("type F = Box<Fn(u8) -> u8>;", "a trait object without `dyn`"),
        ("fn f(g: &mut ::std::ops::FnMut()) {}", "a trait object without `dyn`"),
        ("trait T { fn f(g: &Fn()); }", "a trait object without `dyn`"),
        ("fn f() { let async = 1; }", "`async` as a name"),
        ("struct S { await: u8 } type F = Box<Fn()>;", "`await` as a name"),
        ("fn dyn() {}", "`dyn` as a name"),
        ("fn try() {}", "`try` as a name"),
        ("trait T { fn f(&self, &[u8]); }", "a parameter without a name"),
    ] {
        let problem = problem(source);
        assert!(problem.contains(&format!("{form} needs an older edition")), "{source}: {problem}");
    }
    for source in ["async fn f() { let = 1; }", "fn f(&[u8]) {}", "trait T { fn f(a: 1); }"] {
        let problem = problem(source);
        assert!(problem.contains("does not parse") && !problem.contains("edition"), "{problem}");
    }
}

#[test]
fn utf16_and_bare_carriage_returns_are_named() {
    let tree = Tree::new(&[("c.rs", "// Text.\rstruct Hidden;\r")]);
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    tree.write("a.rs", utf16("\u{feff}struct A;"));
    tree.write("b.rs", utf16("struct B;"));
    let problems = tree.run(&["."]).problems;
    assert!(problems[0].starts_with("a.rs: UTF-16") && problems[1].starts_with("b.rs: UTF-16"));
    assert!(problems[2].starts_with("c.rs: lines end in CR alone"));
}
