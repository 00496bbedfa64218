//! Borrowed forms, and large items.

use std::hash::{BuildHasherDefault, DefaultHasher};

use symtide::{Session, Set};

#[test]
fn a_borrowed_form_finds_its_value_with_any_hasher_and_in_a_base() {
    for session in [
        Session::new(),
        Session::builder().hasher(BuildHasherDefault::<DefaultHasher>::default()).build(),
    ] {
        let old = session.intern_value(String::from("old"));
        let fork = session.freeze().fork();
        let strings = fork.table::<String>();
        assert_eq!(strings.intern_equivalent("old", || unreachable!()), old);
        let new = strings.intern_equivalent("new", || "new".into());
        assert_eq!(strings.get_equivalent("new"), Some(new));
        // A `make` that disagrees with its key adds no second "old".
        assert_eq!(strings.intern_equivalent("other", || "old".into()), old);
        assert_eq!(strings.len(), 2);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn items_of_64_kib_fit_a_threads_stack() {
    type Large = [u8; 64 << 10];

    fn slices(session: &Session) {
        let one = session.intern_iter([[1u8; 64 << 10]]);
        assert_eq!(session.resolve(one).len(), 1);
    }

    fn sets(session: &Session) {
        let sets = session.table::<Set<Large>>();
        let set = sets.intern((0..60).map(|n: u8| [n * 3 % 25; 64 << 10]));
        assert!(sets.resolve(set).iter().map(|item| item[0]).eq(0..25));
        assert_eq!(sets.union(set, sets.with(set, [99; 64 << 10])).index(), 1);
    }

    for check in [slices, sets] {
        let thread = std::thread::Builder::new().stack_size(2 << 20);
        thread.spawn(move || check(&Session::new())).unwrap().join().unwrap();
    }
}
