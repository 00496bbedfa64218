//! Measures what depending on Symtide costs, without building the benchmark.

use anyhow::{Context, Result, ensure};
use weight::{Clock, Cost, Description, Scales, Side};

use crate::tools;
use crate::workspace::Workspace;

/// Fails if a type adds more code than its target allows. Sizes repeat exactly.
pub fn check(workspace: &Workspace) -> Result<()> {
    let is_met = report(&scales(workspace), Cost::TypeCode)?;
    ensure!(
        is_met,
        "each interned type adds too much code. Move what does not depend on the type out of the \
         generic functions; docs/contributing.md says how to find the largest."
    );
    Ok(())
}

pub fn run(workspace: &Workspace, args: &[&str]) -> Result<()> {
    let (mut scales, mut costs) = (scales(workspace), Vec::new());
    let mut args = args.iter().copied();
    while let Some(arg) = args.next() {
        match arg {
            "--processor-time" => scales.clock = Clock::Processor,
            "--checkout" => {
                let dir = args.next().context("--checkout needs a directory")?;
                scales.checkout = std::path::absolute(dir)?;
                scales.dir = workspace.target.join("weight-of-other");
            }
            key => costs.push(cost_named(key)?),
        }
    }
    for cost in Cost::ALL.into_iter().filter(|cost| costs.is_empty() || costs.contains(cost)) {
        if cost == Cost::DebugInstructions {
            tools::need_program(&workspace.sh, "valgrind", "valgrind")?;
        }
        report(&scales, cost)?;
    }
    Ok(())
}

fn scales(workspace: &Workspace) -> Scales {
    let (checkout, dir) = (workspace.root.clone(), workspace.target.join("weight"));
    Scales { checkout, dir, clock: Clock::Wall }
}

fn cost_named(key: &str) -> Result<Cost> {
    let keys = Cost::ALL.map(|cost| cost.description().key).join(", ");
    let cost = Cost::ALL.into_iter().find(|cost| cost.description().key == key);
    cost.with_context(|| format!("`{key}` is not a cost; the costs are {keys}"))
}

/// Prints both sides' figures, and returns whether ours meets its target.
fn report(scales: &Scales, cost: Cost) -> Result<bool> {
    let Description { title, unit, peer, most, .. } = cost.description();
    let (ours, theirs) = (scales.measure(cost, Side::Ours)?, scales.measure(cost, Side::Peer)?);
    let is_met = ours <= most * theirs;
    println!(
        "{title}: {ours:.2} {unit}, which is {:.2} times {peer}'s {theirs:.2}; the target of {most} is {}",
        ours / theirs,
        if is_met { "met" } else { "missed" },
    );
    Ok(is_met)
}
