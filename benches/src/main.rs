//! Symtide beside its peers. docs/performance.md describes the method.

mod cargo;
mod check;
mod corpus;
mod interners;
mod isolated;
mod options;
mod race;
mod report;
mod results;
mod rows;
mod work;

use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Parser;
use programs::heap;

use crate::corpus::Source;
use crate::options::Options;
use crate::report::Report;

fn main() -> ExitCode {
    let options = Options::parse();
    match if options.isolated_round { isolated::serve() } else { run(&options) } {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    // Whatever can be refused is refused before the first minute is spent.
    ensure!(!cfg!(debug_assertions), "a debug build measures nothing; run `cargo xtask bench`");
    interners::check_filter(&options.peers)?;
    rows::weight::check_tools(options)?;
    let metadata = cargo::Metadata::read()?;
    let sources = Source::select(&options.corpus, &options.ext, &metadata)?;
    if options.write_docs {
        report::docs::check_pages()?;
    }

    let start = Instant::now();
    let mut report = Report::new(&metadata);
    for source in sources.iter().filter(|_| rows::need_corpus(options)) {
        eprintln!("reading {}", source.name);
        let (corpus, files) = source.read(options.tokens.map_or(usize::MAX, usize::from))?;
        let stream = corpus.stream().with_commonest(options.keywords);
        report.add_corpus(&source.name, files, &stream);
        report.tables.extend(rows::on_corpus(&source.name, &stream, options)?);
    }
    report.tables.extend(rows::generated(options)?);
    eprintln!("done in {} s", start.elapsed().as_secs());

    print!("{}", report.in_full());
    if let Some(path) = &options.chart {
        report::docs::write(path, &report.chart())?;
    }
    if options.write_docs {
        report::docs::update(&report)?;
    }
    Ok(())
}
