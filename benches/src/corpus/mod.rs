//! The benchmark's inputs: text, and the tokens in it.

pub mod generated;
mod lexer;
mod packed;
mod source;

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

pub use self::packed::Packed;
pub use self::source::Source;

/// The words that an interner is given before any others.
pub type Keywords = &'static [&'static str];

/// Text of less than 4 GiB, and where its tokens are.
#[derive(Default)]
pub struct Corpus {
    text: String,
    spans: Vec<(u32, u32)>,
}

/// A corpus ready to intern, with the right answers.
pub struct Stream<'a> {
    /// The buffer that every token is a part of.
    pub text: &'a str,
    pub tokens: Vec<&'a str>,
    /// For each token, its position in `names`.
    pub ids: Vec<u32>,
    /// The distinct tokens, in order of first appearance.
    pub names: Vec<&'a str>,
    pub keywords: Keywords,
}

impl Corpus {
    /// The words side by side, each one token.
    pub fn of_words(words: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let mut corpus = Self::default();
        for word in words {
            let word = word.as_ref();
            corpus.append(word, std::iter::once(0..word.len()));
        }
        corpus
    }

    fn append(&mut self, text: &str, tokens: impl Iterator<Item = Range<usize>>) {
        let base = self.text.len();
        let offset = |at: usize| u32::try_from(base + at).expect("a corpus is below 4 GiB");
        self.spans.extend(tokens.map(|token| (offset(token.start), offset(token.end))));
        self.text.push_str(text);
        self.text.push('\n');
    }

    pub fn tokens(&self) -> impl Iterator<Item = &str> {
        self.spans.iter().map(|&(start, end)| &self.text[start as usize..end as usize])
    }

    pub fn stream(&self) -> Stream<'_> {
        Stream::new(&self.text, self.tokens().collect())
    }
}

impl<'a> Stream<'a> {
    fn new(text: &'a str, tokens: Vec<&'a str>) -> Self {
        let (mut known, mut names) = (HashMap::default(), Vec::new());
        let id = |&token: &&'a str| {
            *known.entry(token).or_insert_with(|| {
                names.push(token);
                names.len() as u32 - 1
            })
        };
        let ids = tokens.iter().map(id).collect();
        Self { text, tokens, ids, names, keywords: &[] }
    }

    pub fn with_keywords(self, keywords: Keywords) -> Self {
        Self { keywords, ..self }
    }

    /// With its `count` commonest names as the keywords.
    pub fn with_commonest(self, count: usize) -> Self {
        let keywords = self.commonest(count);
        self.with_keywords(keywords)
    }

    /// How often each name occurs.
    pub fn counts(&self) -> Vec<u64> {
        let mut counts = vec![0; self.names.len()];
        for &id in &self.ids {
            counts[id as usize] += 1;
        }
        counts
    }

    pub fn commonest(&self, count: usize) -> Keywords {
        let mut ranked: Vec<_> = self.counts().into_iter().zip(&self.names).collect();
        ranked.sort_by_key(|&(uses, _)| Reverse(uses));
        leak(&ranked.iter().take(count).map(|&(_, &name)| name).collect::<Vec<_>>())
    }

    /// Where one of the tokens is in the text.
    #[inline]
    pub fn range(&self, token: &str) -> Range<usize> {
        let start = token.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + token.len()
    }

    /// The longest start of the stream that has at most `count` distinct names.
    pub fn up_to_names(&self, count: usize) -> Self {
        let end = self.ids.iter().take_while(|&&id| (id as usize) < count).count();
        Self::new(self.text, self.tokens[..end].to_vec()).with_keywords(self.keywords)
    }

    /// About `count` tokens at most, in long runs spread evenly over the stream.
    pub fn sample(&self, count: usize) -> Self {
        Self::new(self.text, spread(&self.tokens, count)).with_keywords(self.keywords)
    }

    /// At most `count` runs of `length` tokens, spread evenly. A shorter stream is one run.
    pub fn runs(&self, count: usize, length: usize) -> Vec<Self> {
        let runs = self.tokens.chunks_exact(length.min(self.tokens.len()));
        let step = runs.len().div_ceil(count);
        let run = |tokens: &[&'a str]| Self::new(self.text, tokens.to_vec());
        runs.step_by(step).map(|tokens| run(tokens).with_keywords(self.keywords)).collect()
    }
}

/// A copy that lasts as long as the process, as a compiler's list of keywords does.
fn leak(words: &[&str]) -> Keywords {
    words.iter().map(|&word| &*word.to_owned().leak()).collect::<Vec<_>>().leak()
}

/// About `count` of the items at most, in runs long enough to keep their locality.
pub fn spread<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    let step = items.len().div_ceil(count).max(1);
    items.chunks(1 << 16).step_by(step).flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_numbers_names_by_first_appearance() {
        let corpus = Corpus::of_words(["b", "aa", "b", "c", "aa"]);
        let stream = corpus.stream();
        assert_eq!(stream.ids, [0, 1, 0, 2, 1]);
        assert_eq!(stream.names, ["b", "aa", "c"]);
        assert_eq!(stream.range(stream.tokens[1]), 2..4);
        assert_eq!(stream.up_to_names(2).tokens, ["b", "aa", "b"]);
    }

    #[test]
    fn the_keywords_are_the_commonest_names_and_pass_to_parts_of_the_stream() {
        let corpus = Corpus::of_words(["a", "b", "c", "c", "b", "c"]);
        let stream = corpus.stream().with_commonest(2);
        for part in [&stream, &stream.up_to_names(1), &stream.sample(1)] {
            assert_eq!(part.keywords, ["c", "b"]);
        }
    }

    #[test]
    fn runs_are_whole_and_reach_across_the_stream() {
        let corpus = Corpus::of_words(["a", "b", "c", "d", "e", "f", "g", "h", "i"]);
        let stream = corpus.stream();
        let runs =
            |count, length| stream.runs(count, length).into_iter().map(|run| run.tokens.concat());
        assert!(runs(2, 2).eq(["ab", "ef"]));
        assert!(runs(9, 4).eq(["abcd", "efgh"]));
        assert!(runs(2, 100).eq(["abcdefghi"]));
    }

    #[test]
    fn a_spread_reaches_across_the_whole() {
        let items: Vec<u32> = (0..8 << 16).collect();
        let spread = spread(&items, 2 << 16);
        assert_eq!((spread.len(), spread[1 << 16]), (2 << 16, 4 << 16));
    }
}
