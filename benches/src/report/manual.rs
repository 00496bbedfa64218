//! The results for a reader who is choosing a library: Symtide against its peers, and no targets.
//!
//! Whatever says who wins is written here, from the figures, so that no page can disagree with them.

use super::markdown::{distinct, grid, number, ratio};
use super::{Line, Report};
use crate::results::{GENERATED, Outcome, PEAK_MEMORY, PROGRAM, Verdict, WEIGHT};

/// The lines of the README's table.
const HEADLINES: [&str; 7] = [
    "intern",
    "intern_ranges, 2,048 to a call",
    "2 threads with workers",
    "every name new",
    "resolve in stream order",
    "hash-consing",
    "memory beyond the text",
];

const RATIOS: &str = "\
Each cell has a ratio: the peer's time or memory divided by Symtide's. Above 1, Symtide is ahead.
Symtide's own figure follows in brackets.
";

const PROGRAMS: &str = "\
Whole programs that hash-cons. Speed is against the faster of `IndexSet` and a hash table written by
hand, and peak memory is against the latter.
";

const WEIGHTS: &str = "\
What a program pays for depending on Symtide, beside what it pays for a peer. Below 1, the peer
costs less.
";

const LOST: &str = "\
A peer won at least three rounds in four of these rows. Each number is the peer's cost divided by
Symtide's, so 0.5 means that Symtide takes twice the time or space.
";

const UNDECIDED: &str = "In these rows neither side won three rounds in four.\n";

impl Report {
    /// A line for each kind of work, and then the losses. `chart` is the address of the chart.
    pub fn for_the_manual(&self, chart: &str) -> String {
        let sections = [
            ("### On source code", RATIOS, self.ratios(&self.corpus_names())),
            ("### On generated input", RATIOS, self.ratios(&[GENERATED])),
            ("### Code size and compile time", WEIGHTS, self.weights()),
            ("### Where peers win", LOST, self.with_outcome(Outcome::Behind)),
            ("### Where the rounds disagree", UNDECIDED, self.with_outcome(Outcome::Undecided)),
        ];
        let section = |(title, key, table): (&str, &str, Option<String>)| {
            Some(format!("{title}\n\n{key}\n{}", table?))
        };
        let mut blocks = vec![self.preamble()];
        blocks.extend(sections.into_iter().filter_map(section));
        blocks.push(format!("### All ratios\n\n![A bar for each ratio]({chart})\n"));
        blocks.join("\n")
    }

    /// The whole programs, the ratios of a few other rows, and the weight.
    pub fn for_the_readme(&self) -> String {
        let (corpora, lines) = (self.corpus_names(), self.against_peers());
        let lines = by_work(&lines).filter(|line| HEADLINES.contains(&&*line[0].1.work));
        let lines = lines.map(|line| {
            let cell = |verdict: &Verdict| verdict.ratio().map(ratio).unwrap_or_default();
            [line[0].1.work.clone()].into_iter().chain(by_corpus(line, &corpora, cell))
        });
        let columns = corpora.iter().map(|&corpus| match corpus {
            "deps" => ">Rust".to_owned(),
            "headers" => ">C headers".to_owned(),
            "linux" => ">Linux".to_owned(),
            other => format!(">{other}"),
        });
        let speeds = grid(["work".to_owned()].into_iter().chain(columns), lines);
        let weights = self.weights().map(|table| format!("\n{WEIGHTS}\n{table}"));
        let programs = self.programs().map(|table| format!("{PROGRAMS}\n{table}\n"));
        programs.unwrap_or_default() + &speeds + &weights.unwrap_or_default()
    }

    /// Each whole program's speed and memory, on the first corpus if it takes one.
    fn programs(&self) -> Option<String> {
        let lines = self.select(|(_, verdict)| verdict.work.starts_with(PROGRAM))?;
        let cell = |work: &str| {
            let (_, verdict) = lines.iter().find(|(_, verdict)| verdict.work == work)?;
            verdict.ratio().map(ratio)
        };
        let works = by_work(&lines).map(|line| &*line[0].1.work);
        let line = |work: &str| {
            let name = work.trim_start_matches(PROGRAM).to_owned();
            Some([name, cell(work)?, cell(&format!("{work}{PEAK_MEMORY}"))?])
        };
        Some(grid(["program", ">speed", ">memory"], works.filter_map(line)))
    }

    fn corpus_names(&self) -> Vec<&str> {
        self.corpora.iter().map(|corpus| &*corpus.name).collect()
    }

    /// The lines that `is_wanted`, unless there are none.
    fn select(&self, is_wanted: impl Fn(&Line<'_>) -> bool) -> Option<Vec<Line<'_>>> {
        let lines: Vec<_> = self.against_peers().into_iter().filter(is_wanted).collect();
        (!lines.is_empty()).then_some(lines)
    }

    fn ratios(&self, corpora: &[&str]) -> Option<String> {
        let lines = self.select(|(table, _)| corpora.contains(&&*table.corpus))?;
        let cell = |verdict: &Verdict| {
            let times = verdict.ratio().map(|times| ratio(times) + " ").unwrap_or_default();
            format!("{times}({})", number(verdict.ours.value()))
        };
        let line = |line: &[Line<'_>]| {
            let (table, verdict) = line[0];
            let cells = [verdict.work.clone()].into_iter().chain(by_corpus(line, corpora, cell));
            cells.chain([table.unit.to_owned(), peers(line)])
        };
        let header = ["work".to_owned()]
            .into_iter()
            .chain(corpora.iter().map(|corpus| format!(">{corpus}")))
            .chain(["unit".to_owned(), "peer".to_owned()]);
        Some(grid(header, by_work(&lines).map(line)))
    }

    fn weights(&self) -> Option<String> {
        let lines = self.select(|(table, _)| table.corpus == WEIGHT)?;
        let line = |(table, verdict): Line<'_>| {
            let peer = verdict.rival.as_ref()?;
            let [ours, theirs] = [&verdict.ours, peer]
                .map(|side| format!("{} {}", number(side.value()), table.unit));
            // Of the two figures beside it, and not of the pairs, so that a reader can check it.
            let times = ratio(peer.value() / verdict.ours.value());
            Some([verdict.work.clone(), ours, theirs, peer.name.clone(), times])
        };
        let header = ["cost", ">Symtide", ">the peer", "peer", ">peer ÷ Symtide"];
        Some(grid(header, lines.into_iter().filter_map(line)))
    }

    fn with_outcome(&self, outcome: Outcome) -> Option<String> {
        let lines = self.select(|(_, verdict)| verdict.outcome() == Some(outcome))?;
        let cell = |(table, verdict): &Line<'_>| match &*table.corpus {
            GENERATED | WEIGHT => verdict.ratio().map(ratio),
            corpus => Some(format!("{corpus} {}", ratio(verdict.ratio()?))),
        };
        let line = |line: &[Line<'_>]| {
            let ratios: Vec<String> = line.iter().filter_map(cell).collect();
            [line[0].1.work.clone(), ratios.join(", "), peers(line)]
        };
        Some(grid(["work", "peer ÷ Symtide", "peer"], by_work(&lines).map(line)))
    }
}

/// Each kind of work, on all the corpora.
fn by_work<'a>(lines: &'a [Line<'a>]) -> impl Iterator<Item = &'a [Line<'a>]> {
    lines.chunk_by(|a, b| a.1.work == b.1.work)
}

fn by_corpus(
    line: &[Line<'_>],
    corpora: &[&str],
    cell: impl Fn(&Verdict) -> String,
) -> Vec<String> {
    let on = |corpus: &&str| line.iter().find(|(table, _)| table.corpus == *corpus);
    corpora.iter().map(|corpus| on(corpus).map(|(_, one)| cell(one)).unwrap_or_default()).collect()
}

/// The peers that one kind of work was held against, in the order of the corpora.
fn peers(line: &[Line<'_>]) -> String {
    let peers = line.iter().filter_map(|(_, verdict)| verdict.rival.as_ref());
    let peers = distinct(peers, |peer| &peer.name);
    peers.iter().map(|peer| &*peer.name).collect::<Vec<_>>().join("; ")
}
