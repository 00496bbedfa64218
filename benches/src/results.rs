//! Figures, targets, and the comparison of the two.

use std::fmt;

/// The benchmark's reading of "costs about the same" and "grows linearly": at most this much more.
pub const ABOUT_THE_SAME: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Ours,
    Peer,
    /// Shown, but not doing the same job, so never the one to beat.
    Reference,
}

/// What one contender measured. Lower is better.
#[derive(Clone, Debug)]
pub struct Figure {
    pub name: String,
    pub role: Role,
    pub value: f64,
    pub rounds: usize,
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

/// One line of the summary.
#[derive(Debug)]
pub struct Verdict {
    pub work: String,
    pub ours: f64,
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
    pub verdicts: Vec<Verdict>,
}

impl Table {
    pub fn figure(&self, name: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.name == name)
    }

    pub fn best_peer(&self) -> Option<&Figure> {
        let peers = self.figures.iter().filter(|figure| figure.role == Role::Peer);
        peers.min_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// Holds the contender `ours` against the best peer.
    pub fn judge(&mut self, work: &str, ours: &str, target: Target) {
        self.judge_against(work, ours, self.best_peer().cloned(), target);
    }

    pub fn judge_against(&mut self, work: &str, ours: &str, rival: Option<Figure>, target: Target) {
        let ours = self.figure(ours).expect("our contenders always run").value;
        self.verdicts.push(Verdict { work: work.to_owned(), ours, rival, target });
    }

    /// The table, with `ours` held against the best peer under the table's own title.
    pub fn judged(mut self, ours: &str, target: Target) -> Self {
        self.judge(&self.work.clone(), ours, target);
        self
    }
}

impl Verdict {
    /// The rival's figure over ours: above 1, we are ahead.
    pub fn ratio(&self) -> Option<f64> {
        Some(self.rival.as_ref()?.value / self.ours)
    }

    /// `None` without a target, or without the rival that it needs.
    pub fn met(&self) -> Option<bool> {
        match self.target {
            Target::AtMost(limit) => Some(self.ours <= limit),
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

    /// Ours at 10, with the best peer at 15.
    pub fn table(target: Target) -> Table {
        let figures = [
            ("ours", Role::Ours, 10.0),
            ("slow", Role::Peer, 40.0),
            ("quick", Role::Peer, 15.0),
            ("floor", Role::Reference, 2.0),
        ]
        .map(|(name, role, value)| Figure { name: name.into(), role, value, rounds: 3 });
        let (work, corpus) = ("a <b>".into(), "c|d".into());
        Table { work, corpus, unit: "ns", figures: figures.into(), verdicts: Vec::new() }
            .judged("ours", target)
    }

    #[test]
    fn the_ratio_is_to_the_best_peer_and_never_to_a_reference() {
        let verdict = &table(Target::None).verdicts[0];
        assert_eq!(verdict.rival.as_ref().unwrap().name, "quick");
        assert_eq!((verdict.ratio(), verdict.met()), (Some(1.5), None));
    }

    #[test]
    fn targets_are_met_or_missed_at_their_edge() {
        let met = |target, ours| Verdict { ours, ..table(target).verdicts.remove(0) }.met();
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
