//! `mod`, `#[path]` and cycles.

use crate::support::Tree;

#[test]
fn a_file_is_loaded_once_however_it_is_reached() {
    let tree = Tree::new(&[
        ("src/lib.rs", r#"mod a; #[path = "a.rs"] mod b; #[path = "../src/./a.rs"] mod c;"#),
        ("src/a.rs", "struct Once;"),
    ]);
    let run = tree.run(&["src", "src/a.rs", "./src/../src/a.rs", "."]);
    run.assert_clean(2);
    assert!(run.list("most used names").contains(&"1  Once"));
}

#[test]
fn modules_are_found_where_rustc_finds_them() {
    let tree = Tree::new(&[
        ("root.rs", r#"mod a; mod r#type; mod i { mod j; } #[path = "far/p.rs"] mod p;"#),
        ("a.rs", r#"mod b; #[path = "q.rs"] mod q; mod k { #[path = "r.rs"] mod r; }"#),
        ("a/b.rs", r#"#[path = "other"] mod inline { mod s; }"#),
        ("a/k/r.rs", ""),
        ("a/other/s.rs", ""),
        ("q.rs", ""),
        ("type/mod.rs", "mod c;"),
        ("type/c.rs", ""),
        ("i/j.rs", ""),
        ("far/p.rs", "mod beside;"),
        ("far/beside.rs", ""),
        ("b.rs", "struct Stray;"),
    ]);
    let run = tree.run(&["root.rs", "--top", "99"]);
    run.assert_clean(11);
    assert!(!run.report.contains("Stray"));
    tree.run(&["a.rs"]).assert_clean(5);
    tree.run(&["."]).assert_clean(12);
}

#[test]
fn a_missing_module_is_named_unless_it_is_conditional() {
    let source = "mod lost;\n#[cfg(test)] mod tests; #[cfg(unix)] mod unix { mod inner; }";
    let run = Tree::new(&[("lib.rs", source)]).run(&["."]);
    assert_eq!(run.problems, ["lib.rs:1:5: no file for module `lost`"]);
}

#[test]
fn a_cycle_is_reported_once_with_its_chain() {
    let to = |file| format!("#[path = \"{file}\"] mod next;");
    let tree = Tree::new(&[
        ("lib.rs", "mod c; mod own;"),
        ("a.rs", &to("c.rs")),
        ("b.rs", &to("a.rs")),
        ("c.rs", &to("b.rs")),
        ("own.rs", &to("own.rs")),
    ]);
    for start in [".", "lib.rs"] {
        let run = tree.run(&[start]);
        let expected = [
            "a.rs: module cycle: a.rs -> c.rs -> b.rs -> a.rs",
            "own.rs: module cycle: own.rs -> own.rs",
        ];
        assert_eq!(run.problems, expected);
        assert_eq!((run.code, run.count("files")), (1, 5));
    }
}

/// Each file is declared twice, so a walk that forgot what it had seen would never end.
#[test]
fn a_long_chain_of_modules_stops_at_the_limit() {
    let tree = Tree::new(&[("300.rs", "")]);
    for n in 1..300 {
        tree.write(format!("{n}.rs"), format!("#[path = \"{}.rs\"]\nmod m;", n + 1).repeat(2));
    }
    let run = tree.run(&["1.rs"]);
    assert_eq!(run.problems[0], "256.rs:2:5: nesting passes the limit of 256 module files");
    assert_eq!(run.count("files"), 256);
    tree.run(&["45.rs"]).assert_clean(256);
}
