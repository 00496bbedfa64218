//! Runs the libraries' tests on other processors, under qemu where this one cannot.

use anyhow::{Result, bail, ensure};
use xshell::cmd;

use crate::debian_rust::DebianRust;
use crate::tools;
use crate::workspace::Workspace;

#[derive(Debug, PartialEq)]
struct Processor {
    /// As in Rust's and GCC's targets.
    name: &'static str,
    debian: &'static str,
    qemu: &'static str,
}

const PROCESSORS: [Processor; 2] = [
    Processor { name: "aarch64", debian: "arm64", qemu: "qemu-aarch64" },
    Processor { name: "i686", debian: "i386", qemu: "qemu-i386" },
];

impl Processor {
    fn target(&self) -> String {
        format!("{}-unknown-linux-gnu", self.name)
    }

    /// The environment variable for one of cargo's settings. Tests that start their own binary read
    /// the runner from it.
    fn variable(&self, setting: &str) -> String {
        format!("CARGO_TARGET_{}_{setting}", self.target().to_uppercase().replace('-', "_"))
    }
}

pub fn run(workspace: &Workspace, args: &[&str]) -> Result<()> {
    let (processors, extra) = parse(args)?;
    ensure!(cfg!(target_os = "linux"), "this needs Linux, for qemu-user and GCC's cross linkers");
    let mut failed = Vec::new();
    for processor in processors {
        if let Err(error) = test(workspace, processor, extra) {
            failed.push(format!("on {}: {error:#}", processor.name));
        }
    }
    ensure!(failed.is_empty(), "{}", failed.join("\n"));
    Ok(())
}

fn test(workspace: &Workspace, processor: &Processor, extra: &[&str]) -> Result<()> {
    let (sh, libraries) = (&workspace.sh, workspace.select_libraries());
    let (target, dir) = (processor.target(), workspace.target.join("cross"));
    let mut tests = cmd!(
        sh,
        "cargo test {libraries...} --all-features --no-fail-fast --profile cross --target {target} --target-dir {dir} {extra...}"
    );
    if cmd!(sh, "rustc --print host-tuple").read()? != target {
        let Processor { name, debian, qemu } = processor;
        let (linker, root) = (format!("{name}-linux-gnu-gcc"), format!("/usr/{name}-linux-gnu"));
        tools::need_program(sh, qemu, "qemu-user")?;
        tools::need_program(sh, &linker, &format!("gcc-{name}-linux-gnu"))?;
        tools::need_file(sh, &format!("{root}/lib/libc.so"), &format!("libc6-dev-{debian}-cross"))?;
        tests = tests
            .env(processor.variable("LINKER"), linker)
            .env(processor.variable("RUNNER"), format!("{qemu} -L {root}"));

        let std = cmd!(sh, "rustc --print target-libdir --target {target}").read()?;
        if !sh.path_exists(std) {
            eprintln!("Using Debian's Rust. `rustup target add {target}` makes that needless.");
            tests = tests.envs(DebianRust::with_target(sh, &target, debian)?.environment());
        }
    }
    Ok(tests.run()?)
}

/// The processors that are named, or all, and the arguments for cargo.
fn parse<'a>(args: &'a [&'a str]) -> Result<(Vec<&'static Processor>, &'a [&'a str])> {
    let (names, extra) = match args.iter().position(|arg| *arg == "--") {
        Some(at) => (&args[..at], &args[at + 1..]),
        None => (args, &[][..]),
    };
    let known = PROCESSORS.map(|processor| processor.name);
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        let known = known.join(" and ");
        bail!(
            "`{unknown}` is not a processor; they are {known}, and cargo's arguments follow `--`"
        );
    }
    let is_chosen = |processor: &&Processor| names.is_empty() || names.contains(&processor.name);
    Ok((PROCESSORS.iter().filter(is_chosen).collect(), extra))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_pick_processors_and_the_rest_go_to_cargo() {
        let [aarch64, i686] = &PROCESSORS;
        assert_eq!(parse(&[]).unwrap(), (vec![aarch64, i686], &[][..]));
        let parsed = parse(&["i686", "--", "--lib", "--", "scan"]).unwrap();
        assert_eq!(parsed, (vec![i686], &["--lib", "--", "scan"][..]));
        assert!(parse(&["arm"]).unwrap_err().to_string().contains("they are aarch64 and i686"));
    }
}
