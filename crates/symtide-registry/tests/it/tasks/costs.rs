//! The stated costs of async requests.

use std::future::{pending, ready};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use allocation_counter::measure;
use symtide_registry::{Cycle, SyncRegistry};

use super::executor::{Gate, Task, unused};

#[test]
fn a_hit_is_ready_at_the_first_poll_and_allocates_nothing() {
    let root = SyncRegistry::<String, u8>::new();
    root.get_or_init("a", |_| 1);
    let (child, mut context) = (root.child(), Context::from_waker(Waker::noop()));
    let hits = measure(|| {
        for scope in [&root, &child] {
            let sure = pin!(scope.get_or_init_async("a", unused()));
            let tried = pin!(scope.get_or_try_init_async::<_, String>("a", unused()));
            assert_eq!(sure.poll(&mut context), Poll::Ready(&1));
            assert_eq!(tried.poll(&mut context), Poll::Ready(Ok(&1)));
        }
    });
    assert_eq!(hits.count_total, 0);
}

#[test]
fn a_request_that_was_made_before_the_instance_finds_it_at_the_first_poll() {
    let registry = SyncRegistry::<String, u8>::new();
    let mut request = pin!(registry.get_or_init_async("a", unused()));
    registry.get_or_init("a", |_| 1);
    let mut context = Context::from_waker(Waker::noop());
    let poll = || assert_eq!(request.as_mut().poll(&mut context), Poll::Ready(&1));
    assert_eq!(measure(poll).count_total, 0);
}

#[test]
fn a_request_is_small_however_large_its_constructor() {
    let registry = SyncRegistry::<u8, [u8; 1000]>::new();
    let sure = registry.get_or_init_async(&1, ready([0; 1000]));
    let tried = registry.get_or_try_init_async(&1, ready(Ok::<_, Cycle<u8>>([0; 1000])));
    assert!(size_of_val(&sure).max(size_of_val(&tried)) <= 2 * size_of::<usize>());
}

#[test]
fn a_finished_constructor_wakes_its_own_waiters_alone() {
    let (registry, gate) = (SyncRegistry::<u8, ()>::new(), Gate::default());
    let builder = Task::pending(registry.get_or_init_async(&0, gate.then(ready(()))));
    let other = Task::pending(registry.get_or_init_async(&1, pending()));
    let keys = [0, 1].repeat(50);
    let wait = |key| Task::pending(registry.get_or_init_async(key, unused()));
    let mut waiters = Vec::from_iter(keys.iter().map(wait));
    // Some are polled again with another waker.
    waiters[..10].iter_mut().for_each(|waiter| assert!(waiter.poll().is_none()));
    gate.open();
    builder.finish();
    assert!(!other.is_woken());
    assert!(waiters.iter().zip(&keys).all(|(waiter, &key)| waiter.is_woken() == (key == 0)));
}

#[test]
fn waiters_that_give_up_or_are_polled_again_leave_no_memory() {
    let registry = SyncRegistry::<u8, ()>::new();
    let _builder = Task::pending(registry.get_or_init_async(&1, pending()));
    let wait = || Task::pending(registry.get_or_init_async(&1, unused()));
    let mut patient = wait();
    let mut round = || assert!(wait().poll().is_none() && patient.poll().is_none());
    round();
    assert_eq!(measure(|| (0..1000).for_each(|_| round())).bytes_current, 0);
}

/// The search for a cycle allocates for what it visits, so its allocations stand for its time.
#[test]
fn a_chain_of_tasks_costs_in_proportion_to_its_length_from_either_end() {
    let allocations = |length: usize, from_the_top: bool| {
        let registry = &SyncRegistry::<usize, ()>::new();
        let gates = Vec::from_iter((0..=length).map(|_| Gate::default()));
        let keys = Vec::from_iter(0..=length);
        let mut tasks = Vec::from_iter(keys.iter().zip(&gates).map(|(key, gate)| {
            let next = async move { *registry.get_or_init_async(&(key + 1), unused()).await };
            Task::pending(registry.get_or_init_async(key, gate.then(next)))
        }));
        let link_all = || {
            for n in (0..length).map(|n| if from_the_top { n } else { length - 1 - n }) {
                gates[n].open();
                assert!(tasks[n].poll().is_none());
            }
        };
        measure(link_all).count_total
    };
    for from_the_top in [true, false] {
        assert!(allocations(2000, from_the_top) < 12 * allocations(200, from_the_top));
    }
}
