//! Loading the text of a snapshot, trusting none of it.

use alloc::vec::Vec;
use core::ops::Range;
use core::str;

use symtide_codec::Input;

use super::sections::{checked_len, expect_end, field};
use super::{Place, SnapshotError, TEXT};
use crate::session::{Builder, Session};
use crate::storage::Layer;
use crate::text::TextInterner;

/// How many names are interned between checks for a duplicate.
const CHUNK: usize = 2048;

/// The text of a snapshot, whose lengths are known to cut it into whole strings.
pub(super) struct Names<'a> {
    keywords: usize,
    pub(super) len: usize,
    lengths: &'a [u8],
    text: &'a str,
}

impl<'a> Names<'a> {
    pub(super) fn read(body: &mut Input<'a>) -> Result<Self, SnapshotError> {
        let (keywords, len, lengths, bytes): (u64, u64, _, _) = field(body, "the text", |body| {
            Ok((body.take()?, body.take()?, body.take_bytes()?, body.take_bytes()?))
        })?;
        let len = checked_len(TEXT, len, lengths.len())?;
        if keywords > len as u64 {
            let cause = alloc::format!("it claims {keywords} keywords among {len} strings");
            return Err(SnapshotError::malformed(cause));
        }
        // Up to the first bad byte, so that the string it is in can be named.
        let text = str::from_utf8(bytes)
            .unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()));

        let (mut rest, mut end) = (Input::new(lengths), 0usize);
        for index in 0..len {
            let place = Place { table: TEXT, index };
            let size = rest.take_unsigned::<u64>().map_err(|cause| place.invalid(cause))?;
            let next = usize::try_from(size).ok().and_then(|size| end.checked_add(size));
            end = next.filter(|&end| end <= bytes.len()).ok_or_else(|| {
                place.invalid(format_args!("a length of {size} is more than the input can hold"))
            })?;
            if !text.is_char_boundary(end) {
                return Err(place.invalid("it is not UTF-8"));
            }
        }
        expect_end(rest.left(), "the last length")?;
        expect_end(bytes.len() - end, "the last string")?;
        Ok(Self { keywords: keywords as usize, len, lengths, text })
    }

    fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let (mut lengths, mut end) = (Input::new(self.lengths), 0);
        (0..self.len).map(move |_| {
            let start = end;
            end += lengths.take_unsigned::<u64>().expect("the lengths were checked") as usize;
            start..end
        })
    }

    fn keywords(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ranges().take(self.keywords).map(|range| &self.text[range])
    }

    pub(super) fn start_session(&self, builder: &Builder) -> Result<Session, SnapshotError> {
        self.compare_keywords(builder.keyword_list())?;
        let session = match builder.keyword_list() {
            [] => builder.build_over(self.keywords()),
            // These are static, and need no copy.
            _ => builder.clone().try_build(),
        };
        session.map_err(|error| match error {
            crate::Error::DuplicateKeyword { first, second } => {
                SnapshotError::Duplicate { table: TEXT.into(), first, second }
            }
            error => error.into(),
        })
    }

    pub(super) fn intern(&self, layer: &Layer) -> Result<(), SnapshotError> {
        if self.len > self.keywords {
            // The empty string takes a byte too.
            layer.reserve_text(self.len - self.keywords, self.text.len() + 1);
        }

        // No cache: every name is new.
        let interner = TextInterner::uncached(layer);
        let (mut ranges, mut symbols) = (self.ranges().skip(self.keywords), Vec::new());
        for start in (self.keywords..self.len).step_by(CHUNK) {
            symbols.clear();
            interner.intern_ranges(self.text, ranges.by_ref().take(CHUNK), &mut symbols)?;
            for (index, symbol) in (start..).zip(&symbols) {
                Place { table: TEXT, index }.expect_new(symbol.index())?;
            }
        }
        Ok(())
    }

    fn compare_keywords(&self, list: &'static [&'static str]) -> Result<(), SnapshotError> {
        let index = self.keywords().zip(list).take_while(|(stored, own)| stored == *own).count();
        if list.is_empty() || index == list.len().max(self.keywords) {
            return Ok(());
        }
        let stored = self.keywords().nth(index).map(Into::into);
        Err(SnapshotError::KeywordsDiffer { index, stored, expected: list.get(index).copied() })
    }
}
