//! The run folder: making, finding and locking it, and the launcher's own files in it.

use std::{
    fs::{self, DirBuilder, File, Permissions, TryLockError},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, PermissionsExt},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use standfast_hla::{Format, fom::ObjectModel};

use crate::{History, bad_input, federation::Federation, status::RunStatus};

const MANIFEST: &str = "run.json";
const OBJECT_MODEL: &str = "object-model.msgpack";
const STATUS: &str = "status.json";
const LOSSES: &str = "lost.json";
const HISTORY: &str = "history.json";
const REPORT: &str = "report.html";
const LOCK: &str = "run.lock";
/// `status` holds the lock for an instant, and a launcher that was just killed for a few more.
const LOCK_PATIENCE: Duration = Duration::from_millis(500);

/// What a run was started from.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The format that the run was started in.
    pub version: Format,
    /// The federation file.
    pub file: PathBuf,
    /// The way to it from the run folder, in case both are moved.
    pub relative_file: PathBuf,
    /// Each `--set`.
    pub sets: Vec<String>,
    /// The file as it was then, with those applied.
    pub federation: Federation,
}

/// The folder that holds a run's results, logs and journal.
pub struct RunFolder {
    /// As the user gave it, for messages.
    shown: PathBuf,
    path: PathBuf,
    lock: Option<File>,
}

impl RunFolder {
    /// Makes and locks a private folder at `path`, which may exist only if it is empty.
    pub fn create(path: &Path) -> Result<Self> {
        let cannot =
            |error| bad_input(format!("cannot make the run folder {}: {error}", path.display()));
        let occupied = || {
            bad_input(format!(
                "{0} is not empty, and a run never overwrites another; choose a new folder, or \
                 continue that run with `standfast resume {0}`",
                path.display()
            ))
        };
        fs::create_dir_all(path).map_err(cannot)?;
        if fs::read_dir(path).map_err(cannot)?.next().is_some() {
            return Err(occupied());
        }
        // Of two runs that race for one folder, only one makes this file.
        File::create_new(path.join(LOCK)).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => occupied(),
            _ => cannot(error),
        })?;
        fs::set_permissions(path, Permissions::from_mode(0o700)).map_err(cannot)?;
        let mut folder =
            Self { shown: path.into(), path: path.canonicalize().map_err(cannot)?, lock: None };
        folder.lock()?;
        Ok(folder)
    }

    /// Makes the first free `runs/<name>-<number>`, empty, and returns its path.
    pub fn reserve(name: &str) -> Result<PathBuf> {
        let cannot =
            |error| bad_input(format!("cannot make a folder in runs/: {error}; use --run-dir"));
        fs::create_dir_all("runs").map_err(cannot)?;
        for number in 1_u64.. {
            let path = Path::new("runs").join(format!("{name}-{number}"));
            match DirBuilder::new().mode(0o700).create(&path) {
                Ok(()) => return Ok(path),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => return Err(cannot(error)),
            }
        }
        unreachable!("a folder cannot hold that many")
    }

    /// Finds an existing run, alive or not.
    pub fn open(path: &Path) -> Result<Self> {
        match path.canonicalize() {
            Ok(found) if found.join(MANIFEST).is_file() => {
                Ok(Self { shown: path.into(), path: found, lock: None })
            }
            Ok(_) => Err(bad_input(format!(
                "{} is not a run folder: it has no {MANIFEST}",
                path.display()
            ))),
            Err(error) => {
                Err(bad_input(format!("cannot open the run folder {}: {error}", path.display())))
            }
        }
    }

    /// Becomes the run's one launcher, until this process ends.
    pub fn lock(&mut self) -> Result<()> {
        let file = File::options().append(true).create(true).open(self.path.join(LOCK));
        let file = file.with_context(|| format!("cannot open {}", self.show(LOCK)))?;
        let start = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::WouldBlock) if start.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(LOCK_PATIENCE / 50);
                }
                Err(TryLockError::WouldBlock) => {
                    return Err(bad_input(format!(
                        "the run in {0} is still alive; see `standfast status {0}`",
                        self.shown.display()
                    )));
                }
                Err(TryLockError::Error(error)) => {
                    return Err(error).with_context(|| format!("cannot lock {}", self.show(LOCK)));
                }
            }
        }
        self.lock = Some(file);
        // A copy may have come out with looser permissions. One that is not ours stays as it is.
        let _ = fs::set_permissions(&self.path, Permissions::from_mode(0o700));
        Ok(())
    }

    /// Whether some launcher holds the lock.
    pub fn is_alive(&self) -> bool {
        let locked = |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
        File::open(self.path.join(LOCK)).is_ok_and(locked)
    }

    /// Where it is, absolute.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where it is, as the user gave it.
    pub fn shown(&self) -> &Path {
        &self.shown
    }

    /// A file of the folder, for a message.
    pub fn show(&self, name: &str) -> String {
        self.shown.join(name).display().to_string()
    }

    /// Written last, so a folder with a manifest is complete.
    pub fn write_manifest(&self, manifest: &Manifest, model: &ObjectModel) -> Result<()> {
        // Without a journal there is nothing to resume, and so no reason to wait for the disk.
        let durably = manifest.federation.runtime.journal;
        self.replace(OBJECT_MODEL, &standfast_link::protocol::encode(model), durably)?;
        self.replace(MANIFEST, &serde_json::to_vec_pretty(manifest)?, durably)?;
        for folder in self.path.ancestors().take(2).filter(|_| durably) {
            let synced = File::open(folder).and_then(|folder| folder.sync_all());
            // A parent that cannot be read is no reason not to run.
            if folder == self.path {
                synced.with_context(|| format!("cannot sync {}", self.shown.display()))?;
            }
        }
        Ok(())
    }

    /// What the run was started from.
    pub fn manifest(&self) -> Result<Manifest> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let bytes = self.read(MANIFEST)?;
        let Versioned { version } =
            serde_json::from_slice(&bytes).map_err(self.damaged(MANIFEST))?;
        Format::from_number(version)
            .map_err(|why| bad_input(format!("{} {why}", self.show(MANIFEST))))?;
        serde_json::from_slice(&bytes).map_err(self.damaged(MANIFEST))
    }

    /// The object model that the run was started with.
    pub fn object_model(&self) -> Result<ObjectModel> {
        standfast_link::protocol::decode(&self.read(OBJECT_MODEL)?)
            .map_err(self.damaged(OBJECT_MODEL))
    }

    /// Leaves the status for whoever comes after this launcher.
    pub fn write_status(&self, status: &RunStatus, durably: bool) -> Result<()> {
        let bytes = serde_json::to_vec(status)?;
        match self.replace(STATUS, &bytes, durably) {
            // A full disk has no room for a draft, and the last status says why the run ended.
            Err(error) if durably => fs::write(self.path.join(STATUS), bytes).map_err(|_| error),
            outcome => outcome,
        }
    }

    /// The status that a launcher last wrote, unless a power loss has taken it.
    pub fn last_status(&self) -> Option<RunStatus> {
        serde_json::from_slice(&self.read(STATUS).ok()?).ok()
    }

    /// Notes durably which federates the run has gone on without.
    pub fn write_losses(&self, names: &[String]) -> Result<()> {
        self.replace(LOSSES, &serde_json::to_vec(names)?, true)?;
        let synced = File::open(&self.path).and_then(|folder| folder.sync_all());
        synced.with_context(|| format!("cannot sync {}", self.shown.display()))
    }

    /// Those federates. A run of format 1 has noted them only in its status.
    pub fn losses(&self) -> Result<Vec<String>> {
        match self.path.join(LOSSES).exists() {
            true => serde_json::from_slice(&self.read(LOSSES)?).map_err(self.damaged(LOSSES)),
            false => {
                let status = self.last_status().unwrap_or_default();
                Ok(status.lost().map(|it| it.name.clone()).collect())
            }
        }
    }

    /// Leaves the history for whoever comes after this launcher.
    pub fn write_history(&self, history: &History) -> Result<()> {
        self.replace(HISTORY, &serde_json::to_vec(history)?, false)
    }

    /// The history that a launcher last wrote. It is empty if a power loss has taken it.
    pub fn history(&self) -> History {
        serde_json::from_slice(&self.read(HISTORY).unwrap_or_default()).unwrap_or_default()
    }

    /// Returns where it is, for a message.
    pub fn write_report(&self, html: &str) -> Result<String> {
        self.replace(REPORT, html.as_bytes(), false).map(|()| self.show(REPORT))
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        fs::read(self.path.join(name)).with_context(|| format!("cannot read {}", self.show(name)))
    }

    fn damaged<E: std::fmt::Display>(&self, name: &str) -> impl FnOnce(E) -> anyhow::Error {
        move |error| {
            anyhow::anyhow!("{} is damaged: {error}; restore it from a backup", self.show(name))
        }
    }

    /// Writes a file of the folder in one step.
    pub fn replace(&self, name: &str, bytes: &[u8], durably: bool) -> Result<()> {
        let draft = self.path.join(format!(".{name}"));
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(bytes)?;
            if durably {
                file.sync_data()?;
            }
            fs::rename(&draft, self.path.join(name))
        };
        write().with_context(|| format!("cannot write {}", self.show(name)))
    }
}
