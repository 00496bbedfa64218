//! Keeps each library's `public-api.txt` equal to what it exports.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use xshell::cmd;

use crate::workspace::{Library, Workspace};

const LIST: &str = "public-api.txt";

pub fn compare(workspace: &Workspace) -> Result<()> {
    let mut report = String::new();
    for library in &workspace.libraries {
        let path = library.dir.join(LIST);
        let listed = workspace.sh.read_file(&path).context("run `cargo xtask api --bless`")?;
        let changes = changes(&listed, &exported(workspace, library)?);
        if !changes.is_empty() {
            report += &format!("{}\n{}\n", path.display(), changes.join("\n"));
        }
    }
    ensure!(
        report.is_empty(),
        "the public API has changed:\n{report}\
         A `-` line can break users. If the change is meant, run `cargo xtask api --bless`."
    );
    Ok(())
}

pub fn bless(workspace: &Workspace) -> Result<()> {
    for library in &workspace.libraries {
        workspace.sh.write_file(library.dir.join(LIST), exported(workspace, library)?)?;
    }
    Ok(())
}

/// One line for each public item and impl, auto traits included.
pub fn exported(workspace: &Workspace, library: &Library) -> Result<String> {
    let (name, target) = (library.name, workspace.target.join("api"));
    // rustdoc's JSON is unstable; RUSTC_BOOTSTRAP gets it from the stable toolchain.
    cmd!(workspace.sh, "cargo rustdoc -p {name} --lib --all-features --target-dir {target}")
        .args(["-Zunstable-options", "--output-format", "json"])
        .env("RUSTC_BOOTSTRAP", "1")
        .run()?;
    let json = target.join("doc").join(library.crate_name()).with_extension("json");
    let api = public_api::Builder::from_rustdoc_json(json)
        .omit_blanket_impls(true)
        .build()
        .context("cannot read rustdoc's JSON; match xtask's `public-api` to this toolchain")?;
    Ok(api.to_string())
}

fn changes(listed: &str, exported: &str) -> Vec<String> {
    let [listed, exported] = [listed, exported].map(|list| list.lines().collect::<BTreeSet<_>>());
    let removed = listed.difference(&exported).map(|line| format!("- {line}"));
    let added = exported.difference(&listed).map(|line| format!("+ {line}"));
    removed.chain(added).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_are_the_lines_that_went_and_came() {
        assert_eq!(changes("a\nb\n", "b\nc\n"), ["- a", "+ c"]);
        assert!(changes("a\r\nb\r\n", "a\nb\n").is_empty());
    }
}
