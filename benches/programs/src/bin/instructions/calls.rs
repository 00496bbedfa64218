//! The cases, as the process under callgrind runs them.

use std::cell::LazyCell;
use std::hint::black_box;

use fastrand::Rng;
use symtide::{Session, Symbol};

use crate::shapes::{self, Set, Shape};

/// The name of [`counted`] as callgrind shows it.
pub const COUNTED: &str = concat!(module_path!(), "::counted");

const SIZES: [usize; 4] = [60_000, 85_000, 100_000, 114_000];

type Filter<'a> = &'a dyn Fn(&str) -> bool;

/// Counts a call on a session, given the symbols that it holds.
type Case<'a, T> = &'a dyn Fn(&Session, &[Symbol<T>]);

/// The call that `call` is held against.
pub fn yardstick(call: &str) -> Option<&'static str> {
    Some(match call {
        "known" | "known, Table" => "known, IndexSet",
        "new" | "new, Table" => "new, IndexSet",
        "known, base1" | "known, base4" => "known",
        "new, base1" | "new, base4" => "new",
        "new, equivalent" => "new, Table",
        _ => return None,
    })
}

/// Runs the cases whose label `is_wanted`, and prints each label.
pub fn run_all(is_wanted: Filter<'_>) {
    for (nth, is_late) in [("1st", false), ("24th", true)] {
        for size in SIZES {
            let setting = |shape: &str| Setting {
                label: format!("{shape} {nth} n={size}"),
                size,
                is_late,
                is_wanted,
            };
            for (shape, make) in
                [("node", shapes::node as fn(_, &mut _) -> _), ("scattered", shapes::scattered)]
            {
                setting(shape).run(make);
                setting(shape).by_equivalent(make);
            }
            setting("slice").run(shapes::slice);
        }
    }
}

#[inline(never)]
fn counted(work: &mut dyn FnMut()) {
    work();
    // A tail call would leave this function before the work is done.
    black_box(());
}

/// Counts `call` on each input, and then the same loop without it. `subject` goes through
/// `black_box` each time, so that no part of a call is hoisted out of the loop.
#[inline(never)]
fn count<'s, S, I, R>(subject: &'s S, inputs: &[I], call: impl Fn(&'s S, &I) -> R) {
    counted(&mut || inputs.iter().for_each(|one| _ = black_box(call(black_box(subject), one))));
    count_loop(inputs.len());
}

/// As [`count`], for a call that needs `&mut`.
#[inline(never)]
fn count_mut<S, I>(mut subject: S, inputs: &[I], call: impl Fn(&mut S, &I) -> usize) {
    let subject = &mut subject;
    counted(&mut || inputs.iter().for_each(|one| _ = black_box(call(black_box(subject), one))));
    count_loop(inputs.len());
}

/// Counts a loop that reads an input and writes a result.
fn count_loop(calls: usize) {
    let inputs = &black_box(vec![0u32; calls])[..];
    counted(&mut || inputs.iter().for_each(|&one| _ = (black_box(&calls), black_box(one))));
}

struct Setting<'a> {
    label: String,
    size: usize,
    /// Whether the session has met 23 other types first.
    is_late: bool,
    is_wanted: Filter<'a>,
}

impl Setting<'_> {
    fn case(&self, call: &str, run: impl FnOnce()) {
        let label = format!("{} {call}", self.label);
        if (self.is_wanted)(&label) {
            println!("{label}");
            run();
        }
    }

    fn values<V>(&self, count: usize, make: fn(u32, &mut Rng) -> V) -> Vec<V> {
        let mut rng = Rng::with_seed(1);
        (0..count as u32).map(|index| make(index, &mut rng)).collect()
    }

    fn session(&self) -> Session {
        let session = Session::new();
        macro_rules! meet {
            ($($length:literal)*) => { $(session.intern_value([0u8; $length]);)* };
        }
        if self.is_late {
            meet!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23);
        }
        session
    }

    /// A session with `values` and their symbols, of which all are frozen unless `freezes` is 0.
    fn holding<V: Shape>(&self, values: &[V], freezes: usize) -> (Session, Vec<Symbol<V::Stored>>) {
        let (mut session, mut symbols) = (self.session(), Vec::new());
        for part in values.chunks(values.len() / freezes.max(1)) {
            symbols.extend(part.iter().map(|value| value.intern(&session)));
            if freezes > 0 {
                session = session.freeze().fork();
            }
        }
        assert_eq!(session.table::<V::Stored>().len(), values.len());
        (session, symbols)
    }

    fn run<V: Shape>(&self, make: fn(u32, &mut Rng) -> V) {
        let all = LazyCell::new(|| self.values(2 * self.size + 1, make));
        let old = || &all[..self.size];
        let indexes = LazyCell::new(|| (0..self.size).collect::<Vec<_>>());

        let set = || {
            old().iter().fold(Set::default(), |mut set, value| {
                value.insert(&mut set);
                set
            })
        };
        self.case("resolve, IndexSet", || count(&set(), &indexes, |set, &at| &set[at]));
        self.case("known, IndexSet", || count(&set(), old(), |set, value| value.find(set)));
        self.case("new, IndexSet", || {
            count_mut(Set::default(), old(), |set, value| value.insert(set))
        });
        self.case("new", || count(&self.session(), old(), |session, value| value.intern(session)));
        self.case("new, Table", || {
            count(&self.session().table(), old(), |table, value| value.intern_in(table));
        });
        self.case("resolve, early Table", || {
            let session = self.session();
            let table = session.table();
            let symbols: Vec<_> = old().iter().map(|value| value.intern(&session)).collect();
            count(&table, &symbols, |table, &symbol| table.resolve(symbol));
        });

        for (freezes, place) in [(0, ""), (1, ", base1"), (4, ", base4")] {
            let held = LazyCell::new(|| {
                let (session, symbols) = self.holding(old(), freezes);
                // A fork at work has values of its own.
                all[self.size].intern(&session);
                (session, symbols)
            });
            let case = |call: &str, run: Case<'_, V::Stored>| {
                self.case(&format!("{call}{place}"), || run(&held.0, &held.1));
            };
            case("resolve", &|session, symbols| {
                count(session, symbols, |session, &symbol| session.resolve(symbol));
            });
            case("resolve, Table", &|session, symbols| {
                count(&session.table(), symbols, |table, &symbol| table.resolve(symbol));
            });
            case("value_at", &|session, _| {
                count(&session.table::<V::Stored>(), &indexes, |table, &at| table.value_at(at));
            });
            case("len", &|session, _| {
                count(&session.table::<V::Stored>(), &indexes, |table, _| table.len());
            });
            case("known", &|session, _| {
                count(session, old(), |session, value| value.intern(session));
            });
            case("known, Table", &|session, _| {
                count(&session.table(), old(), |table, value| value.intern_in(table));
            });
            if freezes > 0 {
                case("new", &|session, _| {
                    count(session, &all[self.size + 1..], |session, value| value.intern(session));
                });
            }
        }
    }

    fn by_equivalent<V: Shape<Stored = V> + symtide::Internable>(
        &self,
        make: fn(u32, &mut Rng) -> V,
    ) {
        self.case("new, equivalent", || {
            let values = self.values(self.size, make);
            count(&self.session().table(), &values, |table, key| {
                table.intern_equivalent(key, || *key)
            });
        });
    }
}
