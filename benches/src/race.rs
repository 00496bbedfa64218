//! Runs contenders in interleaved rounds and takes their medians.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::options::Options;
use crate::results::{Figure, Role, Table};

/// How many of the peers run every round.
const FINALISTS: usize = 3;

/// All contenders run the heats. Only ours and the three leading peers run the finals.
#[derive(Clone, Copy)]
pub struct Rounds {
    heats: usize,
    /// The fewest and the most rounds, heats included.
    least: usize,
    most: usize,
    /// How long the finals go on in between. More rounds steady the medians on a noisy machine.
    finals: Duration,
}

impl Rounds {
    pub const USUAL: Self = Self { heats: 3, least: 7, most: 41, finals: Duration::from_secs(12) };
    /// For work that takes seconds a round.
    pub const FEW: Self = Self { heats: 1, ..Self::exactly(3) };
    /// For a figure that does not vary.
    pub const ONE: Self = Self::exactly(1);

    const fn exactly(rounds: usize) -> Self {
        Self { heats: rounds, least: rounds, most: rounds, finals: Duration::ZERO }
    }

    pub fn unless_given(self, options: &Options) -> Self {
        options.rounds.map_or(self, |n| Self::exactly(n.get()))
    }
}

struct Contender<'a> {
    name: String,
    role: Role,
    round: Box<dyn FnMut() -> Result<f64> + 'a>,
    samples: Vec<f64>,
}

#[derive(Default)]
pub struct Race<'a> {
    contenders: Vec<Contender<'a>>,
}

impl<'a> Race<'a> {
    /// Enters a contender. `round` does the work once, checks it, and returns its figure.
    pub fn add(&mut self, name: &str, role: Role, round: impl FnMut() -> Result<f64> + 'a) {
        let (name, round) = (name.to_owned(), Box::new(round));
        self.contenders.push(Contender { name, role, round, samples: Vec::new() });
    }

    pub fn run(
        mut self,
        work: &str,
        corpus: &str,
        unit: &'static str,
        rounds: Rounds,
    ) -> Result<Table> {
        eprintln!("{corpus}: {work}");
        // Shuffled, because each contender inherits the heap and the caches of the one before.
        let mut rng = fastrand::Rng::with_seed(0);
        let mut running: Vec<&mut Contender<'a>> = self.contenders.iter_mut().collect();
        let mut start = Instant::now();
        for round in 0..rounds.most {
            if round == rounds.heats {
                keep_finalists(&mut running);
                start = Instant::now();
            }
            if round >= rounds.least && start.elapsed() >= rounds.finals {
                break;
            }
            rng.shuffle(&mut running);
            for contender in &mut running {
                let sample = (contender.round)()
                    .with_context(|| format!("{} failed at \"{work}\"", contender.name))?;
                contender.samples.push(sample);
            }
        }
        let figures =
            self.contenders.into_iter().map(|Contender { name, role, samples, .. }| Figure {
                name,
                role,
                value: median(&samples),
                rounds: samples.len(),
            });
        let (work, corpus) = (work.to_owned(), corpus.to_owned());
        Ok(Table { work, corpus, unit, figures: figures.collect(), verdicts: Vec::new() })
    }
}

fn keep_finalists(running: &mut Vec<&mut Contender<'_>>) {
    running.sort_by(|a, b| median(&a.samples).total_cmp(&median(&b.samples)));
    let mut peers = 0;
    running.retain(|contender| {
        peers += usize::from(contender.role == Role::Peer);
        contender.role == Role::Ours || (contender.role == Role::Peer && peers <= FINALISTS)
    });
}

fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn medians_ignore_outliers() {
        assert_eq!(median(&[9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(&[1.0, 100.0, 2.0, 4.0]), 3.0);
    }

    #[test]
    fn rounds_interleave_and_only_slow_peers_drop_out() {
        let log = &RefCell::new(Vec::new());
        let mut race = Race::default();
        for (value, role) in [(9, Role::Ours), (4, Role::Peer)] {
            race.add("", role, move || {
                log.borrow_mut().push(value);
                Ok(f64::from(value))
            });
        }
        for value in [5.0, 1.0, 2.0] {
            race.add("", Role::Peer, move || Ok(value));
        }
        let table =
            race.run("", "", "", Rounds { finals: Duration::ZERO, ..Rounds::USUAL }).unwrap();
        let rounds: Vec<_> = table.figures.iter().map(|figure| figure.rounds).collect();
        assert_eq!(rounds, [7, 7, 3, 7, 7]);
        assert!(log.borrow().chunks(2).all(|round| round[0] != round[1]));
    }

    #[test]
    fn with_time_to_spare_the_finals_end_at_the_most_rounds() {
        let mut race = Race::default();
        race.add("", Role::Ours, || Ok(1.0));
        let table =
            race.run("", "", "", Rounds { finals: Duration::MAX, ..Rounds::USUAL }).unwrap();
        assert_eq!(table.figures[0].rounds, 41);
    }

    #[test]
    fn a_wrong_result_ends_the_run_and_names_its_author() {
        let mut race = Race::default();
        race.add("liar", Role::Peer, || anyhow::bail!("wrong"));
        let error = race.run("sums", "", "", Rounds::ONE).unwrap_err();
        assert_eq!(format!("{error:#}"), "liar failed at \"sums\": wrong");
    }
}
