//! Keys, values and helpers that several test files use.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use proptest::test_runner::{Config, RngSeed};
use symtide_registry::Cycle;

pub fn seeded() -> Config {
    let rng_seed = RngSeed::Fixed(0x5eed);
    Config { cases: 64, rng_seed, failure_persistence: None, ..Config::default() }
}

/// The message of the panic that `f` must raise.
#[track_caller]
pub fn panic_of<T>(f: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(f)).err().expect("no panic");
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap().to_string(),
    }
}

#[derive(Debug, PartialEq)]
pub enum Failure<K> {
    Refused,
    Cycle(Vec<K>),
}

impl<K> From<Cycle<K>> for Failure<K> {
    fn from(cycle: Cycle<K>) -> Self {
        Self::Cycle(cycle.into_keys())
    }
}

/// The ids of the [`Tracked`] values that were dropped, in order.
#[derive(Clone, Debug, Default)]
pub struct Drops(Arc<Mutex<Vec<usize>>>);

impl Drops {
    pub fn track(&self, id: usize) -> Tracked {
        Tracked { id, drops: self.clone() }
    }

    pub fn in_order(&self) -> Vec<usize> {
        self.0.lock().unwrap().clone()
    }

    pub fn sorted(&self) -> Vec<usize> {
        let mut ids = self.in_order();
        ids.sort_unstable();
        ids
    }
}

#[derive(Debug)]
pub struct Tracked {
    pub id: usize,
    drops: Drops,
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.drops.0.lock().unwrap().push(self.id);
    }
}

/// A key that equals any other with its `id`, however it is spelled. Odd ids all hash alike.
#[derive(Clone, Debug)]
pub struct Key {
    pub id: u8,
    pub _spelling: u8,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(if self.id % 2 == 1 { 1 } else { self.id });
    }
}

thread_local! {
    static HOOK: RefCell<Option<Rc<dyn Fn()>>> = const { RefCell::new(None) };
}

/// Runs `body` while each `Hash`, `Eq` and `Clone` of a [`Hooked`] calls `hook`, though not from
/// within `hook` itself.
pub fn with_hook<T>(hook: impl Fn() + 'static, body: impl FnOnce() -> T) -> T {
    HOOK.set(Some(Rc::new(hook)));
    let result = body();
    HOOK.set(None);
    result
}

fn run_hook() {
    if let Some(hook) = HOOK.take() {
        hook();
        HOOK.set(Some(hook));
    }
}

/// A key that runs test code from its trait methods. There are only four hashes.
#[derive(Debug)]
pub struct Hooked(pub u32);

impl Hash for Hooked {
    fn hash<H: Hasher>(&self, state: &mut H) {
        run_hook();
        state.write_u32(self.0 % 4);
    }
}

impl PartialEq for Hooked {
    fn eq(&self, other: &Self) -> bool {
        run_hook();
        self.0 == other.0
    }
}

impl Eq for Hooked {}

impl Clone for Hooked {
    fn clone(&self) -> Self {
        run_hook();
        Self(self.0)
    }
}

/// Runs a closure when dropped.
pub struct OnDrop(pub Box<dyn Fn()>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        (self.0)();
    }
}

thread_local!(static CALLS: Cell<[u32; 3]> = const { Cell::new([0; 3]) });

/// How often `body` calls `Hash`, `Eq` and `Clone` on a [`Counted`].
pub fn calls_in(body: impl FnOnce()) -> [u32; 3] {
    CALLS.take();
    body();
    CALLS.take()
}

fn count(call: usize) {
    let mut calls = CALLS.get();
    calls[call] += 1;
    CALLS.set(calls);
}

/// A key that counts the calls on it. Only its low 20 bits are hashed.
#[derive(Debug)]
pub struct Counted(pub u32);

impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        count(0);
        // Mixed first, so that the counts do not depend on how a seed treats runs of integers.
        state.write_u64(BuildHasherDefault::<DefaultHasher>::new().hash_one(self.0 << 12));
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        count(1);
        self.0 == other.0
    }
}

impl Eq for Counted {}

impl Clone for Counted {
    fn clone(&self) -> Self {
        count(2);
        Self(self.0)
    }
}

pub fn on_a_deep_stack<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> T {
    std::thread::Builder::new().stack_size(128 << 20).spawn(body).unwrap().join().unwrap()
}
