//! `standfast new`

use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, Result};
use standfast_monitor::terminal::print;
use standfast_run::bad_input;
use toml::{Table, Value};

/// The path and the text of each file in `templates/`.
const TEMPLATES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/templates.rs"));
/// Where a Rust project has its copy of the library. Nothing is published, and the checkout that
/// this command was built from may be gone.
const VENDOR: &str = "vendor/standfast";

/// Write a small federation that runs
#[derive(clap::Args)]
pub struct Args {
    /// A new or empty folder
    dir: PathBuf,
    /// The language of its models
    #[arg(long, value_enum, default_value = "rust")]
    lang: Language,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Rust,
    Python,
    /// Process-flow models, without code
    Flow,
}

pub fn run(Args { dir, lang }: Args) -> Result<ExitCode> {
    let unusable = |error| bad_input(format!("cannot use the folder {}: {error}", dir.display()));
    fs::create_dir_all(&dir).map_err(unusable)?;
    if fs::read_dir(&dir).map_err(unusable)?.flatten().any(|entry| entry.file_name() != ".git") {
        return Err(bad_input(format!("{} is not empty; name a new folder", dir.display())));
    }
    let name = project_name(&dir.canonicalize().map_err(unusable)?);
    let (folder, first_step) = match lang {
        Language::Rust => ("rust", "  cargo build\n"),
        Language::Python => ("python", ""),
        Language::Flow => ("flow", ""),
    };
    let common = templates("common").filter(|_| !matches!(lang, Language::Flow));
    for (path, text) in common.chain(templates(folder)) {
        write(&dir.join(path), &text.replace("{{name}}", &name))?;
    }
    if matches!(lang, Language::Rust) {
        write_library(&dir)?;
    }
    print(format_args!(
        "The federation {name} is in {}. In that folder:\n{first_step}  \
         standfast run federation.toml\n  standfast chaos federation.toml",
        dir.display()
    ))?;
    if matches!(lang, Language::Python) {
        print(
            "Its models import the Python package, which `pip install ./python` installs from \
               Standfast's source.",
        )?;
    }
    Ok(ExitCode::SUCCESS)
}

fn templates(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let prefix = format!("templates/{folder}/");
    TEMPLATES.iter().filter_map(move |(path, text)| {
        Some((path.strip_prefix(&prefix)?.trim_end_matches(".in"), *text))
    })
}

fn write_library(project: &Path) -> Result<()> {
    for (path, text) in templates("vendor") {
        match path {
            // The project starts from the tested versions, and Cargo drops those it does not need.
            "Cargo.lock" => write(&project.join(path), text)?,
            "Cargo.toml" => write(&project.join(VENDOR).join(path), &library_workspace(text)?)?,
            _ => write(&project.join(VENDOR).join(path), text)?,
        }
    }
    Ok(())
}

/// Standfast's own manifest, cut down to what the copied crates inherit.
fn library_workspace(manifest: &str) -> Result<String> {
    let mut manifest: Table = manifest.parse()?;
    manifest.retain(|key, _| key == "workspace");
    let workspace = manifest.get_mut("workspace").and_then(Value::as_table_mut);
    let workspace = workspace.context("the built-in manifest has no [workspace]")?;
    workspace.retain(|key, _| matches!(key, "resolver" | "package" | "dependencies" | "lints"));
    let crates = templates("vendor").filter_map(|(path, _)| path.strip_suffix("/Cargo.toml"));
    workspace.insert("members".into(), Vec::from_iter(crates).into());
    Ok(manifest.to_string())
}

/// The folder's name, made fit for a federation and for a Cargo package.
fn project_name(folder: &Path) -> String {
    let name = folder.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let name = name.trim_start_matches(|letter: char| !letter.is_ascii_alphabetic());
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let mut name = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-");
    name.truncate(40);
    if name.is_empty() { "shop".into() } else { name }
}

fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_folder_gives_a_plain_name() {
        for (folder, name) in [("/a/My Shop", "my-shop"), ("/2\"x\".y", "x-y"), ("/", "shop")] {
            assert_eq!(project_name(Path::new(folder)), name);
        }
    }

    #[test]
    fn every_crate_that_the_library_needs_is_copied() {
        let manifests = templates("vendor").filter(|(path, _)| path.ends_with("/Cargo.toml"));
        let manifests = Vec::from_iter(manifests.map(|(_, text)| text.parse::<Table>().unwrap()));
        let copied = Vec::from_iter(manifests.iter().flat_map(|it| it["package"]["name"].as_str()));
        assert!(copied.contains(&"standfast-virtual-fed"));
        for name in manifests.iter().flat_map(|it| it["dependencies"].as_table().unwrap().keys()) {
            let missing = name.starts_with("standfast") && !copied.contains(&name.as_str());
            assert!(!missing, "link {name} in templates/vendor");
        }
    }
}
