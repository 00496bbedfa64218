//! A directory of sources, and a run of xref in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Tree(tempfile::TempDir);

impl Tree {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(path, text)| tree.write(path, text));
        tree
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xref"));
        command.current_dir(&self.0).args(args);
        command
    }

    pub fn run(&self, args: &[&str]) -> Run {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap().replace('\\', "/");
        let (stdout, stderr) = (text(output.stdout), text(output.stderr));
        let (report, times) = stdout.split_once("\ntime: ").unwrap_or((&stdout, ""));
        Run {
            code: output.status.code().unwrap_or_else(|| panic!("xref was killed: {stderr}")),
            report: report.into(),
            times: times.into(),
            problems: stderr.lines().map(|line| line.replacen("xref: ", "", 1)).collect(),
        }
    }
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub report: String,
    pub times: String,
    pub problems: Vec<String>,
}

impl Run {
    /// The number on the line that starts with `label`.
    pub fn count(&self, label: &str) -> usize {
        let rest = self.report.lines().find_map(|line| line.strip_prefix(label));
        rest.unwrap_or_else(|| panic!("{self:?}")).replace([' ', ',', ':'], "").parse().unwrap()
    }

    /// The lines under the heading that starts with `heading`.
    pub fn list(&self, heading: &str) -> Vec<&str> {
        let lines = self.report.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
        lines.take_while(|line| !line.is_empty()).map(str::trim).collect()
    }

    /// Asserts that the run read this many files and met no problem.
    #[track_caller]
    pub fn assert_clean(&self, files: usize) {
        assert_eq!((&self.problems, self.code, self.count("files")), (&vec![], 0, files));
    }
}
