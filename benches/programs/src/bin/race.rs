//! Races the whole programs, and prints Symtide's speed and memory beside both peers'.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use programs::{Contender, PROGRAMS, Prepared, Tree};

const USAGE: &str = "\
usage: race [--rounds N] [--source DIR] [WORD...]

Runs the programs whose name has any WORD, or all. The syntax trees are those of the Rust files in
DIR, or else of the workspace's locked dependencies.";

const KEY: &str = "\
Each ratio is the peer's time or peak memory over Symtide's: above 1, Symtide is ahead.
A speed is the median of the rounds, each of which runs all three in turn.
";

struct Options {
    rounds: usize,
    source: Option<PathBuf>,
    words: Vec<String>,
}

fn main() -> Result<()> {
    let Options { rounds, source, words } = options()?;
    ensure!(!cfg!(debug_assertions), "a debug build measures nothing; add `--release`");
    let mut wanted = PROGRAMS.to_vec();
    wanted.retain(|one| words.is_empty() || words.iter().any(|word| one.name.contains(word)));
    ensure!(!wanted.is_empty(), "the programs are {:?}", PROGRAMS.map(|one| one.name));
    let mut files = Vec::new();
    if wanted.iter().any(|program| program.needs_source()) {
        for dir in source.map_or_else(locked_dependencies, |dir| Ok(vec![dir]))? {
            add_rust_files(&dir, &mut files)?;
        }
        ensure!(!files.is_empty(), "the source has no Rust files");
    }
    let tree = LazyCell::new(|| Tree::parse(files.iter().flat_map(fs::read_to_string)));

    println!("{KEY}");
    let header = ["nodes", "ms", "by hand", "IndexSet", "target", "MB", "by hand", "IndexSet"];
    print_line("program", header.map(str::to_owned));
    for program in wanted {
        let prepared = program.prepare(|| tree.clone());
        let [millis, by_hand, index_set] = summary(rounds, &prepared, Prepared::millis)?;
        let [peak, hand_peak, set_peak] = summary(1, &prepared, Prepared::peak_megabytes)?;
        let target = program.target.map(|target| format!("{target:.2}")).unwrap_or_default();
        let nodes = prepared.nodes().to_string();
        let cells = [nodes, millis, by_hand, index_set, target, peak, hand_peak, set_peak];
        print_line(program.name, cells);
    }
    Ok(())
}

fn options() -> Result<Options> {
    let mut options = Options { rounds: 7, source: None, words: Vec::new() };
    let mut args = env::args().skip(1);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--rounds" => {
                let rounds = args.next().and_then(|rounds| rounds.parse().ok());
                options.rounds = rounds.filter(|&rounds| rounds > 0).context(USAGE)?;
            }
            "--source" => options.source = Some(args.next().context(USAGE)?.into()),
            _ if arg.starts_with('-') => bail!(USAGE),
            _ => options.words.push(arg),
        }
    }
    Ok(options)
}

fn print_line(name: &str, cells: [String; 8]) {
    println!("{name:28}{}", cells.map(|cell| format!("{cell:>10}")).concat());
}

/// Symtide's median figure, and the median of each peer's figure over it.
fn summary(
    rounds: usize,
    program: &Prepared,
    measure: fn(&Prepared, Contender) -> Result<f64>,
) -> Result<[String; 3]> {
    let mut columns = [const { Vec::new() }; 3];
    for round in 0..rounds {
        let mut figures = [0.0; 3];
        // Each contender inherits the heap and the caches of the one before.
        for at in (0..3).map(|turn| (turn + round) % 3) {
            figures[at] = measure(program, Contender::ALL[at])?;
        }
        let [ours, by_hand, index_set] = figures;
        for (column, figure) in columns.iter_mut().zip([ours, by_hand / ours, index_set / ours]) {
            column.push(figure);
        }
    }
    Ok(columns.map(|mut column| {
        column.sort_by(f64::total_cmp);
        format!("{:.2}", column[rounds / 2])
    }))
}

/// The directories of the benchmark's corpus `deps`.
fn locked_dependencies() -> Result<Vec<PathBuf>> {
    let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    let args = ["metadata", "--format-version=1", "--all-features", "--filter-platform=host-tuple"];
    let output =
        Command::new(env!("CARGO")).args(args).args(["--manifest-path", manifest]).output();
    let output = output.context("cannot run cargo; give `--source`")?;
    ensure!(output.status.success(), "cargo: {}", String::from_utf8_lossy(&output.stderr));
    // A JSON parser would take longer to build than all the rest of this package.
    let json = String::from_utf8(output.stdout)?;
    let manifests = json.split("\"manifest_path\":\"").skip(1).flat_map(|at| at.split('"').next());
    let dirs = manifests.flat_map(|manifest| Path::new(manifest).parent());
    let workspace = Path::new(manifest).ancestors().nth(3).context("no workspace")?;
    Ok(dirs.filter(|dir| !dir.starts_with(workspace)).map(Path::to_owned).collect())
}

fn add_rust_files(dir: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let entries = fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let mut entries = entries.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            add_rust_files(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    Ok(())
}
