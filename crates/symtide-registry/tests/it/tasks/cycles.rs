//! Which waits among tasks are cycles, and which are not.

use std::cell::RefCell;
use std::future::{pending, ready};

use symtide_registry::{Cycle, SyncRegistry};

use super::executor::{Boxed, Gate, Task, now, run, try_join, unused};
use crate::support::panic_of;

type Registry = SyncRegistry<u8, ()>;
type Built = Result<(), Cycle<u8>>;

async fn ask(registry: &Registry, key: u8, init: impl Future<Output = Built>) -> Built {
    registry.get_or_try_init_async(&key, init).await.copied()
}

fn keys(built: Built) -> Vec<u8> {
    built.unwrap_err().into_keys()
}

/// Asks for `key`, whose constructor passes the gate and then awaits all its `imports` at once.
fn load<'a>(
    registries: &'a [Registry],
    gate: &'a Gate,
    imports: fn(u8) -> Vec<u8>,
    key: u8,
) -> Boxed<'a, Built> {
    let all = imports(key).into_iter().map(move |key| load(registries, gate, imports, key));
    Box::pin(ask(&registries[usize::from(key) % registries.len()], key, gate.then(try_join(all))))
}

/// The results of tasks that each start one of `roots`, before any asks for an import.
fn load_together(registries: &[Registry], imports: fn(u8) -> Vec<u8>, roots: &[u8]) -> Vec<Built> {
    let gate = Gate::default();
    let start = |&key: &u8| Task::pending(load(registries, &gate, imports, key));
    let tasks = Vec::from_iter(roots.iter().map(start));
    gate.open();
    run(tasks)
}

#[test]
fn a_cycle_in_one_task_leaves_out_the_keys_that_led_to_it() {
    let imports = |key| vec![key % 3 + 1];
    assert_eq!(keys(load_together(&[Registry::new()], imports, &[0]).remove(0)), [1, 2, 3]);
}

#[test]
fn tasks_that_enter_a_cycle_from_opposite_ends_both_get_it() {
    let built = load_together(&[Registry::new()], |key| vec![(key + 1) % 4], &[0, 2]);
    assert_eq!(Vec::from_iter(built.into_iter().map(keys)), [[0, 1, 2, 3]; 2]);
}

#[test]
fn a_cycle_through_two_registries_lists_the_keys_of_the_one_asked() {
    let registries = [Registry::new(), Registry::new()];
    let built = load_together(&registries, |key| vec![(key + 1) % 4], &[0, 1]);
    assert_eq!(Vec::from_iter(built.into_iter().map(keys)), [[0, 2]; 2]);
}

#[test]
fn a_cycle_is_found_through_any_of_the_keys_that_are_awaited_at_once() {
    for closing in 1..=3 {
        let (registry, gate) = (Registry::new(), Gate::default());
        let mut others = [1, 2, 3].map(|key| {
            let init: Boxed<'_, Built> = match key == closing {
                true => Box::pin(gate.then(ask(&registry, 0, unused()))),
                false => Box::pin(pending()),
            };
            Task::pending(ask(&registry, key, init))
        });
        let all = try_join([1, 2, 3].map(|key| ask(&registry, key, unused())));
        let _joiner = Task::pending(ask(&registry, 0, all));
        gate.open();
        assert_eq!(keys(others[usize::from(closing) - 1].poll().unwrap()), [0, closing]);
    }
}

#[test]
fn two_constructors_of_one_task_can_need_the_same_key() {
    let (registry, gate) = (Registry::new(), Gate::default());
    let shared = || ask(&registry, 3, gate.then(ready(Ok(()))));
    let both = try_join([1, 2].map(|key| ask(&registry, key, shared())));
    let task = Task::pending(ask(&registry, 0, both));
    gate.open();
    assert_eq!((run([task]), registry.len()), (vec![Ok(())], 4));
}

#[test]
fn a_wait_that_was_given_up_is_no_part_of_a_cycle() {
    let (registry, gates) = (Registry::new(), [Gate::default(), Gate::default()]);
    let mut first = Task::pending(ask(&registry, 1, gates[0].then(ask(&registry, 2, unused()))));
    let second = Task::pending(ask(&registry, 2, async {
        drop(Task::pending(ask(&registry, 1, unused())));
        gates[1].then(ready(Ok(()))).await
    }));
    gates[0].open();
    assert_eq!(first.poll(), None);
    gates[1].open();
    assert_eq!(run([first, second]), [Ok(()), Ok(())]);
}

#[test]
fn a_request_that_is_handed_to_a_constructor_becomes_its_dependency() {
    // The request for 1 starts in no constructor, and builds. Then the constructor of 2 takes it.
    let (registry, gate, slot) = (Registry::new(), Gate::default(), RefCell::new(None));
    let outer = Task::pending(ask(
        &registry,
        2,
        gate.then(async { slot.take().and_then(|mut inner: Task<_>| inner.poll()).unwrap() }),
    ));
    slot.replace(Some(Task::pending(ask(&registry, 1, ask(&registry, 2, unused())))));
    gate.open();
    assert_eq!(keys(outer.finish()), [1, 2]);
}

#[test]
fn a_request_that_has_left_a_constructor_is_no_longer_its_dependency() {
    let (registry, gate, slot) = (Registry::new(), Gate::default(), RefCell::new(None));
    let mut first = Task::pending(ask(&registry, 1, gate.then(ask(&registry, 2, unused()))));
    let _second = Task::pending(ask(&registry, 2, async {
        slot.replace(Some(Task::pending(ask(&registry, 1, unused()))));
        pending().await
    }));
    let mut handed_out = slot.take().unwrap();
    assert_eq!(handed_out.poll(), None);
    gate.open();
    assert_eq!(first.poll(), None);
}

#[test]
fn a_request_that_outlives_its_constructor_is_no_part_of_a_cycle() {
    // 0 waits for 1, which leaves a request for 2 behind and ends. Then 2 asks for 0.
    let (registry, gate, slot) = (Registry::new(), Gate::default(), RefCell::new(None));
    let mut two = Task::pending(ask(&registry, 2, gate.then(ask(&registry, 0, unused()))));
    let one = Task::pending(ask(&registry, 1, async {
        slot.replace(Some(Task::pending(ask(&registry, 2, unused()))));
        pending().await
    }));
    let zero = Task::pending(ask(&registry, 0, ask(&registry, 1, ready(Ok(())))));
    drop(one);
    gate.open();
    assert_eq!(two.poll(), None);
    assert_eq!(run([zero, two]), [Ok(()), Ok(())]);
}

#[test]
fn the_call_that_cannot_fail_panics_with_the_keys_and_frees_them() {
    let registry = Registry::new();
    let inner = async { *registry.get_or_init_async(&1, unused()).await };
    let message = panic_of(|| now(registry.get_or_init_async(&1, inner)));
    assert!(message.starts_with("cycle of constructors: 1 -> 1"), "{message}");
    assert_eq!(now(ask(&registry, 1, ready(Ok(())))), Ok(()));
}

#[test]
fn a_constructor_that_catches_a_panic_is_still_the_one_that_asks() {
    let registry = Registry::new();
    let built = now(ask(&registry, 1, async {
        panic_of(|| now(ask(&registry, 2, unused())));
        ask(&registry, 1, unused()).await
    }));
    assert_eq!(keys(built), [1]);
}
