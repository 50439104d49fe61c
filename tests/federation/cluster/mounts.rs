//! A run folder on sshfs, which holds no sockets. Each mount has locks and caches of its own, as
//! each node of a cluster may.

use std::{collections::BTreeMap, fs, os::unix::fs::MetadataExt, path::PathBuf, process::Command};

use super::{Daemon, host::Host, shell};
use crate::{
    diary::journal_files,
    harness::{Plan, Run, Signal, Site, poll, signal, stop},
    reference,
};

const DAYS: u32 = 30;
const STANDFAST: &str = env!("CARGO_BIN_EXE_standfast");

/// A host that has the site's `server/` mounted, in the folder of its own name.
struct Node {
    host: Host,
    name: &'static str,
    mount: PathBuf,
    _sshfs: Daemon,
}

impl Node {
    fn new(site: &Site, name: &'static str) -> Self {
        let (host, mount) = (Host::new(name), site.path(name));
        fs::create_dir(&mount).unwrap();
        // The real server, without the login.
        let ssh = site.path(&format!("{name}.ssh"));
        shell(&format!(
            "printf '#!/bin/sh\\nexec /usr/lib/openssh/sftp-server' >{0}; chmod +x {0}",
            ssh.display()
        ));
        let mut sshfs = Command::new("sshfs");
        sshfs.args(["-f", "-o", &format!("ssh_command={}", ssh.display())]);
        let sshfs = Daemon::start(
            sshfs.arg(format!("server:{}", site.path("server").display())).arg(&mount),
        );
        let mounted =
            || fs::read_to_string("/proc/mounts").unwrap().contains(mount.to_str().unwrap());
        poll(|| mounted().then_some(())).expect("sshfs does not mount");
        Self { host, name, mount, _sshfs: sshfs }
    }

    /// `standfast VERB` for the run, with a monotonic clock that is unlike any other node's.
    fn command(&self, site: &Site, verb: &[&str]) -> Command {
        let (keeper, mut command) =
            (self.host.daemons[0].0.id().to_string(), site.program("nsenter"));
        command.args(["--net", "--uts", "--target", &keeper, "unshare", "--time"]);
        command.args([
            "--boottime",
            &format!("{keeper}000"),
            "--monotonic",
            &format!("{keeper}00"),
        ]);
        command.arg(STANDFAST).args(verb).arg(format!("{}/run", self.name));
        command
    }

    fn start<'a>(&self, site: &'a Site) -> Run<'a> {
        Run::new(site, self.command(site, &["run", "federation.toml", "--run-dir"]))
    }

    fn resume<'a>(&self, site: &'a Site) -> Run<'a> {
        Run::new(site, self.command(site, &["resume", "--file=federation.toml"]))
    }

    fn status(&self, site: &Site) -> serde_json::Value {
        serde_json::from_str(&super::succeed(&mut self.command(site, &["status", "--json"])))
            .unwrap()
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.mount).status();
    }
}

fn site() -> Site {
    let mut site = Plan::supply_chain(DAYS).write();
    fs::create_dir(site.path("server")).unwrap();
    site.run_dir = "server/run".into();
    site.close("factory", 10);
    site
}

/// Every file below `folder`, with its content.
fn files(folder: PathBuf) -> BTreeMap<PathBuf, Vec<u8>> {
    let below = |path: PathBuf| match path.is_dir() {
        true => files(path),
        false => BTreeMap::from([(path.clone(), fs::read(path).unwrap())]),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| below(entry.unwrap().path())).collect()
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn another_node_sees_a_live_run_and_of_two_that_resume_a_dead_one_only_one_does() {
    let site = site();
    let [a, b, c] = ["a", "b", "c"].map(|name| Node::new(&site, name));
    let mut run = a.start(&site);
    run.await_gate("factory", 10);
    let status = b.status(&site);
    assert!(["starting", "running"].contains(&status["state"].as_str().unwrap()), "{status}");
    assert_eq!(status["processes"][0]["host"], "a");
    let mut refused = b.resume(&site);
    let refusal = refused.await_said("error: ");
    assert!(refusal.contains("is still alive on a; see"), "{refusal}");
    signal(run.pid(), Signal::SIGKILL);
    run.wait();
    refused.wait().assert(2, &[]);
    assert_eq!(b.status(&site)["state"], "stopped");

    let mut both = [b.resume(&site), c.resume(&site)];
    let loser = poll(|| both.iter().position(|it| it.stderr().contains("error:")));
    let loser = loser.unwrap_or_else(|| panic!("{:?}", both.each_ref().map(Run::stderr)));
    assert!(both[loser].stderr().contains("error: the run in"), "{}", both[loser].stderr());
    both.swap(0, loser);
    let [loser, mut winner] = both;
    winner.await_gate("factory", 10);
    site.open("factory", 10);
    winner.finish();
    loser.wait().assert(2, &["is still alive on"]);
    reference::assert_matches(&site, DAYS, "normal");
}

/// Stops the launcher on one node, or `all` of its processes, and has another node finish the run.
fn a_sleeper_writes_nothing_more(all: bool) {
    let site = site();
    let [a, b] = ["a", "b"].map(|name| Node::new(&site, name));
    let mut first = a.start(&site);
    first.await_gate("factory", 10);
    let sleepers = if all { site.processes() } else { vec![first.pid()] };
    sleepers.iter().copied().for_each(stop);

    let segment = fs::File::open(journal_files(&site, "log").pop().unwrap()).unwrap();

    let mut second = b.resume(&site);
    second.await_said("resuming");
    let length = || segment.metadata().unwrap().len();
    let journaled = length();
    // The first run's models go on too, or will, and its supervisor has their calls to journal.
    site.open("factory", 10);
    let (state, over) = ("server/run/status.json", format!("/proc/{}/exe", second.pid()));
    poll(|| fs::read_link(&over).is_err().then_some(())).expect("it hangs");
    assert!(site.read(state).contains(r#""state":"finished""#), "{}", second.stderr());
    let before = files(site.path("server/run"));
    // The launcher last, or it would end the others before they could try.
    sleepers
        .iter()
        .filter(|pid| **pid != first.pid())
        .for_each(|pid| signal(*pid, Signal::SIGCONT));
    signal(first.pid(), Signal::SIGCONT);
    first.wait().assert(1, &["another launcher has taken it over"]);
    second.wait().assert(0, &["still alive on a"]);
    assert!(before == files(site.path("server/run")));
    // Not even to the file that the takeover has put aside.
    assert_eq!((length(), segment.metadata().unwrap().nlink()), (journaled, 0));
    reference::Reference::simulate(DAYS, "normal").assert_results(&site);
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_suspended_launcher_and_its_busy_supervisor_write_nothing_after_a_takeover() {
    a_sleeper_writes_nothing_more(false);
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_suspended_node_writes_nothing_after_a_takeover() {
    a_sleeper_writes_nothing_more(true);
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_launcher_that_wakes_up_after_its_lease_has_lapsed_goes_on_if_nobody_has_taken_it() {
    let site = site();
    let [a, b] = ["a", "b"].map(|name| Node::new(&site, name));
    let mut run = a.start(&site);
    run.await_gate("factory", 10);
    stop(run.pid());
    assert_eq!(b.status(&site)["state"], "stopped");
    site.open("factory", 10);
    signal(run.pid(), Signal::SIGCONT);
    assert!(run.finish().recoveries.is_empty());
    reference::assert_matches(&site, DAYS, "normal");
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn without_any_locks_a_run_is_guarded_recovers_and_is_resumed_without_a_wait() {
    super::bridge();
    let site = site();
    let lockless = |arguments: &[&str]| {
        let mut command = site.program("strace");
        command.args(["-f", "--seccomp-bpf", "-A", "-o", "flock.log", "-e", "trace=flock"]);
        command.args(["-e", "inject=flock:error=ENOSYS", STANDFAST]).args(arguments);
        command
    };
    let mut run = Run::new(&site, lockless(&["run", "federation.toml", "--run-dir=server/run"]));
    run.await_gate("factory", 10);
    let refusal = lockless(&["resume", "server/run"]).output().unwrap();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("is still alive; see"));
    run.kill("supervisor", "");
    site.close("factory", 20);
    site.open("factory", 10);
    run.await_gate("factory", 20);
    run.kill("launcher", "");
    run.wait();
    site.open("factory", 20);
    let ended = Run::new(&site, lockless(&["resume", "server/run"])).wait();
    ended.assert(0, &[]);
    assert!(!ended.stderr.contains("waiting"), "{}", ended.stderr);
    assert!(site.read("flock.log").contains("(INJECTED)"));
    reference::assert_matches(&site, DAYS, "normal");
}
