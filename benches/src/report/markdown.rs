//! Numbers and tables, as Markdown that also reads well in a terminal.

/// The first item with each name.
pub(super) fn distinct<'a, T>(
    items: impl Iterator<Item = &'a T>,
    name: fn(&T) -> &String,
) -> Vec<&'a T> {
    let mut seen = foldhash::HashSet::default();
    items.filter(|&item| seen.insert(name(item))).collect()
}

/// Rounded down, so that a near miss never reads as the target.
pub(super) fn ratio(ratio: f64) -> String {
    format!("{:.2}", (ratio * 100.0).floor() / 100.0)
}

pub(super) fn number(value: f64) -> String {
    match value {
        ..10.0 => format!("{value:.2}"),
        10.0..1000.0 => format!("{value:.1}"),
        _ => count(value.round() as usize),
    }
}

pub(super) fn count(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

/// A table with padded columns. A heading that starts with `>` aligns its column to the right.
pub(super) fn grid(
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
