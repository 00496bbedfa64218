//! A parallel build with reproducible numbers: a fork for each file, imported in input order.

use rayon::prelude::*;
use symtide::{FrozenSession, Schema, Session, Symbol};

/// The names in each line of a file.
type Lines = Vec<Symbol<[Symbol]>>;

fn parse(session: &Session, source: &str) -> Lines {
    let line = |line: &str| session.intern_iter(line.split(' ').map(|word| session.intern(word)));
    source.lines().map(line).collect()
}

/// So many files are imported while as many more are parsed.
const BATCH: usize = 16;

/// Returns the whole program, and the most memory that the forks of a batch held.
fn build(prelude: &FrozenSession, sources: &[String]) -> (Session, Vec<Lines>, usize) {
    // A fork that is reset for its next file keeps its memory, which is quicker than a new one.
    let forks = || Vec::from_iter((0..BATCH).map(|_| prelude.fork()));
    let (mut filled, mut spare) = (forks(), forks());
    let in_fork = |(source, fork): (&String, &mut Session)| {
        fork.reset();
        parse(fork, source)
    };
    let (mut whole, mut files, mut parsed, mut most) = (prelude.fork(), Vec::new(), Vec::new(), 0);
    for batch in sources.chunks(BATCH).chain([&[][..]]) {
        most = most.max(filled.iter().map(|fork| fork.stats().bytes_charged).sum());
        let (whole, files, forks) = (&mut whole, &mut files, &mut filled);
        let import = move || {
            for (mut lines, fork) in std::iter::zip(parsed, forks) {
                whole.import(fork, &mut lines);
                files.push(lines);
            }
        };
        let parse = || batch.par_iter().zip(&mut spare).map(in_fork).collect();
        ((), parsed) = rayon::join(import, parse);
        (filled, spare) = (spare, filled);
    }
    (whole, files, most)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let line = |n: usize| format!("let v{} = f{} ( v{} )\n", n % 5003, n % 701, n / 7);
    let file = |file: usize| (0..500).map(|n| line(file * 300 + n)).collect();
    let sources: Vec<String> = (0..200).map(file).collect();

    let prelude = Session::new();
    parse(&prelude, "let = ( )");
    let prelude = prelude.freeze();

    let schema = Schema::new().table::<[Symbol]>("line");
    let (serial, mut expected) = (prelude.fork(), Vec::new());
    sources.iter().for_each(|source| _ = parse(&serial, source));
    schema.save(&serial, &mut expected)?;

    for threads in [1, 2, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let (whole, files, forks) = pool.install(|| build(&prelude, &sources));
        let mut snapshot = Vec::new();
        schema.save(&whole, &mut snapshot)?;
        assert!(snapshot == expected, "the snapshot differs from that of a serial build");
        println!(
            "{threads} threads: {} files, up to {} KiB a batch, merged into {} KiB; the same {} bytes",
            files.len(),
            forks >> 10,
            whole.stats().bytes_charged >> 10,
            snapshot.len(),
        );
    }
    Ok(())
}
