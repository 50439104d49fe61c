//! A federate belongs to the process that connected. A forked copy shares its rings but not its
//! place in them, so the copy's first call would overwrite the owner's.

use std::{
    io,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use nix::libc;

use crate::{Error, Result, host::warn};

/// Set in every process that is forked from the owner. Nothing else tells a copy from the owner,
/// so clearing it makes a copy the owner.
static COPY: AtomicBool = AtomicBool::new(false);

/// Makes this process the owner.
#[allow(unsafe_code)]
pub(crate) fn claim() -> io::Result<()> {
    extern "C" fn disown() {
        COPY.store(true, Relaxed);
    }
    // SAFETY: the handler only stores to an atomic, which is allowed in the child of a fork.
    match unsafe { libc::pthread_atfork(None, None, Some(disown)) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

/// Whether this process was forked from the one that connected.
#[inline]
pub fn is_copy() -> bool {
    COPY.load(Relaxed)
}

/// Refuses a call in a forked process.
#[inline]
pub fn check() -> Result<()> {
    if is_copy() { Err(refusal()) } else { Ok(()) }
}

/// The error of a call in any process but the owner. It is also a warning, since a worker's
/// failure often goes unread.
#[cold]
pub fn refusal() -> Error {
    const WHY: &str = "a child process tried to use the federate, which belongs to the process \
                       that joined; have workers return their results, and record or send them \
                       there";
    static WARNED: AtomicBool = AtomicBool::new(false);
    if !WARNED.swap(true, Relaxed) {
        warn(WHY);
    }
    Error::Usage(WHY.into())
}

/// The error of a process that finds the launcher's door gone.
pub(crate) fn latecomer(why: &io::Error) -> Error {
    let why = format!(
        "cannot reach `standfast run` ({why}); a child process of a model cannot join, since the \
         federate belongs to the process that joined first"
    );
    warn(&why);
    Error::Usage(why)
}
