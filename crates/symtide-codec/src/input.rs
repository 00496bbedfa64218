//! Reads numbers and strings in postcard's encoding, from bytes that may be hostile.

use std::fmt::Display;
use std::str;

use serde::Deserialize;
use serde::de::Error as _;

use crate::Error;

/// Bytes that are read from the front. No call trusts them.
pub struct Input<'a> {
    rest: &'a [u8],
    all: &'a [u8],
    has_failed: bool,
}

impl<'a> Input<'a> {
    /// Starts at the first byte.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, all: bytes, has_failed: false }
    }

    /// How many bytes are left.
    #[inline]
    pub fn left(&self) -> usize {
        self.rest.len()
    }

    /// How many bytes have been read.
    #[inline]
    pub fn offset(&self) -> usize {
        self.all.len() - self.rest.len()
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Goes on at `offset`, which must be within the input.
    pub(crate) fn seek(&mut self, offset: usize) {
        self.rest = &self.all[offset..];
    }

    /// Fails if any bytes are left.
    pub fn expect_end(&mut self) -> Result<(), Error> {
        match self.left() {
            0 => Ok(()),
            extra => Err(self.fail(format_args!("{extra} bytes are left over"))),
        }
    }

    /// Whether an error was made here, and so not by a type that refused what it was given.
    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed
    }

    #[cold]
    pub(crate) fn fail(&mut self, cause: impl Display) -> Error {
        self.has_failed = true;
        Error::custom(cause)
    }

    /// Reads a number, a `bool` or an `Option<()>`.
    #[inline]
    pub fn take<T: Deserialize<'a>>(&mut self) -> Result<T, Error> {
        let value;
        (value, self.rest) = postcard::take_from_bytes(self.rest).map_err(|it| self.explain(it))?;
        Ok(value)
    }

    /// As [`take`](Self::take), but quick for the short numbers that most of a snapshot is.
    #[inline]
    pub fn take_unsigned<T: Deserialize<'a> + From<u32>>(&mut self) -> Result<T, Error> {
        let low = |byte: u8| u32::from(byte & 0x7f);
        let number;
        (number, self.rest) = match *self.rest {
            [a @ ..0x80, ref rest @ ..] => (low(a), rest),
            [a, b @ ..0x80, ref rest @ ..] => (low(a) | low(b) << 7, rest),
            [a, b, c @ ..0x80, ref rest @ ..] => (low(a) | low(b) << 7 | low(c) << 14, rest),
            _ => return self.take_long(),
        };
        Ok(number.into())
    }

    #[inline(never)]
    fn take_long<T: Deserialize<'a>>(&mut self) -> Result<T, Error> {
        self.take()
    }

    #[cold]
    fn explain(&mut self, error: postcard::Error) -> Error {
        match error {
            postcard::Error::DeserializeUnexpectedEnd => self.fail("the input ends inside it"),
            error => self.fail(error),
        }
    }

    /// Reads a length, which can exceed the number of bytes left by `slack`.
    #[inline]
    pub fn take_len(&mut self, slack: usize) -> Result<usize, Error> {
        let len = self.take_unsigned::<u64>()?;
        usize::try_from(len).ok().filter(|&len| len <= self.rest.len() + slack).ok_or_else(|| {
            self.fail(format_args!("a length of {len} is more than the input can hold"))
        })
    }

    /// Reads a length, and then so many bytes.
    pub fn take_bytes(&mut self) -> Result<&'a [u8], Error> {
        let (len, bytes) = (self.take_len(0)?, self.rest);
        self.rest = &bytes[len..];
        Ok(&bytes[..len])
    }

    /// As [`take_bytes`](Self::take_bytes), of UTF-8.
    pub fn take_str(&mut self) -> Result<&'a str, Error> {
        str::from_utf8(self.take_bytes()?).map_err(|_| self.fail("a string is not UTF-8"))
    }

    /// Not postcard's, which before version 1.2 took the first character of a longer string.
    pub(crate) fn take_char(&mut self) -> Result<char, Error> {
        self.take_str()?.parse().map_err(|_| self.fail("a `char` is not one character long"))
    }
}
