//! Shadowed and unused variables.

use std::process::Command;

use serde_json::Value;

use crate::support::Tree;

const WITHOUT_MACROS: &str = r#"
pub struct Point { pub x: i32, pub y: i32 }
pub enum Shape { Dot(i32), Line(i32, i32), Nothing }
pub const LIMIT: i32 = 3;

pub fn parameters(used: i32, idle: i32, _quiet: i32, (left, right): (i32, i32)) -> i32 {
    used + left
}

pub fn lets(seed: i32) -> i32 {
    let first = 1;
    let first = 2;
    let seed = seed + first;
    let mut written = 0;
    written = 1;
    let (mut p, mut q);
    (p, q) = (1, 2);
    let late;
    late = 3;
    let r#type = 4;
    let r#raw = 5;
    let größe = "é"; let après = größe;
    { let seed = 9; }
    seed + late + raw + q
}

pub fn updates(mut total: u64, mut text: String, compared: u8) -> bool {
    let mut counter = 0;
    counter += 1;
    total <<= 1;
    text += "!";
    compared <= 1
}

pub fn patterns(shape: Shape, point: Point, list: &[i32], maybe: Option<i32>) -> i32 {
    let Point { x, y } = point;
    let Point { x: renamed, y: ref borrowed } = Point { x, y: 0 };
    if let [head, tail @ ..] = list { return *head; }
    let Some(maybe) = maybe else { return maybe.unwrap_or(0) };
    match shape {
        Shape::Dot(LIMIT) => 0,
        Shape::Dot(guarded) if guarded > 9 => 1,
        Shape::Dot(whole @ 1..=2) => 2,
        Shape::Line(both, 0) | Shape::Line(0, both) => both,
        Shape::Dot(either) | Shape::Line(either, _) => 3,
        other => 4,
    }
}

pub fn control(mut next: Option<i32>, outer: i32, count: i32) -> i32 {
    for count in 0..count {}
    while let Some(step) = next { next = None; }
    if let Some(a) = next && let Some(b) = Some(a) { return 1; }
    if let Some(outer) = next { 0 } else { outer }
}

pub fn closures(captured: i32, hidden: i32, field: i32, abs: i32) -> i32 {
    let add = |hidden: i32, spare: i32| hidden + captured;
    let never = || async { let inside = 1; };
    struct Holder { field: i32 }
    add(1, 2).abs() + Holder { field: 1 }.field
}

pub fn items(value: i32, helper: i32, target: &mut i32) -> i32 {
    *target = 1;
    fn inner(value: i32) -> i32 { value }
    {
        let result = helper();
        fn helper() -> i32 { inner(1) }
        result
    }
}

pub trait Measure {
    fn declared(&self, no_body: i32);
    fn provided(&self, ignored: i32, callback: fn(named: i32)) { callback(1) }
}

impl Measure for Point {
    fn declared(&self, no_body: i32) {}
    fn provided(&self, ignored: i32, callback: fn(i32)) { self.declared(ignored) }
}

unsafe extern "C" { pub fn foreign(argument: i32); }
"#;

#[test]
fn unused_variables_agree_with_rustc() {
    let tree = Tree::new(&[("a.rs", WITHOUT_MACROS)]);
    let rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=json"])
        .args([tree.path("a.rs"), "--out-dir".into(), tree.path("out")])
        .output()
        .unwrap();
    let diagnostics = String::from_utf8(rustc.stderr).unwrap();
    assert!(rustc.status.success(), "{diagnostics}");

    let mut warnings = Vec::new();
    for line in diagnostics.lines() {
        let diagnostic: Value = serde_json::from_str(line).unwrap();
        if diagnostic["code"]["code"] == "unused_variables" {
            let name = diagnostic["message"].as_str().unwrap().split('`').nth(1).unwrap();
            let at = |key: &str| diagnostic["spans"][0][key].as_u64().unwrap();
            warnings.push((at("line_start"), at("column_start"), name.replace("r#", "")));
        }
    }
    warnings.sort();
    assert!(warnings.len() > 25, "{diagnostics}");
    let expected =
        warnings.iter().map(|(line, column, name)| format!("a.rs:{line}:{column}: {name}"));
    assert_eq!(tree.run(&["a.rs", "--all"]).list("unused"), Vec::from_iter(expected));
}

#[test]
fn shadowed_variables_are_listed_with_what_shadows_them() {
    let source = "\
fn f(a: u8, _b: u8) {
    let a = a;
    let _b = |a| a;
    { let c = 1; }
    let c = 2;
    fn inner(c: u8) {}
    match c { None => {} None => {} X(d) | Y(d) => {} Z(d) => {} }
}";
    let run = Tree::new(&[("a.rs", source)]).run(&["."]);
    assert_eq!(
        run.list("shadowed"),
        ["a.rs:1:6: a, shadowed at 2:9", "a.rs:2:9: a, shadowed at 3:15"]
    );
    assert_eq!(run.count("local variables"), 10);
}

#[test]
fn a_mention_in_a_macro_counts_as_a_use() {
    let source = r#"fn f(a: u8, b: u8, width: usize, c: u8, prose: u8) {
        println!("prose {b:0width$} {}", (a + 1));
        macro_rules! local { () => { c } }
    }"#;
    assert_eq!(Tree::new(&[("a.rs", source)]).run(&["."]).list("unused"), ["a.rs:1:41: prose"]);
}

#[test]
fn a_conditional_let_does_not_make_the_one_before_it_unused() {
    let source = "fn f(idle: u8) { #[cfg(a)] let x = 1; #[cfg(not(a))] let x = 2; x }";
    assert_eq!(Tree::new(&[("a.rs", source)]).run(&["."]).list("unused"), ["a.rs:1:6: idle"]);
}
