//! What surrounds the body: magic number, version and length before, and a checksum after.

use alloc::vec::Vec;
use std::io::{self, Read, Write};

use super::{SnapshotError, VERSION};

const MAGIC: [u8; 8] = *b"\x89SYMTIDE";

const HEADER: usize = 20;
const CHECKSUM: usize = 4;

/// Writes a snapshot whose body is these parts, back to back.
pub(super) fn write(body: &[Vec<u8>], mut writer: impl Write) -> io::Result<()> {
    let len: u64 = body.iter().map(|part| part.len() as u64).sum();
    let header = [&MAGIC[..], &VERSION.to_le_bytes(), &len.to_le_bytes()].concat();
    let mut checksum = crc32fast::Hasher::new();
    for part in [&header].into_iter().chain(body) {
        checksum.update(part);
        writer.write_all(part)?;
    }
    writer.write_all(&checksum.finalize().to_le_bytes())?;
    writer.flush()
}

/// Reads a whole snapshot, and returns its body.
pub(super) fn read(mut reader: impl Read) -> Result<Vec<u8>, SnapshotError> {
    let mut header = Vec::new();
    reader.by_ref().take(HEADER as u64).read_to_end(&mut header)?;
    let len = body_len(&header)?;

    // The buffer grows with what arrives, not with what is claimed. One more byte shows excess.
    let wanted = len.saturating_add(CHECKSUM as u64);
    let mut body = Vec::new();
    let found = reader.take(wanted.saturating_add(1)).read_to_end(&mut body)? as u64;
    if found < wanted {
        let [expected, found] = [wanted, found].map(|size| size.saturating_add(HEADER as u64));
        return Err(SnapshotError::Truncated { expected, found });
    }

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
    Ok(body)
}

fn body_len(header: &[u8]) -> Result<u64, SnapshotError> {
    if header.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
        return Err(SnapshotError::NotASnapshot);
    }
    let truncated = || SnapshotError::Truncated {
        expected: (HEADER + CHECKSUM) as u64,
        found: header.len() as u64,
    };
    let rest = header.get(MAGIC.len()..).unwrap_or_default();
    let (version, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
    match u32::from_le_bytes(*version) {
        VERSION => Ok(u64::from_le_bytes(*rest.first_chunk().ok_or_else(truncated)?)),
        version => Err(SnapshotError::UnknownVersion { version }),
    }
}
