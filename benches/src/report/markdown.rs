//! The results as Markdown that also reads well in a terminal.

use super::Report;
use crate::results::{Figure, Role, Table, Verdict};

impl Report {
    /// `chart` is the address of an image to show below the summary.
    pub fn markdown(&self, chart: Option<&str>) -> String {
        let conditions = self.conditions.iter().map(|(key, value)| format!("- {key}: {value}\n"));
        let mut blocks = vec![conditions.collect::<String>()];
        if !self.corpora.is_empty() {
            let sizes = self.corpora.iter().map(|corpus| {
                let [files, tokens, names] = [corpus.files, corpus.tokens, corpus.names].map(count);
                [corpus.name.clone(), files, tokens, names]
            });
            blocks.push(grid(["corpus", ">files", ">tokens", ">distinct names"], sizes));
        }

        let verdicts = self.verdicts();
        let outcomes: Vec<bool> =
            verdicts.iter().filter_map(|(_, verdict)| verdict.met()).collect();
        let (met, all) = (outcomes.iter().filter(|&&met| met).count(), outcomes.len());
        blocks.push(format!(
            "### Summary\n\n{met} of {all} targets are met. The ratio is the peer's figure over \
             ours, so above 1 Symtide is ahead.\n"
        ));
        blocks.push(grid(
            ["work", "corpus", ">ours", ">peer", "unit", "best peer", ">ratio", "target", "result"],
            verdicts.iter().map(|(table, verdict)| summary_line(table, verdict)),
        ));
        blocks.extend(chart.map(|chart| format!("![The summary's ratios and targets]({chart})\n")));

        blocks.push(
            "### Every contender\n\nMedians, with the number of rounds in brackets. Lower is \
             better. A name in italics does a different job and is never the peer to beat.\n"
                .to_owned(),
        );
        blocks.extend(self.details());
        blocks.join("\n")
    }

    /// One table for each kind of work, with a column for each corpus.
    fn details(&self) -> impl Iterator<Item = String> {
        distinct(self.tables.iter(), |table| &table.work).into_iter().map(|first| {
            let tables = || self.tables.iter().filter(|table| table.work == first.work);
            let mut contenders = distinct(tables().flat_map(|table| &table.figures), |f| &f.name);
            contenders.sort_by(|a, b| a.value.total_cmp(&b.value));
            let line = |contender: &Figure| {
                let figures = tables().map(|table| match table.figure(&contender.name) {
                    Some(figure) => format!("{} ({})", number(figure.value), figure.rounds),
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

fn summary_line(table: &Table, verdict: &Verdict) -> [String; 9] {
    let rival = verdict.rival.as_ref();
    let result = verdict.met().map(|met| if met { "met" } else { "**missed**" });
    [
        verdict.work.clone(),
        table.corpus.clone(),
        number(verdict.ours),
        rival.map(|rival| number(rival.value)).unwrap_or_default(),
        table.unit.to_owned(),
        rival.map(|rival| rival.name.clone()).unwrap_or_default(),
        verdict.ratio().map(ratio).unwrap_or_default(),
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
