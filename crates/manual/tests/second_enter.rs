//! A rayon task that runs inside another task's `enter`, and the form that prevents it.

use rayon::prelude::*;
use symtide::{Symbol, SyncSession};

#[test]
fn a_waiting_task_sees_the_session_of_the_thread_that_runs_it()
-> Result<(), rayon::ThreadPoolBuildError> {
    let (main, scratch) = (SyncSession::new(), SyncSession::new());
    let work = || {
        // Wrong. `yield_now` runs a waiting task, as `par_iter` may do at any time.
        rayon::scope(|tasks| {
            tasks.spawn(|_| _ = Symbol::intern("stolen"));
            scratch.enter(rayon::yield_now);
        });
        // Right: `enter` is inside `par_iter`.
        rayon::scope(|tasks| {
            tasks.spawn(|_| _ = Symbol::intern("safe"));
            ["t0", "t1"].par_iter().for_each(|text| _ = scratch.enter(|| Symbol::intern(text)));
            rayon::yield_now();
        });
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_scoped(|thread| main.enter(|| thread.run()), |pool| pool.install(work))?;

    assert!(main.get("stolen").is_none() && scratch.get("stolen").is_some());
    assert!(main.get("safe").is_some() && scratch.get("t1").is_some());
    Ok(())
}
