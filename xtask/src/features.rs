//! Checks that each library builds with any one of its features, and that `no_std` is true.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, cmd};

use crate::workspace::{Library, Workspace};

const DERIVED: &str = "\
#[derive(Clone, symtide::Remap)]
pub enum Derived<T> { Unit, Tuple(symtide::Symbol), Struct { field: T } }
";

pub fn check(workspace: &Workspace) -> Result<()> {
    for library in &workspace.libraries {
        let name = library.name;
        let check = || cmd!(workspace.sh, "cargo check -p {name} --no-default-features");
        check().run()?;
        for feature in library.features.keys() {
            check().args(["--features", feature]).run()?;
        }
        check().arg("--all-features").run()?;
        check_no_std(workspace, library)?;
    }
    Ok(())
}

/// A crate with a panic handler of its own does not compile once anything it uses links `std`.
/// That proves `no_std` without a bare-metal target.
fn check_no_std(workspace: &Workspace, library: &Library) -> Result<()> {
    let features = library.features.keys().map(String::as_str);
    let features: Vec<&str> = features.filter(|f| !needs_std(&library.features, f)).collect();
    for features in [&[], &features[..]] {
        probe(workspace, library, features)?.run().with_context(|| {
            format!("{} with features {features:?} does not build without std", library.name)
        })?;
    }
    let control = probe(workspace, library, &["std"])?.ignore_status().read_stderr()?;
    ensure!(control.contains("E0152"), "the no_std probe did not notice std:\n{control}");
    Ok(())
}

fn probe<'w>(workspace: &'w Workspace, library: &Library, features: &[&str]) -> Result<Cmd<'w>> {
    let dir = workspace.target.join("no-std");
    let Library { name, dir: path, .. } = library;
    workspace.write_outside_project(
        &dir,
        &format!(
            "{name} = {{ path = {path:?}, default-features = false, features = {features:?} }}"
        ),
    )?;
    let handler = "#[panic_handler]\nfn panic(_: &core::panic::PanicInfo) -> ! { loop {} }";
    // What a macro writes is compiled in its user's crate.
    let derived = if features.contains(&"derive") { DERIVED } else { "" };
    let source =
        format!("#![no_std]\nextern crate {};\n{handler}\n{derived}", library.crate_name());
    workspace.sh.write_file(dir.join("src/lib.rs"), source)?;
    let (manifest, target) = (dir.join("Cargo.toml"), &workspace.target);
    Ok(cmd!(workspace.sh, "cargo check --manifest-path {manifest} --target-dir {target}"))
}

fn needs_std(features: &BTreeMap<String, Vec<String>>, feature: &str) -> bool {
    feature == "std"
        || features.get(feature).is_some_and(|on| on.iter().any(|f| needs_std(features, f)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_needs_std_if_it_leads_to_it() {
        let features = [("io", "std"), ("files", "io"), ("serde", "dep:serde")]
            .map(|(name, on)| (name.to_owned(), vec![on.to_owned()]))
            .into();
        assert!(needs_std(&features, "files"));
        assert!(!needs_std(&features, "serde"));
    }
}
