//! Figures, targets, and the comparison of the two.

use std::fmt;

/// The benchmark's reading of "costs about the same" and "grows linearly": at most this much more.
pub const ABOUT_THE_SAME: f64 = 1.5;

/// What stands for the corpus in the rows that make their own input.
pub const GENERATED: &str = "generated";

/// What the work of a whole program starts with.
pub const PROGRAM: &str = "program: ";

/// What the work ends with in the row of a whole program's memory.
pub const PEAK_MEMORY: &str = ", peak memory";

/// What stands for the corpus in the rows that measure code and compile time.
pub const WEIGHT: &str = "weight";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Ours,
    Peer,
    /// Shown, but not doing the same job, so never the one to beat.
    Reference,
}

/// Which of a row's inputs a round takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    /// Enough to tell which peers are worth a closer look.
    Short,
    Whole,
}

/// What one contender measured. Lower is better.
#[derive(Clone, Debug)]
pub struct Figure {
    pub name: String,
    pub role: Role,
    /// One for each round. Those of a race's finalists pair up by position.
    pub samples: Vec<f64>,
    pub size: Size,
}

impl Figure {
    /// The median.
    pub fn value(&self) -> f64 {
        quantile(&self.samples, 0.5)
    }

    /// This figure over `other`, round by round.
    pub fn over(&self, other: &Self) -> Vec<f64> {
        self.samples.iter().zip(&other.samples).map(|(this, other)| this / other).collect()
    }
}

fn quantile(samples: &[f64], share: f64) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let at = (sorted.len() - 1) as f64 * share;
    f64::midpoint(sorted[at.floor() as usize], sorted[at.ceil() as usize])
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// The rival's figure is at least this many times ours.
    Times(f64),
    /// Ours is strictly lower than the rival's.
    Better,
    /// Ours is at most this many times the rival's.
    Within(f64),
    /// Ours is at most this, whatever the rival's.
    AtMost(f64),
    None,
}

/// How Symtide fared against a rival.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Ahead,
    Behind,
    Undecided,
}

/// One line of the summary.
#[derive(Debug)]
pub struct Verdict {
    pub work: String,
    pub ours: Figure,
    pub rival: Option<Figure>,
    pub target: Target,
}

/// Every contender's figure for one piece of work on one corpus.
#[derive(Debug)]
pub struct Table {
    pub work: String,
    pub corpus: String,
    pub unit: &'static str,
    pub figures: Vec<Figure>,
    /// The name of the peer that was chosen as the one to beat.
    pub best_peer: Option<String>,
    pub verdicts: Vec<Verdict>,
}

impl Table {
    pub fn figure(&self, name: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.name == name)
    }

    pub fn best_peer(&self) -> Option<&Figure> {
        self.figure(self.best_peer.as_ref()?)
    }

    /// Holds the contender `ours` against the best peer.
    pub fn judge(&mut self, work: &str, ours: &str, target: Target) {
        self.judge_against(work, ours, self.best_peer().cloned(), target);
    }

    /// Holds the contender `ours` against another of our own, or a reference.
    pub fn compare(&mut self, work: &str, ours: &str, rival: &str, target: Target) {
        let rival = self.figure(rival).expect("our contenders always run").clone();
        self.judge_against(work, ours, Some(rival), target);
    }

    pub fn judge_against(&mut self, work: &str, ours: &str, rival: Option<Figure>, target: Target) {
        let ours = self.figure(ours).expect("our contenders always run").clone();
        self.verdicts.push(Verdict { work: work.to_owned(), ours, rival, target });
    }

    /// The table, with `ours` held against the best peer under the table's own title.
    pub fn judged(mut self, ours: &str, target: Target) -> Self {
        self.judge(&self.work.clone(), ours, target);
        self
    }
}

impl Verdict {
    /// The median of the rival's figure over ours in each round: above 1, we are ahead.
    pub fn ratio(&self) -> Option<f64> {
        self.ratio_at(0.5)
    }

    /// The ratio that this share of the rounds stayed below.
    pub fn ratio_at(&self, share: f64) -> Option<f64> {
        Some(quantile(&self.rival.as_ref()?.over(&self.ours), share))
    }

    /// Whether the other side is Symtide too, in another setting.
    pub fn is_against_ourselves(&self) -> bool {
        self.rival.as_ref().is_some_and(|rival| rival.role == Role::Ours)
    }

    /// Who won at least three rounds in four. `None` without a rival.
    pub fn outcome(&self) -> Option<Outcome> {
        Some(match (self.ratio_at(0.25)?, self.ratio_at(0.75)?) {
            (low, _) if low > 1.0 => Outcome::Ahead,
            (_, high) if high < 1.0 => Outcome::Behind,
            _ => Outcome::Undecided,
        })
    }

    /// `None` without a target, or without the rival that it needs.
    pub fn met(&self) -> Option<bool> {
        match self.target {
            Target::AtMost(limit) => Some(self.ours.value() <= limit),
            Target::Better => Some(self.ratio()? > 1.0),
            target => Some(self.ratio()? >= target.ratio()?),
        }
    }
}

impl Target {
    /// The ratio at which the target is met.
    pub fn ratio(self) -> Option<f64> {
        match self {
            Self::Times(times) => Some(times),
            Self::Better => Some(1.0),
            Self::Within(times) => Some(1.0 / times),
            Self::AtMost(_) | Self::None => None,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Times(times) => write!(f, "≥ {times}"),
            Self::Better => f.write_str("> 1"),
            Self::Within(times) => write!(f, "≥ 1/{times}"),
            Self::AtMost(limit) => write!(f, "ours ≤ {limit}"),
            Self::None => f.write_str("none"),
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    fn figure(name: &str, role: Role, samples: &[f64]) -> Figure {
        Figure { name: name.into(), role, samples: samples.into(), size: Size::Whole }
    }

    /// Ours at 10, with the best peer at 15.
    pub fn table(target: Target) -> Table {
        let figures = [
            ("ours", Role::Ours, 10.0),
            ("slow", Role::Peer, 40.0),
            ("quick", Role::Peer, 15.0),
            ("floor", Role::Reference, 2.0),
        ]
        .map(|(name, role, value)| figure(name, role, &[value]));
        let (work, corpus, best_peer) = ("a <b>".into(), "c|d".into(), Some("quick".into()));
        Table { work, corpus, unit: "ns", figures: figures.into(), best_peer, verdicts: Vec::new() }
            .judged("ours", target)
    }

    #[test]
    fn medians_ignore_outliers() {
        assert_eq!(quantile(&[9.0, 1.0, 2.0], 0.5), 2.0);
        assert_eq!(quantile(&[1.0, 100.0, 2.0, 4.0], 0.5), 3.0);
    }

    #[test]
    fn the_ratio_is_taken_pair_by_pair() {
        let ours = figure("ours", Role::Ours, &[1.0, 2.0, 4.0]);
        let rival = Some(figure("peer", Role::Peer, &[2.0, 10.0, 8.0]));
        let verdict = Verdict { work: String::new(), ours, rival, target: Target::None };
        // The medians are 2 and 8.
        assert_eq!((verdict.ratio(), verdict.met()), (Some(2.0), None));
    }

    #[test]
    fn a_side_wins_only_if_most_rounds_agree() {
        let outcome = |theirs: [f64; 5]| {
            let ours = figure("ours", Role::Ours, &[2.0; 5]);
            let rival = Some(figure("peer", Role::Peer, &theirs));
            Verdict { work: String::new(), ours, rival, target: Target::None }.outcome()
        };
        assert_eq!(outcome([1.0, 3.0, 3.0, 3.0, 3.0]), Some(Outcome::Ahead));
        assert_eq!(outcome([1.0, 1.0, 3.0, 3.0, 3.0]), Some(Outcome::Undecided));
        assert_eq!(outcome([1.0, 1.0, 1.0, 1.0, 3.0]), Some(Outcome::Behind));
        assert_eq!(outcome([2.0; 5]), Some(Outcome::Undecided));
    }

    #[test]
    fn targets_are_met_or_missed_at_their_edge() {
        let met = |target, value| {
            let ours = figure("ours", Role::Ours, &[value]);
            Verdict { ours, ..table(target).verdicts.remove(0) }.met()
        };
        for (target, passes, fails) in [
            (Target::Times(1.5), 10.0, 10.01),
            (Target::Better, 14.99, 15.0),
            (Target::Within(2.0), 30.0, 30.01),
            (Target::AtMost(20.0), 20.0, 20.01),
        ] {
            assert_eq!((met(target, passes), met(target, fails)), (Some(true), Some(false)));
        }
    }

    #[test]
    fn without_a_peer_a_relative_target_is_not_met() {
        let verdict = Verdict { rival: None, ..table(Target::Times(1.0)).verdicts.remove(0) };
        assert_eq!(verdict.met(), None);
    }
}
