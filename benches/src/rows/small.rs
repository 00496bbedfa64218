//! Whole small sessions, as a server or a test suite makes them.

use std::hint::black_box;

use anyhow::Result;
use foldhash::fast::RandomState as Fold;
use lasso::{Rodeo, Spur};
use rustc_hash::FxBuildHasher as Fx;
use string_interner::backend::{BufferBackend, StringBackend};
use string_interner::{DefaultHashBuilder, StringInterner};
use symtide::Session;

use super::Setting;
use crate::corpus::{self, Corpus, Keywords};
use crate::interners::{self, Entry, Interner, OURS, Visitor};
use crate::options::Options;
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::{check, work};

pub const NAMES: usize = 200;
/// Enough different sets that no branch predictor can learn them.
pub const SETS: usize = 1024;

const FILE_TOKENS: usize = 2000;
const FILE_KEYWORDS: usize = 500;

const RESET: &str = "symtide, with reset";
const UNIT: &str = "ns a session";

/// Makes a session for each `set` of the tokens.
struct Lineup<'a> {
    race: Race<'a>,
    tokens: &'a [&'a str],
    set: usize,
    keywords: Keywords,
    options: &'a Options,
}

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        self.anew::<I>(&entry.name, Role::Peer);
    }
}

impl<'a> Lineup<'a> {
    fn new(tokens: &'a [&'a str], set: usize, keywords: Keywords, options: &'a Options) -> Self {
        Self { race: Race::default(), tokens, set, keywords, options }
    }

    fn with_new_sessions(mut self) -> Self {
        interners::each_peer(&self.options.peers, &mut self);
        self.cloned::<StringInterner<StringBackend, DefaultHashBuilder>>(
            "string-interner string, default",
        );
        self.cloned::<StringInterner<StringBackend, Fx>>("string-interner string, FxHash");
        self.cloned::<StringInterner<BufferBackend, DefaultHashBuilder>>(
            "string-interner buffer, default",
        );
        self.cloned::<StringInterner<BufferBackend, Fx>>("string-interner buffer, FxHash");
        self.cloned::<Rodeo<Spur, Fx>>("lasso, FxHash");
        self.anew::<Session>(OURS, Role::Ours);
        self
    }

    fn anew<I: Interner>(&mut self, name: &str, role: Role) {
        let Self { tokens, set, keywords, .. } = *self;
        self.race.add(name, role, move || sessions(tokens, set, || I::with_keywords(keywords)));
    }

    /// A peer that can be cloned need not hash its keywords again.
    fn cloned<I: Interner + Clone>(&mut self, peer: &str) {
        let Self { tokens, set, keywords, .. } = *self;
        if interners::selected(&self.options.peers, peer) {
            let model = I::with_keywords(keywords);
            let round = move || sessions(tokens, set, || model.clone());
            self.race.add(&format!("{peer}, cloned"), Role::Peer, round);
        }
    }

    /// lasso is the one peer that can be emptied. It forgets its keywords too.
    fn cleared<H: interners::Hasher>(&mut self, peer: &str) {
        let keywords = self.keywords;
        if interners::selected(&self.options.peers, peer) {
            self.reused(
                &format!("{peer}, with clear"),
                Role::Peer,
                move |rodeo: &mut Rodeo<Spur, H>| {
                    rodeo.clear();
                    rodeo.add_keywords(keywords);
                },
            );
        }
    }

    fn reused<I: Interner>(&mut self, name: &str, role: Role, empty: impl Fn(&mut I) + 'a) {
        let Self { tokens, set, keywords, .. } = *self;
        self.race.add(name, role, move || {
            let mut interner = I::with_keywords(keywords);
            each_set(tokens, set, |set, out, inspect: Inspect<'_, I>| {
                interner.intern_all(set, out);
                inspect(&interner, out);
                empty(&mut interner);
            })
        });
    }

    fn run(self, work: &str, corpus: &str) -> Result<Table> {
        self.race.run(work, corpus, UNIT, Rounds::USUAL.unless_given(self.options))
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { corpus, stream, options } = setting;
    let (mut pool, mut rng) = (stream.names.clone(), fastrand::Rng::with_seed(4));
    let mut names = Vec::new();
    for _ in 0..SETS {
        for drawn in 0..NAMES {
            let other = rng.usize(drawn..pool.len());
            pool.swap(drawn, other);
        }
        names.extend_from_slice(&pool[..NAMES]);
    }
    let names = Corpus::of_words(names);
    let names: &Vec<&str> = &names.tokens().collect();

    let mut new = Lineup::new(names, NAMES, stream.keywords, options).with_new_sessions();
    new.reused(RESET, Role::Ours, Session::reset);
    let mut new = new.run("small session", corpus)?.judged(OURS, Target::Times(1.0));
    new.judge("small session with reset, against a new peer", RESET, Target::None);

    let mut reused = Lineup::new(names, NAMES, stream.keywords, options);
    reused.cleared::<Fx>("lasso, FxHash");
    reused.cleared::<Fold>("lasso, foldhash");
    reused.reused(RESET, Role::Ours, Session::reset);
    let reused = reused.run("small session, both reusing memory", corpus)?;
    Ok(vec![new, reused.judged(RESET, Target::Times(1.0))])
}

/// A session for each source file, in a language with many keywords and built-in names.
pub fn for_each_file(Setting { corpus, stream, options }: Setting<'_>) -> Result<Vec<Table>> {
    let tokens = corpus::spread(&stream.tokens, 256 * FILE_TOKENS);
    let lineup = Lineup::new(&tokens, FILE_TOKENS, stream.commonest(FILE_KEYWORDS), options);
    let table = lineup.with_new_sessions().run("a session for each 2,000 tokens", corpus)?;
    Ok(vec![table.judged(OURS, Target::Times(1.2))])
}

/// Nanoseconds to make an interner, intern `size` of the `names` and drop it.
pub fn sessions<I: Interner>(names: &[&str], size: usize, new: impl Fn() -> I) -> Result<f64> {
    each_set(names, size, |set, out, inspect: Inspect<'_, I>| {
        let mut interner = new();
        interner.intern_all(set, out);
        inspect(&interner, out);
    })
}

type Inspect<'a, I> = &'a mut dyn FnMut(&I, &[<I as Interner>::Symbol]);

/// A session is gone before the clock stops, so the sets run twice: checked, and then timed.
fn each_set<I: Interner>(
    names: &[&str],
    size: usize,
    mut session: impl FnMut(&[&str], &mut Vec<I::Symbol>, Inspect<'_, I>),
) -> Result<f64> {
    let mut out = Vec::with_capacity(size);
    let mut right = 0;
    for set in names.chunks(size) {
        out.clear();
        session(set, &mut out, &mut |interner, symbols| {
            let pairs = symbols.iter().zip(set);
            right += pairs.filter(|&(&symbol, &name)| interner.resolve(symbol) == name).count();
        });
    }
    check::sum(right as u64, names.len() as u64)?;

    let ((), nanos) = work::timed(|| {
        for set in names.chunks(size) {
            out.clear();
            session(set, &mut out, &mut |interner, symbols| {
                black_box((interner, symbols));
            });
        }
    });
    Ok(nanos / names.chunks(size).len() as f64)
}
