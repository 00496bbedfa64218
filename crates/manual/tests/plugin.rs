//! Builds the host and the plugin of docs/plugins.md, each with its own copy of Symtide, and runs
//! them. A doctest cannot do that, as it is one program.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

const PAGE: &str = include_str!("../../../docs/plugins.md");

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

#[test]
fn a_plugin_interns_through_its_host() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugin");
    fs::create_dir_all(&dir)?;

    // Each block starts with the name of its file.
    for block in PAGE.split("```").filter_map(|block| block.strip_prefix("rs")) {
        let (name, code) = block.trim_start().split_once('\n').context("an empty block")?;
        fs::write(dir.join(name.trim_start_matches("// ").trim_end()), code)?;
    }
    let manifest = format!(
        "[workspace]\n[package]\nname = 'plugin'\nedition = '2024'\n\
         [lib]\npath = 'plugin.rs'\ncrate-type = ['cdylib']\n\
         [[bin]]\nname = 'host'\npath = 'host.rs'\n\
         [dependencies]\nlibloading = '*'\nsymtide = {{ path = {:?} }}\n\
         [lints.rust]\nwarnings = 'deny'\n",
        root.join("crates/symtide"),
    );
    fs::write(dir.join("Cargo.toml"), manifest)?;
    // The workspace's versions have been downloaded.
    fs::copy(root.join("Cargo.lock"), dir.join("Cargo.lock"))?;
    let build = ["build", "--quiet", "--offline", "--target-dir", "target"];
    output_of(Command::new(env!("CARGO")).args(build).current_dir(&dir))?;

    let built = dir.join("target/debug");
    let mut host = Command::new(built.join(format!("host{EXE_SUFFIX}")));
    let printed = output_of(host.arg(built.join(format!("{DLL_PREFIX}plugin{DLL_SUFFIX}"))))?;
    assert_eq!(printed.trim_end(), "get_len");
    Ok(())
}
