//! The bytes of values, in postcard's encoding.

use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::ser::Error as _;

use super::digest::Digest;
use super::variants::WrittenVariants;
use super::{Encoder, Sink};
use crate::Error;
use crate::stack::{Stack, TOO_DEEP};

/// Where values are written, and what is noted about them.
#[derive(Default)]
pub struct Output {
    /// The values, back to back.
    pub bytes: Vec<u8>,
    /// If it is there, it is told of each variant. A decoder that records a description needs it.
    pub variants: Option<WrittenVariants>,
    pub(super) digest: Option<Digest>,
}

impl Output {
    /// Appends the value that `write` gives to the encoder. After an error, part of it may be there.
    #[inline]
    pub fn append(
        &mut self,
        stack: &Stack,
        max_depth: usize,
        write: impl FnOnce(&mut Encoder<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let result = write(&mut Encoder::new(Sink::Output(self), stack, max_depth));
        if stack.is_exhausted() { Err(Error::custom(TOO_DEEP)) } else { result }
    }

    /// As [`append`](Self::append) to an empty output, and returns a hash by which values that are
    /// not `PartialEq` can be compared. The items of a sequence or map count in any order.
    pub fn append_digested(
        &mut self,
        stack: &Stack,
        max_depth: usize,
        value: &dyn super::Emit,
    ) -> Result<u64, Error> {
        self.digest = Some(Digest::new());
        let result = self.append(stack, max_depth, |encoder| value.emit(encoder));
        let digest = self.digest.take().map_or(0, |mut digest| digest.finish(&self.bytes));
        result.map(|()| digest)
    }
}

/// Appends numbers and strings, in postcard's encoding.
#[inline]
pub fn append(fields: impl Serialize, bytes: &mut Vec<u8>) {
    struct Append<'a>(&'a mut Vec<u8>);

    impl Flavor for Append<'_> {
        type Output = ();

        #[inline]
        fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
            self.0.push(byte);
            Ok(())
        }

        #[inline]
        fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
            // Most numbers are too short to be worth a call of `memcpy`.
            match *bytes {
                [a] => self.0.push(a),
                [a, b] => self.0.extend_from_slice(&[a, b]),
                _ => self.0.extend_from_slice(bytes),
            }
            Ok(())
        }

        fn finalize(self) -> postcard::Result<()> {
            Ok(())
        }
    }

    postcard::serialize_with_flavor(&fields, Append(bytes)).expect("it takes any number or string");
}

/// As [`append`], in half the time. Most of a snapshot is indexes, lengths and variants' numbers.
#[inline]
pub fn append_unsigned(number: u64, bytes: &mut Vec<u8>) {
    let [a, b, c] = [number as u8, (number >> 7) as u8, (number >> 14) as u8];
    // With room for certain, no call is made and no register is saved.
    match number {
        _ if bytes.capacity() - bytes.len() < 3 => append_long(number, bytes),
        ..0x80 => bytes.extend_from_slice(&[a]),
        0x80..0x4000 => bytes.extend_from_slice(&[a | 0x80, b]),
        0x4000..0x20_0000 => bytes.extend_from_slice(&[a | 0x80, b | 0x80, c]),
        _ => append_long(number, bytes),
    }
}

#[inline(never)]
fn append_long(number: u64, bytes: &mut Vec<u8>) {
    append(number, bytes);
}
