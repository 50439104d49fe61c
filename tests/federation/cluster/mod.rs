//! Real tools: sshd on hosts that are network namespaces, Slurm, sshfs, containers and shells.
//! `tests/cluster/check` runs these, as root, in a network of their own.

mod containers;
mod host;
mod mounts;
mod shells;
mod slurm;
mod ssh;

use std::process::{Child, Command, Stdio};

use crate::harness::{Site, poll};

/// The launcher's address, on the bridge.
const HUB: &str = "10.77.0.1";

/// The bridge that `tests/cluster/check` has made. Without it, nothing here may touch the network.
fn bridge() -> String {
    std::env::var("STANDFAST_TEST_BRIDGE").expect("run this through tests/cluster/check")
}

/// Runs a command that must succeed, and returns what it printed.
#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.stdin(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[track_caller]
fn shell(script: &str) -> String {
    succeed(Command::new("sh").args(["-ec", script]))
}

/// Waits until a recovery is on disk, so that the launcher's death does not take it along.
#[track_caller]
fn await_recorded_recovery(site: &Site) {
    let count = || {
        let status: serde_json::Value = serde_json::from_str(&site.read("run/status.json")).ok()?;
        Some(status["recoveries"].as_array()?.len())
    };
    poll(|| count().filter(|count| *count > 0)).expect("no recovery is recorded");
}

/// Killed when dropped.
struct Daemon(Child);

impl Daemon {
    fn start(command: &mut Command) -> Self {
        Self(command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
