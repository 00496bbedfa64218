//! What the report says.

use crate::support::Tree;

#[test]
fn names_and_types_are_counted_across_files() {
    let run = Tree::new(&[
        ("a.rs", "/// Text.\nstruct S<'a> { r#type: Vec<u8>, r#b: &'a Vec < u8 > }"),
        ("deep/b.rs", "impl S { fn b(&self) { m!(/** Text. */ b, 'a, let self) } }"),
        ("notes.txt", "not Rust"),
    ])
    .run(&["."]);
    run.assert_clean(2);
    assert_eq!(run.list("most used names"), ["3  b", "2  S", "2  Vec", "2  u8", "1  m", "1  type"]);
    assert_eq!(run.list("most used types"), ["2  Vec<u8>", "2  u8", "1  &'a Vec<u8>", "1  S"]);
    let labels = ["identifiers", "distinct names", "written types", "distinct types"];
    assert_eq!(labels.map(|label| run.count(label)), [11, 6, 6, 4]);
    let owned = 11 * size_of::<String>() + "bbbSSVecVecu8u8mtype".len();
    assert_eq!(run.list("bytes")[0], format!("as owned strings  {owned} B"));
    assert!(run.times.ends_with("to drop the session\n"));
}

#[test]
fn every_form_of_type_is_one_symbol_and_prints_as_written() {
    let types = [
        "::std::collections::HashMap<K, V>",
        "&'static mut [*const u8]",
        "[*mut u8; 4]",
        "((), (A,), (A, B))",
        "&(dyn Fn(A, B) -> C + Send + 'a)",
        "impl Iterator<Item = Cow<'a, str>> + ?Sized",
        "unsafe extern \"C\" fn(u8) -> !",
        "<T as Add<u8>>::Output",
        "A<u8>::B",
        "Matrix<_, 3>",
        "m!(a, b)",
    ];
    let twice = types.map(|ty| format!("type A = {ty};\ntype B = {};\n", ty.replace(' ', "\n ")));
    let run = Tree::new(&[("a.rs", &twice.concat())]).run(&["a.rs", "--top", "100"]);
    for ty in types {
        assert!(run.list("most used types").contains(&&*format!("2  {ty}")), "{ty}: {run:?}");
    }
}

#[test]
fn lists_are_short_unless_all_is_asked_for() {
    let long = "é".repeat(80);
    let tree = Tree::new(&[("a.rs", &format!("fn f() {{ {} }}", "let x = 1; ".repeat(25)))]);
    tree.write("b.rs", format!("fn {long}() {{}}"));
    let run = tree.run(&["."]);
    assert_eq!((run.count("unused variables"), run.count("shadowed variables")), (25, 24));
    assert_eq!(run.list("unused")[10..], ["and 15 more; --all lists them"]);
    assert_eq!(run.list("most used names")[2], format!("1  {}...", &long[..100]));

    let run = tree.run(&[".", "--all", "--top", "1"]);
    assert_eq!(["unused", "shadowed", "most used names"].map(|l| run.list(l).len()), [25, 24, 1]);
}

#[test]
fn the_report_is_the_same_for_any_number_of_jobs() {
    let tree = Tree::new(&[("bad.rs", "fn")]);
    for n in 0..60 {
        let functions = (0..40).map(|m| {
            format!("fn f{n}_{m}(a{m}: Vec<(T{n}, &U{m})>, b: u8) {{ let b = [b; {m}]; }}\n")
        });
        let next = format!("#[path = \"{}.rs\"] mod next;\n", n / 6 * 6 + (n + 1) % 6);
        tree.write(format!("{n}.rs"), next + &String::from_iter(functions));
    }
    let run = |jobs| tree.run(&[".", "--all", "--top", "500", "--jobs", jobs]);
    let one = run("1");
    assert_eq!((one.count("files"), one.problems.len()), (60, 11));
    for jobs in ["2", "3", "16"] {
        let many = run(jobs);
        assert_eq!((&many.report, &many.problems), (&one.report, &one.problems));
    }
}

#[test]
fn help_states_the_limits_and_bad_arguments_are_refused() {
    let tree = Tree::new(&[]);
    let help = tree.run(&["--help"]).report;
    for fact in ["8 MiB", "256 deep", "10000 tokens", "Macros", "Exit status"] {
        assert!(help.contains(fact), "{fact}");
    }
    assert_eq!([&[][..], &[".", "--jobs", "0"]].map(|args| tree.run(args).code), [2, 2]);
}
