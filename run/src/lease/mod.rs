//! Which launcher owns a run folder, among machines that share neither locks nor clocks.
//!
//! `lease/` holds one empty file, the token, whose name says who has it. Its holder renames it every
//! [`BEAT`], and may write for [`PERMIT`] after that. Another launcher takes it by renaming it too,
//! once it has seen one name last for [`TERM`]. The file server decides each rename, so of two from
//! one name only one succeeds, and a name that a cache has kept too long takes nothing. Each side
//! measures only spans of its own clock.

mod fence;
#[cfg(test)]
mod tests;
mod token;

use std::{
    ffi::OsString,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use standfast_link::Permit;
use token::{Fate, Token};

const BEAT: Duration = Duration::from_secs(1);
const PERMIT: Duration = Duration::from_secs(6);
/// Longer than the permit, for clocks of unlike speed and for writes that are under way.
pub const TERM: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(250);
/// A holder gives up after so many renewals in a row have failed.
const MOST_FAILURES: u32 = 60;

const LEASE: &str = "lease";
/// Made and removed before a listing. A change of its own makes a client forget what it has cached.
const PROBE: &str = ".look-";

/// A live launcher.
#[derive(Debug, Default)]
pub struct Holder {
    /// Its machine, if that is known to be another.
    pub host: Option<String>,
}

/// The right to write to a run folder. Dropping it hands it back.
pub struct Lease {
    pub permit: Permit,
    keeper: Option<(mpsc::SyncSender<()>, JoinHandle<()>)>,
}

impl Lease {
    /// Takes the lease of the folder `run`, unless it has a live holder. `lock` is the run's lock
    /// file if this process has locked it. `waiting` is told if finding out will take a while.
    pub fn take(
        run: &Path,
        lock: Option<&File>,
        waiting: impl FnOnce(Holder),
    ) -> io::Result<Result<Self, Holder>> {
        let (folder, own, mut waiting) = (run.join(LEASE), Token::own(lock), Some(waiting));
        let mut watch = Watch::new(&folder, &own)?;
        let since = loop {
            let (fate, now) = (watch.fate(), Permit::now());
            if fate != Fate::Unknown || watch.since.elapsed() >= TERM {
                if fate != Fate::Gone {
                    fence::order(run)?;
                }
                if seize(&folder, &watch.names, &own)? {
                    break now;
                }
            } else if let Some(waiting) = waiting.take() {
                waiting(watch.holder());
            }
            if watch.look_again()? {
                return Ok(Err(watch.holder()));
            }
        };
        let permit = Permit::shared();
        permit.extend(since + PERMIT);
        let ((stop, stopped), extended) = (mpsc::sync_channel(0), permit.clone());
        let keeper = thread::Builder::new().name("lease".into());
        let keeper = keeper.spawn(move || keep(&folder, own, &extended, &stopped))?;
        let lease = Self { permit, keeper: Some((stop, keeper)) };
        fence::raise_if_ordered(run, &lease.permit)?;
        Ok(Ok(lease))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, keeper)) = self.keeper.take() {
            drop(stop);
            let _ = keeper.join();
        }
    }
}

/// Who may be writing to the folder `run`. `lock` is its lock file, if that was found unlocked.
pub fn holder(run: &Path, lock: Option<&File>) -> Option<Holder> {
    let (folder, own) = (run.join(LEASE), Token::own(lock));
    let mut watch = Watch::new(&folder, &own).ok()?;
    while watch.fate() == Fate::Unknown && watch.since.elapsed() < PERMIT {
        if watch.look_again().ok()? || (watch.changes > 0 && watch.fate() == Fate::Unknown) {
            return Some(watch.holder());
        }
    }
    None
}

/// Looks out for a holder's beats.
struct Watch<'a> {
    folder: &'a Path,
    own: &'a Token,
    /// More than one only if a copy has been laid over the folder. All must then be taken.
    names: Vec<OsString>,
    since: Instant,
    changes: u32,
}

impl<'a> Watch<'a> {
    fn new(folder: &'a Path, own: &'a Token) -> io::Result<Self> {
        Ok(Self { folder, own, names: tokens(folder)?, since: Instant::now(), changes: 0 })
    }

    fn fate(&self) -> Fate {
        let fates = self.names.iter().map(|name| self.own.fate_of(&name.to_string_lossy()));
        fates.max().unwrap_or(Fate::Gone)
    }

    fn holder(&self) -> Holder {
        let token = self.names.iter().find_map(|name| Token::parse(name.to_str()?));
        Holder { host: token.filter(|it| !self.own.shares_machine(it)).map(|it| it.host) }
    }

    /// Says whether a holder is alive. One change is no proof, as the first name may have been old.
    fn look_again(&mut self) -> io::Result<bool> {
        thread::sleep(LOOK_EVERY);
        let names = tokens(self.folder)?;
        if names != self.names {
            (self.names, self.since, self.changes) = (names, Instant::now(), self.changes + 1);
        }
        Ok(self.changes > 2 || (self.changes == 2 && self.fate() == Fate::Unknown))
    }
}

/// A listing can miss a token that is being renamed, but not time after time.
fn tokens(folder: &Path) -> io::Result<Vec<OsString>> {
    let mut listings = (0..3).map(|_| list(folder));
    listings.find(|it| !it.as_ref().is_ok_and(Vec::is_empty)).unwrap_or(Ok(Vec::new()))
}

/// The names in a folder, in order, and as fresh as they can be had. A missing one has none.
fn list(folder: &Path) -> io::Result<Vec<OsString>> {
    // Not a name that others use: a cache that has seen theirs would refuse it without asking.
    let probe = folder.join(format!("{PROBE}{:x}", RandomState::new().hash_one(())));
    let _ = fs::create_dir(&probe).and_then(|()| fs::remove_dir(&probe));
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut names = entries.map(|it| Ok(it?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(PROBE.as_bytes()));
    names.sort();
    Ok(names)
}

/// Makes the tokens `names` into `own`, or the first token if there is none. Says whether it did.
fn seize(folder: &Path, names: &[OsString], own: &Token) -> io::Result<bool> {
    let target = folder.join(own.to_string());
    if names.is_empty() {
        // A folder can replace only an empty one, so just one launcher's token gets there.
        let draft = folder.with_file_name(format!(".{}", own.freed()));
        fs::create_dir(&draft)?;
        let made = File::create(draft.join(own.to_string())).map(drop);
        let Err(error) = made.and_then(|()| fs::rename(&draft, folder)) else { return Ok(true) };
        let _ = fs::remove_dir_all(&draft);
        return if tokens(folder)?.is_empty() { Err(error) } else { Ok(target.exists()) };
    }
    for name in names {
        if !rename(&folder.join(name), &target)? {
            let _ = fs::rename(&target, folder.join(own.freed()));
            return Ok(false);
        }
    }
    Ok(true)
}

/// Says whether `from` was there. NFS can miss it on sending a rename again that has succeeded.
fn rename(from: &Path, to: &Path) -> io::Result<bool> {
    let taken = to.exists();
    match fs::rename(from, to) {
        Ok(()) => Ok(true),
        Err(error) if is_gone(&error) => Ok(!taken && File::open(to).is_ok()),
        Err(error) => Err(error),
    }
}

fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)
}

/// Renews the lease until it is told to stop. If the lease is lost, this process must not even
/// write its status, so it ends at once, and its children with it as after a kill.
fn keep(folder: &Path, mut own: Token, permit: &Permit, stop: &mpsc::Receiver<()>) {
    let path = |token: &Token| -> PathBuf { folder.join(token.to_string()) };
    let mut failures = 0;
    let why = loop {
        if stop.recv_timeout(BEAT) != Err(RecvTimeoutError::Timeout) {
            // Whoever finds it still held only has to wait.
            return drop(fs::rename(path(&own), folder.join(own.freed())));
        }
        let (now, next) = (Permit::now(), own.next());
        match fs::rename(path(&own), path(&next)) {
            Ok(()) => permit.extend(now + PERMIT),
            // It has taken effect, but who knows when.
            Err(_) if File::open(path(&next)).is_ok() => {}
            Err(error) if is_gone(&error) => {
                break "another launcher has taken it over, or it was moved or removed".into();
            }
            Err(error) if failures == MOST_FAILURES => {
                break format!(
                    "its lease cannot be renewed ({error}); check the disk, then resume"
                );
            }
            Err(_) => {
                failures += 1;
                continue;
            }
        }
        (own, failures) = (next, 0);
    };
    permit.extend(Duration::ZERO);
    let run = folder.parent().unwrap_or(folder).display();
    let _ = writeln!(io::stderr(), "error: this launcher has lost the run in {run}: {why}");
    std::process::exit(1);
}
