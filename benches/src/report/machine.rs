//! Describes the conditions of a run.

use crate::cargo::{self, Metadata};

const PEERS: [&str; 12] = [
    "string-interner",
    "lasso",
    "inturn",
    "internity",
    "symbol_table",
    "ustr",
    "indexmap",
    "once_map",
    "elsa",
    "foldhash",
    "rustc-hash",
    "postcard",
];

pub fn conditions(metadata: &Metadata) -> Vec<(&'static str, String)> {
    let quote = |arg: String| if arg.contains(' ') { format!("'{arg}'") } else { arg };
    let args = std::env::args().skip(1).map(quote);
    let command = ["cargo xtask bench".to_owned()].into_iter().chain(args);
    let rustc = cargo::output("rustc", &["--version"]).unwrap_or_else(|_| "unknown".to_owned());
    let version = |name: &str| format!("{name} {}", metadata.version_of(name).unwrap_or("unknown"));
    vec![
        ("Command", format!("`{}`", command.collect::<Vec<_>>().join(" "))),
        ("Hardware", hardware()),
        ("Compiler", rustc),
        ("Versions", PEERS.map(version).join(", ")),
    ]
}

fn hardware() -> String {
    let field = |file: &str, key: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        let (_, value) = text.lines().find(|line| line.starts_with(key))?.split_once(':')?;
        Some(value.trim().to_owned())
    };
    let memory = || {
        let kib: u64 = field("/proc/meminfo", "MemTotal")?.strip_suffix(" kB")?.parse().ok()?;
        Some(format!("{} GiB", kib >> 20))
    };
    let parts = [
        field("/proc/cpuinfo", "model name"),
        std::thread::available_parallelism().ok().map(|count| format!("{count} logical cores")),
        memory(),
        Some(format!("{} {}", std::env::consts::ARCH, std::env::consts::OS)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
