//! Finding and starting the programs of a run.

use std::{
    env,
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use nix::unistd::{AccessFlags, access};
use standfast_run::{
    bad_input,
    federation::{Federate, LaunchBy},
    loading::Loaded,
};

/// This very program, even if its file is replaced during a long run.
pub const OWN_PROGRAM: &str = "/proc/self/exe";

/// A model's command.
pub struct Program {
    /// `None` if it is to be looked for when it starts.
    path: Option<PathBuf>,
    pub(super) command: Vec<String>,
    pub(super) folder: PathBuf,
}

impl Program {
    /// Resolves each federate's command. Messages call the file `shown`.
    pub fn find_all(loaded: &Loaded, shown: &Path) -> anyhow::Result<Vec<Self>> {
        let find = |federate| Self::find(federate, shown, loaded.folder()).map_err(bad_input);
        loaded.federation.federates.iter().map(find).collect()
    }

    fn find(federate: &Federate, file: &Path, folder: &Path) -> Result<Self, String> {
        let program = Self::new(federate.command.clone(), folder.into());
        if federate.placement.launch != LaunchBy::Local || federate.command.is_empty() {
            return Ok(program); // Only its host need have it, or whoever starts it.
        }
        let path = program.resolve().map_err(|why| {
            let (file, line) = (file.display(), federate.command_line.0);
            format!("{file}:{line}: cannot start {}: {why}", federate.name)
        })?;
        Ok(Self { path: Some(path), ..program })
    }

    /// A command that starts in `folder`, and is looked for only then.
    pub fn new(command: Vec<String>, folder: PathBuf) -> Self {
        Self { path: None, command, folder }
    }

    fn resolve(&self) -> Result<PathBuf, String> {
        let (name, folder) = (self.command.first().map_or("", String::as_str), &self.folder);
        let found = locate(name, folder).and_then(|path| check_interpreter(path, folder));
        found.map_err(|why| format!("`{name}` {why}"))
    }

    /// A command that starts it in its federation file's folder, and in a process group of its
    /// own: Ctrl-C is for the launcher, and the group takes any helpers along when it ends.
    pub fn command(&self) -> io::Result<std::process::Command> {
        use std::os::unix::process::CommandExt;
        let path =
            self.path.clone().map_or_else(|| self.resolve(), Ok).map_err(io::Error::other)?;
        let mut command = std::process::Command::new(&path);
        command.args(&self.command[1..]).current_dir(&self.folder).process_group(0);
        if path == Path::new(OWN_PROGRAM) {
            command.arg0("standfast");
        }
        // Otherwise the order of a set of strings differs between a Python model and its replay.
        command.env("PYTHONHASHSEED", "0").envs(search_path().map(|path| ("PATH", path)));
        Ok(command)
    }
}

/// The models' `PATH`. If this command is installed in a Python virtual environment, that comes
/// first even when it is not activated, so that `python3` has the matching package.
fn search_path() -> Option<OsString> {
    let inherited = env::var_os("PATH");
    let own_folder = env::current_exe().ok().and_then(|own| Some(own.parent()?.to_owned()));
    let Some(scripts) = own_folder.filter(|it| it.with_file_name("pyvenv.cfg").is_file()) else {
        return inherited;
    };
    let folders = [scripts].into_iter().chain(inherited.iter().flat_map(env::split_paths));
    env::join_paths(folders).ok().or(inherited)
}

fn locate(name: &str, folder: &Path) -> Result<PathBuf, String> {
    let runnable = |path: &PathBuf| path.is_file() && access(path, AccessFlags::X_OK).is_ok();
    if name == "standfast" {
        return Ok(OWN_PROGRAM.into());
    }
    let beside = folder.join(name);
    if name.contains('/') {
        return match beside {
            path if runnable(&path) => Ok(path),
            path if path.is_file() => {
                Err("is not executable; `chmod +x` it, or name its interpreter first".into())
            }
            path if path.is_dir() => Err("is a folder; name the program in it".into()),
            path => Err(format!("does not exist (looked for {}); build it first", path.display())),
        };
    }
    let search = search_path().unwrap_or_default();
    let candidates = env::split_paths(&search).map(|entry| std::path::absolute(entry.join(name)));
    candidates.flatten().find(runnable).ok_or_else(|| match beside.is_file() {
        true => format!("is not on PATH; write `./{name}` for the file beside the federation file"),
        false if name.contains(' ') => {
            "is not on PATH; give each argument as its own string".into()
        }
        false => "is not on PATH; install it, or give its path".into(),
    })
}

/// The kernel reports a script's missing interpreter as if the script itself were missing.
fn check_interpreter(program: PathBuf, folder: &Path) -> Result<PathBuf, String> {
    let mut start = Vec::new();
    // A program need not be readable.
    let _ = File::open(&program).and_then(|file| file.take(256).read_to_end(&mut start));
    let line = str::from_utf8(start.split(|byte| *byte == b'\n').next().unwrap_or_default());
    let words = line.ok().and_then(|line| line.strip_prefix("#!"));
    match words.and_then(|words| words.split([' ', '\t']).find(|word| !word.is_empty())) {
        Some(interpreter) if interpreter.ends_with('\r') => {
            Err("has a #! line that ends in CRLF; save it with Unix line ends".into())
        }
        Some(interpreter) if !folder.join(interpreter).exists() => {
            Err(format!("names {interpreter} in its #! line, which does not exist"))
        }
        _ => Ok(program),
    }
}
