//! A worked example of Symtide: names, types and local variables of real Rust source.
//!
//! Start at [`run`]. The [`passes`] show `symtide`; [`load`] and [`modules`] show
//! `symtide-registry`.

mod args;
mod edition;
mod lexing;
mod limits;
mod load;
mod modules;
mod nesting;
mod passes;
mod position;
mod problem;
mod report;
mod source;
mod tokens;
mod walk;

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use symtide::Session;

use crate::args::Args;
use crate::load::Loader;
use crate::passes::names::kw;
use crate::problem::Problems;
use crate::report::Report;

type Fatal = Box<dyn Error + Send + Sync>;

fn main() -> ExitCode {
    let args = Args::parse();
    // Everything runs in the pool, whose stacks fit the deepest input that is accepted.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(args.jobs.map_or(0, usize::from))
        .stack_size(nesting::STACK_BYTES)
        .build()
        .map_err(|error| format!("cannot start threads: {error}; try fewer --jobs").into());
    pool.and_then(|pool| pool.install(|| run(&args))).unwrap_or_else(|error| {
        complain(&error);
        ExitCode::from(2)
    })
}

fn run(args: &Args) -> Result<ExitCode, Fatal> {
    let started = Instant::now();
    let mut problems = Problems::new();
    let paths = walk::find(&args.paths, &mut problems)?;

    let session = Session::builder().keywords(kw::ALL).build_sync();
    let loader = Loader::new(&session);
    loader.load_all(&paths);
    modules::follow(&loader, &paths, &mut problems);
    let files = loader.finish(&mut problems);
    let analysed = started.elapsed();

    problems.iter().for_each(|problem| complain(problem));
    let report = Report { session: &session, files: &files, problems: problems.len(), args };
    let report = report.to_string();
    drop(loader);

    let started = Instant::now();
    drop(session);
    let dropped = started.elapsed();

    let times = format!("time: {analysed:.2?} to analyse, {dropped:.2?} to drop the session");
    match writeln!(io::stdout(), "{report}\n{times}") {
        // A reader such as `head` may leave early.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the report: {error}").into())
        }
        _ => Ok(ExitCode::from(u8::from(!problems.is_empty()))),
    }
}

/// Unlike `eprintln!`, survives a closed standard error.
fn complain(message: &dyn std::fmt::Display) {
    let _ = writeln!(io::stderr(), "xref: {message}");
}
