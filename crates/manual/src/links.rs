//! Checks the links that rustdoc does not: those in the manual, and anchors in the API docs.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::PAGES;

const GUIDE: &str = "crates/symtide/GUIDE.md";

/// The files whose `//!` comments are in the API docs of the two libraries.
const PUBLIC_MODULES: [&str; 6] = [
    "symtide/src/lib.rs",
    "symtide/src/guide.rs",
    "symtide/src/serde/mod.rs",
    "symtide/src/string_interner/mod.rs",
    "symtide/src/table/mod.rs",
    "symtide-registry/src/lib.rs",
];

/// What a Markdown text can be linked at, and what it links to.
#[derive(Default)]
struct Outline {
    anchors: HashSet<String>,
    links: Vec<String>,
}

impl Outline {
    fn of(markdown: &str) -> Self {
        let (mut outline, mut text) = (Self::default(), String::new());
        for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    outline.links.extend((!dest_url.contains("://")).then(|| dest_url.to_string()));
                }
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::Text(part) | Event::Code(part) => text.push_str(&part),
                Event::End(TagEnd::Heading(_)) => _ = outline.anchors.insert(anchor(&text)),
                _ => {}
            }
        }
        outline
    }
}

fn anchor(heading: &str) -> String {
    let is_kept = |c: char| c.is_alphanumeric() || c == '-' || c == '_';
    heading.to_lowercase().replace(' ', "-").replace(|c| !is_kept(c), "")
}

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn resolves(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    target.exists() && (anchor.is_empty() || Outline::of(&read(&target)).anchors.contains(anchor))
}

fn sources(name: &str) -> impl Iterator<Item = PathBuf> {
    let files = walkdir::WalkDir::new(root().join("crates").join(name).join("src"));
    let files = files.into_iter().map(|entry| entry.unwrap().into_path());
    files.filter(|file| file.extension() == Some("rs".as_ref()))
}

/// The target of a line such as `[name]: target`.
fn definition(line: &str) -> Option<&str> {
    Some(line.strip_prefix('[')?.split_once("]: ")?.1)
}

/// The doc comments of all of a crate's files, as one Markdown text.
fn api_docs(name: &str) -> String {
    let source: String = sources(name).map(|file| read(&file)).collect();
    let lines = source.lines().map(str::trim_start).map(|line| {
        let doc = line.strip_prefix("///").or(line.strip_prefix("//!")).unwrap_or("");
        doc.strip_prefix(' ').unwrap_or(doc)
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn a_missing_page_or_heading_is_noticed() {
    let readme = root().join("README.md");
    let links = [
        "#manual",
        "docs/memory.md#near-slots",
        "#near-slots",
        "docs/memory.md#manual",
        "memory.md",
    ];
    assert_eq!(links.map(|link| resolves(&readme, link)), [true, true, false, false, false]);
}

#[test]
fn every_link_in_the_manual_resolves() {
    let mut broken = Vec::new();
    for page in PAGES {
        let path = root().join(page);
        let links = Outline::of(&read(&path)).links.into_iter();
        broken.extend(links.filter(|link| !resolves(&path, link)).map(|link| (page, link)));
    }
    assert!(broken.is_empty(), "broken links: {broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let links = Outline::of(&read(&root().join("README.md"))).links;
    let mut missing = PAGES.to_vec();
    missing.retain(|&page| page != "README.md" && !links.iter().any(|link| link == page));
    assert!(missing.is_empty(), "add these to the README's table: {missing:?}");
}

/// Rustdoc checks the item before a `#`. This checks that the crate has the heading after it.
#[test]
fn the_api_docs_name_headings_that_exist() {
    let guide = Outline::of(&read(&root().join(GUIDE)));
    for name in ["symtide", "symtide-codec", "symtide-derive", "symtide-registry"] {
        let docs = api_docs(name);
        let Outline { anchors, links } = Outline::of(&docs);
        let definitions = docs.lines().filter_map(definition);
        let links = links.iter().map(String::as_str).chain(definitions);
        for (item, anchor) in links.filter_map(|link| link.split_once('#')) {
            let anchors = if item.ends_with("guide") { &guide.anchors } else { &anchors };
            // An anchor with a dot, such as `method.get`, is one that rustdoc makes.
            assert!(anchor.contains('.') || anchors.contains(anchor), "{name}: {item}#{anchor}");
        }
    }
}

/// A package has no `docs/`, so only a module's own notes, which users do not see, may name a page.
#[test]
fn only_private_modules_name_pages_and_those_exist() {
    for name in ["symtide", "symtide-codec", "symtide-derive", "symtide-registry"] {
        for file in sources(name) {
            let is_public = PUBLIC_MODULES.iter().any(|module| file.ends_with(module));
            for line in read(&file).lines().map(str::trim_start) {
                let page = line.split_once("docs/").and_then(|(_, rest)| rest.split_once(".md"));
                let Some((page, _)) = page else { continue };
                assert!(!is_public && !line.starts_with("///"), "{file:?}: {line}");
                assert!(PAGES.contains(&&*format!("docs/{page}.md")), "{file:?}: {line}");
            }
        }
    }
}

#[test]
fn the_guide_links_to_no_file_in_the_api_docs() {
    let source = read(&root().join("crates/symtide/src/guide.rs"));
    let definitions = source.lines().filter_map(|line| line.strip_prefix("//! "));
    let page = Vec::from_iter(definitions).join("\n\n") + "\n\n" + &read(&root().join(GUIDE));
    let mut links = Outline::of(&page).links;
    assert!(links.iter().any(|link| link.starts_with("crate::")));
    links.retain(|link| !link.starts_with("crate") && !link.starts_with('#'));
    assert!(links.is_empty(), "give these a name, and define it in guide.rs too: {links:?}");
}
