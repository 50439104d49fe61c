//! Lists the files of `templates/`, for `standfast new` to include.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let mut rows = Vec::new();
    list(Path::new("templates"), &mut rows)?;
    rows.sort();
    let out = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("OUT_DIR is not set"))?;
    fs::write(Path::new(&out).join("templates.rs"), format!("&[\n{}]", rows.concat()))
}

fn list(folder: &Path, rows: &mut Vec<String>) -> io::Result<()> {
    println!("cargo::rerun-if-changed={}", folder.display());
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if !path.is_dir() {
            let file = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?})");
            rows.push(format!("({path:?}, include_str!({file})),\n"));
        } else if !path.ends_with("__pycache__") {
            list(&path, rows)?;
        }
    }
    Ok(())
}
