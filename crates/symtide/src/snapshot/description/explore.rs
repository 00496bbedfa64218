//! Inventing values, to meet the types of this build that no saved value holds.
//!
//! Only a type's `Deserialize` knows what is in it. So it is run again and again, and each run
//! takes a way that is still untried: another variant, a `Some`, or a sequence with one item.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use std::collections::HashMap;

use super::graph::ShapeId;
use super::request::Kind;

/// How often a way is tried, with other values each time, since a type may refuse some.
const TRIES: usize = 6;

/// The most requests in one run, and in all. Only a type that never ends reaches them.
const MAX_STEPS: (usize, usize) = (100_000, 4_000_000);

/// Read from position `n`, this is the number `n`, or a float.
static NUMBERS: [u8; 128] = {
    let (mut numbers, mut at) = ([0; 128], 0);
    while at < numbers.len() {
        numbers[at] = at as u8;
        at += 1;
    }
    numbers
};

/// What is known of one enum, option, sequence or map.
#[derive(Default)]
struct Fork {
    visits: usize,
    /// A variant that was read to its end, and so does not recurse for ever.
    finite: Option<usize>,
}

#[derive(Default)]
pub(super) struct Explorer {
    /// The choices with which each untried way starts.
    ways: VecDeque<Vec<usize>>,
    way: Vec<usize>,
    tries: usize,
    /// The choices of this run.
    made: Vec<usize>,
    steps: (usize, usize),
    forks: HashMap<ShapeId, Fork>,
}

impl Explorer {
    /// Starts on another type.
    pub(super) fn start(&mut self) {
        self.ways.clear();
        (self.way, self.tries, self.made, self.steps.0) = (Vec::new(), 0, Vec::new(), 0);
    }

    /// Prepares the run after one that has ended, and says whether there is one.
    pub(super) fn next_run(&mut self, has_succeeded: bool) -> bool {
        self.tries += 1;
        if has_succeeded || self.tries == TRIES {
            let Some(way) = self.ways.pop_front() else { return false };
            (self.way, self.tries) = (way, 0);
        }
        self.made.clear();
        self.steps.0 = 0;
        self.steps.1 < MAX_STEPS.1
    }

    /// The bytes for a request to read, unless the run has gone on too long.
    pub(super) fn sample(&mut self, kind: Kind, shape: ShapeId) -> Option<&'static [u8]> {
        self.steps = (self.steps.0 + 1, self.steps.1 + 1);
        let style = self.tries % 3;
        let sample: &[u8] = match kind {
            Kind::Option | Kind::Sequence | Kind::Map => &NUMBERS[self.choose(shape, 2, false)..],
            Kind::Bool => &NUMBERS[style % 2..],
            Kind::Char => [b"\x01a", b"\x01A", b"\x011"][style],
            Kind::Str | Kind::Bytes => [&b"\x01a"[..], b"\0", b"\x011"][style],
            // A signed 1 is written as 2. The last style ascends, as the ends of a range must.
            Kind::I16 | Kind::I32 | Kind::I64 | Kind::I128 => {
                &NUMBERS[2 * [1, 0, self.steps.0 % 60][style]..]
            }
            _ => &NUMBERS[[1, 0, self.steps.0 % 120][style]..],
        };
        (self.steps.0 < MAX_STEPS.0).then_some(sample)
    }

    /// One of `count` variants, which must not be zero.
    pub(super) fn variant(&mut self, shape: ShapeId, count: usize) -> usize {
        self.choose(shape, count, true)
    }

    pub(super) fn end_variant(&mut self, shape: ShapeId, number: usize) {
        self.forks.entry(shape).or_default().finite.get_or_insert(number);
    }

    fn choose(&mut self, shape: ShapeId, count: usize, is_enum: bool) -> usize {
        let fork = self.forks.entry(shape).or_default();
        if fork.visits == 0 {
            self.ways.extend((0..count).map(|choice| [&self.made[..], &[choice]].concat()));
        }
        // Past the way's own choices, the aim is to end soon.
        let short = if is_enum { fork.finite.unwrap_or(fork.visits) } else { 0 };
        fork.visits += 1;
        let choice = self.way.get(self.made.len()).unwrap_or(&short) % count;
        self.made.push(choice);
        choice
    }
}
