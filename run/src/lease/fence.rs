//! Cutting off a launcher that may only be asleep.
//!
//! Its machine may hold writes that it has not yet sent, which no permit can call back. So each
//! file that it could have open is replaced by a copy, and they reach a file that nobody reads.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

use standfast_link::Permit;

use super::{is_gone, list};

/// Exists from before a doubtful takeover until the copies are made, whoever ends up making them.
const DUE: &str = ".fence";
const DRAFT: &str = ".copy";
/// Where files are written in place.
const FOLDERS: [&str; 4] = ["journal", "results", "store", "logs"];

pub fn order(run: &Path) -> io::Result<()> {
    match File::create(run.join(DUE)) {
        // A rival has won, and has removed it again already.
        Err(error) if is_gone(&error) => Ok(()),
        made => made.map(drop),
    }
}

pub fn raise_if_ordered(run: &Path, permit: &Permit) -> io::Result<()> {
    // Each listing also renews what this machine has cached of the last launcher's files.
    let due = list(run)?.contains(&DUE.into());
    let mut folders = FOLDERS.iter().map(|name| run.join(name)).filter(|it| it.is_dir());
    if !due {
        folders.for_each(|folder| drop(list(&folder)));
        return Ok(());
    }
    folders.try_for_each(|folder| renew_files(&folder, permit))?;
    fs::remove_file(run.join(DUE))
}

fn renew_files(folder: &Path, permit: &Permit) -> io::Result<()> {
    let draft = folder.join(DRAFT);
    for path in list(folder)?.into_iter().map(|name| folder.join(name)).filter(|it| *it != draft) {
        let kind = fs::symlink_metadata(&path)?.file_type();
        if kind.is_dir() {
            renew_files(&path, permit)?;
        } else if kind.is_file() {
            permit.wait();
            let _ = fs::remove_file(&draft);
            let mut copy = File::create_new(&draft)?;
            let copied =
                io::copy(&mut File::open(&path)?, &mut copy).and_then(|_| copy.sync_data());
            drop(copy);
            permit.wait();
            copied
                .and_then(|()| fs::rename(&draft, &path))
                .inspect_err(|_| drop(fs::remove_file(&draft)))?;
        }
    }
    Ok(())
}
