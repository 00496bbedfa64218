//! Whether a type's cost depends on how many others the session met before it.

use anyhow::Result;
use symtide::{Session, Symbol};

use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const VALUES: u32 = 2000;
const CALLS: usize = 500_000;

const FIRST: &str = "symtide, 1st type";

/// One of a hundred types that differ only in name.
#[derive(PartialEq, Eq, Hash)]
struct Value<const TENS: u8, const ONES: u8>(u32, u32);

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let session = &super::session_of(&[], options);
    use_types(session, 100);

    let mut rng = fastrand::Rng::with_seed(7);
    let order: &Vec<u32> = &(0..CALLS).map(|_| rng.u32(..VALUES)).collect();
    let mut races = [Race::default(), Race::default()];
    enter::<0, 0>(FIRST, session, order, &mut races);
    enter::<2, 3>("symtide, 24th type", session, order, &mut races);
    enter::<9, 9>("symtide, 100th type", session, order, &mut races);

    let row = |(race, call): (Race<'_>, &str)| {
        let work = format!("{call} among 100 types");
        let mut table = super::run_generated(race, &work, "ns a call", options)?;
        for nth in ["24th", "100th"] {
            let (work, ours) =
                (format!("{call} of the {nth} type"), format!("symtide, {nth} type"));
            table.compare(&work, &ours, FIRST, Target::Within(1.15));
        }
        Ok(table)
    };
    races.into_iter().zip(["intern_value", "resolve"]).map(row).collect()
}

/// Makes the session meet `count` types, of at most a hundred.
pub fn use_types(session: &Session, count: u8) {
    macro_rules! use_types {
        ($($tens:literal)*) => { $(use_types!($tens: 0 1 2 3 4 5 6 7 8 9);)* };
        ($tens:literal: $($ones:literal)*) => { $(use_type::<$tens, $ones>(session, count);)* };
    }
    use_types!(0 1 2 3 4 5 6 7 8 9);
}

fn use_type<const TENS: u8, const ONES: u8>(session: &Session, count: u8) {
    if 10 * TENS + ONES < count {
        session.intern_value(Value::<TENS, ONES>(0, 0));
    }
}

fn enter<'a, const TENS: u8, const ONES: u8>(
    name: &str,
    session: &'a Session,
    order: &'a [u32],
    [intern, resolve]: &mut [Race<'a>; 2],
) {
    let symbol_of = |n: u32| session.intern_value(Value::<TENS, ONES>(n, n / 2));
    let symbols: Vec<Symbol<_>> = order.iter().map(|&n| symbol_of(n)).collect();
    let indexes = symbols.iter().map(|symbol| symbol.index() as u64).sum();
    intern.add(name, Role::Ours, move || {
        let run = work::timed(|| order.iter().map(|&n| symbol_of(n).index() as u64).sum());
        work::per_step(run, indexes, CALLS)
    });
    resolve.add(name, Role::Ours, move || {
        let run =
            work::timed(|| symbols.iter().map(|&one| u64::from(session.resolve(one).0)).sum());
        work::per_step(run, order.iter().copied().map(u64::from).sum(), CALLS)
    });
}
