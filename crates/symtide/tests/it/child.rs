//! Running part of a test in a process of its own.

use std::ffi::OsString;
use std::process::{Command, Output};
use std::{env, thread};

const IS_CHILD: &str = "SYMTIDE_TEST_CHILD";

/// Runs the current test again in a new process, and gives its output. There, this call runs `body`
/// and gives `None`. The process may leak or abort, and dumps no core.
pub fn run(body: impl FnOnce()) -> Option<Output> {
    if env::var_os(IS_CHILD).is_some() {
        body();
        return None;
    }
    let shell = if cfg!(unix) { &["sh", "-c", r#"ulimit -c 0; exec "$@""#, "sh"][..] } else { &[] };
    let runner = runner().unwrap_or_default();
    let words = shell.iter().copied().chain(runner.split_whitespace()).map(OsString::from);
    let mut words = words.chain([env::current_exe().unwrap().into()]);
    let output = Command::new(words.next().unwrap())
        .args(words)
        .args(["--exact", "--nocapture", thread::current().name().unwrap()])
        .env(IS_CHILD, "1")
        .env("LSAN_OPTIONS", "detect_leaks=0")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("running 1 test"), "{output:?}");
    Some(output)
}

/// What cargo runs this processor's programs with, such as an emulator.
fn runner() -> Option<String> {
    let arch = if cfg!(target_arch = "x86") { "i686" } else { env::consts::ARCH };
    let prefix = format!("CARGO_TARGET_{}_", arch.to_uppercase());
    env::vars_os().find_map(|(name, value)| {
        let name = name.into_string().ok()?;
        (name.starts_with(&prefix) && name.ends_with("_RUNNER"))
            .then(|| value.into_string().ok())?
    })
}
