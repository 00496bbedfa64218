//! What surrounds the body: magic number, version and length before, and a checksum after.

use alloc::vec::Vec;
use std::io::{self, Read, Write};

use serde::Serialize;
use symtide_codec::append;

use super::SnapshotError;

const MAGIC: [u8; 8] = *b"\x89SYMTIDE";

const HEADER: usize = 20;
const CHECKSUM: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    Plain = 1,
    /// The body starts with a root.
    Rooted = 2,
    /// The body starts with a description, which says whether a root follows.
    Described = 3,
}

/// What is to be written: a version, and a body in parts that go back to back.
pub(super) struct Body {
    pub(super) version: Version,
    pub(super) parts: Vec<Vec<u8>>,
}

/// What has been read: a version, and a body whose checksum is right.
pub(super) struct Stored {
    pub(super) version: Version,
    pub(super) body: Vec<u8>,
}

/// Numbers and strings, in postcard's encoding.
pub(super) fn heading(fields: impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(fields, &mut bytes);
    bytes
}

pub(super) fn write(body: &Body, writer: &mut dyn Write) -> io::Result<()> {
    let len: u64 = body.parts.iter().map(|part| part.len() as u64).sum();
    let header = [&MAGIC[..], &(body.version as u32).to_le_bytes(), &len.to_le_bytes()].concat();
    let mut checksum = crc32fast::Hasher::new();
    for part in [&header].into_iter().chain(&body.parts) {
        checksum.update(part);
        writer.write_all(part)?;
    }
    writer.write_all(&checksum.finalize().to_le_bytes())?;
    writer.flush()
}

/// As [`read`]. A slice tells its size, and most other readers do not.
#[expect(clippy::unbuffered_bytes, reason = "no byte is read that way")]
pub(super) fn read_from(mut reader: impl Read) -> Result<Stored, SnapshotError> {
    let size = reader.by_ref().bytes().size_hint().1;
    read(&mut reader, size.map(|size| size as u64))
}

/// Reads a whole snapshot from an input that is expected to have `size` bytes, if that is known.
pub(super) fn read(reader: &mut dyn Read, size: Option<u64>) -> Result<Stored, SnapshotError> {
    let mut header = Vec::new();
    reader.take(HEADER as u64).read_to_end(&mut header)?;
    let (version, len) = parse_header(&header)?;

    let wanted = len.saturating_add(CHECKSUM as u64);
    // One more byte shows excess.
    let expected = size.and_then(|size| size.checked_sub(HEADER as u64 - 1));
    let (body, found) = read_up_to(reader, wanted.saturating_add(1), expected)?;
    if found < wanted {
        let [expected, found] = [wanted, found].map(|size| size.saturating_add(HEADER as u64));
        return Err(SnapshotError::Truncated { expected, found });
    }

    let mut body = body.ok_or_else(|| too_large(wanted.saturating_add(HEADER as u64)))?;
    let stored = body.split_off(len as usize);
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&header);
    checksum.update(&body);
    if stored[..CHECKSUM] != checksum.finalize().to_le_bytes() {
        return Err(SnapshotError::Damaged);
    }
    if found > wanted {
        return Err(SnapshotError::malformed("there are bytes after the checksum"));
    }
    Ok(Stored { version, body })
}

/// Up to `most` bytes, if there is memory for them, and how many there were. There are likely to
/// be fewer than `expected`.
fn read_up_to(
    reader: &mut dyn Read,
    most: u64,
    mut expected: Option<u64>,
) -> io::Result<(Option<Vec<u8>>, u64)> {
    let (mut reader, mut bytes) = (reader.take(most), Vec::new());
    loop {
        // A claim is believed only to 32 times what has arrived. The last step lands on it, and
        // the one before is small beside it.
        let mut size = most;
        while size > (bytes.len() as u64 * 32).max(64 << 10) {
            size = size.div_ceil(32);
        }
        // A damaged length then costs no memory beyond the input's size.
        size = expected.take().map_or(size, |expected| expected.min(most));
        let step = size - bytes.len() as u64;
        if !usize::try_from(step).is_ok_and(|step| bytes.try_reserve_exact(step).is_ok()) {
            // Whether it is too large or only claims to be shows at its end.
            return Ok((None, bytes.len() as u64 + io::copy(&mut reader, &mut io::sink())?));
        }
        let arrived = reader.by_ref().take(step).read_to_end(&mut bytes)? as u64;
        if arrived < step || size == most {
            let found = bytes.len() as u64;
            return Ok((Some(bytes), found));
        }
    }
}

fn too_large(size: u64) -> io::Error {
    let cause = match isize::try_from(size) {
        Ok(_) => "and there is no memory for them".into(),
        Err(_) => alloc::format!("more than this {}-bit machine can hold", usize::BITS),
    };
    io::Error::new(io::ErrorKind::OutOfMemory, alloc::format!("it has {size} bytes, {cause}"))
}

fn parse_header(header: &[u8]) -> Result<(Version, u64), SnapshotError> {
    if header.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
        return Err(SnapshotError::NotASnapshot);
    }
    let truncated = || SnapshotError::Truncated {
        expected: (HEADER + CHECKSUM) as u64,
        found: header.len() as u64,
    };
    let rest = header.get(MAGIC.len()..).unwrap_or_default();
    let (version, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
    let version = match u32::from_le_bytes(*version) {
        1 => Version::Plain,
        2 => Version::Rooted,
        3 => Version::Described,
        version => return Err(SnapshotError::UnknownVersion { version }),
    };
    Ok((version, u64::from_le_bytes(*rest.first_chunk().ok_or_else(truncated)?)))
}
