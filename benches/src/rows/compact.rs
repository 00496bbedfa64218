//! Compacting a session of which half is dead, against interning the other half anew. The same
//! values then show that fingerprints take linear time.

use anyhow::{Result, ensure};
use serde::Serialize;
use symtide::{Fingerprints, Remap, Session, Symbol};

use crate::corpus::generated;
use crate::options::Options;
use crate::race::Race;
use crate::results::{ABOUT_THE_SAME, Role, Table, Target};
use crate::{check, work};

/// Each has a name and two types of its own.
const ROOTS: usize = 30_000;

const COMPACT: &str = "symtide, compact";
const TENFOLD: &str = "symtide, compact at ten times the size";
const IN_ORDER: &str = "symtide, compact_in_order";
const TENFOLD_IN_ORDER: &str = "symtide, compact_in_order at ten times the size";
const ANEW: &str = "symtide, interning the survivors";
const TENFOLD_ANEW: &str = "symtide, interning ten times the survivors";
const PRINTS: &str = "symtide, fingerprints";
const TENFOLD_PRINTS: &str = "symtide, fingerprints at ten times the size";

#[derive(Clone, PartialEq, Eq, Hash, Remap, Serialize)]
enum Ty {
    Named(Symbol),
    Pair(Symbol<Ty>, Symbol<Ty>),
}

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(20 * ROOTS);
    let names: Vec<&str> = names.tokens().collect();
    let (live, dead) = names.split_at(10 * ROOTS);
    let empty = &super::session_of(&[], options).freeze();

    let mut race = Race::default();
    for (name, live, is_in_order) in [
        (COMPACT, &live[..ROOTS], false),
        (TENFOLD, live, false),
        (IN_ORDER, &live[..ROOTS], true),
        (TENFOLD_IN_ORDER, live, true),
    ] {
        race.add(name, Role::Ours, move || {
            let (mut session, mut kept, mut lost) =
                (empty.fork(), Tree::default(), Tree::default());
            for (live, dead) in live.iter().zip(dead) {
                kept.add(&session, live);
                lost.add(&session, dead);
            }
            let (_, nanos) = work::timed(|| match is_in_order {
                true => session.compact_in_order(&mut kept.roots),
                false => session.compact(&mut kept.roots),
            });
            per_value(nanos, &session, &kept.roots, live, options)
        });
    }
    for (name, live) in [(ANEW, &live[..ROOTS]), (TENFOLD_ANEW, live)] {
        race.add(name, Role::Ours, move || {
            let mut tree =
                Tree { leaves: work::output(live.len()), roots: work::output(live.len()) };
            let (session, nanos) = work::timed(|| {
                let session = empty.fork();
                live.iter().for_each(|name| tree.add(&session, name));
                session
            });
            per_value(nanos, &session, &tree.roots, live, options)
        });
    }

    let mut table = super::run_generated(race, "compact", "ns a survivor", options)?;
    table.compare("compact", COMPACT, ANEW, Target::Within(2.0));
    table.compare(
        "compact, with ten times the survivors",
        TENFOLD,
        TENFOLD_ANEW,
        Target::Within(2.0),
    );
    let linear = Target::Within(ABOUT_THE_SAME);
    table.compare("compact at ten times the size", TENFOLD, COMPACT, linear);
    table.compare("compact_in_order", IN_ORDER, COMPACT, Target::Within(2.0));
    table.compare(
        "compact_in_order, with ten times the survivors",
        TENFOLD_IN_ORDER,
        TENFOLD,
        Target::Within(2.0),
    );
    Ok(vec![table, fingerprints(live, options)?])
}

fn fingerprints(names: &[&str], options: &Options) -> Result<Table> {
    let mut race = Race::default();
    for (name, names) in [(PRINTS, &names[..ROOTS]), (TENFOLD_PRINTS, names)] {
        race.add(name, Role::Ours, move || {
            let (session, mut tree) = (super::session_of(&[], options), Tree::default());
            names.iter().for_each(|name| tree.add(&session, name));
            let (prints, nanos) = work::timed(|| {
                let mut prints = Fingerprints::new(&session);
                tree.roots.iter().map(|root| prints.of(root)).collect::<Result<Vec<_>, _>>()
            });
            let distinct = foldhash::HashSet::from_iter(prints?).len();
            ensure!(distinct == names.len(), "unequal types have one fingerprint");
            per_value(nanos, &session, &tree.roots, names, options)
        });
    }
    let mut table = super::run_generated(race, "fingerprints", "ns a value", options)?;
    let linear = Target::Within(ABOUT_THE_SAME);
    table.compare("fingerprints at ten times the size", TENFOLD_PRINTS, PRINTS, linear);
    Ok(table)
}

/// Root `n` is a pair of the leaves `n` and `n / 2`, so leaves are shared.
#[derive(Default)]
struct Tree {
    leaves: Vec<Symbol<Ty>>,
    roots: Vec<Symbol<Ty>>,
}

impl Tree {
    #[inline]
    fn add(&mut self, session: &Session, name: &str) {
        let n = self.leaves.len();
        self.leaves.push(session.intern_value(Ty::Named(session.intern(name))));
        self.roots.push(session.intern_value(Ty::Pair(self.leaves[n], self.leaves[n / 2])));
    }
}

/// Checks that `session` holds the tree of `names` and nothing else.
fn per_value(
    nanos: f64,
    session: &Session,
    roots: &[Symbol<Ty>],
    names: &[&str],
    options: &Options,
) -> Result<f64> {
    let is = |leaf: Symbol<Ty>, n: usize| matches!(*session.resolve(leaf), Ty::Named(name) if session.resolve(name) == names[n]);
    for (n, &root) in roots.iter().enumerate() {
        let right = matches!(*session.resolve(root), Ty::Pair(a, b) if is(a, n) && is(b, n / 2));
        ensure!(right, "root {n} resolves to another type");
    }
    let values = session.table::<str>().len() - options.keywords + session.table::<Ty>().len();
    check::sum(values as u64, 3 * names.len() as u64)?;
    Ok(nanos / values as f64)
}
