//! What a guide has found, after a value has failed or all have been read.

use std::fmt::Display;
use std::iter;

use serde::de::Error as _;

use super::{Change, Explorer, Guide, Halt, Location, Name, Role};
use crate::Error;
use crate::description::TypeChange;

impl Guide {
    /// The recorded description, as a file has it.
    pub fn into_bytes(mut self) -> Result<Vec<u8>, Error> {
        iter::zip(&mut self.description.tops, self.detours)
            .for_each(|(top, sum)| top.detours = sum);
        if matches!(&self.role, Role::Record(recorder) if recorder.origins_needed.is_so()) {
            self.description.attach_origins().map_err(Error::custom)?;
        }
        Ok(self.description.to_bytes())
    }

    /// The change that stopped the last value, if one did.
    pub fn take_change(&mut self) -> Option<TypeChange> {
        let Halt::Changed(change) = self.halt.take()? else { return None };
        Some(change.into_error(&self.description))
    }

    /// The error for a sound value that this build's type does not take as it was saved.
    pub fn blame_type(&mut self, cause: impl Display) -> TypeChange {
        let location = self.failed_at.take().unwrap_or_else(|| self.location());
        let stored = format!("value {}", self.index);
        let stored =
            if self.description.tops[self.top].is_root { "a value".into() } else { stored };
        let expected = format!("a type that refuses it ({cause})");
        Change { location, stored, expected }.into_error(&self.description)
    }

    /// A guide that invents values, if the [`verdict`](Self::verdict) needs all names of this build.
    pub fn explorer(&mut self) -> Option<Self> {
        matches!(&self.role, Role::Check(checker) if checker.needs_search()).then(|| Self {
            explorer: self.samples.take().map(Explorer::new),
            ..Self::recording(self.tables.clone())
        })
    }

    /// Has `run` read invented values of one type, until it has met all that it can. `run` is
    /// given the input, and says whether it got a value.
    pub fn explore(&mut self, rust: Name, run: &mut dyn FnMut(&mut Self, &[u8]) -> bool) {
        let (Ok(top), Some(explorer)) = (self.top(false, ""), &mut self.explorer) else { return };
        explorer.start();
        let samples = explorer.samples.to_bytes();
        loop {
            self.start_value(top, 0, rust);
            let has_succeeded = run(self, &samples);
            if !self.explorer.as_mut().is_some_and(|explorer| explorer.next_run(has_succeeded)) {
                return;
            }
        }
    }

    /// Makes the checks that need all values to have been read.
    pub fn verdict(&mut self, explored: Option<Self>) -> Result<(), TypeChange> {
        let Role::Check(checker) = &mut self.role else { return Ok(()) };
        if let Some(explored) = explored {
            checker.names.add_described(&explored.description);
        }
        checker
            .verdict(&self.description)
            .map_err(|change| change.into_error(&self.description))?;
        let mut tops = iter::zip(&self.description.tops, &self.detours);
        let Some(top) = tops.position(|(top, &sum)| top.detours != sum) else { return Ok(()) };
        let location = self.first_choice.take().filter(|it| it.top == top);
        Err(self.other_choice(location.unwrap_or(Location { top, path: Vec::new() }), ""))
    }

    /// Whether keys that differed may be equal now. [`expect_items`](Self::expect_items) finds out.
    pub fn may_have_lost_items(&self) -> bool {
        matches!(&self.role, Role::Check(checker) if checker.doubt().is_some())
    }

    /// Whether a sequence or map of a table or the root had any items.
    pub fn has_items(&self, is_root: bool, name: &str) -> bool {
        self.description.top(is_root, name).is_some_and(|top| self.items[top] > 0)
    }

    /// Checks that the sequences and maps of a table or the root, which have `count` items as
    /// loaded, have all that they were given.
    pub fn expect_items(&self, is_root: bool, name: &str, count: usize) -> Result<(), TypeChange> {
        let top = self.description.top(is_root, name).filter(|&top| count < self.items[top]);
        let (Some(top), Role::Check(checker)) = (top, &self.role) else { return Ok(()) };
        let location = checker.doubt().filter(|location| location.top == top).cloned();
        let change = Change {
            location: location.unwrap_or(Location { top, path: Vec::new() }),
            stored: format!("{} items in its sequences and maps", self.items[top]),
            expected: format!("types that keep only {count} of them, as if keys were equal now"),
        };
        Err(change.into_error(&self.description))
    }

    /// A type that chose otherwise than the one that saved has read nonsense since. So if any type
    /// had a choice, what looks like a `fault` of the file is put down to it.
    pub fn blame_choice(&mut self, fault: &dyn Display) -> Option<TypeChange> {
        let location = self.first_choice.take()?;
        Some(self.other_choice(location, &format!(", it seems ({fault})")))
    }

    fn other_choice(&self, location: Location, evidence: &str) -> TypeChange {
        let stored = "a type that chooses what to read by the data".into();
        let expected = format!("one that chooses otherwise{evidence}");
        Change { location, stored, expected }.into_error(&self.description)
    }
}
