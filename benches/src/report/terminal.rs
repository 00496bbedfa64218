//! The results for whoever runs the benchmark: every contender, and every target.

use super::Report;
use super::markdown::{distinct, grid, number, ratio};
use crate::results::{Figure, Role, Size, Table, Verdict};

impl Report {
    /// Every contender, and then the summary with all that is known of a ratio.
    pub fn in_full(&self) -> String {
        let mut blocks = vec![self.preamble()];
        blocks.push(
            "### Every contender\n\nMedians, with the number of rounds in brackets. Lower is \
             better. A name in italics does a different job and is never the peer to beat. A peer \
             that dropped out early ran at another moment, and if marked `short` on a sample of \
             the input; `--every-peer` keeps them all in.\n"
                .to_owned(),
        );
        blocks.extend(self.details());
        blocks.push(format!("### Summary\n\n{}\n", self.score()));
        let header = ["work", "corpus", ">ours", ">theirs", "unit", "against", ">ratio"];
        blocks.push(grid(
            header.into_iter().chain([">quartiles", "target", "result"]),
            self.verdicts().into_iter().map(|(table, verdict)| summary_line(table, verdict)),
        ));
        blocks.join("\n")
    }

    fn score(&self) -> String {
        let verdicts = self.verdicts();
        let outcomes: Vec<bool> = verdicts.iter().filter_map(|(_, one)| one.met()).collect();
        let (met, all) = (outcomes.iter().filter(|&&met| met).count(), outcomes.len());
        format!(
            "{met} of {all} targets are met. A ratio is the other side's figure over ours, so \
             above 1 Symtide is ahead."
        )
    }

    /// One table for each kind of work, with a column for each corpus.
    fn details(&self) -> impl Iterator<Item = String> {
        distinct(self.tables.iter(), |table| &table.work).into_iter().map(|first| {
            let tables = || self.tables.iter().filter(|table| table.work == first.work);
            let mut contenders = distinct(tables().flat_map(|table| &table.figures), |f| &f.name);
            contenders.sort_by(|a, b| a.value().total_cmp(&b.value()));
            let line = |contender: &Figure| {
                let figures = tables().map(|table| match table.figure(&contender.name) {
                    Some(figure) => {
                        let short = if figure.size == Size::Short { " short" } else { "" };
                        format!("{} ({}{short})", number(figure.value()), figure.samples.len())
                    }
                    None => String::new(),
                });
                [label(contender)].into_iter().chain(figures).collect::<Vec<_>>()
            };
            let corpora = tables().map(|table| format!(">{}", table.corpus));
            let header = [first.unit.to_owned()].into_iter().chain(corpora);
            format!("#### {}\n\n{}", first.work, grid(header, contenders.into_iter().map(line)))
        })
    }
}

fn summary_line(table: &Table, verdict: &Verdict) -> [String; 10] {
    let quartiles = verdict.ratio_at(0.25).zip(verdict.ratio_at(0.75));
    let rival = verdict.rival.as_ref();
    let result = verdict.met().map(|met| if met { "met" } else { "**missed**" });
    [
        verdict.work.clone(),
        table.corpus.clone(),
        number(verdict.ours.value()),
        rival.map(|rival| number(rival.value())).unwrap_or_default(),
        table.unit.to_owned(),
        rival.map(|rival| rival.name.clone()).unwrap_or_default(),
        verdict.ratio().map(ratio).unwrap_or_default(),
        quartiles.map(|(low, high)| format!("{}–{}", ratio(low), ratio(high))).unwrap_or_default(),
        verdict.target.to_string(),
        result.unwrap_or_default().to_owned(),
    ]
}

fn label(figure: &Figure) -> String {
    match figure.role {
        Role::Ours => format!("**{}**", figure.name),
        Role::Peer => figure.name.clone(),
        Role::Reference => format!("*{}*", figure.name),
    }
}
