//! Checks the links that rustdoc does not: those in the manual, and anchors in the API docs.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::PAGES;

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

/// The doc comments of all of a crate's files, as one Markdown text.
fn api_docs(name: &str) -> String {
    let files = walkdir::WalkDir::new(root().join("crates").join(name).join("src"));
    let files = files.into_iter().map(|entry| entry.unwrap().into_path());
    let files: Vec<PathBuf> =
        files.filter(|file| file.extension() == Some("rs".as_ref())).collect();
    let source: String = files.iter().map(|file| read(file)).collect();
    let lines = source.lines().map(str::trim_start).map(|line| {
        let doc = line.strip_prefix("///").or(line.strip_prefix("//!")).unwrap_or("");
        doc.strip_prefix(' ').unwrap_or(doc)
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn a_missing_page_or_heading_is_noticed() {
    let readme = root().join("README.md");
    let links = ["#manual", "docs/guide.md#floats", "#floats", "docs/guide.md#manual", "guide.md"];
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
fn the_api_docs_name_headings_and_pages_that_exist() {
    for name in ["symtide", "symtide-codec", "symtide-derive", "symtide-registry"] {
        let docs = api_docs(name);
        let Outline { anchors, links } = Outline::of(&docs);
        for (item, anchor) in links.iter().filter_map(|link| link.split_once('#')) {
            // An anchor with a dot, such as `method.get`, is one that rustdoc makes.
            assert!(anchor.contains('.') || anchors.contains(anchor), "{name}: {item}#{anchor}");
        }
        for rest in docs.split("docs/").skip(1) {
            let Some((page, _)) = rest.split_once(".md") else { continue };
            assert!(PAGES.contains(&&*format!("docs/{page}.md")), "{name}: docs/{page}.md");
        }
    }
}
