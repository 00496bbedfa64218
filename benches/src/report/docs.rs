//! Puts the results into the manual.

use std::path::Path;

use anyhow::{Context, Result};

use super::Report;
use crate::cargo;

const START: &str = "<!-- results -->";
const END: &str = "<!-- /results -->";
const CHART: &str = "performance.svg";
const PAGE: &str = "docs/performance.md";
const README: &str = "README.md";

/// Fails now if [`update`] would find no place for the results.
pub fn check_pages() -> Result<()> {
    [PAGE, README].into_iter().try_for_each(|page| page_with(page, "").map(drop))
}

pub fn update(report: &Report) -> Result<()> {
    let root = cargo::workspace_root();
    for (page, results) in [(PAGE, report.for_the_manual(CHART)), (README, report.for_the_readme())]
    {
        write(&root.join(page), &page_with(page, &results)?)?;
    }
    write(&root.join(PAGE).with_file_name(CHART), &report.chart())
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

fn page_with(page: &str, results: &str) -> Result<String> {
    let path = cargo::workspace_root().join(page);
    let name = path.display();
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {name}"))?;
    splice(&text, results).with_context(|| format!("{name} needs {START} and then {END}"))
}

fn splice(page: &str, results: &str) -> Option<String> {
    let (before, rest) = page.split_once(START)?;
    let (_, after) = rest.split_once(END)?;
    Some(format!("{before}{START}\n\n{results}\n{END}{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_marked_part_is_replaced() {
        let page = splice(&format!("a\n{START}\nold\n{END}\nb"), "new\n").unwrap();
        assert_eq!(page, format!("a\n{START}\n\nnew\n\n{END}\nb"));
        assert_eq!(splice(&format!("{END}{START}"), "new"), None);
    }

    #[test]
    fn the_real_page_has_its_marks() {
        page_with(PAGE, "").unwrap();
    }
}
