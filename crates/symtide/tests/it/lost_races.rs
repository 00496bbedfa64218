//! A slice that is cloned and then not stored keeps no memory, however that comes about.

use std::cell::Cell;
use std::hash::Hash;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

use symtide::{Interner, Session};

thread_local!(static HOOK: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) });

/// The payloads, without a destructor and with one.
trait Payload: Clone + Default + Hash + Eq + Send + Sync + 'static {}

impl Payload for [u64; 8] {}
impl Payload for ([u64; 5], String) {}

/// The clone of one that is marked runs this thread's hook.
#[derive(PartialEq, Eq, Hash)]
struct Item<P> {
    number: usize,
    is_marked: bool,
    payload: P,
}

impl<P: Clone> Clone for Item<P> {
    fn clone(&self) -> Self {
        if self.is_marked {
            HOOK.take().into_iter().for_each(|hook| hook());
        }
        Self { payload: self.payload.clone(), ..*self }
    }
}

/// Slices of 80 bytes to 80 KB, on both sides of the sizes at which storage changes.
const LENGTHS: [usize; 6] = [1, 4, 50, 204, 205, 1000];
const SLICES: usize = 24;

fn slice<P: Payload>(number: usize, len: usize) -> Vec<Item<P>> {
    (0..len).map(|at| Item { number, is_marked: at == len / 2, payload: P::default() }).collect()
}

/// Interns the slice with this number, and runs `hook` halfway through its clone.
fn intern<P: Payload>(
    session: &impl Interner,
    n: usize,
    len: usize,
    hook: impl FnOnce() + 'static,
) {
    let items = slice::<P>(n, len);
    HOOK.set(Some(Box::new(hook)));
    let symbol = session.intern_slice(&items);
    assert!(HOOK.take().is_none(), "the slice was not cloned");
    assert!(session.resolve(symbol) == items);
}

#[track_caller]
fn assert_holds_one_copy<P: Payload>(session: &impl Interner, len: usize) {
    let calm = Session::new();
    (0..SLICES).for_each(|n| intern::<P>(&calm, n, len, || {}));
    assert_eq!(session.table::<[Item<P>]>().len(), SLICES);
    let (held, needed) = (session.stats().bytes_reserved, calm.stats().bytes_reserved);
    assert!(held <= needed * 3 / 2, "{len} items: {held} bytes for {needed}");
}

#[cfg(feature = "std")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn when_twelve_threads_clone_it_at_once() {
    use std::sync::{Arc, Barrier};

    fn race<P: Payload>(len: usize) {
        let (session, barrier) = (symtide::SyncSession::new(), Arc::new(Barrier::new(12)));
        let run = |has_worker: bool| {
            for n in 0..SLICES {
                let barrier = Arc::clone(&barrier);
                let meet = move || _ = barrier.wait();
                match has_worker {
                    true => intern::<P>(&session.worker(), n, len, meet),
                    false => intern::<P>(&session, n, len, meet),
                }
            }
        };
        std::thread::scope(|scope| (0..12).for_each(|n| _ = scope.spawn(move || run(n % 2 == 0))));
        assert_holds_one_copy::<P>(&session, len);
    }

    LENGTHS.into_iter().for_each(race::<[u64; 8]>);
    LENGTHS.into_iter().for_each(race::<([u64; 5], String)>);
}

#[cfg(feature = "std")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn when_a_limit_has_room_for_one_copy_of_it() {
    use std::sync::mpsc;
    use std::time::Duration;

    // 600 KB.
    let items = slice::<[u64; 8]>(0, 7500);
    let session = Session::builder().memory_limit(1 << 20).build_sync();
    let (is_cloning, may_start) = mpsc::channel();
    let symbols = std::thread::scope(|scope| {
        let first = scope.spawn(|| {
            HOOK.set(Some(Box::new(move || {
                is_cloning.send(()).unwrap();
                std::thread::sleep(Duration::from_millis(50));
            })));
            session.try_intern_slice(&items)
        });
        may_start.recv().unwrap();
        [session.try_intern_slice(&items), first.join().unwrap()]
    });
    assert_eq!(symbols[0].as_ref().unwrap(), symbols[1].as_ref().unwrap());
    assert!(session.stats().bytes_charged < 700_000);
}

#[test]
fn when_its_clone_panics() {
    fn fail_first<P: Payload>(len: usize) {
        let session = Session::new().freeze().fork();
        for n in 0..SLICES {
            let fail = || intern::<P>(&session, n, len, || resume_unwind(Box::new(())));
            (0..4).for_each(|_| {
                assert!(catch_unwind(AssertUnwindSafe(fail)).unwrap_err().is::<()>())
            });
            intern::<P>(&session, n, len, || {});
        }
        assert_holds_one_copy::<P>(&session, len);
    }

    LENGTHS.into_iter().for_each(fail_first::<[u64; 8]>);
    LENGTHS.into_iter().for_each(fail_first::<([u64; 5], String)>);
}

#[test]
fn when_its_clone_interns_it() {
    fn nest<P: Payload>(session: Rc<Session>, n: usize, len: usize, depth: usize) {
        let inner = Rc::clone(&session);
        intern::<P>(&*session, n, len, move || {
            if depth > 0 {
                nest::<P>(inner, n, len, depth - 1);
            }
        });
    }
    fn reenter<P: Payload>(len: usize) {
        let mut session = Rc::new(Session::new());
        // The second round finds the chunks of the first.
        for _ in 0..2 {
            Rc::get_mut(&mut session).unwrap().reset();
            (0..SLICES).for_each(|n| nest::<P>(Rc::clone(&session), n, len, 4));
            assert_holds_one_copy::<P>(&*session, len);
        }
    }

    LENGTHS.into_iter().for_each(reenter::<[u64; 8]>);
    LENGTHS.into_iter().for_each(reenter::<([u64; 5], String)>);
}
