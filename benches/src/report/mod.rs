//! Presents a run's results.

mod chart;
pub mod docs;
mod machine;
mod manual;
mod markdown;
mod terminal;

use crate::cargo::Metadata;
use crate::corpus::Stream;
use crate::results::{Table, Verdict};

pub struct Report {
    /// What the figures depend on: the command, the hardware and the versions.
    conditions: Vec<(&'static str, String)>,
    corpora: Vec<CorpusSize>,
    pub tables: Vec<Table>,
}

/// A verdict, and the table that it was drawn from.
type Line<'a> = (&'a Table, &'a Verdict);

struct CorpusSize {
    name: String,
    files: usize,
    tokens: usize,
    names: usize,
}

impl Report {
    pub fn new(metadata: &Metadata) -> Self {
        Self { conditions: machine::conditions(metadata), corpora: Vec::new(), tables: Vec::new() }
    }

    pub fn add_corpus(&mut self, name: &str, files: usize, stream: &Stream<'_>) {
        let (tokens, names) = (stream.tokens.len(), stream.names.len());
        self.corpora.push(CorpusSize { name: name.to_owned(), files, tokens, names });
    }

    /// The conditions of the run, and the sizes of its corpora.
    fn preamble(&self) -> String {
        let conditions = self.conditions.iter().map(|(key, value)| format!("- {key}: {value}\n"));
        let corpora = self.corpora.iter().map(|corpus| {
            let [files, tokens, names] =
                [corpus.files, corpus.tokens, corpus.names].map(markdown::count);
            format!("- `{}`: {files} files, {tokens} tokens, {names} distinct names\n", corpus.name)
        });
        conditions.chain(corpora).collect()
    }

    /// The lines that help to choose a library, which leaves out Symtide against itself.
    fn against_peers(&self) -> Vec<Line<'_>> {
        let mut lines = self.verdicts();
        lines.retain(|(_, verdict)| !verdict.is_against_ourselves());
        lines
    }

    /// The lines of the summary, with each kind of work's corpora together.
    fn verdicts(&self) -> Vec<Line<'_>> {
        let tables = self.tables.iter();
        let all: Vec<_> = tables.flat_map(|t| t.verdicts.iter().map(move |v| (t, v))).collect();
        let mut grouped = all.clone();
        grouped.sort_by_key(|(_, this)| all.iter().position(|(_, first)| first.work == this.work));
        grouped
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Target, WEIGHT, tests::table};

    fn report() -> Report {
        let tables = vec![table(Target::Times(1.5)), table(Target::Times(2.0))];
        Report { conditions: Vec::new(), corpora: Vec::new(), tables }
    }

    #[test]
    fn the_summary_names_the_peer_and_says_met_or_missed() {
        let text = report().in_full().replace(' ', "");
        assert!(text.contains(r"|a<b>|c\|d|10.0|15.0|ns|quick|1.50|1.50–1.50|≥1.5|met|"), "{text}");
        assert!(text.contains("|≥2|**missed**|"), "{text}");
        assert!(text.contains("1of2targets"), "{text}");
    }

    /// On two corpora we win one row, lose another and have a third against ourselves.
    fn mixed_report() -> Report {
        let mut report = report();
        for (table, name) in report.tables.iter_mut().zip(["deps", "linux"]) {
            table.corpus = name.to_owned();
            table.judge("intern", "slow", Target::None);
            table.compare("inward", "slow", "ours", Target::Better);
            report.corpora.push(CorpusSize { name: name.into(), files: 1, tokens: 2, names: 3 });
        }
        let mut weight = Table {
            corpus: WEIGHT.into(),
            unit: "KB",
            verdicts: Vec::new(),
            ..table(Target::None)
        };
        weight.judge("code", "slow", Target::Within(2.0));
        report.tables.push(weight);
        report
    }

    #[test]
    fn the_manual_and_the_readme_have_a_column_for_each_corpus_and_the_weight() {
        let report = mixed_report();
        let weight = "|code|40.0KB|15.0KB|quick|0.37|\n";
        let text = report.for_the_manual("x.svg").replace(' ', "");
        assert!(text.contains("|a<b>|1.50(10.0)|1.50(10.0)|ns|quick|"), "{text}");
        assert!(text.contains(weight), "{text}");
        let text = report.for_the_readme().replace([' ', '-'], "");
        assert!(text.starts_with("|work|Rust|Linux|\n||:|:|\n|intern|0.37|0.37|\n\n"), "{text}");
        assert!(text.ends_with(weight), "{text}");
    }

    #[test]
    fn the_readme_starts_with_the_whole_programs() {
        let mut report = mixed_report();
        report.tables[0].judge("program: queens", "ours", Target::None);
        report.tables[0].judge("program: queens, peak memory", "slow", Target::None);
        report.tables[1].judge("program: queens", "quick", Target::None);
        let text = report.for_the_readme().replace([' ', '-'], "");
        assert!(
            text.contains("|program|speed|memory|\n||:|:|\n|queens|1.50|0.37|\n\n|work|"),
            "{text}"
        );
    }

    #[test]
    fn targets_and_rows_against_ourselves_are_only_in_the_command_s_output() {
        let report = mixed_report();
        for word in ["target", "missed", "inward"] {
            assert!(report.in_full().contains(word), "{word}");
            for page in [report.for_the_manual("x.svg"), report.for_the_readme(), report.chart()] {
                assert!(!page.contains(word), "{word} in {page}");
            }
        }
    }

    #[test]
    fn the_list_of_losses_follows_the_figures() {
        let mut report = mixed_report();
        report.tables[1].judge("tie", "quick", Target::None);
        let text = report.for_the_manual("x.svg").replace(' ', "");
        let (_, rest) = text.split_once("Wherepeerswin").unwrap();
        let (lost, undecided) = rest.split_once("neitherside").unwrap();
        assert!(
            lost.contains("|intern|deps0.37,linux0.37|quick|\n|code|0.37|quick|\n\n"),
            "{lost}"
        );
        assert!(undecided.contains("|tie|linux1.00|quick|"), "{undecided}");
        assert!(!rest.contains("a<b>") && !lost.contains("tie"), "{rest}");
    }

    #[test]
    fn the_chart_has_a_bar_for_each_ratio_and_escapes_its_labels() {
        let svg = report().chart();
        assert_eq!(svg.matches("a &lt;b&gt;").count(), 1);
        assert_eq!(svg.matches("c|d").count(), 2);
        assert_eq!(svg.matches(">1.50").count(), 2);
    }
}
