//! How a new child finds its parent.
//!
//! A door is a socket without a name: it is reached through a descriptor, by a path in `/proc`.
//! So it needs nothing of the run folder, and a killed process leaves no file. A child tries:
//!
//! | Way | Closed by |
//! |---|---|
//! | The parent's descriptor | A user or pid namespace |
//! | Its own, inherited | A wrapper that closes descriptors |
//! | One that the [`porter`] hands out | A network namespace |
#![allow(unsafe_code)]

mod porter;

use std::{
    env,
    fs::{self, File},
    io,
    os::{
        fd::{AsRawFd, RawFd},
        unix::{fs::OpenOptionsExt, net::UnixListener, process::CommandExt},
    },
    path::{Path, PathBuf},
    process::Command,
    sync::{Arc, OnceLock, mpsc},
    thread,
};

use ipc_channel::ipc::{IpcOneShotServer, IpcSender};
use nix::{fcntl, libc};
use porter::Porter;

use crate::{
    control::{Message, Receiver, Sender, Setup, ToModel, channel},
    protocol::{OLDEST_VERSION, VERSION},
};

/// The environment variable that names a child's [`Door`].
pub const DOOR_VARIABLE: &str = "STANDFAST_DOOR";

type Knock<T> = Option<(u32, Sender<T>)>;

/// Where a new child knocks once, to hand its parent a channel to it.
pub struct Door {
    name: String,
    socket: Arc<File>,
    porter: Arc<Porter>,
}

impl Door {
    /// Opens a door. `answer` is called on another thread when a child knocks.
    pub fn open<T: Message>(
        answer: impl FnOnce(io::Result<Sender<T>>) + Send + 'static,
    ) -> io::Result<Self> {
        Self::open_with_version(|knock| answer(knock.map(|(_, sender)| sender)))
    }

    /// The same for a model, which is first sent as much of `setup` as its version can read.
    pub fn open_for_model(
        mut setup: Setup,
        answer: impl FnOnce(io::Result<Sender<ToModel>>) + Send + 'static,
    ) -> io::Result<Self> {
        Self::open_with_version(move |knock: io::Result<(u32, Sender<ToModel>)>| {
            answer(knock.map(|(version, model)| {
                if version <= 2 {
                    (setup.federates, setup.whole_end_time) = (None, None);
                }
                // If it has died since knocking, its exit is the news.
                let _ = model.send(ToModel::Setup(setup));
                model
            }));
        })
    }

    fn open_with_version<T: Message>(
        answer: impl FnOnce(io::Result<(u32, Sender<T>)>) + Send + 'static,
    ) -> io::Result<Self> {
        choose_temporary_folder()?;
        let (server, path) = IpcOneShotServer::<Knock<T>>::new()?;
        let socket = Arc::new(unname(path.as_ref())?);
        let porter = Arc::<Porter>::default();
        let (dismissed, (tell, told)) = (porter.clone(), mpsc::sync_channel(1));
        thread::Builder::new().name("door".into()).spawn(move || {
            // The name leads through this thread, so a latecomer cannot reach another's door
            // that has been given the same descriptor since.
            let own = fs::read_link("/proc/thread-self");
            if own.is_err() | tell.send(own).is_err() {
                return;
            }
            let knock = server.accept().map(|(_, knock)| knock);
            dismissed.dismiss();
            // A failure means that the child died while knocking, which its parent notices.
            match knock {
                // A newer child comes down to our version when it greets the supervisor.
                Ok(Some(knock @ (OLDEST_VERSION.., _))) => answer(Ok(knock)),
                Ok(Some((version, _))) => answer(Err(io::Error::other(format!(
                    "it speaks link version {version}, and the runtime needs {OLDEST_VERSION} or \
                     later; build it with this release of Standfast"
                )))),
                Ok(None) | Err(_) => {}
            }
        })?;
        let thread = told.recv().map_err(io::Error::other)??;
        let name = format!("/proc/{}/fd/{}", thread.display(), socket.as_raw_fd());
        Ok(Self { name, socket, porter })
    }

    /// The value of [`DOOR_VARIABLE`] for the child.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Shows `command` every way to this door, since it may start its model in a container.
    pub fn invite(&self, command: &mut Command) -> io::Result<()> {
        command.env(DOOR_VARIABLE, &self.name);
        command.env(porter::VARIABLE, self.porter.employ(self.socket.clone())?);
        let socket = self.socket.clone();
        let inherit = move || {
            fcntl::fcntl(&*socket, fcntl::F_SETFD(fcntl::FdFlag::empty()))?;
            Ok(())
        };
        // SAFETY: between fork and exec, `inherit` makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(inherit) };
        Ok(())
    }

    /// Knocks at the parent's door, and returns the channel on which it will answer.
    pub fn knock<T: Message>() -> io::Result<Receiver<T>> {
        let name = env::var(DOOR_VARIABLE).map_err(io::Error::other)?;
        let (sender, receiver) = channel()?;
        let door = find::<T>(&name)?;
        door.send(Some((VERSION, sender))).map_err(io::Error::other)?;
        Ok(receiver)
    }
}

impl Drop for Door {
    /// Frees the thread, if no child came. Otherwise the socket is closed and this fails.
    fn drop(&mut self) {
        if let Ok(door) = connect::<()>(self.socket.as_raw_fd()) {
            let _ = door.send(None);
        }
    }
}

fn find<T: Message>(name: &str) -> io::Result<IpcSender<Knock<T>>> {
    let inherited = || connect(name.rsplit_once("/fd/")?.1.parse().ok()?).ok();
    let handed_out = || connect(porter::ask()?.as_raw_fd()).ok();
    IpcSender::connect(name.into()).or_else(|error| {
        inherited().or_else(handed_out).ok_or_else(|| {
            let needs = "/proc, and either its inherited descriptors or the host's network";
            io::Error::new(error.kind(), format!("{error}; in a container it needs {needs}"))
        })
    })
}

fn connect<T: Message>(own: RawFd) -> io::Result<IpcSender<Knock<T>>> {
    IpcSender::connect(format!("/proc/self/fd/{own}"))
}

/// Trades the name of a socket, and the folder that it is alone in, for a descriptor.
fn unname(path: &Path) -> io::Result<File> {
    let socket = File::options().read(true).custom_flags(libc::O_PATH).open(path)?;
    fs::remove_file(path)?;
    path.parent().map(fs::remove_dir);
    Ok(socket)
}

/// ipc-channel binds its sockets in the process's temporary folder. The user's may be missing, too
/// deep for a socket's path, or on a file system that holds no sockets.
fn choose_temporary_folder() -> io::Result<()> {
    static CHOSEN: OnceLock<()> = OnceLock::new();
    let try_out = |folder: &PathBuf| {
        let folder = tempfile::tempdir_in(folder)?;
        UnixListener::bind(folder.path().join("socket")).map(drop)
    };
    if CHOSEN.get().is_none() {
        let folders = ["/dev/shm".into(), "/tmp".into(), env::temp_dir()];
        let Some(folder) = folders.iter().find(|it| try_out(it).is_ok()) else {
            let error = try_out(&env::temp_dir()).err().unwrap_or(io::ErrorKind::Other.into());
            return Err(io::Error::other(format!(
                "no socket can be made in /dev/shm, /tmp or TMPDIR ({error}); set TMPDIR to a \
                 short path on a local disk"
            )));
        };
        CHOSEN.get_or_init(|| drop(tempfile::env::override_temp_dir(folder)));
    }
    Ok(())
}
