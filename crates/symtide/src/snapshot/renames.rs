//! The last check of a described file: that types with new names were only renamed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::de::value::Error;

use super::decoder::{Context, Decoder};
use super::description::Guide;
use super::values::Purpose;
use super::{MAX_DEPTH, Schema, SnapshotError};
use crate::serde::{Trace, traced, with_stack};
use crate::storage::Layer;

/// Reads one value of a type, and drops it.
pub(super) type Discard<'a> = &'a dyn Fn(&mut Decoder<'_>) -> Result<(), Error>;

/// `root` is the root's `type_name`, and a way to read one.
pub(super) fn check(
    guide: Guide,
    schema: &Schema,
    layer: &Layer,
    root: Option<(&'static str, Discard<'_>)>,
) -> Result<(), SnapshotError> {
    // An old name may live on where no saved value leads, such as in a variant that none uses.
    let explored = guide.explorer().map(|mut explorer| {
        for entry in &schema.tables {
            let read = |decoder: &mut Decoder<'_>| {
                (entry.values.read)(layer, decoder, Purpose::Discard).map(drop)
            };
            explore(&mut explorer, layer, entry.values.table.name, &read);
        }
        if let Some((rust, read)) = root {
            explore(&mut explorer, layer, rust, read);
        }
        explorer
    });
    guide.verdict(explored)
}

fn explore(explorer: &mut Guide, layer: &Layer, rust: &'static str, read: Discard<'_>) {
    traced(layer, Trace::default(), |trace| {
        with_stack(|stack| {
            let context = Context { stack, trace, max_depth: MAX_DEPTH };
            explorer.explore(rust, &mut |explorer| {
                let mut decoder = Decoder::new(&[], context, Some(explorer));
                // A `Deserialize` may well panic at a value that no `Serialize` wrote.
                catch_unwind(AssertUnwindSafe(|| read(&mut decoder).is_ok())).unwrap_or(false)
            });
        });
    });
}
