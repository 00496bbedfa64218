//! What depending on Symtide costs a program, beside what a peer costs it.
//!
//! The figures come from small generated programs, which are built as a user's projects would be.
//! docs/performance.md describes the method.

mod clock;
mod programs;
mod project;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use walkdir::WalkDir;

pub use crate::clock::Clock;
use crate::programs::Program;
pub use crate::programs::Side;
use crate::project::Project;

/// A type's cost is the difference between programs with so many, over the types that it adds.
const TYPES: [usize; 2] = [3, 27];

/// How many tokens the debug build interns. About as many as one compilation has.
const TOKENS: usize = 30_000;

/// One thing that a user pays. Lower is better.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cost {
    /// The bytes that each interned type adds to a release build.
    TypeCode,
    /// The time that each interned type adds to a release build.
    TypeTime,
    /// The bytes that interning and resolving text adds to a release build.
    TextCode,
    /// The time to build that program and its dependencies.
    CleanBuild,
    /// The instructions that a debug build of that program runs for each token.
    DebugInstructions,
}

/// How a cost is shown and judged.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// The name on the command line.
    pub key: &'static str,
    /// The name in a table.
    pub title: &'static str,
    /// The unit of the figure.
    pub unit: &'static str,
    /// The library that Symtide is held against.
    pub peer: &'static str,
    /// The target: Symtide costs at most so many times what the peer costs.
    pub most: f64,
}

impl Cost {
    /// Every cost, in the order of the report.
    pub const ALL: [Self; 5] =
        [Self::TypeCode, Self::TypeTime, Self::TextCode, Self::CleanBuild, Self::DebugInstructions];

    /// How the cost is shown and judged.
    #[rustfmt::skip]
    pub fn description(self) -> Description {
        let (key, title, unit, peer, most) = match self {
            Self::TypeCode => ("type-code", "code for each interned type", "KB", "IndexSet", 2.0),
            Self::TypeTime => ("type-time", "compile time for each interned type", "ms", "IndexSet", 2.5),
            Self::TextCode => ("text-code", "code to intern and resolve text", "KB", "lasso", 3.5),
            Self::CleanBuild => ("clean-build", "a clean release build", "s", "lasso", 2.0),
            Self::DebugInstructions => ("debug", "a token in a debug build", "instructions", "lasso", 1.3),
        };
        Description { key, title, unit, peer, most }
    }

    /// Whether the figure is a time, and so differs from one measurement to the next.
    pub fn is_timed(self) -> bool {
        matches!(self, Self::TypeTime | Self::CleanBuild)
    }
}

/// Measures the costs of one checkout.
#[derive(Debug)]
pub struct Scales {
    /// The root of the workspace whose `symtide` is weighed.
    pub checkout: PathBuf,
    /// Where the programs are written and built, each in a directory of its own.
    pub dir: PathBuf,
    /// How builds are timed.
    pub clock: Clock,
}

impl Scales {
    /// Measures one side's cost once, in the unit of its [`Description`].
    pub fn measure(&self, cost: Cost, side: Side) -> Result<f64> {
        let text = Program::Text(side);
        match cost {
            Cost::TypeCode => for_each_type(|count| {
                // Each type finds its two values equal, and one in three adds a slice of two.
                self.kilobytes(Program::Types(side, count), "", count + count / 3 * 2)
            }),
            Cost::TypeTime => for_each_type(|count| {
                let project = self.project(Program::Types(side, count))?;
                project.build_library()?;
                project.touch()?;
                Ok(1000.0 * self.clock.time(|| project.release())?)
            }),
            Cost::TextCode => {
                let kilobytes = |program| self.kilobytes(program, "ab c ab", 5);
                Ok(kilobytes(text)? - kilobytes(Program::Bare)?)
            }
            Cost::CleanBuild => {
                let project = self.project(text)?;
                project.clean()?;
                self.clock.time(|| project.release())
            }
            Cost::DebugInstructions => {
                let tokens = tokens(&self.project(Program::Types(Side::Peer, 3))?.library_dir()?)?;
                let count = |program| self.project(program)?.debug_instructions(&tokens);
                Ok((count(text)? - count(Program::Bare)?) / TOKENS as f64)
            }
        }
    }

    fn project(&self, program: Program) -> Result<Project> {
        Project::write(program, &self.checkout, &self.dir)
    }

    /// A program counts only if it gives the right answer.
    fn kilobytes(&self, program: Program, input: &str, expected: usize) -> Result<f64> {
        let (bytes, output) = self.project(program)?.size_and_output(input)?;
        let name = program.name();
        ensure!(output == expected.to_string(), "{name} printed {output}, and not {expected}");
        Ok(bytes / 1000.0)
    }
}

fn for_each_type(cost_of_program: impl Fn(usize) -> Result<f64>) -> Result<f64> {
    let [few, many] = TYPES;
    Ok((cost_of_program(many)? - cost_of_program(few)?) / (many - few) as f64)
}

/// The first identifiers of the source in `dir`, one to a line.
fn tokens(dir: &Path) -> Result<String> {
    let mut source = String::new();
    for entry in WalkDir::new(dir).sort_by_file_name() {
        let path = entry?.into_path();
        if path.is_file() {
            source += &std::fs::read_to_string(path)?;
        }
    }
    let words = source.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words = words.filter(|word| word.starts_with(|c: char| !c.is_numeric()));
    let words: Vec<&str> = words.take(TOKENS).collect();
    ensure!(words.len() == TOKENS, "{} has fewer than {TOKENS} identifiers", dir.display());
    Ok(words.join("\n"))
}
