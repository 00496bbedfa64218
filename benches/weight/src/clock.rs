//! Times a build.

use std::time::Instant;

use anyhow::{Context, Result};

/// Which seconds a build's time counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    /// Those that a user waits.
    Wall,
    /// Those that the compilers keep a processor busy. They hold up better on a loaded machine.
    Processor,
}

impl Clock {
    pub(crate) fn time<T>(self, build: impl FnOnce() -> Result<T>) -> Result<f64> {
        let start = Instant::now();
        let now = || match self {
            Self::Wall => Ok(start.elapsed().as_secs_f64()),
            Self::Processor => children_seconds().context("processor time needs Linux's /proc"),
        };
        let before = now()?;
        build()?;
        Ok(now()? - before)
    }
}

/// The processor time of all the child processes that have ended.
fn children_seconds() -> Option<f64> {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    // `cutime` and `cstime` are fields 16 and 17. Field 2, the name, may have spaces.
    let ticks = stat.rsplit_once(") ")?.1.split(' ').skip(13).take(2);
    ticks.map(|ticks| Some(ticks.parse::<f64>().ok()? / TICKS_A_SECOND)).sum()
}
