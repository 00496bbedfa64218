//! Runs a round in a process of its own, for interners whose table is global and is never freed.

use std::cell::OnceCell;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use symtide::{Session, SyncSession};

use crate::corpus::{Packed, Stream};
use crate::interners::{Global, Interner, Shared, Ustr};
use crate::work::{self, Split};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Subject {
    Ustr,
    Name,
    /// Not global, but the yardstick for `Name`.
    Session,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Job {
    Intern,
    Threads(Split),
    Resolve { order: Vec<u32> },
    Overhead,
}

/// A job on a stream, ready to be sent to one process after another.
pub struct Isolated<'a> {
    task: (Subject, Job),
    stream: &'a Stream<'a>,
    message: OnceCell<postcard::Result<Vec<u8>>>,
}

impl<'a> Isolated<'a> {
    pub fn new(subject: Subject, job: Job, stream: &'a Stream<'a>) -> Self {
        Self { task: (subject, job), stream, message: OnceCell::new() }
    }

    /// The figure that a new process measures.
    pub fn round(&self) -> Result<f64> {
        let encode = || postcard::to_stdvec(&(&self.task, self.stream.pack()));
        let message = self.message.get_or_init(encode).as_ref().map_err(Clone::clone)?;
        let mut child = Command::new(std::env::current_exe()?)
            .arg("--isolated-round")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start a process for the round")?;
        let sent = child.stdin.take().expect("stdin is piped").write_all(message);
        let output = child.wait_with_output()?;
        ensure!(output.status.success(), "the round's process ended with {}", output.status);
        sent?;
        Ok(String::from_utf8(output.stdout)?.parse()?)
    }
}

/// The other side of [`Isolated::round`].
pub fn serve() -> Result<()> {
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input)?;
    let ((subject, job), packed): ((Subject, Job), Packed<'_>) = postcard::from_bytes(&input)?;
    let stream = &packed.unpack();
    let figure = match (subject, job) {
        // Its text bypasses the global allocator.
        (Subject::Ustr, job @ Job::Overhead) => {
            run::<Ustr, Ustr>(job, stream)?
                + ustr::total_capacity() as f64 / stream.names.len() as f64
        }
        (Subject::Ustr, job) => run::<Ustr, Ustr>(job, stream)?,
        (Subject::Name, job) => run::<Global, Global>(job, stream)?,
        (Subject::Session, job) => run::<Session, SyncSession>(job, stream)?,
    };
    print!("{figure}");
    Ok(())
}

fn run<I: Interner, S: Shared>(job: Job, stream: &Stream<'_>) -> Result<f64> {
    match job {
        Job::Intern => work::intern::<I>(stream),
        Job::Threads(split) => split.run::<S>(stream),
        Job::Resolve { order } => {
            work::resolver(I::with_keywords(stream.keywords), &stream.names, &order)()
        }
        Job::Overhead => Ok(work::overhead::<I>(stream)?.at_end),
    }
}
