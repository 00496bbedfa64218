//! A long `keywords!` list stays within the compiler's limits on macros and constants.
//!
//! This builds a program, so it is a test binary of its own.

use std::fs;
use std::path::Path;
use std::process::Command;

const MAIN: &str = r#"
fn main() {
    let session = symtide::Session::builder().keywords(more::ALL).build();
    for (index, text) in more::ALL.iter().enumerate() {
        let symbol = session.intern(text);
        assert_eq!((symbol.index(), symbol.is_keyword()), (index, true));
    }
    assert!(matches!(session.intern("a_long_keyword_1999"), kw::KEYWORD_1999));
    let last = session.resolve(more::KEYWORD_1999);
    print!("{last} {} {}", more::EXTRA.index(), session.intern("x").index());
}
"#;

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs another process")]
fn a_list_of_2000_compiles_and_can_be_extended() {
    let keywords: String =
        (0..2000).map(|n| format!("KEYWORD_{n} = \"a_long_keyword_{n}\",\n")).collect();
    let source = format!(
        "#![deny(warnings)]
         symtide::keywords! {{ mod kw {{ {keywords} }} }}
         symtide::keywords! {{ mod more extends kw {{ EXTRA = \"extra\" }} }}
         {MAIN}"
    );
    let manifest = format!(
        "[package]\nname = 'long-list'\nedition = '2024'\n[workspace]\n\
         [dependencies]\nsymtide = {{ path = {:?} }}\n",
        env!("CARGO_MANIFEST_DIR"),
    );

    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join("long-list");
    fs::create_dir_all(dir.join("src")).unwrap();
    fs::write(dir.join("Cargo.toml"), manifest).unwrap();
    fs::write(dir.join("src/main.rs"), source).unwrap();
    let output = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--offline", "--target-dir", "target"])
        .current_dir(dir)
        // A sanitizer's flags are meant for this test, not for the program.
        .env_remove("RUSTFLAGS")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .output()
        .unwrap();

    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout), "a_long_keyword_1999 2000 2001");
}
