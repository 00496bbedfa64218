//! No input overflows the stack, and long flat code is not mistaken for deep code.

use crate::support::Tree;

/// The start, what repeats before the middle, the middle, what repeats after it, the end; then
/// how many counted tokens one repeat has.
const CHAINS: &[([&str; 5], usize)] = &[
    (["const C: u8 = ", "-", "x", "", ";"], 1),
    (["const C: u8 = ", "&", "x", "", ";"], 1),
    (["const C: u8 = ", "1 + ", "1", "", ";"], 1),
    (["const C: u8 = ", "1 = ", "1", "", ";"], 1),
    (["const C: u8 = ", "return ", "1", "", ";"], 1),
    (["const C: u8 = ", "#[a] !", "1", "", ";"], 1),
    (["const C: u8 = ", ".. ", "1", "", ";"], 2),
    (["const C: u8 = ", "|| ", "1", "", ";"], 2),
    (["const C: u8 = x | ", "|a, b| ", "1", "", ";"], 3),
    (["const C: u8 = ", "break 'a |a, b| ", "1", "", ";"], 6),
    (["const C: u8 = x", "", "", "?", ";"], 1),
    (["const C: u8 = x", "", "", "()", ";"], 1),
    (["const C: u8 = x", "", "", ".f::<A, B>()", ";"], 6),
    (["const C: u8 = ", "{1} as u8 + ", "1", "", ";"], 4),
    (["const C: u8 = ", "if x {} else ", "{}", "", ";"], 4),
    (["const C: u8 = ", "match ", "x", " {}", ";"], 2),
    (["const C: u8 = ", "for S {} in ", "x", " {}", ";"], 5),
    (["const C: u8 = return !(", "-", "x", "", ");"], 1),
    (["type T = [u8; ", "-", "1", "", "];"], 1),
    (["type T = ", "&", "T", "", ";"], 1),
    (["type T = ", "fn() -> ", "T", "", ";"], 4),
    (["type T = ", "Vec<", "T", ">", ";"], 3),
    (["type T = ", "Map<fn() -> K, ", "T", ">", ";"], 7),
    (["type T = ", "<", "T", ">::A", ";"], 3),
    (["fn f(", "&", "x", "", ": u8) {}"], 1),
    (["fn f() { let ", "x @ ", "x", "", "; }"], 2),
    (["use ", "a::", "b", "", ";"], 1),
];

fn repeated([start, before, middle, after, end]: [&str; 5], times: usize) -> String {
    [start, &before.repeat(times), middle, &after.repeat(times), end].concat()
}

fn tree_of(sources: impl IntoIterator<Item = String>) -> Tree {
    let tree = Tree::new(&[]);
    sources.into_iter().enumerate().for_each(|(n, source)| tree.write(format!("{n}.rs"), source));
    tree
}

#[test]
fn chains_up_to_the_limit_fit_the_stack() {
    let tree = tree_of(CHAINS.iter().map(|&(shape, tokens)| repeated(shape, 9_980 / tokens)));
    tree.run(&["."]).assert_clean(CHAINS.len());
}

/// The parser recurses before it finds that nothing is closed.
#[test]
fn unfinished_chains_up_to_the_limit_fit_the_stack() {
    let chains = [("type T = ", "<"), ("const C: u8 = ", "<"), ("const C: u8 = ", "if ")];
    let run =
        tree_of(chains.map(|(start, open)| start.to_owned() + &open.repeat(9_980))).run(&["."]);
    assert_eq!(run.problems.iter().filter(|one| one.contains("does not parse")).count(), 3);
}

#[test]
fn longer_chains_are_refused() {
    let run = tree_of(CHAINS.iter().map(|&(shape, _)| repeated(shape, 10_001))).run(&["."]);
    assert_eq!((run.count("files"), run.problems.len()), (0, CHAINS.len()));
    assert!(run.problems.iter().all(|one| one.ends_with("limit of 10000 tokens in one chain")));
}

#[test]
fn chains_add_up_through_brackets() {
    let tail = format!("){}", "?".repeat(100));
    let run = tree_of([repeated(["const C: u8 = ", "(", "x", &tail, ";"], 200)]).run(&["."]);
    assert!(run.problems[0].ends_with("tokens in one chain"));
}

#[test]
fn brackets_nest_up_to_the_limit() {
    let shapes = [
        ["const C: u8 = ", "(", "1", ")", ";"],
        ["fn f() ", "{", "", "}", ""],
        ["type T = ", "[", "u8", "]", ";"],
        ["", "mod m {", "", "}", ""],
        ["m!", "{", "", "}", ""],
    ];
    tree_of(shapes.map(|shape| repeated(shape, 256))).run(&["."]).assert_clean(shapes.len());
    for depth in [257, 50_000] {
        let run = tree_of(shapes.map(|shape| repeated(shape, depth))).run(&["."]);
        assert_eq!(run.problems.iter().filter(|one| one.ends_with("256 brackets")).count(), 5);
    }
}

#[test]
fn long_flat_lists_are_accepted() {
    let lists = [
        ("const C: [i8; N] = [", "-1, ", "];"),
        ("const C: [u8; N] = [", "A | B, ", "];"),
        ("enum E {", "A = 1 << 3, ", "}"),
        ("struct S {", "a: Map<K, V>, ", "}"),
        ("fn f() {", "g(); ", "}"),
        ("fn f() {", "if a < b {} ", "}"),
        ("fn f() { match x {", "(1, 2) if a < b => {} ", "} }"),
        ("", "#[inline] fn f() {} ", ""),
        ("", "//! Text.\n", ""),
        ("", "/// Text.\n", "struct S;"),
        ("m! {", "word + ", "}"),
        ("macro_rules! m { () => {", "word + ", "} }"),
    ];
    let sources = lists.map(|(start, item, end)| repeated([start, item, "", "", end], 10_001));
    tree_of(sources).run(&["."]).assert_clean(lists.len());
}
