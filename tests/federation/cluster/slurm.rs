//! The supply chain under Slurm.

use std::{
    fs::{self, File},
    path::Path,
    process::Command,
    sync::atomic::{AtomicU16, Ordering::Relaxed},
};

use tempfile::TempDir;

use super::{Daemon, HUB, await_recorded_recovery, bridge, host::Host, shell, succeed};
use crate::{
    diary::hold,
    harness::{Plan, Run, Signal, Site, poll, signal},
    reference::{self, FEDERATES},
};

const DAYS: u32 = 60;

struct Slurm {
    daemons: Vec<Daemon>,
    folder: TempDir,
}

impl Slurm {
    /// Its nodes are `hub`, which is the launcher's machine, and perhaps `far`.
    fn start(far: Option<&Host>) -> Self {
        // The node claims more cores than it has, so that three jobs run side by side.
        Self::start_with(far, "task/none", 8)
    }

    fn start_with(far: Option<&Host>, plugin: &str, cores: usize) -> Self {
        static PORTS: AtomicU16 = AtomicU16::new(7000);
        bridge();
        let mut slurm = Self { daemons: Vec::new(), folder: TempDir::new().unwrap() };
        let (root, port) = (slurm.folder.path().display().to_string(), PORTS.fetch_add(2, Relaxed));
        let node_port = port + 1;
        let far_node = far.map(|it| format!("NodeName=far NodeAddr={} CPUs=8\n", it.address));
        // A requeued job waits for its credential to expire.
        let configuration = format!(
            "ClusterName=test\nSlurmctldHost=hub({HUB})\nSlurmctldPort={port}\n\
             SlurmdPort={node_port}\nSlurmUser=root\nAuthType=auth/munge\n\
             AuthInfo=socket={root}/munge,cred_expire=5\nStateSaveLocation={root}/state\n\
             SlurmdSpoolDir={root}/spool-%n\nSlurmctldPidFile={root}/slurmctld.pid\n\
             SlurmdPidFile={root}/slurmd-%n.pid\nProctrackType=proctrack/linuxproc\n\
             TaskPlugin={plugin}\nMpiDefault=none\nMailProg=/bin/true\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\n\
             SchedulerParameters=sched_interval=1,batch_sched_delay=0\n\
             SlurmdParameters=config_overrides\nNodeName=hub NodeAddr={HUB} CPUs={cores}\n\
             {}PartitionName=all Nodes=ALL Default=YES State=UP\n",
            far_node.unwrap_or_default()
        );
        fs::write(slurm.configuration(), configuration).unwrap();
        // This version touches no control group that no plugin asks for.
        fs::write(format!("{root}/cgroup.conf"), "CgroupPlugin=cgroup/v1\n").unwrap();
        shell(&format!("cd {root}; chmod 755 .; mkdir state; mungekey -c -k key"));
        let files = [
            ("socket", "munge"),
            ("key-file", "key"),
            ("pid-file", "munged.pid"),
            ("seed-file", "seed"),
        ];
        let options = files.map(|(option, file)| format!("--{option}={root}/{file}"));
        slurm.daemon(Command::new("munged").arg("--foreground").args(options));
        slurm.until("munge", || Path::new(&format!("{root}/munge")).exists());
        slurm.daemon(Command::new("slurmctld").arg("-D"));
        slurm.daemon(Command::new("slurmd").arg("-D"));
        if let Some(far) = far {
            slurm.daemon(far.command("slurmd").arg("-D"));
        }
        slurm.until("idle nodes", || {
            let state = slurm.command("sinfo").args(["--noheader", "--format=%t"]).output();
            state.unwrap().stdout == b"idle\n"
        });
        slurm
    }

    fn configuration(&self) -> String {
        format!("{}/slurm.conf", self.folder.path().display())
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("SLURM_CONF", self.configuration());
        command
    }

    fn daemon(&mut self, command: &mut Command) {
        let log = File::options().append(true).create(true).open(self.folder.path().join("log"));
        let daemon =
            Daemon::start(command.env("SLURM_CONF", self.configuration()).stderr(log.unwrap()));
        self.daemons.push(daemon);
    }

    #[track_caller]
    fn ask(&self, words: &[&str]) -> String {
        succeed(self.command(words[0]).args(&words[1..]))
    }

    #[track_caller]
    fn until(&self, what: &str, holds: impl Fn() -> bool) {
        let log = || fs::read_to_string(self.folder.path().join("log")).unwrap();
        assert!(poll(|| holds().then_some(())).is_some(), "never saw {what}\n{}", log());
    }

    fn await_empty_queue(&self) {
        self.until("an empty queue", || self.ask(&["squeue", "--noheader"]).is_empty());
    }

    fn site(&self, host_timeout: u32) -> Site {
        let plan = Plan::supply_chain(DAYS).set("listen", format!("{HUB}:0"));
        let plan =
            FEDERATES.into_iter().fold(plan, |plan, it| plan.federate(it, "launch", "slurm"));
        let mut site = plan.runtime("host_timeout", host_timeout).write();
        site.environment.push(("SLURM_CONF", self.configuration()));
        site.prepend_path(
            Path::new(env!("CARGO_BIN_EXE_standfast")).parent().unwrap().to_str().unwrap(),
        );
        site
    }
}

/// A variable that Slurm has given a model.
#[track_caller]
fn variable(pid: u32, name: &str) -> String {
    let environment = fs::read_to_string(format!("/proc/{pid}/environ")).unwrap();
    let mut pairs = environment.split('\0').filter_map(|it| it.split_once('='));
    pairs.find(|(key, _)| *key == name).unwrap().1.into()
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn outside_an_allocation_each_model_is_a_job_that_is_recovered_moved_and_handed_back() {
    let slurm = Slurm::start(None);
    let site = slurm.site(0);
    let mut run = hold(&site, "factory", 20);
    let first = run.await_gate("factory", 20);
    assert_eq!(
        slurm.ask(&["squeue", "--noheader", "--sort=j", "--format=%j"]),
        FEDERATES.join("\n")
    );
    slurm.ask(&["scancel", &variable(first, "SLURM_JOB_ID")]);
    await_recorded_recovery(&site);
    site.relocate("transport", "hub");

    signal(run.pid(), Signal::SIGKILL);
    run.wait();
    slurm.await_empty_queue();
    site.open("factory", 20);
    assert_eq!(site.resume().finish().recovered(), ["launcher: crash", "model factory: crash"]);
    reference::assert_matches(&site, DAYS, "normal");
    slurm.await_empty_queue();
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn in_a_batch_job_a_cancelled_step_is_recovered_and_a_requeue_resumes() {
    let slurm = Slurm::start(None);
    let site = slurm.site(0);
    site.close("factory", 20);
    site.close("factory", 40);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/slurm/requeue.sbatch");
    let mut sbatch = site.program("sbatch");
    sbatch.args(["--parsable", "--time=30", "--output=job.log", script, "federation.toml", "run"]);
    let job = succeed(&mut sbatch);
    let held = |day| {
        let pid = poll(|| site.held_at("factory", day));
        pid.unwrap_or_else(|| panic!("no factory at day {day}\n{}", site.read("job.log")))
    };

    let first = held(20);
    assert_eq!(variable(first, "SLURM_JOB_ID"), job);
    slurm.ask(&["scancel", &format!("{job}.{}", variable(first, "SLURM_STEP_ID"))]);
    site.await_end(first);
    site.open("factory", 20);
    let second = held(40);
    assert_eq!(site.status().recovered(), ["model factory: crash"]);

    // The time limit comes near, so Slurm itself sends the signal, at its next look at the jobs.
    let limit = |minutes| {
        slurm.ask(&["scontrol", "update", &format!("job={job}"), &format!("timelimit={minutes}")])
    };
    limit(2);
    site.await_end(second);
    limit(30);
    assert_eq!(variable(held(40), "SLURM_RESTART_COUNT"), "1");
    site.open("factory", 40);
    slurm.await_empty_queue();
    assert!(slurm.ask(&["scontrol", "show", "job", &job]).contains("JobState=COMPLETED"));
    let log = site.read("job.log");
    assert!(log.contains("interrupted by SIGTERM") && log.contains("resuming"), "{log}");
    assert_eq!(site.status().recovered(), ["model factory: crash"]);
    reference::assert_matches(&site, DAYS, "normal");
    site.assert_nothing_left();
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn steps_spread_over_an_allocation_and_leave_a_node_that_is_lost() {
    let far = Host::new("far");
    let slurm = Slurm::start(Some(&far));
    let site = slurm.site(5);
    site.close("factory", 20);
    let mut salloc = site.program("salloc");
    salloc.args(["--nodes=2", "--no-kill", "standfast", "run", "federation.toml", "--run-dir=run"]);
    let mut run = Run::new(&site, salloc);
    run.await_gate("factory", 20);
    let on_far = |it: &&str| site.host_of(it).unwrap() == "far";
    let lost: Vec<_> = FEDERATES.into_iter().filter(on_far).collect();
    assert!((1..3).contains(&lost.len()), "{lost:?}");

    far.cut();
    run.until("the recoveries", |it| it.recoveries.len() == lost.len());
    assert!(!FEDERATES.iter().any(on_far));
    // A model that was never there keeps off it too.
    let other = FEDERATES.into_iter().find(|it| !lost.contains(it)).unwrap();
    run.kill("model", other);
    run.until("its recovery", |it| it.recoveries.len() > lost.len());
    let line = |pid| fs::read_to_string(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let mut lines = site.processes().into_iter().map(line);
    let name = format!("--job-name={other}");
    assert!(lines.any(|line| line.contains(&name) && line.contains("--exclude=far")));
    // Slurm cannot end the job without it.
    far.heal();
    site.open("factory", 20);
    let cause = |it| if it == other { "crash" } else { "time-out" };
    let failed = FEDERATES.into_iter().filter(|it| *it == other || lost.contains(it));
    let expected: Vec<_> = failed.map(|it| format!("model {it}: {}", cause(it))).collect();
    assert_eq!(run.finish().recovered(), expected);
    reference::assert_matches(&site, DAYS, "normal");
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn steps_that_ask_for_a_core_each_are_not_pinned_to_the_same_one() {
    let cores = |pid: u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        let mask = status.lines().find_map(|it| it.strip_prefix("Cpus_allowed:")).unwrap();
        mask.chars().filter_map(|it| it.to_digit(16)).map(u32::count_ones).sum::<u32>() as usize
    };
    let all = cores(std::process::id());
    assert!(all >= 2, "this needs two cores");
    let slurm = Slurm::start_with(None, "task/affinity", all);
    // The last shows that the plugin does pin, and that the user still can.
    for (options, inherited, expected) in [
        ("'--cpus-per-task=1'", None, all),
        ("", Some(("SRUN_CPUS_PER_TASK", "1")), all),
        ("'-c1', '--cpu-bind=quiet'", None, 1),
    ] {
        let site = slurm.site(0);
        let launch = format!("launch_options = [{options}]\nlaunch =");
        site.write("federation.toml", &site.read("federation.toml").replace("launch =", &launch));
        site.close("factory", 20);
        let mut salloc = site.program("salloc");
        salloc.envs(inherited).args([
            "--exclusive",
            "standfast",
            "run",
            "federation.toml",
            "--run-dir=run",
        ]);
        let mut run = Run::new(&site, salloc);
        assert_eq!(variable(run.await_gate("factory", 20), "SLURM_CPUS_PER_TASK"), "1");
        assert_eq!(FEDERATES.map(|it| cores(run.await_process("model", it))), [expected; 3]);
        site.open("factory", 20);
        run.finish();
        reference::assert_matches(&site, DAYS, "normal");
    }
}
