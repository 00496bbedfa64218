//! Runs a program once: timed or metered, and then checked.

use std::fmt;
use std::hash::BuildHasher;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rustc_hash::FxBuildHasher;

use crate::heap::Meter;
use crate::stores::{ByHand, Indexed, Store, Symtide};

/// What a program runs on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contender {
    /// A session, through a `Table`.
    Symtide,
    /// hashbrown's `HashTable` over a `Vec`, with FxHash.
    ByHand,
    /// `IndexSet`, with foldhash.
    IndexSet,
}

impl Contender {
    /// Symtide, and then its peers.
    pub const ALL: [Self; 3] = [Self::Symtide, Self::ByHand, Self::IndexSet];

    /// The name in a report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Symtide => "symtide",
            Self::ByHand => "HashTable over a Vec, FxHash",
            Self::IndexSet => "IndexSet, foldhash",
        }
    }
}

/// What a run found. Every store numbers its terms alike, so all must give the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub nodes: usize,
    pub answer: u64,
}

pub trait Program {
    /// Runs on a new `S`. All that counts, the drop of the store too, is done inside `clock`.
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome;
}

/// Adds up the time of a program's parts.
#[derive(Default)]
pub struct Clock(Duration);

impl Clock {
    // Out of line, so that each contender's loop is compiled on its own.
    #[inline(never)]
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = black_box(work());
        self.0 += start.elapsed();
        result
    }
}

/// Folds one more number into an answer.
#[inline]
pub fn mix(answer: u64, number: usize) -> u64 {
    answer.wrapping_mul(31).wrapping_add(number as u64)
}

/// A well-spread hash of some numbers.
#[inline]
pub fn spread(numbers: (usize, usize)) -> usize {
    FxBuildHasher.hash_one(numbers) as usize
}

type Run = dyn Fn(Contender, &mut Clock) -> Outcome;

/// A program with its input, and the outcome that `IndexSet` gave.
pub struct Prepared {
    run: Box<Run>,
    expected: Outcome,
}

impl Prepared {
    pub(crate) fn new(program: impl Program + 'static) -> Self {
        let run = move |contender, clock: &mut Clock| match contender {
            Contender::Symtide => program.run::<Symtide>(clock),
            Contender::ByHand => program.run::<ByHand>(clock),
            Contender::IndexSet => program.run::<Indexed>(clock),
        };
        Self { expected: run(Contender::IndexSet, &mut Clock::default()), run: Box::new(run) }
    }

    /// How many distinct terms the program makes.
    pub fn nodes(&self) -> usize {
        self.expected.nodes
    }

    /// The milliseconds that one run takes.
    pub fn millis(&self, contender: Contender) -> Result<f64> {
        let mut clock = Clock::default();
        let (got, expected) = ((self.run)(contender, &mut clock), self.expected);
        ensure!(got == expected, "{} gave {got:?}, not {expected:?}", contender.name());
        Ok(clock.0.as_secs_f64() * 1e3)
    }

    /// The most megabytes that one run has allocated at a time.
    pub fn peak_megabytes(&self, contender: Contender) -> Result<f64> {
        let meter = Meter::start();
        self.millis(contender)?;
        Ok(meter.peak() / 1e6)
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("expected", &self.expected).finish_non_exhaustive()
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// The outcome on which all contenders agree.
    pub fn agreed(program: impl Program + 'static) -> Outcome {
        let prepared = Prepared::new(program);
        Contender::ALL.into_iter().for_each(|one| _ = prepared.millis(one).unwrap());
        prepared.expected
    }

    #[test]
    fn a_store_that_disagrees_is_named() {
        struct SizeOfStore;
        impl Program for SizeOfStore {
            fn run<S: Store>(&self, _: &mut Clock) -> Outcome {
                Outcome { nodes: 0, answer: size_of::<S>() as u64 }
            }
        }
        let error = Prepared::new(SizeOfStore).millis(Contender::ByHand).unwrap_err();
        assert!(error.to_string().starts_with("HashTable over a Vec, FxHash gave"), "{error}");
    }
}
