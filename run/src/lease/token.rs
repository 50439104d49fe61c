//! The name of the lease's token, which says who holds it.

use std::{
    fmt,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    os::unix::fs::MetadataExt,
    process,
};

use nix::{errno::Errno, sys::signal::kill, unistd::Pid};

const FREE: &str = "free";
const NO_LOCK: &str = "nolock";

/// A launcher, written as `host+boot+pid namespace+pid+lock+count`.
#[derive(Clone)]
pub struct Token {
    pub host: String,
    boot: String,
    namespace: String,
    pid: i32,
    /// The device and inode of the lock that it holds.
    lock: String,
    /// Starts at random, so that no name ever comes twice.
    count: u64,
}

/// What a name shows of its launcher without any waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    /// It has let go, or its lock on this machine is free.
    Gone,
    /// Its process on this machine has ended, but no lock says when its supervisor has.
    Dying,
    Unknown,
}

impl Token {
    /// This process, which has `lock` on the run's lock file unless the file system has none.
    pub fn own(lock: Option<&File>) -> Self {
        let count = RandomState::new().hash_one(());
        let kernel = |name| {
            let text = fs::read_to_string(format!("/proc/sys/kernel/{name}")).ok()?;
            let plain = text.chars().filter(|it| it.is_ascii_alphanumeric() || "-._".contains(*it));
            Some(String::from_iter(plain.take(40)))
        };
        // What cannot be read must equal nobody else's.
        let unknown = || format!("{count:x}");
        let lock = lock.and_then(|file| file.metadata().ok());
        Self {
            host: kernel("hostname").unwrap_or_else(unknown),
            boot: kernel("random/boot_id").unwrap_or_else(unknown),
            namespace: fs::metadata("/proc/self/ns/pid")
                .map_or_else(|_| unknown(), |it| it.ino().to_string()),
            pid: process::id() as i32,
            lock: lock.map_or(NO_LOCK.into(), |it| format!("{:x}.{:x}", it.dev(), it.ino())),
            count,
        }
    }

    pub fn parse(name: &str) -> Option<Self> {
        let [host, boot, namespace, pid, lock, count] = name.split('+').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let [host, boot, namespace, lock] = [host, boot, namespace, lock].map(String::from);
        let (pid, count) = (pid.parse().ok()?, u64::from_str_radix(count, 16).ok()?);
        Some(Self { host, boot, namespace, pid, lock, count })
    }

    pub fn next(&self) -> Self {
        Self { count: self.count.wrapping_add(1), ..self.clone() }
    }

    /// The name that it leaves behind.
    pub fn freed(&self) -> String {
        format!("{FREE}+{:x}", self.count)
    }

    pub fn shares_machine(&self, other: &Self) -> bool {
        (&self.host, &self.boot) == (&other.host, &other.boot)
    }

    /// What this process can tell of the launcher that `name` stands for.
    pub fn fate_of(&self, name: &str) -> Fate {
        match Self::parse(name).map(|it| (self.shares_machine(&it), it)) {
            None if name.split('+').next() == Some(FREE) => Fate::Gone,
            Some((true, it)) if it.lock == self.lock && it.lock != NO_LOCK => Fate::Gone,
            Some((true, it))
                if it.namespace == self.namespace
                    && kill(Pid::from_raw(it.pid), None) == Err(Errno::ESRCH) =>
            {
                Fate::Dying
            }
            _ => Fate::Unknown,
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, boot, namespace, pid, lock, count } = self;
        write!(out, "{host}+{boot}+{namespace}+{pid}+{lock}+{count:x}")
    }
}
