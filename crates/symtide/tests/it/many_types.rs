//! Each of many types finds its own values, through the session and through a table of any age.

use symtide::{Interner, Session, Symbol};

/// Interns the next value of one type through a table that was made beforehand, and checks them all.
type Step<'s> = Box<dyn Fn(usize) + 's>;

fn step<const N: usize, S: Interner>(session: &S) -> Step<'_> {
    let early = session.table::<[u8; N]>();
    Box::new(move |count| {
        if early.len() < count {
            assert_eq!(early.try_intern([count as u8; N]).map(Symbol::index), Ok(count - 1));
        }
        assert_eq!((early.len(), early.value_at(count)), (count, None));
        for (index, value) in (1..=count).map(|n| [n as u8; N]).enumerate() {
            let symbol = session.table().get(&value).unwrap();
            assert_eq!([early.resolve(symbol), session.resolve(symbol)], [&value; 2]);
            assert_eq!(
                (early.value_at(index), early.symbol_at(index)),
                (Some(&value), Some(symbol))
            );
        }
    })
}

/// Every type has `count - 1` values. Each in turn gets one more, while the others are checked.
fn add_one_of_each<S: Interner>(session: &S, count: usize) {
    macro_rules! steps {
        ($($n:literal)*) => { [$(step::<$n, S>(session)),*] };
    }
    let steps = steps!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);
    for done in 0..=steps.len() {
        steps.iter().enumerate().for_each(|(at, step)| step(count - usize::from(at >= done)));
    }
}

#[test]
fn on_every_level_of_a_chain_whether_or_not_it_lists_its_base() {
    // Under a small limit, or on a deep base, a layer does not copy its base's list of types.
    for limit in [usize::MAX, 100_000] {
        let mut session = Session::builder().memory_limit(limit).build();
        for count in 1..=18 {
            add_one_of_each(&session, count);
            session.reset();
            session.intern_value([0u8; 3]);
            session.shrink_to_fit();
            session.reset();
            add_one_of_each(&session, count);
            session = session.freeze().fork();
        }
    }
}

#[cfg(feature = "std")]
#[test]
fn in_a_shared_fork() {
    let base = Session::new();
    add_one_of_each(&base, 1);
    add_one_of_each(&symtide::SyncSession::from(base.freeze().fork()), 2);
}
