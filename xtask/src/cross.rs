//! Runs the libraries' tests on other processors, under qemu where this one cannot, and on wasm.
//! Compiles the libraries for the systems whose programs cannot be run here.

use anyhow::{Result, bail, ensure};

use crate::toolchain::{self, Toolchain};
use crate::workspace::Workspace;
use crate::{tools, wasm};

const WASM: &str = "wasm";

/// The systems that are only compiled for, with their targets.
const SYSTEMS: [(&str, &str); 2] =
    [("windows", "x86_64-pc-windows-msvc"), ("macos", "aarch64-apple-darwin")];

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
    let (names, extra) = parse(args)?;
    ensure!(cfg!(target_os = "linux"), "this needs Linux, for qemu-user and Debian's C libraries");
    let mut failed = Vec::new();
    for name in names {
        let processor = PROCESSORS.iter().find(|processor| processor.name == name);
        let result = match (processor, SYSTEMS.iter().find(|system| system.0 == name)) {
            (Some(processor), _) => test(workspace, processor, extra),
            (_, Some((_, target))) => check(workspace, target),
            _ => wasm::test(workspace, extra),
        };
        failed.extend(result.err().map(|error| format!("on {name}: {error:#}")));
    }
    ensure!(failed.is_empty(), "{}", failed.join("\n"));
    Ok(())
}

fn test(workspace: &Workspace, processor: &Processor, extra: &[&str]) -> Result<()> {
    let (sh, target) = (&workspace.sh, processor.target());
    let mut tests = Toolchain::with_target(sh, &target, processor.debian)?
        .cargo(sh)
        .args(["test", "--all-features", "--no-fail-fast", "--profile", "cross"])
        .args(workspace.select_libraries())
        .args(["--target", &target, "--target-dir"])
        .arg(workspace.target.join("cross"))
        .args(extra);
    if tools::host(sh)? != target {
        let Processor { name, debian, qemu } = processor;
        let (linker, root) = (format!("{name}-linux-gnu-gcc"), format!("/usr/{name}-linux-gnu"));
        tools::need_program(sh, qemu, "qemu-user")?;
        tools::need_program(sh, &linker, &format!("gcc-{name}-linux-gnu"))?;
        tools::need_file(sh, &format!("{root}/lib/libc.so"), &format!("libc6-dev-{debian}-cross"))?;
        tests = tests
            .env(processor.variable("LINKER"), linker)
            .env(processor.variable("RUNNER"), format!("{qemu} -L {root}"));
    }
    Ok(tests.run()?)
}

/// Compiles the libraries with every feature. Nothing is linked, so it needs no tools of that system.
fn check(workspace: &Workspace, target: &str) -> Result<()> {
    let sh = &workspace.sh;
    let mut check = if toolchain::has_target(sh, target)? {
        Toolchain::default().cargo(sh).arg("check")
    } else {
        eprintln!(
            "Building the standard library. `rustup target add {target}` makes that needless."
        );
        Toolchain::with_source(sh)?.cargo(sh).args(["check", "-Zbuild-std=std"])
    };
    check = check.args(workspace.select_libraries()).args(["--all-features", "--target", target]);
    Ok(check.arg("--target-dir").arg(workspace.target.join("cross")).run()?)
}

/// The targets that are named, or all, and the arguments for cargo.
fn parse<'a>(args: &'a [&'a str]) -> Result<(Vec<&'static str>, &'a [&'a str])> {
    let (names, extra) = match args.iter().position(|arg| *arg == "--") {
        Some(at) => (&args[..at], &args[at + 1..]),
        None => (args, &[][..]),
    };
    let mut known: Vec<&str> = PROCESSORS.iter().map(|processor| processor.name).collect();
    known.push(WASM);
    known.extend(SYSTEMS.map(|(name, _)| name));
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        let known = known.join(", ");
        bail!("`{unknown}` is not a target; they are {known}, and cargo's arguments follow `--`");
    }
    known.retain(|name| names.is_empty() || names.contains(name));
    Ok((known, extra))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_pick_targets_and_the_rest_go_to_cargo() {
        let all = vec!["aarch64", "i686", "wasm", "windows", "macos"];
        assert_eq!(parse(&[]).unwrap(), (all, &[][..]));
        let parsed = parse(&["i686", "--", "--lib", "--", "scan"]).unwrap();
        assert_eq!(parsed, (vec!["i686"], &["--lib", "--", "scan"][..]));
        assert!(parse(&["arm"]).unwrap_err().to_string().contains("they are aarch64, i686, wasm"));
    }
}
