//! Runs a round of ustr in a process of its own: its table is global and is never freed.

use std::io::{BufWriter, Read, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::corpus::{Corpus, Stream};
use crate::interners::Ustr;
use crate::work;

#[derive(Serialize, Deserialize)]
pub enum Job {
    Intern,
    InternOnTwoThreads,
    Resolve { order: Vec<u32> },
    Overhead,
}

/// The figure that a new process measures for `job`.
pub fn round(job: &Job, stream: &Stream<'_>) -> Result<f64> {
    let mut child = Command::new(std::env::current_exe()?)
        .arg("--isolated-round")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .context("cannot start a process for the round")?;
    let input = BufWriter::new(child.stdin.take().expect("stdin is piped"));
    let sent = postcard::to_io(&(job, stream.to_corpus()), input).map(|mut input| input.flush());
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "the round's process ended with {}", output.status);
    sent??;
    Ok(String::from_utf8(output.stdout)?.parse()?)
}

/// The other side of [`round`].
pub fn serve() -> Result<()> {
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input)?;
    let (job, corpus): (Job, Corpus) = postcard::from_bytes(&input)?;
    drop(input);
    let stream = corpus.stream();
    let figure = match job {
        Job::Intern => work::intern::<Ustr>(&stream)?,
        Job::InternOnTwoThreads => work::intern_on_two_threads::<Ustr>(&stream)?,
        Job::Resolve { order } => work::resolver::<Ustr>(&stream.names, &order)()?,
        Job::Overhead => {
            let counted = work::overhead::<Ustr>(&stream)?.at_end;
            // Its text bypasses the global allocator.
            counted + ustr::total_capacity() as f64 / stream.names.len() as f64
        }
    };
    print!("{figure}");
    Ok(())
}
