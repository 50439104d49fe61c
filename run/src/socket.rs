//! Reaching a run's launcher, and fetching the status from it or from what it left behind.

use std::{
    io::{self, Read},
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::MetadataExt,
            net::{SocketAddr, UnixStream},
        },
    },
    path::Path,
    thread,
    time::Duration,
};

use nix::{
    sys::socket::{getsockopt, sockopt::PeerCredentials},
    unistd::geteuid,
};

use crate::{
    RunFolder,
    status::{RunState, RunStatus},
};

const REREAD_AFTER: Duration = Duration::from_millis(200);
const MOST_READS: u32 = 25;

impl RunFolder {
    /// The status of a live, finished or dead run.
    pub fn status(&self) -> anyhow::Result<RunStatus> {
        if let Ok(status) = ask_launcher(self.path()) {
            return Ok(status);
        }
        // In this order, since a launcher writes its last status before it lets go of the folder.
        let holder = self.holder();
        let host = holder.as_ref().and_then(|it| it.host.as_ref());
        // A cache may cut a file that another machine keeps replacing to its earlier length.
        let read = |attempt| {
            thread::sleep(if attempt == 0 { Duration::ZERO } else { REREAD_AFTER });
            self.last_status()
        };
        let mut status = match (0..if host.is_some() { MOST_READS } else { 1 }).find_map(read) {
            Some(status) => status,
            None => RunStatus::at_launch(&self.manifest()?.federation, None),
        };
        // Those process ids mean nothing here.
        if let Some(host) = host {
            status.processes.iter_mut().for_each(|it| _ = it.host.get_or_insert(host.clone()));
        }
        if holder.is_none() && status.is_unfinished() {
            status.end(
                RunState::Stopped,
                Some("its launcher was killed, or the machine went down".into()),
            );
        }
        Ok(status)
    }
}

/// Where a run's launcher offers `service`. It is in the abstract namespace, since a path may be
/// too long for a socket, and a socket file would outlive a killed run. Both ends check the
/// other's user.
pub fn socket_address(folder: &Path, service: &str) -> io::Result<SocketAddr> {
    let folder = folder.metadata()?;
    SocketAddr::from_abstract_name(format!("standfast/{}/{}/{service}", folder.dev(), folder.ino()))
}

/// Connects to a service of the run's launcher.
pub fn call_launcher(folder: &Path, service: &str) -> io::Result<UnixStream> {
    let stream = UnixStream::connect_addr(&socket_address(folder, service)?)?;
    let peer = getsockopt(&stream, PeerCredentials)?.uid();
    if peer != geteuid().as_raw() && peer != folder.metadata()?.uid() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    Ok(stream)
}

fn ask_launcher(folder: &Path) -> io::Result<RunStatus> {
    let mut stream = call_launcher(folder, "status")?;
    stream.set_read_timeout(Some(Duration::from_secs(3)))?;
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer)?;
    Ok(serde_json::from_slice(&answer)?)
}
