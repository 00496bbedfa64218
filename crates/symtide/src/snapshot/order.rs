//! Visiting the values of all tables in an order in which they could have been interned.

use alloc::vec;
use alloc::vec::Vec;
use core::any::TypeId;

use symtide_codec::{Environment, Need, with_stack};

use super::{Place, Schema, SnapshotError};
use crate::entered::catch_missing;
use crate::serde::{SnapshotScope, traced};
use crate::storage::Layer;

/// The saving or loading of tables, which are known by their positions in the schema.
pub(super) trait Pass {
    /// How many values the table has, as far as is known by now.
    fn len(&self, table: usize) -> usize;

    /// How many strings there are, as far as is known by now.
    fn names(&self) -> usize;

    /// Writes or reads the table's next value. It is asked to again if the stack runs out, or if the
    /// user's code reads a value that is yet to be loaded.
    fn visit(
        &mut self,
        table: usize,
        place: Place<'_>,
        environment: Environment<'_>,
    ) -> Result<(), SnapshotError>;

    /// Takes note that the value at `place` refers to `table`, or to text or a type outside the
    /// schema. It is not told of values that have been visited, nor of known strings.
    fn require(
        &mut self,
        place: Place<'_>,
        table: Option<usize>,
        need: &Need,
    ) -> Result<(), SnapshotError>;
}

#[derive(Clone, Default)]
struct Progress {
    /// How many values have been visited, and so has all that they refer to.
    settled: usize,
    /// The tables and indexes that the value after those waits for, if it has been visited.
    waits: Vec<(usize, usize)>,
    /// Whether that visit was given up, and must be repeated.
    is_postponed: bool,
}

/// Goes round the tables until none can go on. A table that is then still waiting is in a cycle,
/// or behind one.
pub(super) fn run(
    schema: &Schema,
    layer: &Layer,
    pass: &mut impl Pass,
) -> Result<(), SnapshotError> {
    if (0..schema.tables.len()).all(|table| pass.len(table) == 0) {
        return Ok(());
    }
    let mut tables = vec![Progress::default(); schema.tables.len()];
    traced(layer, SnapshotScope::default(), |scope| {
        with_stack(|stack| {
            let environment =
                Environment { stack, trace: &scope.trace, max_depth: schema.max_depth };
            loop {
                let mut has_moved = false;
                for table in 0..tables.len() {
                    let moved = advance(schema, scope, environment, pass, &mut tables, table);
                    has_moved |= moved.inspect_err(|_| {
                        // The value may be visited again, and must not look as if it had been.
                        tables[table].waits.clear();
                        scope.trace.take_needs();
                    })?;
                }
                if !has_moved {
                    break;
                }
            }
            match tables.iter().zip(&schema.tables).find(|(table, _)| !table.waits.is_empty()) {
                Some((table, entry)) => {
                    Err(SnapshotError::Cycle { table: entry.name.clone(), index: table.settled })
                }
                None => Ok(()),
            }
        })
    })
}

/// Settles the table's values until one must wait, and says whether it got any further.
#[inline]
fn advance(
    schema: &Schema,
    scope: &SnapshotScope,
    environment: Environment<'_>,
    pass: &mut impl Pass,
    tables: &mut [Progress],
    table: usize,
) -> Result<bool, SnapshotError> {
    let Progress { settled: first, ref waits, is_postponed } = tables[table];
    if waits.iter().any(|&(other, index)| tables[other].settled <= index) {
        return Ok(false);
    }
    let mut next = first + usize::from(!waits.is_empty() && !is_postponed);
    tables[table].waits.clear();
    loop {
        tables[table].settled = next;
        if next == pass.len(table) {
            return Ok(next > first);
        }
        let place = Place { table: &schema.tables[table].name, index: next };
        let visited = catch_missing(|| pass.visit(table, place, environment));
        // A bad symbol comes first, because it may be why the visit failed.
        if let Some(error) = scope.bad_symbol.take() {
            return Err((*error).into());
        }
        scope.trace.drain_needs(|need| {
            if need.table.id == TypeId::of::<str>() && need.index < pass.names() {
                return Ok(());
            }
            let other = schema.position(need.table.id);
            if other.is_none_or(|other| tables[other].settled <= need.index) {
                pass.require(place, other, need)?;
                tables[table].waits.extend(other.map(|other| (other, need.index)));
            }
            Ok::<_, SnapshotError>(())
        })?;
        let must_wait = !tables[table].waits.is_empty();
        tables[table].is_postponed = visited.is_err();
        match visited {
            Ok(visited) => visited?,
            Err(_) if must_wait => {}
            // The symbol was none of the value's own, so `Symbol::with` panics as it does elsewhere.
            Err(error) => panic!("{error}"),
        }
        if must_wait {
            return Ok(true);
        }
        next += 1;
    }
}
