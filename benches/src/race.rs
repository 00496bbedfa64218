//! Runs contenders in interleaved rounds: some that choose the peer to beat, then fresh ones.
//!
//! The fastest of many noisy medians is mostly luck, so no ratio uses the rounds that chose.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::options::Options;
use crate::results::{Figure, Role, Size, Table};

/// How many peers get past the heats.
const SEMIFINALISTS: usize = 4;

/// How long each stage of a race lasts.
#[derive(Clone, Copy)]
pub struct Rounds {
    /// All peers, on the short input.
    heats: Stage,
    /// The leading peers, on the whole input.
    semifinals: Stage,
    /// Ours and the peer that won the semifinals.
    finals: Stage,
    /// In how many of the finals the references take part.
    references: usize,
    /// Whether the peers that lost run in the finals too.
    every_peer: bool,
}

#[derive(Clone, Copy)]
struct Stage {
    least: usize,
    most: usize,
    /// How long it goes on in between. More rounds steady the medians on a noisy machine.
    time: Duration,
}

impl Stage {
    const fn new(least: usize, most: usize, seconds: u64) -> Self {
        Self { least, most, time: Duration::from_secs(seconds) }
    }

    const fn exactly(rounds: usize) -> Self {
        Self::new(rounds, rounds, 0)
    }

    fn at_most(self, rounds: usize) -> Self {
        Self { least: self.least.min(rounds), most: self.most.min(rounds), ..self }
    }
}

impl Rounds {
    pub const USUAL: Self = Self {
        heats: Stage::new(2, 5, 1),
        semifinals: Stage::new(3, 15, 1),
        finals: Stage::new(9, 101, 2),
        references: 3,
        every_peer: false,
    };
    /// For work that takes seconds a round.
    pub const FEW: Self = Self {
        heats: Stage::exactly(1),
        semifinals: Stage::new(1, 3, 10),
        finals: Stage::new(3, 9, 15),
        references: 1,
        every_peer: false,
    };
    /// For a figure that does not vary, so that the best peer is simply the lowest.
    pub const ONE: Self = Self {
        heats: Stage::exactly(0),
        semifinals: Stage::exactly(0),
        finals: Stage::exactly(1),
        references: 1,
        every_peer: true,
    };

    /// With exactly so many finals, and no other stage longer.
    pub fn with_finals(self, rounds: usize) -> Self {
        let (heats, semifinals) = (self.heats.at_most(rounds), self.semifinals.at_most(rounds));
        Self { heats, semifinals, finals: Stage::exactly(rounds), ..self }
    }

    pub fn unless_given(self, options: &Options) -> Self {
        let rounds = Self { every_peer: self.every_peer || options.every_peer, ..self };
        options.rounds.map_or(rounds, |count| rounds.with_finals(count.get()))
    }
}

struct Contender<'a> {
    /// Holds the samples of the last stage that it ran in.
    figure: Figure,
    round: Box<dyn FnMut(Size) -> Result<f64> + 'a>,
    has_short_input: bool,
}

#[derive(Default)]
pub struct Race<'a> {
    contenders: Vec<Contender<'a>>,
}

impl<'a> Race<'a> {
    /// Enters a contender. `round` does the work once, checks it, and returns its figure.
    pub fn add(&mut self, name: &str, role: Role, mut round: impl FnMut() -> Result<f64> + 'a) {
        self.enter(name, role, Box::new(move |_| round()), false);
    }

    /// Enters a peer whose heats take a shorter input. All peers of a race must do alike.
    pub fn add_sized_peer(&mut self, name: &str, round: impl FnMut(Size) -> Result<f64> + 'a) {
        self.enter(name, Role::Peer, Box::new(round), true);
    }

    fn enter(
        &mut self,
        name: &str,
        role: Role,
        round: Box<dyn FnMut(Size) -> Result<f64> + 'a>,
        has_short_input: bool,
    ) {
        let figure = Figure { name: name.to_owned(), role, samples: Vec::new(), size: Size::Whole };
        self.contenders.push(Contender { figure, round, has_short_input });
    }

    /// Withdraws all peers but the best one of an earlier race.
    pub fn keep_best_peer_of(&mut self, earlier: &Table) {
        self.contenders.retain(|Contender { figure, .. }| {
            figure.role != Role::Peer || earlier.best_peer.as_ref() == Some(&figure.name)
        });
    }

    pub fn run(
        mut self,
        work: &str,
        corpus: &str,
        unit: &'static str,
        rounds: Rounds,
    ) -> Result<Table> {
        eprint!("{corpus}: {work}");
        let start = Instant::now();
        let mut judge = Judge { work, rng: fastrand::Rng::with_seed(0), rounds };
        let best_peer = judge.hold(&mut self.contenders);
        eprintln!(" ({:.1} s)", start.elapsed().as_secs_f64());
        Ok(Table {
            work: work.to_owned(),
            corpus: corpus.to_owned(),
            unit,
            best_peer: best_peer?,
            figures: self.contenders.into_iter().map(|contender| contender.figure).collect(),
            verdicts: Vec::new(),
        })
    }
}

struct Judge<'a> {
    work: &'a str,
    rng: fastrand::Rng,
    rounds: Rounds,
}

impl Judge<'_> {
    /// Holds all the stages, and returns the name of the peer to beat.
    fn hold(&mut self, all: &mut [Contender<'_>]) -> Result<Option<String>> {
        let Rounds { heats, semifinals, finals, every_peer, .. } = self.rounds;
        let is_peer = |contender: &&mut Contender<'_>| contender.figure.role == Role::Peer;
        let mut peers: Vec<_> = all.iter_mut().filter(is_peer).collect();
        for (stage, size, keep) in
            [(heats, Size::Short, SEMIFINALISTS), (semifinals, Size::Whole, 1)]
        {
            if peers.len() > keep && stage.most > 0 {
                self.stage(&mut peers, stage, size)?;
                peers.truncate(keep);
            }
        }
        let left: Vec<String> = peers.iter().map(|peer| peer.figure.name.clone()).collect();

        let mut finalists: Vec<_> = all.iter_mut().collect();
        finalists.retain(|one| every_peer || !is_peer(one) || left.contains(&one.figure.name));
        self.stage(&mut finalists, finals, Size::Whole)?;
        let mut names = finalists.iter().map(|finalist| &finalist.figure.name);
        Ok(names.find(|name| left.contains(name)).cloned())
    }

    /// Replaces the samples of `running`, and leaves the best first.
    fn stage(
        &mut self,
        running: &mut [&mut Contender<'_>],
        stage: Stage,
        size: Size,
    ) -> Result<()> {
        for Contender { figure, has_short_input, .. } in running.iter_mut() {
            figure.samples.clear();
            figure.size = if *has_short_input { size } else { Size::Whole };
        }
        let start = Instant::now();
        for count in 0..stage.most {
            if count >= stage.least && start.elapsed() >= stage.time {
                break;
            }
            // Each contender inherits the heap and the caches of the one before.
            self.rng.shuffle(running);
            for Contender { figure, round, .. } in running.iter_mut() {
                if figure.role != Role::Reference || count < self.rounds.references {
                    let failed = || format!("{} failed at \"{}\"", figure.name, self.work);
                    let sample = round(size).with_context(failed)?;
                    figure.samples.push(sample);
                }
            }
        }
        running.sort_by(|a, b| a.figure.value().total_cmp(&b.figure.value()));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::results::Target;

    const BRIEF: Rounds = Rounds {
        heats: Stage::exactly(2),
        semifinals: Stage::exactly(3),
        finals: Stage::exactly(5),
        ..Rounds::USUAL
    };

    /// Six peers, of which the second is best on the short input and the third on the whole.
    fn race() -> Race<'static> {
        let mut race = Race::default();
        race.add("ours", Role::Ours, || Ok(1.0));
        race.add("floor", Role::Reference, || Ok(0.5));
        let peers = [(9.0, 9.0), (1.0, 5.0), (2.0, 3.0), (3.0, 6.0), (4.0, 7.0), (8.0, 8.0)];
        for (n, (short, whole)) in peers.into_iter().enumerate() {
            let round = move |size| Ok(if size == Size::Short { short } else { whole });
            race.add_sized_peer(&n.to_string(), round);
        }
        race
    }

    fn rounds(table: &Table) -> Vec<usize> {
        table.figures.iter().map(|figure| figure.samples.len()).collect()
    }

    #[test]
    fn the_heats_leave_four_peers_and_the_whole_input_chooses_among_them() {
        let table = race().run("", "", "", BRIEF).unwrap();
        assert_eq!(table.best_peer().unwrap().name, "2");
        assert_eq!(rounds(&table), [5, 3, 2, 3, 5, 3, 3, 2]);
        assert_eq!(["0", "1"].map(|n| table.figure(n).unwrap().size), [Size::Short, Size::Whole]);
    }

    #[test]
    fn on_request_every_peer_runs_the_finals() {
        let table = race().run("", "", "", Rounds { every_peer: true, ..BRIEF }).unwrap();
        assert_eq!(rounds(&table), [5, 3, 5, 5, 5, 5, 5, 5]);
        assert!(table.figures.iter().all(|figure| figure.size == Size::Whole));
    }

    #[test]
    fn a_figure_that_does_not_vary_is_taken_once() {
        let table = race().run("", "", "", Rounds::ONE).unwrap();
        assert_eq!((table.best_peer().unwrap().value(), rounds(&table)), (3.0, vec![1; 8]));
    }

    #[test]
    fn the_rounds_that_chose_the_peer_are_not_in_the_ratio() {
        for every_peer in [false, true] {
            let mut race = Race::default();
            race.add("ours", Role::Ours, || Ok(2.0));
            race.add("steady", Role::Peer, || Ok(5.0));
            let mut luck = [1.0; 3].into_iter();
            race.add("lucky", Role::Peer, move || Ok(luck.next().unwrap_or(6.0)));
            let rounds = Rounds { finals: Stage::exactly(1), every_peer, ..BRIEF };
            let table = race.run("", "", "", rounds).unwrap().judged("ours", Target::None);
            assert_eq!(table.verdicts[0].ratio(), Some(3.0));
        }
    }

    #[test]
    fn the_finals_interleave_and_end_at_the_most_rounds() {
        let log = &RefCell::new(Vec::new());
        let mut race = Race::default();
        for role in [Role::Ours, Role::Peer] {
            race.add("", role, move || {
                log.borrow_mut().push(role);
                Ok(1.0)
            });
        }
        race.run("", "", "", Rounds { finals: Stage::new(1, 20, u64::MAX), ..BRIEF }).unwrap();
        let log = log.borrow();
        assert_eq!(log.len(), 40);
        assert!(log.chunks(2).all(|round| round[0] != round[1]));
        assert!(log.chunks(2).any(|round| round[0] != log[0]));
    }

    #[test]
    fn a_wrong_result_ends_the_run_and_names_its_author() {
        let mut race = Race::default();
        race.add("liar", Role::Peer, || anyhow::bail!("wrong"));
        let error = race.run("sums", "", "", Rounds::ONE).unwrap_err();
        assert_eq!(format!("{error:#}"), "liar failed at \"sums\": wrong");
    }
}
