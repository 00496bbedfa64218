//! Cutting the body of a snapshot into its sections, trusting none of it.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use symtide_codec::{Description, Error, Guide, Input};

use super::frame::Version;
use super::{Schema, SnapshotError};
use crate::symbol::MAX_VALUES;

/// What comes before the text.
pub(super) struct Start<'a> {
    /// Checks values against the description, if there is one.
    pub(super) guide: Option<Guide>,
    /// The root's bytes. Empty if there is none.
    pub(super) root: &'a [u8],
    /// The checksum of the root's shape, in version 2.
    pub(super) shape: Option<u32>,
}

/// Reads the start of a body, and checks that its root, or its lack of one, is what is `expected`.
pub(super) fn start<'a>(
    schema: &Schema,
    expected: Option<&str>,
    version: Version,
    body: &mut Input<'a>,
) -> Result<Start<'a>, SnapshotError> {
    if schema.is_described && !schema.allows_undescribed && version != Version::Described {
        return Err(SnapshotError::Undescribed { version: version as u32 });
    }
    let mut start = Start { guide: None, root: &[], shape: None };
    let mut stored = None;
    match version {
        Version::Plain => {}
        Version::Rooted => field(body, "the root", |body| {
            stored = Some(String::from(body.take_str()?));
            start.shape = Some(body.take()?);
            Ok(())
        })?,
        Version::Described => {
            let description =
                field(body, "the description", |body| Description::from_bytes(body.take_bytes()?))?;
            stored = description.root_name().map(String::from);
            start.guide =
                Some(Guide::checking(description, schema.table_names(), schema.wants_exact_names));
        }
    }
    if stored.is_some() {
        start.root = field(body, "the root", Input::take_bytes)?;
    }
    if stored.as_deref() != expected {
        return Err(SnapshotError::RootDiffers { stored, expected: expected.map(String::from) });
    }
    Ok(start)
}

/// The number of values and the bytes of each table of the schema. One that the snapshot lacks is
/// empty.
pub(super) fn tables<'a>(
    schema: &Schema,
    body: &mut Input<'a>,
) -> Result<Vec<(usize, &'a [u8])>, SnapshotError> {
    let mut tables = Vec::new();
    for _ in 0..field(body, "the number of tables", Input::take::<u64>)? {
        let (name, len, bytes) = field(body, "a table", |body| {
            Ok((body.take_str()?, body.take()?, body.take_bytes()?))
        })?;
        let at =
            schema.search(name).map_err(|_| SnapshotError::UnknownTable { name: name.into() })?;
        if at < tables.len() {
            return Err(SnapshotError::malformed(format_args!(
                "table `{name}` is a duplicate or out of order"
            )));
        }
        tables.resize(at, Default::default());
        // Values differ, so at most one takes no bytes.
        tables.push((checked_len(name, len, bytes.len() + 1)?, bytes));
    }
    tables.resize(schema.tables.len(), Default::default());
    expect_end(body.left(), "the last table")?;
    Ok(tables)
}

pub(super) fn field<'a, T>(
    body: &mut Input<'a>,
    what: &str,
    read: impl FnOnce(&mut Input<'a>) -> Result<T, Error>,
) -> Result<T, SnapshotError> {
    read(body).map_err(|cause| SnapshotError::malformed(format_args!("{what}: {cause}")))
}

pub(super) fn expect_end(left: usize, last: impl Display) -> Result<(), SnapshotError> {
    match left {
        0 => Ok(()),
        extra => Err(SnapshotError::malformed(format_args!("{extra} bytes follow {last}"))),
    }
}

/// Checks a claim of `len` values where there is room for `most`.
pub(super) fn checked_len(table: &str, len: u64, most: usize) -> Result<usize, SnapshotError> {
    let most = most.min(MAX_VALUES);
    usize::try_from(len).ok().filter(|&len| len <= most).ok_or_else(|| {
        SnapshotError::malformed(format_args!(
            "table `{table}` claims {len} values, but the input can hold only {most}"
        ))
    })
}
