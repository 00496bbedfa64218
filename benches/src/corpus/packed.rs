//! A stream in a form that another process can take up quickly.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{Stream, leak};

/// Text between two tokens is left out if it is longer than this, as between a sample's runs.
const MAX_GAP: usize = 4096;

#[derive(Serialize, Deserialize)]
pub struct Packed<'a> {
    #[serde(borrow)]
    text: Cow<'a, str>,
    /// Each token's distance from the one before, its length and its id.
    tokens: Vec<[u32; 3]>,
    #[serde(borrow)]
    keywords: Vec<&'a str>,
}

impl Stream<'_> {
    pub fn pack(&self) -> Packed<'static> {
        let (mut text, mut end) = (String::new(), 0);
        let pack = |(token, &id): (&&str, &u32)| {
            let range = self.range(token);
            let gap = range.start.checked_sub(end).filter(|&gap| gap <= MAX_GAP).unwrap_or(0);
            text.push_str(&self.text[range.start - gap..range.end]);
            end = range.end;
            [gap as u32, token.len() as u32, id]
        };
        let tokens = self.tokens.iter().zip(&self.ids).map(pack).collect();
        Packed { text: text.into(), tokens, keywords: self.keywords.to_vec() }
    }
}

impl Packed<'_> {
    pub fn unpack(&self) -> Stream<'_> {
        let (mut names, mut end) = (Vec::new(), 0);
        let unpack = |&[gap, len, id]: &[u32; 3]| {
            let start = end + gap as usize;
            end = start + len as usize;
            let token = &self.text[start..end];
            if id as usize == names.len() {
                names.push(token);
            }
            (token, id)
        };
        let (tokens, ids) = self.tokens.iter().map(unpack).unzip();
        Stream { text: &self.text, tokens, ids, names, keywords: leak(&self.keywords) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Corpus;

    #[test]
    fn a_stream_comes_back_whole_but_for_its_long_gaps() {
        let long = "x".repeat(MAX_GAP);
        let corpus = Corpus::of_words(["b", "é", &long, "é", "c"]);
        let mut stream = corpus.stream();
        stream.tokens.remove(2);
        let stream = Stream::new(stream.text, stream.tokens).with_commonest(1);

        let bytes = postcard::to_stdvec(&stream.pack()).unwrap();
        let packed: Packed<'_> = postcard::from_bytes(&bytes).unwrap();
        let copy = packed.unpack();
        assert_eq!((copy.text, copy.keywords), ("b\néé\nc", &["é"][..]));
        assert_eq!((copy.tokens, copy.ids, copy.names), (stream.tokens, stream.ids, stream.names));
    }
}
