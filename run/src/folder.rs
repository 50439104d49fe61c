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
use standfast_link::{Permit, protocol};

use crate::{
    Fingerprints, History, bad_input,
    federation::Federation,
    lease::{self, Holder, Lease},
    status::RunStatus,
};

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
    /// What its `inputs` held.
    #[serde(default, skip_serializing_if = "Fingerprints::is_empty")]
    pub inputs: Fingerprints,
    /// The CRC-32 of the object model's file. Format 1 has none.
    #[serde(default)]
    pub object_model_checksum: Option<u32>,
}

impl Manifest {
    /// That of a new run, which has no file and no inputs.
    pub fn new(federation: Federation) -> Self {
        let (file, relative_file, sets, inputs, object_model_checksum) = Default::default();
        let version = Format::CURRENT;
        Self { version, file, relative_file, sets, federation, inputs, object_model_checksum }
    }
}

/// The folder that holds a run's results, logs and journal.
pub struct RunFolder {
    /// As the user gave it, for messages.
    shown: PathBuf,
    path: PathBuf,
    /// Once it is locked. The lock keeps out this machine's launchers, and the lease all others.
    tenure: Option<(Lease, Option<File>)>,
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
            Self { shown: path.into(), path: path.canonicalize().map_err(cannot)?, tenure: None };
        folder.lock(drop)?;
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
                Ok(Self { shown: path.into(), path: found, tenure: None })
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

    /// Whether `path` is a run folder, or is becoming one.
    pub(crate) fn is_at(path: &Path) -> bool {
        path.join(LOCK).is_file()
    }

    /// Becomes the run's one launcher, until this is dropped. `say` is told of any wait.
    pub fn lock(&mut self, say: impl FnOnce(String)) -> Result<()> {
        let shown = self.shown.display();
        let place =
            |holder: Holder| holder.host.map(|host| format!(" on {host}")).unwrap_or_default();
        let alive = |holder| {
            let place = place(holder);
            bad_input(format!(
                "the run in {shown} is still alive{place}; see `standfast status {shown}`"
            ))
        };
        let file = File::options().append(true).create(true).open(self.path.join(LOCK));
        let file = file.with_context(|| format!("cannot open {}", self.show(LOCK)))?;
        let start = Instant::now();
        let lock = loop {
            match file.try_lock() {
                Ok(()) => break Some(file),
                Err(TryLockError::WouldBlock) if start.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(LOCK_PATIENCE / 50);
                }
                Err(TryLockError::WouldBlock) => return Err(alive(Holder::default())),
                // Some file systems have no locks. The lease does without.
                Err(TryLockError::Error(_)) => break None,
            }
        };
        let waiting = |holder| {
            let (seconds, place) = (lease::TERM.as_secs(), place(holder));
            say(format!("waiting up to {seconds} s to see whether the run is still alive{place}"));
        };
        let lease = Lease::take(&self.path, lock.as_ref(), waiting)
            .with_context(|| format!("cannot take over the run folder {shown}"))?;
        self.tenure = Some((lease.map_err(alive)?, lock));
        // A copy may have come out with looser permissions. One that is not ours stays as it is.
        let _ = fs::set_permissions(&self.path, Permissions::from_mode(0o700));
        Ok(())
    }

    /// Whether it has a live launcher. For one on another machine, that takes seconds to see.
    pub fn is_alive(&self) -> bool {
        self.holder().is_some()
    }

    pub(crate) fn holder(&self) -> Option<Holder> {
        let lock = match File::open(self.path.join(LOCK)).map(|it| (it.try_lock_shared(), it)) {
            Ok((Err(TryLockError::WouldBlock), _)) => return Some(Holder::default()),
            // At once, so as not to keep a launcher out.
            Ok((Ok(()), file)) => file.unlock().ok().map(|()| file),
            _ => None,
        };
        lease::holder(&self.path, lock.as_ref())
    }

    /// Until when its launcher may write to it, if that is this process.
    pub fn permit(&self) -> Option<Permit> {
        self.tenure.as_ref().map(|(lease, _)| lease.permit.clone())
    }

    /// Holds back a launcher that has been suspended, until it knows that the folder is still its own.
    pub fn await_permit(&self) {
        self.tenure.iter().for_each(|(lease, _)| lease.permit.wait());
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
    pub fn write_manifest(&self, manifest: &mut Manifest, model: &ObjectModel) -> Result<()> {
        // Without a journal there is nothing to resume, and so no reason to wait for the disk.
        let durably = manifest.federation.runtime.journal;
        let model = protocol::encode(model);
        manifest.object_model_checksum = Some(crc32fast::hash(&model));
        self.replace(OBJECT_MODEL, &model, durably)?;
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
    pub fn object_model(&self, manifest: &Manifest) -> Result<ObjectModel> {
        let bytes = self.read(OBJECT_MODEL)?;
        if manifest.object_model_checksum.is_some_and(|it| it != crc32fast::hash(&bytes)) {
            return Err(self.damaged_object_model("its checksum does not match"));
        }
        protocol::decode(&bytes).map_err(self.damaged(OBJECT_MODEL))
    }

    /// Says that the stored object model is not what was written.
    pub fn damaged_object_model(&self, why: &str) -> anyhow::Error {
        self.damaged(OBJECT_MODEL)(why)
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
            self.await_permit();
            let mut file = File::create(&draft)?;
            file.write_all(bytes)?;
            if durably {
                file.sync_data()?;
            }
            self.await_permit();
            fs::rename(&draft, self.path.join(name))
        };
        write().with_context(|| format!("cannot write {}", self.show(name)))
    }
}
