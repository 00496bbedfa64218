//! Presents a run's results.

mod chart;
pub mod docs;
mod machine;
mod markdown;

use crate::cargo::Metadata;
use crate::corpus::Stream;
use crate::results::{Table, Verdict};

pub struct Report {
    /// What the figures depend on: the command, the hardware and the versions.
    conditions: Vec<(&'static str, String)>,
    corpora: Vec<CorpusSize>,
    pub tables: Vec<Table>,
}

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

    /// The lines of the summary, with each kind of work's corpora together.
    fn verdicts(&self) -> Vec<(&Table, &Verdict)> {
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
    use crate::results::{Target, tests::table};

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

    #[test]
    fn the_manual_and_the_readme_have_a_column_for_each_corpus() {
        let mut report = report();
        for (table, name) in report.tables.iter_mut().zip(["deps", "linux"]) {
            table.corpus = name.to_owned();
            table.judge("intern", "slow", Target::None);
            report.corpora.push(CorpusSize { name: name.into(), files: 1, tokens: 2, names: 3 });
        }
        let text = report.in_brief("x.svg").replace(' ', "");
        assert!(text.contains("|a<b>|≥1.5|1.50(10.0)|**1.50**(10.0)|ns|quick|"), "{text}");
        let text = report.headlines().replace([' ', '-'], "");
        assert_eq!(text, "|work|Rust|Linux|\n||:|:|\n|intern|0.37|0.37|\n");
    }

    #[test]
    fn the_chart_has_a_bar_for_each_ratio_and_escapes_its_labels() {
        let svg = report().chart();
        assert_eq!(svg.matches("a &lt;b&gt;").count(), 1);
        assert_eq!(svg.matches("c|d").count(), 2);
        assert_eq!(svg.matches(">1.50").count(), 2);
        assert_eq!(svg.matches("1.50, missed").count(), 1);
    }
}
