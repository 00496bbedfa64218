//! Keys that no source tree supplies. They are the same in every run.

use fastrand::Rng;

use super::{Corpus, Keywords};

const KEYS: usize = 200_000;
const TOKENS: usize = 1_000_000;

/// Paths of about 100 bytes, the first 62 of them in common.
pub fn long_paths() -> Corpus {
    const PREFIX: &str = "/srv/build/workspace/monorepo/third_party/vendor/sources/main/";
    drawn_from(|rng: &mut Rng| {
        let (package, module) = (rng.u32(..300), rng.u32(..40));
        format!("{PREFIX}package_{package}/src/module_{module}/{}.rs", word(rng))
    })
}

/// Random ids of 32 bytes. They are letters and digits, because most peers take only text.
pub fn random_ids() -> Corpus {
    drawn_from(|rng: &mut Rng| (0..32).map(|_| rng.alphanumeric()).collect())
}

/// `count` distinct names, of about the length of distinct identifiers.
pub fn distinct_names(count: usize) -> Corpus {
    let mut rng = Rng::with_seed(2);
    Corpus::of_words((0..count).map(|n| format!("{}_{n:08x}", word(&mut rng))))
}

/// `count` keywords, none of which is among the [`distinct_names`].
pub fn keywords(count: usize) -> Keywords {
    Corpus::of_words((0..count).map(|n| format!("kw{n}"))).stream().commonest(count)
}

fn drawn_from(mut key: impl FnMut(&mut Rng) -> String) -> Corpus {
    let mut rng = Rng::with_seed(1);
    let keys: Vec<String> = (0..KEYS).map(|_| key(&mut rng)).collect();
    Corpus::of_words((0..TOKENS).map(|_| &keys[rng.usize(..KEYS)]))
}

fn word(rng: &mut Rng) -> String {
    (0..rng.usize(2..14)).map(|_| rng.lowercase()).collect()
}
