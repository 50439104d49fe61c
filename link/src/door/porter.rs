//! Handing a door's descriptor to a child that has lost it. The porter listens in the abstract
//! namespace, which no mount hides. Both ends check the other's user.

use std::{
    env,
    fs::File,
    hash::{BuildHasher, RandomState},
    io::{self, IoSlice, IoSliceMut},
    os::{
        fd::{AsRawFd, FromRawFd, OwnedFd, RawFd},
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixListener, UnixStream},
    },
    sync::{Arc, Mutex, PoisonError},
    thread,
};

use nix::{
    sys::socket::{
        ControlMessage, ControlMessageOwned, MsgFlags, Shutdown, getsockopt, recvmsg, sendmsg,
        shutdown, sockopt::PeerCredentials,
    },
    unistd::geteuid,
};

/// The environment variable that names the porter.
pub const VARIABLE: &str = "STANDFAST_PORTER";

#[derive(Default)]
pub struct Porter(Mutex<Option<Arc<UnixListener>>>);

impl Porter {
    /// Starts to hand out `door`, and returns the value of [`VARIABLE`].
    pub fn employ(&self, door: Arc<File>) -> io::Result<String> {
        let name = format!("standfast/door/{:016x}", RandomState::new().hash_one(()));
        let listener = Arc::new(UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name)?)?);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(listener.clone());
        thread::Builder::new().name("porter".into()).spawn(move || {
            for child in listener.incoming().map_while(Result::ok).filter(is_own_user) {
                let (byte, door) = ([IoSlice::new(&[0])], [door.as_raw_fd()]);
                let rights = [ControlMessage::ScmRights(&door)];
                let _ =
                    sendmsg::<()>(child.as_raw_fd(), &byte, &rights, MsgFlags::MSG_NOSIGNAL, None);
            }
        })?;
        Ok(name)
    }

    /// Ends its thread.
    pub fn dismiss(&self) {
        if let Some(listener) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() {
            let _ = shutdown(listener.as_raw_fd(), Shutdown::Both);
        }
    }
}

/// Asks the parent's porter for the door.
pub fn ask() -> Option<OwnedFd> {
    let address = SocketAddr::from_abstract_name(env::var(VARIABLE).ok()?).ok()?;
    let porter = UnixStream::connect_addr(&address).ok().filter(is_own_user)?;
    let (mut byte, mut rights) = ([0], nix::cmsg_space!(RawFd));
    let (mut byte, flags) = ([IoSliceMut::new(&mut byte)], MsgFlags::MSG_CMSG_CLOEXEC);
    let answer = recvmsg::<()>(porter.as_raw_fd(), &mut byte, Some(&mut rights), flags).ok()?;
    let ControlMessageOwned::ScmRights(doors) = answer.cmsgs().ok()?.next()? else { return None };
    // SAFETY: the kernel has just made this descriptor, and nothing else knows of it.
    doors.first().map(|door| unsafe { OwnedFd::from_raw_fd(*door) })
}

fn is_own_user(stream: &UnixStream) -> bool {
    getsockopt(stream, PeerCredentials).is_ok_and(|peer| peer.uid() == geteuid().as_raw())
}
