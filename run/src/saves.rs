//! The folder of federation saves that a federation file names. The supervisor finds it through a
//! link in the run folder.

use std::{
    fs::{self, DirBuilder, File},
    io,
    os::unix::fs::{DirBuilderExt, symlink},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use crate::{RunFolder, bad_input, federation::Federation};

/// In the run folder, where the supervisor looks.
const SAVES: &str = "saves";

/// Absolute. `None` if saves go into the run folder.
pub struct SavesFolder(Option<PathBuf>);

impl SavesFolder {
    /// Makes the folder if it is missing, as private as a run folder.
    pub fn make(file: &Path, federation: &Federation) -> Result<Self> {
        let Some(named) = &federation.saves else { return Ok(Self(None)) };
        let path = file.parent().unwrap_or(Path::new("")).join(named);
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&path);
        let path = made.and_then(|()| path.canonicalize()).map_err(|error| {
            let (file, path) = (file.display(), path.display());
            bad_input(format!("{file}: `saves` names {path}, which cannot be a folder: {error}"))
        })?;
        // A parent that cannot be read is no reason not to run.
        for parent in path.ancestors().skip(1).take(named.components().count()) {
            let _ = File::open(parent).and_then(|parent| parent.sync_all());
        }
        Ok(Self(Some(path)))
    }

    /// Points the run folder's link at it, also after either has moved.
    pub fn link(&self, run: &RunFolder) -> Result<()> {
        let link = run.path().join(SAVES);
        let Some(target) = self.0.as_ref().filter(|target| **target != link) else { return Ok(()) };
        let replace = || match fs::remove_file(&link) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => symlink(target, &link),
        };
        replace()
            .with_context(|| format!("cannot link {} to {}", run.show(SAVES), target.display()))
    }
}
