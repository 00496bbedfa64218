//! A long-running server in flat memory: one frozen base, and a fork for each request.
//!
//! Every request brings names that were never seen before. They go with its fork, and its side
//! tables cost what its own hundred names do, however large the base.
//!
//! ```sh
//! cargo run --release -p symtide --example server
//! ```

use std::thread;

use peak_alloc::PeakAlloc;
use symtide::{Error, FrozenSession, Scopes, Session, Symbol, SymbolMap};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const LIBRARY_NAMES: usize = 1_000_000;
const THREADS: usize = 4;
const ROUNDS: usize = 10;
const REQUESTS_PER_ROUND: usize = 10_000;
const CALLS_PER_REQUEST: usize = 50;
/// No request can take more than this, whatever it holds.
const REQUEST_LIMIT: usize = 1 << 20;

/// What all requests have in common.
fn library() -> FrozenSession {
    let session = Session::new();
    for n in 0..LIBRARY_NAMES {
        session.intern(&format!("library_{n}"));
    }
    session.freeze()
}

/// Lines that each call a function of the library on a name of this request's own.
fn request(id: usize) -> String {
    let line = |n| format!("library_{} local_{id}_{n}\n", (id * 31 + n * 19_997) % LIBRARY_NAMES);
    (0..CALLS_PER_REQUEST).map(line).collect()
}

/// Interns the request's calls, resolves their names, and counts the locals that are used once.
fn serve(base: &FrozenSession, request: &str) -> Result<usize, Error> {
    let session = base.fork_with_limit(REQUEST_LIMIT);
    let mut first_line: Scopes<usize> = Scopes::new();
    let mut uses: SymbolMap<str, u32> = SymbolMap::new();
    for (number, line) in request.lines().enumerate() {
        let call: Result<Vec<Symbol>, Error> =
            line.split(' ').map(|name| session.try_intern(name)).collect();
        let call = call?;
        for &name in &call {
            if name.index() >= LIBRARY_NAMES && first_line.lookup(name).is_none() {
                first_line.define(name, number);
            }
            *uses.entry(name).or_default() += 1;
        }
        session.table::<[Symbol]>().try_intern(&call)?;
    }
    Ok(first_line.locals().filter(|&(name, _)| uses[name] == 1).count())
}

/// Serves one round of requests on several threads, and counts their new names.
fn serve_round(base: &FrozenSession, round: usize) -> Result<usize, Error> {
    let share = |thread: usize| -> Result<usize, Error> {
        let ids = round * REQUESTS_PER_ROUND..(round + 1) * REQUESTS_PER_ROUND;
        ids.skip(thread).step_by(THREADS).map(|id| serve(base, &request(id))).sum()
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..THREADS).map(|n| scope.spawn(move || share(n))).collect();
        threads.into_iter().map(|thread| thread.join().expect("no thread panics")).sum()
    })
}

fn main() -> Result<(), Error> {
    let base = library();
    println!("{LIBRARY_NAMES} names in the base, {THREADS} threads");
    println!("{:>9} {:>10} {:>11} {:>11}", "requests", "new names", "live bytes", "peak bytes");
    let (mut names, idle) = (0, HEAP.current_usage());
    for round in 0..ROUNDS {
        HEAP.reset_peak_usage();
        names += serve_round(&base, round)?;
        let (live, peak) = (HEAP.current_usage(), HEAP.peak_usage());
        println!("{:>9} {names:>10} {live:>11} {peak:>11}", (round + 1) * REQUESTS_PER_ROUND);
        // The allowance is for what the standard library keeps of its threads.
        assert!(live <= idle + 4096, "requests leave nothing behind");
    }
    assert_eq!(names, ROUNDS * REQUESTS_PER_ROUND * CALLS_PER_REQUEST);
    Ok(())
}
