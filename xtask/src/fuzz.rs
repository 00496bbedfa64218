//! Runs the cargo-fuzz targets in `crates/symtide/fuzz`.

use anyhow::{Context, Result, bail, ensure};
use xshell::cmd;

use crate::tools;
use crate::workspace::Workspace;

const TARGETS: [&str; 2] = ["load", "model"];

pub fn run(workspace: &Workspace, options: &[&str]) -> Result<()> {
    let (targets, seconds) = parse(options)?;
    let (sh, seconds) = (&workspace.sh, seconds.to_string());
    tools::need_cargo_subcommand(sh, "fuzz")?;
    let _dir = sh.push_dir("crates/symtide");
    let build = workspace.target.join("fuzz");
    for target in targets {
        cmd!(sh, "cargo fuzz run {target} --target-dir {build} -- -max_total_time={seconds}")
            // A run of `load` is slow. By default, its inputs would stay at a few bytes for minutes.
            .args((target == "load").then_some("-len_control=0"))
            .env("RUSTC_BOOTSTRAP", "1")
            .run()?;
    }
    Ok(())
}

fn parse<'a>(options: &[&'a str]) -> Result<(Vec<&'a str>, u32)> {
    let (mut targets, mut seconds) = (Vec::new(), 600);
    let mut options = options.iter().copied();
    while let Some(option) = options.next() {
        match option {
            "--seconds" => {
                let value = options.next().and_then(|value| value.parse().ok());
                seconds = value.context("--seconds needs a whole number")?;
                // libFuzzer would take zero for no limit.
                ensure!(seconds > 0, "--seconds must be at least 1");
            }
            target if TARGETS.contains(&target) => targets.push(target),
            _ => bail!("`{option}` is not a fuzz target; they are {}", TARGETS.join(" and ")),
        }
    }
    Ok((if targets.is_empty() { TARGETS.to_vec() } else { targets }, seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_pick_targets_and_time() {
        assert_eq!(parse(&[]).unwrap(), (vec!["load", "model"], 600));
        assert_eq!(parse(&["--seconds", "5", "model"]).unwrap(), (vec!["model"], 5));
    }

    #[test]
    fn bad_options_are_refused() {
        for options in [&["lod"][..], &["--seconds"], &["--seconds", "x"], &["--seconds", "0"]] {
            assert!(parse(options).is_err(), "{options:?}");
        }
    }
}
