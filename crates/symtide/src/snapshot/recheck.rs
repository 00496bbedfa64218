//! The last checks of a described file, which are needed only if its types have other names now.

use std::panic::{AssertUnwindSafe, catch_unwind};

use symtide_codec::{Decoder, Encoder, Environment, Error, Guide, Output, with_stack};

use super::values::Purpose;
use super::{MAX_DEPTH, Schema, SnapshotError};
use crate::serde::{SnapshotScope, traced};
use crate::storage::Layer;

/// A table or the root, after it has been loaded.
pub(super) struct Loaded<'a> {
    pub(super) is_root: bool,
    pub(super) name: &'a str,
    pub(super) type_name: &'static str,
    /// How many values it has.
    pub(super) len: usize,
    /// Writes the value at an index.
    pub(super) write: &'a dyn Fn(usize, &mut Encoder<'_>) -> Result<(), Error>,
    /// Reads one value of the type, and drops it.
    pub(super) discard: &'a dyn Fn(&mut Decoder<'_>) -> Result<(), Error>,
}

pub(super) fn check(
    mut guide: Guide,
    schema: &Schema,
    layer: &Layer,
    root: Option<Loaded<'_>>,
) -> Result<(), SnapshotError> {
    let each = |visit: &mut dyn FnMut(&Loaded<'_>)| {
        for entry in &schema.tables {
            let values = &entry.values;
            visit(&Loaded {
                is_root: false,
                name: &entry.name,
                type_name: values.table.name,
                len: layer.len_of(values.table.id),
                write: &|index, encoder| (values.write)(layer, index, encoder),
                discard: &|decoder| (values.read)(layer, decoder, Purpose::Discard),
            });
        }
        root.iter().for_each(visit);
    };

    // An old name may live on where no saved value leads, such as in a variant that none uses.
    let mut explorer = guide.explorer();
    if let Some(explorer) = &mut explorer {
        each(&mut |loaded| explore(explorer, layer, loaded));
    }
    guide.verdict(explorer).map_err(SnapshotError::changed)?;

    // A map or set says nothing when it drops a key that has become equal to another.
    let mut result = Ok(());
    if guide.may_have_lost_items() {
        each(&mut |loaded| {
            if result.is_ok() && guide.has_items(loaded.is_root, loaded.name) {
                let count = count_items(layer, schema.max_depth, loaded);
                result =
                    count.map_or(Ok(()), |n| guide.expect_items(loaded.is_root, loaded.name, n));
            }
        });
    }
    result.map_err(SnapshotError::changed)
}

fn explore(explorer: &mut Guide, layer: &Layer, loaded: &Loaded<'_>) {
    traced(layer, SnapshotScope::default(), |SnapshotScope { trace, .. }| {
        with_stack(|stack| {
            let environment = Environment { stack, trace, max_depth: MAX_DEPTH };
            explorer.explore(loaded.type_name, &mut |explorer, samples| {
                let mut decoder = Decoder::new(samples, environment, Some(explorer));
                // A `Deserialize` may well panic at a value that no `Serialize` wrote.
                let read = AssertUnwindSafe(|| (loaded.discard)(&mut decoder).is_ok());
                catch_unwind(read).unwrap_or(false)
            });
        });
    });
}

/// How many items the sequences and maps of the loaded values have, unless this build cannot save
/// them. They are written and read again, so that they are counted as those of the file were.
fn count_items(layer: &Layer, max_depth: usize, loaded: &Loaded<'_>) -> Option<usize> {
    traced(layer, SnapshotScope::default(), |SnapshotScope { trace, .. }| {
        with_stack(|stack| {
            let (mut output, mut items) = (Output::default(), 0);
            for index in 0..loaded.len {
                output.bytes.clear();
                output.append(stack, max_depth, |encoder| (loaded.write)(index, encoder)).ok()?;
                let environment = Environment { stack, trace, max_depth };
                let mut decoder = Decoder::new(&output.bytes, environment, None);
                decoder.value(loaded.discard).ok()?;
                items += decoder.items;
            }
            Some(items)
        })
    })
}
