//! `Importer::copied`.

use symtide::{Session, Symbol};

use super::{Ty, named};

#[test]
fn it_knows_all_that_the_roots_led_to_and_copies_nothing() {
    // The memo of a large table is a map at first, and an array later.
    for (size, step) in [(10, 2), (20_000, 5000), (20_000, 2)] {
        let (old, new) = (Session::new(), Session::new());
        let all = Vec::from_iter((0..size).map(|n| named(&old, &n.to_string())));
        let mut importer = new.importer(&old);
        assert_eq!(importer.copied(all[0]), None);
        importer.import(&mut old.intern_iter(all.iter().copied().step_by(step)));

        for (n, &ty) in all.iter().enumerate() {
            let text = n.to_string();
            assert_eq!(importer.copied(ty), (n % step == 0).then(|| named(&new, &text)));
            assert_eq!(importer.copied(old.intern(&text)), new.get(&text));
        }
        assert_eq!(new.table::<Ty>().len(), size / step);
    }
}

#[test]
fn what_both_sessions_share_stays_without_being_met() {
    let base = Session::builder().keywords(&["fn"]).build();
    let (shared, keyword) = (named(&base, "int"), Symbol::keyword(0));
    let base = base.freeze();
    let (old, sibling, stranger) = (base.fork(), base.fork(), Session::new());
    let own = named(&old, "own");
    named(&sibling, "other");
    named(&stranger, "int");

    let importer = sibling.importer(&old);
    assert_eq!([shared, own].map(|it| importer.copied(it)), [Some(shared), None]);
    assert_eq!(importer.copied(keyword), Some(keyword));
    let importer = stranger.importer(&old);
    assert_eq!((importer.copied(shared), importer.copied(keyword)), (None, None));
}

#[test]
fn a_foreign_symbol_is_not_taken_for_the_copied_one_with_its_index() {
    let [old, new, other] = [(); 3].map(|()| Session::new());
    let mut importer = new.importer(&old);
    importer.import(&mut old.intern("a"));
    assert_eq!(importer.copied(other.intern("a")), None);
}
