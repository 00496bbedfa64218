//! The results as Markdown that also reads well in a terminal.

use super::Report;
use crate::results::{Figure, GENERATED, Role, Size, Table, Verdict};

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

impl Report {
    /// For the terminal: every contender, and then the summary with all that is known of a ratio.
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

    /// For the manual: a line for each kind of work. `chart` is the address of its image.
    pub fn in_brief(&self, chart: &str) -> String {
        let mut blocks = vec![self.preamble()];
        let key = "Ours is in brackets, and a ratio in bold misses its target.";
        blocks.push(format!("{}\n{key}\n", self.score()));
        for corpora in [self.corpus_names(), vec![GENERATED]] {
            let mut verdicts = self.verdicts();
            verdicts.retain(|(table, _)| corpora.contains(&&*table.corpus));
            let lines = verdicts.chunk_by(|a, b| a.1.work == b.1.work);
            let header = ["work".to_owned(), "target".to_owned()]
                .into_iter()
                .chain(corpora.iter().map(|corpus| format!(">{corpus}")))
                .chain(["unit".to_owned(), "against".to_owned()]);
            if !verdicts.is_empty() {
                blocks.push(grid(header, lines.map(|line| brief_line(line, &corpora))));
            }
        }
        blocks.push(format!("![The ratios and their targets]({chart})\n"));
        blocks.join("\n")
    }

    /// For the README: the ratios of a few rows.
    pub fn headlines(&self) -> String {
        let (corpora, verdicts) = (self.corpus_names(), self.verdicts());
        let lines = verdicts.chunk_by(|a, b| a.1.work == b.1.work);
        let lines = lines.filter(|line| HEADLINES.contains(&&*line[0].1.work)).map(|line| {
            let cell = |verdict: &Verdict| verdict.ratio().map(ratio).unwrap_or_default();
            [line[0].1.work.clone()].into_iter().chain(by_corpus(line, &corpora, cell))
        });
        let columns = corpora.iter().map(|&corpus| match corpus {
            "deps" => ">Rust".to_owned(),
            "headers" => ">C headers".to_owned(),
            "linux" => ">Linux".to_owned(),
            other => format!(">{other}"),
        });
        grid(["work".to_owned()].into_iter().chain(columns), lines)
    }

    fn corpus_names(&self) -> Vec<&str> {
        self.corpora.iter().map(|corpus| &*corpus.name).collect()
    }

    /// The conditions of the run, and the sizes of its corpora.
    fn preamble(&self) -> String {
        let conditions = self.conditions.iter().map(|(key, value)| format!("- {key}: {value}\n"));
        let corpora = self.corpora.iter().map(|corpus| {
            let [files, tokens, names] = [corpus.files, corpus.tokens, corpus.names].map(count);
            format!("- `{}`: {files} files, {tokens} tokens, {names} distinct names\n", corpus.name)
        });
        conditions.chain(corpora).collect()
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

/// The first item with each name.
fn distinct<'a, T>(items: impl Iterator<Item = &'a T>, name: fn(&T) -> &String) -> Vec<&'a T> {
    let mut seen = foldhash::HashSet::default();
    items.filter(|&item| seen.insert(name(item))).collect()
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

/// One kind of work on all the corpora.
fn brief_line(line: &[(&Table, &Verdict)], corpora: &[&str]) -> Vec<String> {
    let cell = |verdict: &Verdict| {
        let mark = if verdict.met() == Some(false) { "**" } else { "" };
        let ours = number(verdict.ours.value());
        match verdict.ratio() {
            Some(times) => format!("{mark}{}{mark} ({ours})", ratio(times)),
            None => format!("({mark}{ours}{mark})"),
        }
    };
    let rivals = line.iter().filter_map(|(_, verdict)| verdict.rival.as_ref());
    let rivals: Vec<&str> =
        distinct(rivals, |rival| &rival.name).iter().map(|r| &*r.name).collect();
    let (table, verdict) = line[0];
    [verdict.work.clone(), verdict.target.to_string()]
        .into_iter()
        .chain(by_corpus(line, corpora, cell))
        .chain([table.unit.to_owned(), rivals.join("; ")])
        .collect()
}

fn by_corpus(
    line: &[(&Table, &Verdict)],
    corpora: &[&str],
    cell: impl Fn(&Verdict) -> String,
) -> Vec<String> {
    let on = |corpus: &&str| line.iter().find(|(table, _)| table.corpus == *corpus);
    corpora.iter().map(|corpus| on(corpus).map(|(_, one)| cell(one)).unwrap_or_default()).collect()
}

fn label(figure: &Figure) -> String {
    match figure.role {
        Role::Ours => format!("**{}**", figure.name),
        Role::Peer => figure.name.clone(),
        Role::Reference => format!("*{}*", figure.name),
    }
}

/// Rounded down, so that a near miss never reads as the target.
pub(super) fn ratio(ratio: f64) -> String {
    format!("{:.2}", (ratio * 100.0).floor() / 100.0)
}

fn number(value: f64) -> String {
    match value {
        ..10.0 => format!("{value:.2}"),
        10.0..1000.0 => format!("{value:.1}"),
        _ => count(value.round() as usize),
    }
}

fn count(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

/// A table with padded columns. A heading that starts with `>` aligns its column to the right.
fn grid(
    header: impl IntoIterator<Item: AsRef<str>>,
    lines: impl Iterator<Item: IntoIterator<Item = String>>,
) -> String {
    let (right, header): (Vec<bool>, Vec<String>) = header
        .into_iter()
        .map(|cell| (cell.as_ref().starts_with('>'), cell.as_ref().trim_start_matches('>').into()))
        .unzip();
    let mut lines: Vec<Vec<String>> = lines.map(Vec::from_iter).collect();
    lines.insert(0, header);
    for cell in lines.iter_mut().flatten() {
        *cell = cell.replace('|', r"\|");
    }
    let width = |column: usize| lines.iter().map(|l| l[column].chars().count()).fold(3, usize::max);
    let columns: Vec<(usize, bool)> = (0..right.len()).map(width).zip(right).collect();
    let rule =
        |&(width, right): &(usize, bool)| "-".repeat(width - 1) + if right { ":" } else { "-" };
    lines.insert(1, columns.iter().map(rule).collect());

    let pad = |(cell, &(width, right)): (&String, &(usize, bool))| {
        if right { format!("{cell:>width$}") } else { format!("{cell:width$}") }
    };
    let line = |cells: &Vec<String>| {
        format!("| {} |\n", cells.iter().zip(&columns).map(pad).collect::<Vec<_>>().join(" | "))
    };
    lines.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_rounded_for_reading() {
        assert_eq!([1.234, 12.34, 1_002_003.4].map(number), ["1.23", "12.3", "1,002,003"]);
        assert_eq!(ratio(1.499), "1.49");
    }
}
