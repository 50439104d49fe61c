//! The files that a run reads and that must not change: the federation file's `inputs`.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::{self, File, Metadata},
    io::{self, ErrorKind, Read},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use anyhow::Result;
use ring::digest;

use crate::{Manifest, RunFolder, bad_input, federation::Federation, status::RunState};

const CHANGES_SHOWN: usize = 10;
/// File times can be this coarse, so a younger file may change without its times showing it.
const SETTLED_AFTER: Duration = Duration::from_secs(2);

/// For each input as written, the SHA-256 of each of its files.
pub type Fingerprints = BTreeMap<PathBuf, Digests>;
type Digests = BTreeMap<String, String>;

/// A run's inputs as they were when it began.
#[derive(Default)]
pub struct Inputs {
    expected: Fingerprints,
    /// Those of the whole federation, and of each federate.
    shared: Vec<PathBuf>,
    own: BTreeMap<String, Vec<PathBuf>>,
    reader: Reader,
}

impl Inputs {
    /// Reads the inputs of a new run. Their paths start at the folder of `file`, which messages
    /// call `shown`.
    pub fn read(federation: &Federation, file: &Path, shown: &Path) -> Result<Self> {
        let mut inputs = Self::new(federation, file, Fingerprints::new());
        for input in federation.all_inputs() {
            let digests = inputs.reader.digests(input).map_err(|why| {
                let pattern = input.to_string_lossy().contains(['*', '?']);
                let remedy = match pattern {
                    true => "patterns are not expanded, so name the files or their folder",
                    false => "give the path of a file or folder, from the federation file's",
                };
                bad_input(format!("{}: in `inputs`, {why}; {remedy}", shown.display()))
            })?;
            inputs.expected.insert(input.into(), digests);
        }
        Ok(inputs)
    }

    /// Checks that a run's inputs are as they were, whatever `file` names now and wherever it is.
    pub fn confirm(manifest: &Manifest, file: &Path) -> Result<Self> {
        let mut inputs = Self::new(&manifest.federation, file, manifest.inputs.clone());
        match inputs.changes(|_| true) {
            None => Ok(inputs),
            Some(changes) => Err(bad_input(format!(
                "the inputs of {} have changed since the run began:{changes}\nGoing on would mix \
                 old and new data. Undo that, or start a new run.",
                file.display()
            ))),
        }
    }

    fn new(federation: &Federation, file: &Path, expected: Fingerprints) -> Self {
        let own = federation.federates.iter().map(|it| (it.name.clone(), it.inputs.clone()));
        let reader = Reader { folder: file.parent().unwrap_or(file).into(), ..Reader::default() };
        Self { expected, shared: federation.inputs.clone(), own: own.collect(), reader }
    }

    /// For the manifest.
    pub fn fingerprints(&self) -> Fingerprints {
        self.expected.clone()
    }

    /// Says why a process of this federate must not be started.
    pub fn check_for(&mut self, federate: &str) -> Result<(), String> {
        let its = [&self.shared[..], self.own.get(federate).map_or(&[], Vec::as_slice)].concat();
        self.changes(|input| its.contains(input)).map_or(Ok(()), |changes| {
            Err(format!(
                "cannot start {federate}, as its inputs have changed since the run began:{changes}\n\
                 Undo that and resume, or start a new run."
            ))
        })
    }

    /// A model may have read an input at any time, so a run that has finished is told of a change.
    pub fn warning_at_end(&mut self, state: RunState) -> Option<String> {
        let changes = (state == RunState::Finished).then(|| self.changes(|_| true))??;
        Some(format!(
            "inputs changed during the run, so a model that read them late has mixed old and new \
             data:{changes}"
        ))
    }

    /// What has happened to the `chosen` inputs, a line each.
    fn changes(&mut self, chosen: impl Fn(&PathBuf) -> bool) -> Option<String> {
        let mut changes = BTreeSet::new();
        for (input, was) in self.expected.iter().filter(|(input, _)| chosen(input)) {
            match self.reader.digests(input) {
                Err(why) => _ = changes.insert(why),
                Ok(is) => changes.extend(was.keys().chain(is.keys()).filter_map(|name| {
                    let what = match (was.get(name), is.get(name)) {
                        (None, _) => "was added",
                        (_, None) => "was removed",
                        (was, is) => (was != is).then_some("has changed")?,
                    };
                    Some(format!("{name} {what}"))
                })),
            }
        }
        let more = changes.len().checked_sub(CHANGES_SHOWN).filter(|more| *more > 0);
        let lines =
            changes.into_iter().take(CHANGES_SHOWN).chain(more.map(|it| format!("and {it} more")));
        Some(String::from_iter(lines.map(|line| format!("\n  {line}")))).filter(|it| !it.is_empty())
    }
}

/// A file's device, inode and size, and the times of its last changes.
type Stamp = ([u64; 3], [i64; 4]);

#[derive(Default)]
struct Reader {
    folder: PathBuf,
    /// So that a large file is not read again for every start of a model.
    known: HashMap<Stamp, String>,
}

impl Reader {
    fn digests(&mut self, input: &Path) -> Result<Digests, String> {
        let mut digests = Digests::new();
        self.walk(input, &mut Vec::new(), &mut digests).map(|()| digests)
    }

    /// Follows links, except back to one of the folders `above`.
    fn walk(
        &mut self,
        name: &Path,
        above: &mut Vec<[u64; 2]>,
        into: &mut Digests,
    ) -> Result<(), String> {
        let shown = name.to_str().map_or_else(|| format!("{name:?}"), String::from);
        let failed = |error: io::Error| match error.kind() {
            ErrorKind::NotFound => format!("{shown} is missing"),
            _ => format!("{shown} cannot be read: {error}"),
        };
        let (path, named) = (self.folder.join(name), above.is_empty());
        let found = match fs::metadata(&path) {
            // A link that leads nowhere, such as an editor's lock, holds no data.
            Err(error) if error.kind() == ErrorKind::NotFound && !named => return Ok(()),
            found => found.map_err(failed)?,
        };
        let identity = [found.dev(), found.ino()];
        if found.is_file() {
            let digest = self.digest(&path).map_err(failed)?;
            into.insert(shown, digest);
        } else if !found.is_dir() && named {
            return Err(format!("{shown} is a pipe or a device, which cannot be read twice"));
        } else if found.is_dir() && !above.contains(&identity) && (named || !is_output(&path)) {
            above.push(identity);
            for entry in fs::read_dir(&path).map_err(failed)? {
                self.walk(&name.join(entry.map_err(failed)?.file_name()), above, into)?;
            }
            above.pop();
        }
        Ok(())
    }

    fn digest(&mut self, path: &Path) -> io::Result<String> {
        // Opening it makes NFS ask the server for its times.
        let mut file = File::open(path)?;
        let found = file.metadata()?;
        if let Some(digest) = self.known.get(&stamp(&found)) {
            return Ok(digest.clone());
        }
        let changed = SystemTime::UNIX_EPOCH + Duration::from_secs(found.ctime().max(0) as u64 + 1);
        let settled = changed.elapsed().is_ok_and(|age| age >= SETTLED_AFTER);
        let (mut context, mut buffer) = (digest::Context::new(&digest::SHA256), vec![0; 1 << 16]);
        loop {
            match file.read(&mut buffer) {
                Ok(0) => break,
                Ok(len) => context.update(&buffer[..len]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        let digest =
            String::from_iter(context.finish().as_ref().iter().map(|it| format!("{it:02x}")));
        if settled {
            self.known.insert(stamp(&found), digest.clone());
        }
        Ok(digest)
    }
}

fn stamp(it: &Metadata) -> Stamp {
    ([it.dev(), it.ino(), it.len()], [it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec()])
}

/// Running a federation writes these, wherever they lie.
fn is_output(folder: &Path) -> bool {
    folder.ends_with("__pycache__") || RunFolder::is_at(folder)
}
