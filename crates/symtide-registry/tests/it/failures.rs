//! What the manual says of constructors that go on after a failed import.

use std::cell::Cell;

use symtide_registry::{Cycle, Registry};

/// How many constructors run for 8 modules that import each other, and each try all their imports.
fn runs(stores_failures: bool) -> u32 {
    fn load(modules: &Registry<u8, bool>, id: u8, stores: bool, runs: &Cell<u32>) -> bool {
        let build = |_: &u8| {
            runs.set(runs.get() + 1);
            let failed = (0..8).filter(|&n| n != id && !load(modules, n, stores, runs)).count();
            if stores || failed == 0 { Ok(failed == 0) } else { Err(None::<Cycle<u8>>) }
        };
        modules.get_or_try_init(&id, build) == Ok(&true)
    }
    let runs = Cell::new(0);
    assert!(!load(&Registry::new(), 0, stores_failures, &runs));
    runs.get()
}

#[test]
fn stored_failures_run_each_constructor_once() {
    assert_eq!((runs(false), runs(true)), (13_700, 8));
}

#[test]
fn only_a_constructor_that_recovers_from_a_cycle_depends_on_who_asks_first() {
    /// Whether the module got its import.
    fn load(modules: &Registry<u8, bool>, id: u8, recovers: bool) -> Result<bool, Cycle<u8>> {
        let build = |_: &u8| match load(modules, 1 - id, recovers) {
            Err(cycle) if !recovers => Err(cycle),
            import => Ok(import.is_ok()),
        };
        modules.get_or_try_init(&id, build).copied()
    }
    let answers = |first: u8, recovers: bool| {
        let modules = Registry::new();
        _ = load(&modules, first, recovers);
        [0, 1].map(|id| load(&modules, id, recovers))
    };
    assert_eq!(
        [answers(0, true), answers(1, true)],
        [[Ok(true), Ok(false)], [Ok(false), Ok(true)]]
    );
    assert_eq!(answers(0, false), answers(1, false));
}
