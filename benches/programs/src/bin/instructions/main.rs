//! Counts the instructions of single calls on values, with callgrind.

mod calls;
mod shapes;

use std::collections::BTreeMap;
use std::process::{self, Command};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

const USAGE: &str = "\
usage: instructions [WORD...]

Counts the cases whose label has every WORD, or all. `a,b` is either of two words. A label is:

  a shape     node (its newest child is the value before it), scattered (random fields), slice
  a type      1st, 24th
  a size      n=60000, n=85000, n=100000, n=114000; the index is half full at the first, and full at the last
  a call      as the first column shows it

For example: instructions node 1st n=100000 resolve,value_at";

const KEY: &str = "\
Instructions for one call, less those of the loop. `new` includes growth.
`IndexSet` finds a known value with `get_index_of`, and adds a new one with `insert_full`.
`base1` and `base4` are forks, whose base was frozen in one step or in four equal ones.
";

/// Set for the process that runs under callgrind.
const CHILD: &str = "INSTRUCTIONS_UNDER_CALLGRIND";

fn main() -> Result<()> {
    let words: Vec<String> = env::args().skip(1).collect();
    ensure!(!words.iter().any(|word| word.starts_with('-')), USAGE);
    ensure!(!cfg!(debug_assertions), "a debug build measures nothing; add `--release`");
    if env::var_os(CHILD).is_some() {
        let has = |label: &str, word: &String| word.split(',').any(|word| label.contains(word));
        calls::run_all(&|label| words.iter().all(|word| has(label, word)));
        return Ok(());
    }

    let (labels, totals) = run_under_callgrind(&words)?;
    ensure!(!labels.is_empty(), "no case has all of {words:?}\n\n{USAGE}");
    // Each case is counted twice: the loop with the call, and the loop alone.
    ensure!(totals.len() == 2 * labels.lines().count(), "callgrind missed some of the cases");
    let mut tables = BTreeMap::<&str, Table<'_>>::new();
    for (label, [with_call, alone]) in labels.lines().zip(totals.as_chunks().0) {
        let (title, rest) = label.split_once(" n=").context("a label has a size")?;
        let (size, call) = rest.split_once(' ').context("a label has a call")?;
        let size: usize = size.parse()?;
        tables.entry(title).or_default().add(call, size, (with_call - alone) / size as f64);
    }
    println!("{KEY}");
    tables.iter().for_each(|(title, table)| table.print(title));
    Ok(())
}

/// The labels of the cases, a line each, and the instructions of each call of `counted`.
fn run_under_callgrind(words: &[String]) -> Result<(String, Vec<f64>)> {
    let file = env::temp_dir().join(format!("instructions-{}.callgrind", process::id()));
    let output = Command::new("valgrind")
        .args(["--quiet", "--tool=callgrind", "--combine-dumps=yes"])
        .args(["--zero-before", "--dump-after"].map(|when| format!("{when}={}", calls::COUNTED)))
        .arg(format!("--callgrind-out-file={}", file.display()))
        .arg(env::current_exe()?)
        .args(words)
        .env(CHILD, "1")
        .output()
        .context("counting instructions needs valgrind")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let profile = fs::read_to_string(&file)?;
    fs::remove_file(file)?;
    let totals = profile.lines().filter_map(|line| line.strip_prefix("summary: "));
    let mut totals = totals.map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    // The last dump is the end of the process.
    totals.pop();
    Ok((String::from_utf8(output.stdout)?, totals))
}

/// For each call, in the order of counting, its instructions at each size.
#[derive(Default)]
struct Table<'a>(Vec<(&'a str, BTreeMap<usize, f64>)>);

impl<'a> Table<'a> {
    fn add(&mut self, call: &'a str, size: usize, instructions: f64) {
        match self.0.iter_mut().find(|(known, _)| *known == call) {
            Some((_, line)) => _ = line.insert(size, instructions),
            None => self.0.push((call, BTreeMap::from([(size, instructions)]))),
        }
    }

    fn at(&self, call: &str, size: usize) -> Option<f64> {
        self.0.iter().find(|(known, _)| *known == call)?.1.get(&size).copied()
    }

    fn print(&self, title: &str) {
        let sizes = self.0.iter().take(1).flat_map(|(_, line)| line.keys());
        println!(
            "{title:24}{}",
            sizes.map(|size| format!("{size:>8}{:7}", "")).collect::<String>()
        );
        for (call, line) in &self.0 {
            let yardstick = calls::yardstick(call);
            let cell = |(&size, count): (&usize, &f64)| {
                let other = yardstick.and_then(|other| self.at(other, size));
                let times = other.map(|other| format!("{:.2}x", count / other));
                format!("{count:8.1}{:>7}", times.unwrap_or_default())
            };
            let cells: String = line.iter().map(cell).collect();
            let over = yardstick.map(|other| format!("  over {other}")).unwrap_or_default();
            println!("{call:24}{cells}{over}");
        }
        println!();
    }
}
