//! Errors and panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use symtide::{Error, Remap, Remapper, Session, Symbol};

use super::{Ty, named};

#[test]
fn a_foreign_root_changes_nothing() {
    let [mut source, whole, other] = [(); 3].map(|()| Session::new());
    let before = [named(&source, "a"), named(&other, "b")];
    let [mut good, mut bad] = before;
    let roots = &mut (&mut good, &mut bad);
    assert!(matches!(whole.try_import(&source, roots), Err(Error::ForeignSymbol { .. })));
    assert!(matches!(source.try_compact(roots), Err(Error::ForeignSymbol { .. })));
    assert_eq!([good, bad], before);
    assert_eq!(named(&source, "a"), good);
}

#[test]
fn a_foreign_symbol_is_not_taken_for_the_copied_one_with_its_index() {
    let [source, whole, other] = [(); 3].map(|()| Session::new());
    let mut list = vec![source.intern("a"), other.intern("b")];
    assert!(matches!(whole.try_import(&source, &mut list), Err(Error::ForeignSymbol { .. })));
}

#[test]
fn a_full_session_refuses_an_import_but_can_be_compacted() {
    let mut full = Session::builder().memory_limit(32 << 10).build();
    let fill = |session: &Session| -> Vec<_> {
        (0..).map_while(|n| session.try_intern(&format!("name {n}")).ok()).collect()
    };
    let mut names = fill(&full);
    let source = Session::new();
    let before = [source.intern("name 0"), source.intern(&"x".repeat(20_000))];
    let mut roots = before;
    assert!(matches!(full.try_import(&source, &mut roots), Err(Error::MemoryLimit { .. })));
    assert_eq!(roots, before);

    full.compact(&mut names);
    full.compact(&mut names[..10]);
    assert!(full.stats().bytes_charged < 8 << 10);
    assert_eq!(fill(&full).len(), names.len());
}

#[test]
fn a_cycle_is_an_error() {
    for length in [1, 2, 7, 300] {
        // A symbol from 15 resets ago has the tag of the present.
        let mut session = Session::new();
        let last = (0..length).map(|n| named(&session, &n.to_string())).last().unwrap();
        (0..15).for_each(|_| session.reset());
        let mut root = (0..length).fold(last, |ty, _| session.intern_value(Ty::Pair(ty, ty)));
        assert_eq!(root, last);
        assert!(matches!(session.try_compact(&mut root), Err(Error::ForeignSymbol { .. })));

        // The walk need not start on the cycle.
        root = (0..1000).fold(root, |ty, _| session.intern_value(Ty::Pair(ty, last)));
        assert!(matches!(session.try_compact(&mut root), Err(Error::ForeignSymbol { .. })));
    }
}

#[test]
fn an_importer_survives_a_panic_at_any_point() {
    static FUSE: AtomicUsize = AtomicUsize::new(0);
    #[derive(PartialEq, Eq, Hash)]
    struct Link(Option<Symbol<Link>>);
    impl Remap for Link {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            assert_ne!(FUSE.fetch_sub(1, Relaxed), 1);
            self.0.remap(to).map(Self)
        }
    }

    let source = Session::new();
    let chain = (0..500).fold(None, |next, _| Some(source.intern_value(Link(next))));
    let before = (source.intern("first"), chain);
    for fuse in (1..=500).step_by(71) {
        let (whole, mut roots) = (Session::new(), before);
        let mut importer = whole.importer(&source);
        FUSE.store(fuse, Relaxed);
        assert!(catch_unwind(AssertUnwindSafe(|| importer.import(&mut roots))).is_err());
        assert_eq!(roots, before);
        importer.import(&mut roots);
        assert_eq!(std::iter::successors(roots.1, |&it| whole.resolve(it).0).count(), 500);
    }
}

#[test]
fn a_destructor_that_panics_finds_the_compaction_complete() {
    static DROPS: [AtomicUsize; 4] = [const { AtomicUsize::new(0) }; 4];
    #[derive(PartialEq, Eq, Hash, Remap)]
    struct Loud(usize);
    impl Drop for Loud {
        fn drop(&mut self) {
            DROPS[self.0].fetch_add(1, Relaxed);
            assert_ne!(self.0, 1);
        }
    }

    let mut session = Session::new();
    let [.., mut live] = [0, 1, 2, 3].map(|n| session.intern_value(Loud(n)));
    assert!(catch_unwind(AssertUnwindSafe(|| session.compact(&mut live))).is_err());
    assert_eq!((session.resolve(live).0, session.table::<Loud>().len()), (3, 1));
    assert_eq!(DROPS.each_ref().map(|drops| drops.load(Relaxed)), [1; 4]);
}
