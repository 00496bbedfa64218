//! A binary with one test, since it is about the first sessions of a process.

use std::thread;

use symtide::{Session, Symbol};

fn with_a_name(session: Session) -> (Session, Symbol) {
    let symbol = session.intern("name");
    (session, symbol)
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn the_first_15_tags_differ_whichever_threads_take_them() {
    let new = |count: usize| Vec::from_iter((0..count).map(|_| with_a_name(Session::new())));
    let mut sessions = new(2);
    for count in [1, 3] {
        sessions.extend(thread::spawn(move || new(count)).join().unwrap());
        sessions.extend(new(1));
    }
    // The base takes the ninth tag. Forks that race take the last six.
    let base = Session::new().freeze();
    thread::scope(|scope| {
        let threads = [(); 6].map(|()| scope.spawn(|| with_a_name(base.fork())));
        sessions.extend(threads.map(|thread| thread.join().unwrap()));
    });
    for (at, (session, _)) in sessions.iter().enumerate() {
        let accepted = (0..14).filter(|&other| session.try_resolve(sessions[other].1).is_ok());
        assert_eq!(Vec::from_iter(accepted), [at]);
    }
}
