//! Inventing values, to meet the types of this build that no saved value holds.
//!
//! Only a type's `Deserialize` knows what is in it. So it is run again and again, and each run
//! takes a way that is still untried: another variant, a `Some`, a sequence with one item, or one field
//! of a struct alone, since a field before it may refuse all that it is given.

use std::collections::HashMap;
use std::collections::VecDeque;

use super::graph::ShapeId;
use super::request::{Name, ShapeKind};
use super::samples::Samples;

/// How often a way is tried, with other values each time, since a type may refuse some.
const TRIES: usize = 6;

/// In how many of those tries a type is given what it read from the file, if it read anything.
const TRIES_WITH_SAVED: usize = 3;

/// The most requests in one run, and in all. Only a type that never ends reaches them.
const MAX_STEPS: (usize, usize) = (100_000, 4_000_000);

/// What is known of one enum, struct, option, sequence or map.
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
    /// Whether this run has read the one field that it was after.
    has_arrived: bool,
    pub(super) samples: Samples,
    steps: (usize, usize),
    forks: HashMap<ShapeId, Fork>,
}

impl Explorer {
    pub(super) fn new(samples: Samples) -> Self {
        Self { samples, ..Self::default() }
    }

    /// Starts on another type.
    pub(super) fn start(&mut self) {
        self.ways.clear();
        (self.way, self.tries, self.made, self.steps.0) = (Vec::new(), 0, Vec::new(), 0);
    }

    /// Prepares the run after one that has ended, and says whether there is one.
    pub(super) fn next_run(&mut self, has_succeeded: bool) -> bool {
        self.tries += 1;
        if std::mem::take(&mut self.has_arrived) || has_succeeded || self.tries == TRIES {
            let Some(way) = self.ways.pop_front() else { return false };
            (self.way, self.tries) = (way, 0);
        }
        self.made.clear();
        self.steps.0 = 0;
        self.steps.1 < MAX_STEPS.1
    }

    /// The offset of the sample that `reader` is to read, unless the run has gone on too long.
    pub(super) fn sample(
        &mut self,
        reader: Name,
        kind: ShapeKind,
        shape: ShapeId,
    ) -> Option<usize> {
        self.steps = (self.steps.0 + 1, self.steps.1 + 1);
        let saved = self.samples.saved_for(reader, kind).filter(|_| self.tries < TRIES_WITH_SAVED);
        let offset = match kind {
            // The samples start with 0 and 1, which are the lengths that matter.
            ShapeKind::Option | ShapeKind::Sequence | ShapeKind::Map => {
                self.choose(shape, 2, false)
            }
            _ => saved.unwrap_or_else(|| Samples::invented(kind, self.tries % 3, self.steps.0)),
        };
        (self.steps.0 < MAX_STEPS.0).then_some(offset)
    }

    /// The one of `count` fields that is to be read alone, unless the struct is read whole.
    pub(super) fn lone_field(&mut self, shape: ShapeId, count: usize) -> Option<usize> {
        // Nothing hides the first field, so that choice stands for the whole.
        Some(self.choose(shape, count.max(1), false)).filter(|&field| field > 0)
    }

    pub(super) fn arrive(&mut self) {
        self.has_arrived = true;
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
