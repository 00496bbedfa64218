//! One timed and checked round of each kind of work on text, the same code for every interner.

use std::hint::black_box;
use std::mem::MaybeUninit;
use std::time::Instant;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::check;
use crate::corpus::Stream;
use crate::heap::Meter;
use crate::interners::{Interner, Shared};

/// The size from which the target for memory holds.
pub const MEMORY_TARGET_FROM: usize = 100_000;

/// About as many tokens as a source file has.
pub const FILE: usize = 2048;

/// The result of `work` and the nanoseconds that it took.
// Out of line, so that each contender's loop is compiled on its own.
#[inline(never)]
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = black_box(work());
    (result, start.elapsed().as_nanos() as f64)
}

/// The nanoseconds for each of `count` steps, from [`timed`] work that must sum to `expected`.
pub fn per_step((sum, nanos): (u64, f64), expected: u64, count: usize) -> Result<f64> {
    check::sum(sum, expected)?;
    Ok(nanos / count as f64)
}

/// The nanoseconds to drop `value`.
pub fn timed_drop<T>(value: T) -> f64 {
    timed(|| drop(value)).1
}

/// Runs `work` on each input at once, each on a thread of its own.
pub fn in_parallel<I: Send, T: Send>(inputs: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = inputs.into_iter().map(|input| scope.spawn(|| work(input))).collect();
        threads.into_iter().map(|thread| thread.join().expect("a contender panicked")).collect()
    })
}

/// An empty vector whose pages are already mapped, so that no contender pays for them.
pub fn output<T: Copy>(capacity: usize) -> Vec<T> {
    let mut output = Vec::with_capacity(capacity);
    black_box(output.spare_capacity_mut()).fill(MaybeUninit::zeroed());
    black_box(output)
}

/// Nanoseconds a token to make an interner, intern the stream and drop the interner.
pub fn intern<I: Interner>(stream: &Stream<'_>) -> Result<f64> {
    intern_by(stream, |interner: &mut I, out| interner.intern_all(&stream.tokens, out))
}

/// As [`intern`], with `fill` to do the interning.
pub fn intern_by<I: Interner>(
    stream: &Stream<'_>,
    fill: impl FnOnce(&mut I, &mut Vec<I::Symbol>),
) -> Result<f64> {
    let mut symbols = output(stream.tokens.len());
    let (interner, nanos) = timed(|| {
        let mut interner = I::with_keywords(stream.keywords);
        fill(&mut interner, &mut symbols);
        interner
    });
    check::symbols(stream, &symbols, |symbol, text| interner.resolve(symbol) == text)?;
    Ok((nanos + timed_drop(interner)) / stream.tokens.len() as f64)
}

/// As [`intern`], for an interner that threads could share. One thread takes `step` tokens at a time.
pub fn intern_shared<S: Shared>(stream: &Stream<'_>, step: usize) -> Result<f64> {
    let mut symbols = output(stream.tokens.len());
    let (interner, nanos) = timed(|| {
        let interner = S::with_keywords(stream.keywords);
        stream.tokens.chunks(step).for_each(|tokens| interner.intern_all(tokens, &mut symbols));
        interner
    });
    check::symbols(stream, &symbols, interner.checker())?;
    Ok((nanos + timed_drop(interner)) / stream.tokens.len() as f64)
}

/// How two threads share a stream.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Split {
    Halves,
    Files,
}

impl Split {
    pub fn run<S: Shared>(self, stream: &Stream<'_>) -> Result<f64> {
        match self {
            Self::Halves => intern_on_two_threads::<S>(stream),
            Self::Files => build::<S>(stream),
        }
    }
}

/// As [`intern`], with half of the stream on each of two threads. The time is the wall clock's.
pub fn intern_on_two_threads<S: Shared>(stream: &Stream<'_>) -> Result<f64> {
    let halves = stream.tokens.chunks(stream.tokens.len().div_ceil(2));
    let halves = halves.map(|tokens| (tokens, output(tokens.len()))).collect();
    let ((interner, symbols), nanos) = timed(|| {
        let interner = S::with_keywords(stream.keywords);
        let symbols = in_parallel(halves, |(tokens, mut out)| {
            interner.intern_all(tokens, &mut out);
            out
        });
        (interner, symbols)
    });
    check::symbols(stream, &symbols.concat(), interner.checker())?;
    Ok((nanos + timed_drop(interner)) / stream.tokens.len() as f64)
}

/// A pool of two threads.
pub fn pool() -> Result<rayon::ThreadPool> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(2).build()?)
}

/// The stream cut into files, each with room for its symbols.
pub fn files<'a, T: Copy>(stream: &'a Stream<'a>) -> Vec<(&'a [&'a str], Vec<T>)> {
    stream.tokens.chunks(FILE).map(|tokens| (tokens, output(tokens.len()))).collect()
}

/// As [`intern_on_two_threads`], but a pool's threads take one file after another.
pub fn build<S: Shared>(stream: &Stream<'_>) -> Result<f64> {
    let (pool, mut files) = (pool()?, files(stream));
    let (interner, nanos) = timed(|| {
        let interner = S::with_keywords(stream.keywords);
        let parse = |(tokens, out): &mut (&[&str], _)| interner.intern_all(tokens, out);
        pool.install(|| files.par_iter_mut().for_each(parse));
        interner
    });
    let symbols: Vec<_> = files.into_iter().flat_map(|(_, symbols)| symbols).collect();
    check::symbols(stream, &symbols, interner.checker())?;
    Ok((nanos + timed_drop(interner)) / stream.tokens.len() as f64)
}

/// Interns `names`, and returns a round that resolves them in `order`: nanoseconds a call.
pub fn resolver<I: Interner>(
    mut interner: I,
    names: &[&str],
    order: &[u32],
) -> impl Fn() -> Result<f64> + use<I> {
    let consume = |text: &str| text.len() as u64 + u64::from(text.bytes().next().unwrap_or(0));
    let mut by_id = Vec::new();
    interner.intern_all(names, &mut by_id);
    let symbols: Vec<I::Symbol> = order.iter().map(|&id| by_id[id as usize]).collect();
    let expected = order.iter().map(|&id| consume(names[id as usize])).sum();
    move || {
        let run = timed(|| symbols.iter().map(|&symbol| consume(interner.resolve(symbol))).sum());
        per_step(run, expected, symbols.len())
    }
}

/// Bytes a symbol beyond its text.
#[derive(Clone, Copy)]
pub struct Overhead {
    pub at_end: f64,
    /// The most at any size from [`MEMORY_TARGET_FROM`] up, if the stream gets there.
    pub worst: Option<f64>,
}

/// Reads the heap after every token, so no step in an interner's growth goes unseen.
pub fn overhead<I: Interner>(stream: &Stream<'_>) -> Result<Overhead> {
    let mut symbols = Vec::with_capacity(stream.tokens.len());
    let (mut count, mut text) = (0, 0);
    let mut overhead = Overhead { at_end: 0.0, worst: None };
    let meter = Meter::start();
    let mut interner = Box::new(I::with_keywords(stream.keywords));
    for (token, &id) in stream.tokens.iter().zip(&stream.ids) {
        symbols.push(interner.intern(token));
        if id as usize == count {
            count += 1;
            text += token.len();
        }
        overhead.at_end = (meter.live() - text as f64) / count as f64;
        if count >= MEMORY_TARGET_FROM && overhead.worst < Some(overhead.at_end) {
            overhead.worst = Some(overhead.at_end);
        }
    }
    drop(meter);
    check::symbols(stream, &symbols, |symbol, text| interner.resolve(symbol) == text)?;
    Ok(overhead)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Corpus;

    /// Takes tokens for equal when their first `N` bytes are, and never if `N` is zero.
    struct Sloppy<const N: usize>(Vec<String>);

    impl<const N: usize> Interner for Sloppy<N> {
        type Symbol = usize;

        fn new() -> Self {
            Self(Vec::new())
        }

        fn intern(&mut self, text: &str) -> usize {
            self.0.iter().position(|old| N > 0 && old[..N] == text[..N]).unwrap_or_else(|| {
                self.0.push(text.to_owned());
                self.0.len() - 1
            })
        }

        fn resolve(&self, symbol: usize) -> &str {
            &self.0[symbol]
        }
    }

    #[test]
    fn wrong_interners_are_caught() {
        let corpus = Corpus::of_words(["ab", "ac", "ab"]);
        let stream = corpus.stream();
        assert!(intern::<Sloppy<2>>(&stream).is_ok());
        let merged = intern::<Sloppy<1>>(&stream).unwrap_err();
        assert_eq!(merged.to_string(), "the symbol of \"ac\" is other text's");
        let split = intern::<Sloppy<0>>(&stream).unwrap_err();
        assert_eq!(split.to_string(), "\"ab\" got two symbols");
        assert!(overhead::<Sloppy<1>>(&stream).is_err());
        assert!(resolver(Sloppy::<1>::new(), &["a", "abc"], &[1])().is_err());
    }

    #[test]
    fn a_peer_is_given_the_keywords_first() {
        let corpus = Corpus::of_words(["ab", "ac", "ac"]);
        let stream = corpus.stream().with_commonest(1);
        let fill = |interner: &mut Sloppy<2>, out: &mut Vec<usize>| {
            assert_eq!(interner.0, ["ac"]);
            interner.intern_all(&stream.tokens, out);
        };
        intern_by(&stream, fill).unwrap();
    }

    #[test]
    fn overhead_is_the_heap_less_the_distinct_text() {
        let corpus = Corpus::of_words(["ab", "ac", "ab", "ad", "ae"]);
        let overhead = overhead::<Sloppy<2>>(&corpus.stream()).unwrap();
        // Four strings in a vector of four, and the vector itself.
        assert_eq!(overhead.at_end, 5.0 * size_of::<String>() as f64 / 4.0);
        assert_eq!(overhead.worst, None);
    }
}
