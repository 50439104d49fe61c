//! Keeps the manual's links, and the names in `docs/contributing.md`, true to the tree.

use std::{
    fs,
    path::{Path, PathBuf},
};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A page's lines, without its blocks of code.
fn prose(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).flat_map(str::lines).map(String::from).collect()
}

fn quoted(line: &str) -> impl Iterator<Item = &str> {
    line.split('`').skip(1).step_by(2)
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The code of the Rust files that `line` names.
fn sources(line: &str) -> String {
    let files = quoted(line).filter(|it| it.ends_with(".rs"));
    files.filter_map(|file| fs::read_to_string(root().join(file)).ok()).collect()
}

#[test]
fn what_the_page_for_contributors_names_exists() {
    let lines = prose(&root().join("docs/contributing.md"));
    let everywhere: String = lines.iter().map(|line| sources(line)).collect();
    let is_used = |name| everywhere.split(|it| !is_in_name(it)).any(|word| word == name);
    let (mut functions, mut stale) = (0, Vec::new());
    for line in &lines {
        // A row's functions must be in that row's files.
        let own = if line.starts_with('|') { sources(line) } else { String::new() };
        let code = if own.is_empty() { &everywhere } else { &own };
        for name in quoted(line).filter(|it| !it.contains(' ')) {
            let exists = if name.contains('/') {
                root().join(name).exists()
            } else if name.starts_with(char::is_uppercase) {
                name.split("::").all(is_used)
            } else {
                functions += 1;
                ['(', '<'].iter().any(|next| code.contains(&format!("fn {name}{next}")))
            };
            stale.extend((!exists).then_some(name));
        }
    }
    assert!(functions > 20, "the page was not understood");
    assert!(stale.is_empty(), "docs/contributing.md names what has moved or gone: {stale:?}");
}

/// What a link to this heading ends in.
fn anchor(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    title.chars().filter(|it| is_in_name(*it) || *it == '-').collect()
}

#[test]
fn every_link_of_the_manual_leads_somewhere_and_the_index_has_every_page() {
    let readme = root().join("README.md");
    let files = fs::read_dir(root().join("docs")).unwrap().map(|it| it.unwrap().path());
    let pages: Vec<PathBuf> = files.filter(|it| it.extension() == Some("md".as_ref())).collect();
    let mut unlisted = pages.clone();
    let mut broken = Vec::new();
    for page in pages.iter().chain([&readme]) {
        let text = prose(page).join("\n");
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|it| !it.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_meant = |line: &String| line.starts_with('#') && anchor(line) == heading;
            if !(target.exists() && (heading.is_empty() || prose(&target).iter().any(is_meant))) {
                broken.push(format!("{}: {link}", page.display()));
            }
            unlisted.retain(|it| *page != readme || *it != target);
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(unlisted.is_empty(), "README.md does not link to {unlisted:?}");
}
