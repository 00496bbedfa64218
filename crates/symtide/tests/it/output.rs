//! What a session prints and reports.

use std::cell::Cell;
use std::fmt;

use symtide::{DisplayWith, Error, Resolver, Session, Symbol};

#[test]
fn nested_values_display_with_their_session() {
    let session = Session::new();
    let [b, a] = ["b", "a"].map(|text| session.intern(text));
    let sets = [session.intern_set([a, b]), session.intern_set([])];
    assert_eq!(session.display(session.intern_slice(&sets)).to_string(), "{b, a}, {}");
    assert_eq!(format!("[{:>3}] [{:?}]", session.display(a), session.display(b)), "[  a] [b]");
    assert_eq!(format!("{:03}", session.display(session.intern_value(7u8))), "007");
    #[cfg(feature = "std")]
    assert_eq!(session.display(session.intern_path("a/b")).to_string(), "a/b");
}

#[derive(PartialEq, Eq, Hash)]
enum Term {
    Number(u8),
    Sum(Symbol<Term>, Symbol<Term>),
}

thread_local!(static VISITS: Cell<usize> = const { Cell::new(0) });

impl DisplayWith for Term {
    fn fmt_with(&self, session: &impl Resolver, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        VISITS.set(VISITS.get() + 1);
        match self {
            Term::Number(number) => number.fmt_with(session, f),
            Term::Sum(left, right) => {
                left.fmt_with(session, f)?;
                f.write_str(if f.alternate() { " plus " } else { "+" })?;
                right.fmt_with(session, f)
            }
        }
    }
}

#[test]
fn a_width_pads_the_whole_value() {
    let session = Session::new();
    let [a, b] = ["a", "é"].map(|text| session.intern(text));
    let (list, set) = (session.display([a, b]), session.display(session.intern_set([a])));
    assert_eq!(format!("{list:8}|{list:*^7}|{list:>5}|{list:2}"), "a, é    |*a, é**| a, é|a, é");
    assert_eq!(format!("{set:>5}|{set:3}|{:2}|", session.display([a; 0])), "  {a}|{a}|  |");
    assert_eq!(format!("{:12}|", session.display([[a, b], [b, a]])), "a, é, é, a  |");
    assert_eq!(format!("{:+8.1}|", session.display(["ab", "cd"])), "a, c    |");
    assert_eq!(format!("{:+8}|", session.display([1, 2])), "+1, +2  |");

    let one = session.intern_value(Term::Number(1));
    let (sum, one) = (session.display(Term::Sum(one, one)), session.display(one));
    assert_eq!(format!("{sum:5}|{sum:>#9}|{one:3}|{one:03}"), "1+1  | 1 plus 1|  1|001");
}

#[test]
fn a_list_pads_itself_as_a_whole_in_a_user_s_display() {
    struct Names<'s>(&'s Session, &'s [Symbol]);
    impl fmt::Display for Names<'_> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.1.fmt_with(self.0, f)
        }
    }
    let session = Session::new();
    assert_eq!(format!("{:>6}", Names(&session, &[session.intern("a"); 2])), "  a, a");
}

#[test]
fn a_limit_counts_characters_and_marks_only_a_cut() {
    let session = Session::new();
    let list = session.display(["ä", "öü"]);
    let cuts = [0, 1, 4, 5, 6].map(|chars| list.limit(chars).to_string());
    assert_eq!(cuts, ["…", "ä…", "ä, ö…", "ä, öü", "ä, öü"]);
    assert_eq!(session.display("").limit(0).to_string(), "");
    let (cut, number) = (list.limit(1), session.display(7u8));
    assert_eq!(format!("{cut:>4}|{cut:1}|{:7}|{cut}!", list.limit(5)), "  ä…|ä…|ä, öü  |ä…!");
    assert_eq!(format!("{:03}|{:+}", number.limit(3), number.limit(2)), "007|+7");

    struct Short;
    impl DisplayWith for Short {
        fn fmt_with(&self, session: &impl Resolver, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "<{}>", session.display("abcdef").limit(3))
        }
    }
    let nested = [2, 4, 6].map(|chars| session.display(Short).limit(chars).to_string());
    assert_eq!(nested, ["<a…", "<abc…", "<abc…>"]);
}

#[test]
fn a_limit_stops_the_walk_over_a_shared_term() {
    let session = Session::new();
    let double = |term, _| session.intern_value(Term::Sum(term, term));
    let huge = (0..60).fold(session.intern_value(Term::Number(1)), double);
    assert_eq!(format!("{:10}|", session.display(huge).limit(7)), "1+1+1+1…  |");
    assert!(VISITS.get() < 200, "{} visits", VISITS.get());
}

#[test]
fn a_limit_passes_on_the_error_of_a_full_output() {
    use std::io::Write;

    let (session, mut buffer) = (Session::new(), [0; 2]);
    assert!(write!(&mut buffer[..], "{}", session.display("abcdef").limit(4)).is_err());
}

#[test]
fn debug_shows_indexes_and_values() {
    let session = Session::new();
    session.intern("a");
    assert_eq!(format!("{:?}", session.table::<str>()), r#"{Symbol(0): "a"}"#);
    assert_eq!(format!("{session:?}"), "Session { names: 1, .. }");
    assert_eq!(format!("{:?}", Session::new()), "Session { names: 0, .. }");
    assert_eq!(format!("{:?}", session.freeze()), "FrozenSession { names: 1, .. }");
}

#[test]
fn sorting_is_by_interning_or_by_value() {
    let session = Session::new();
    let [c, a, b] = ["c", "a", "b"].map(|text| session.intern(text));
    let mut symbols = [b, c, a, b];
    symbols.sort();
    assert_eq!(symbols, [c, a, b, b]);
    session.sort_by_value(&mut symbols);
    assert_eq!(symbols, [a, b, b, c]);
}

#[test]
fn an_iterator_covers_what_the_table_had_when_it_began() {
    let session = Session::new();
    let numbers = session.table::<u32>();
    (0..5).for_each(|n| _ = numbers.intern(n));
    let mut iter = numbers.iter().map(|(_, &n)| n).inspect(|n| _ = numbers.intern(n + 100));
    assert_eq!((iter.len(), iter.next_back(), iter.next()), (5, Some(4), Some(0)));
    assert_eq!(Vec::from_iter(iter), [1, 2, 3]);
    assert_eq!((numbers.len(), numbers.iter().nth(5).map(|(_, &n)| n)), (10, Some(104)));
}

#[test]
fn stats_count_each_value_once_and_include_the_base() {
    let session = Session::new();
    for _ in 0..2 {
        session.intern_value(1u64);
        session.intern_slice(&[1u16, 2, 3]);
        session.intern("abc");
    }
    let base = session.freeze();
    let mut fork = base.fork();
    assert_eq!(fork.stats().bytes_charged, 0);
    fork.intern("de");
    fork.intern_value(1u64);

    let stats = fork.stats();
    let rows = Vec::from_iter(stats.tables.iter().map(|t| (t.type_name, t.count, t.bytes_used)));
    assert_eq!(rows, [("str", 2, 5), ("[u16]", 1, 6), ("u64", 1, 8)]);
    assert_eq!((stats.bytes_used, stats.tables[2]), (19, fork.table::<u64>().stats()));
    assert!(stats.tables.iter().all(|table| table.bytes_reserved > table.bytes_used));
    assert_eq!(stats.bytes_reserved, base.stats().bytes_reserved + stats.bytes_charged);

    fork.reset();
    assert_eq!((fork.stats().bytes_used, fork.stats().bytes_charged), (17, stats.bytes_charged));
}

#[test]
fn errors_give_the_cause_and_the_numbers() {
    let session = Session::builder().memory_limit(10).build();
    let error = session.try_intern("x").unwrap_err();
    let Error::MemoryLimit { reserved, requested, .. } = error else { panic!("{error}") };
    assert_eq!(
        error.to_string(),
        format!(
            "memory limit of 10 bytes reached: the session holds {reserved} and needs {requested} \
             more; raise the limit, or reset the session"
        )
    );
    let range = |start, end| session.try_intern_range("abc", start..end).unwrap_err().to_string();
    assert_eq!(range(2, 1), "byte range starts at 2 but ends at 1");
    assert_eq!(range(1, 4), "byte range 1..4 is out of bounds of a source of 3 bytes");
    let foreign = session.try_resolve(Session::new().intern_value(1u8)).unwrap_err().to_string();
    assert!(foreign.starts_with("foreign or stale symbol: `u8` symbol 0 is from another session"));
}
