//! One thread interns while another reads. Only the library's own atomics order the two.

use std::thread;

const COUNT: u64 = 1000;

fn main() {
    let session = symtide::SyncSession::new();
    thread::scope(|scope| {
        scope.spawn(|| (0..COUNT).for_each(|n| _ = session.intern_value([n; 4])));
        for n in 0..COUNT {
            let symbol = loop {
                match session.table::<[u64; 4]>().get(&[n; 4]) {
                    Some(symbol) => break symbol,
                    None => thread::yield_now(),
                }
            };
            assert_eq!(*session.resolve(symbol), [n; 4]);
        }
    });
}
