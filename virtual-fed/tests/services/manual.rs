//! Keeps the tables of `docs/hla.md` true to the code, in Rust and in Python. A Python test holds
//! the stub, which is read here, to the module.

use std::{collections::BTreeSet, fs, path::Path};

use crate::catalogue;

/// What the virtual federate consumes, or a model finds one level down.
const INNER_CALLBACKS: &[&str] = &[
    "Callback::Window",
    "Callback::WindowRecalled",
    "Callback::Reply",
    "Callback::ObjectModelExtended",
    "Callback::ReflectInBulk",
    "Callback::Save",
    "SaveCallback::Queues",
    "SaveCallback::Session",
];
/// Python's events have these whole, through `Event`.
const MESSAGES: &[&str] = &[
    "ReceiveInteraction",
    "ReceiveDirectedInteraction",
    "ReflectAttributeValues",
    "RemoveObjectInstance",
];

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn first_word(text: &str) -> &str {
    text.split(|it| !is_in_word(it)).next().unwrap_or_default()
}

/// The names that `keyword` defines, unless they are hidden.
fn definitions(source: &str, keyword: &str) -> BTreeSet<String> {
    let starts = source.match_indices(keyword).map(|(start, _)| start);
    let shown = starts.filter(|start| !source[..*start].trim_end().ends_with("#[doc(hidden)]"));
    shown.map(|start| first_word(&source[start + keyword.len()..]).to_owned()).collect()
}

fn variants(file: &str, of: &str) -> Vec<String> {
    let source = read(file);
    let body = source.split(&format!("pub enum {of} {{")).nth(1).unwrap().split("\n}").next();
    let words = body.unwrap().lines().map(|line| first_word(line.trim_start()));
    words.filter(|it| it.starts_with(char::is_uppercase)).map(|it| format!("{of}::{it}")).collect()
}

/// So that the standard's spelling of a name equals Rust's.
fn plain(name: &str) -> String {
    name.rsplit("::").next().unwrap_or_default().replace('_', "").to_lowercase()
}

/// Each row's service, and what it says of that.
fn rows() -> Vec<(String, String)> {
    let manual = read("../docs/hla.md");
    let lines = manual.split("## Every service").nth(1).unwrap().lines();
    let rows = lines.filter_map(|row| row.strip_prefix("| ")?.split_once(" | "));
    rows.map(|(service, ours)| (service.into(), ours.into())).collect()
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn services() -> BTreeSet<String> {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/services")).unwrap();
    files.flat_map(|file| definitions(&read(file.unwrap().path()), "pub fn ")).collect()
}

#[test]
fn the_catalogue_has_every_service() {
    let names = catalogue::all().map(|it| &it.name).chain(catalogue::WITHOUT_A_FEDERATION);
    assert_eq!(BTreeSet::from_iter(names.map(|it| it.to_string())), services());
}

#[test]
fn the_manual_lists_exactly_the_services_that_exist() {
    let mut services = services();
    services.extend(variants("../hla/src/callback.rs", "Callback"));
    services.extend(variants("../hla/src/save.rs", "SaveCallback"));
    for ours in INNER_CALLBACKS.iter().chain(&["object_model", "known_objects"]) {
        assert!(services.remove(*ours), "{ours} is gone");
    }
    let mut existing = services.clone();
    existing.extend(definitions(&(read("src/federate.rs") + &read("src/modelling.rs")), "pub fn "));

    for (service, ours) in rows() {
        let exists = existing.iter().any(|name| plain(name) == plain(first_word(&service)));
        assert!(!(exists && ours.starts_with("absent")), "{service} is no longer absent");
        for name in quoted(&ours) {
            assert!(existing.contains(name), "{name} does not exist");
            services.remove(name);
        }
    }
    assert!(services.is_empty(), "docs/hla.md lacks {services:?}");
}

#[test]
fn python_has_every_service_of_the_manual_and_no_other() {
    let stub = read("../python/standfast/_native.pyi");
    let mut unlisted = definitions(stub.split("class Services").nth(1).unwrap(), "def ");
    let mut methods = definitions(&read("../python/standfast/_federate.py"), "def ");
    methods.extend(unlisted.clone());
    let events = read("../python/src/event.rs");
    let arms = BTreeSet::from_iter(events.split(|it| !is_in_word(it)).chain(MESSAGES.to_vec()));

    let mut lacking = Vec::new();
    for name in rows().iter().flat_map(|(_, ours)| quoted(ours)) {
        let exists = match name.split_once("::") {
            Some((_, callback)) => arms.contains(callback),
            None => methods.contains(name),
        };
        lacking.extend((!exists).then(|| name.to_owned()));
        unlisted.remove(name);
    }
    assert!(lacking.is_empty(), "Python lacks {lacking:?}");

    let short = definitions(&(read("src/federate.rs") + &read("src/modelling.rs")), "pub fn ");
    unlisted.retain(|it| !it.starts_with('_') && !short.contains(it) && it != "known_objects");
    assert!(unlisted.is_empty(), "docs/hla.md lacks Python's {unlisted:?}");
}
