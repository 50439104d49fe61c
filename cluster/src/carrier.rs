//! The commands that start an agent on a host.

use std::{
    env,
    process::{Command, ExitStatus},
};

/// An `ssh` or `srun` that starts an agent. Its command line holds nothing of the model.
pub struct Carrier {
    /// Not started yet.
    pub command: Command,
    /// A scheduler may keep it waiting for any time, and it ends only when its agent has.
    pub(crate) scheduled: bool,
}

impl Carrier {
    /// Starts the program `agent` on `host`. `options` go to `ssh`.
    pub fn ssh(host: &str, options: &[String], agent: &str) -> Self {
        let mut command = Command::new("ssh");
        // A shell that stays turns the agent's death by a signal into a status that differs from
        // ssh's own failure. It cannot be the login shell: tcsh's `exit` forgets the status.
        let line = format!(r#"exec /bin/sh -c '"$0" agent; exit' {}"#, quoted(agent));
        command.args(options).args(["-T", "-o", "BatchMode=yes", "--", host, &line]);
        Self { command, scheduled: false }
    }

    /// Starts the program `agent` as a step of the present Slurm job, or else as a job of its own.
    /// `options` go to `srun`.
    pub fn slurm(federate: &str, options: &[String], agent: &str) -> Self {
        let mut command = Command::new("srun");
        command.args(["--nodes=1", "--ntasks=1", &format!("--job-name={federate}")]);
        let given = |names: &[&str]| {
            options.iter().any(|option| names.iter().any(|name| option.starts_with(name)))
        };
        let overlaps = env::var_os("SLURM_JOB_ID").is_some() && !given(&["--exact", "--exclusive"]);
        // Otherwise the first step takes the whole allocation, and the others wait for ever.
        command.args(overlaps.then_some("--overlap"));
        if overlaps && !given(&["--cpu-bind", "--cpu_bind"]) {
            unpinned(&mut command, options, agent);
        } else {
            command.args(options).args([agent, "agent"]);
        }
        Self { command, scheduled: true }
    }
}

/// Completes the `srun` of an overlapping step. If such steps ask for a number of cores, they all
/// get the same ones. So only the model is told the number, and the kernel spreads the models over
/// all of the job's cores.
fn unpinned(srun: &mut Command, options: &[String], agent: &str) {
    let (mut cores, options) = take_cores(options);
    for inherited in ["SRUN_CPUS_PER_TASK", "SLURM_CPUS_PER_TASK"] {
        cores = cores.or(env::var(inherited).ok().and_then(|it| it.parse().ok()));
        srun.env_remove(inherited);
    }
    // Newer versions say it here too.
    if let Ok(each) = env::var("SLURM_TRES_PER_TASK") {
        let others = Vec::from_iter(each.split(',').filter(|it| !it.starts_with("cpu")));
        srun.env_remove("SLURM_TRES_PER_TASK");
        srun.envs((!others.is_empty()).then(|| ("SLURM_TRES_PER_TASK", others.join(","))));
    }
    srun.args(options);
    if let Some(cores) = cores {
        srun.args(["/bin/sh", "-c", &format!(r#"SLURM_CPUS_PER_TASK={cores} exec "$0" "$1""#)]);
    }
    srun.args([agent, "agent"]);
}

/// The number of `--cpus-per-task`, however that is spelled, and the other options.
fn take_cores(options: &[String]) -> (Option<u32>, Vec<&str>) {
    let (mut cores, mut others) = (None, Vec::new());
    let mut rest = options.iter().map(String::as_str);
    while let Some(option) = rest.next() {
        let apart = matches!(option, "-c" | "--cpus-per-task");
        let joined = || option.strip_prefix("--cpus-per-task=").or(option.strip_prefix("-c"));
        let value = if apart { rest.clone().next() } else { joined() };
        match value.and_then(|it| it.trim().parse().ok()) {
            Some(number) => cores = Some(number),
            None => {
                others.push(option);
                continue;
            }
        }
        if apart {
            rest.next();
        }
    }
    (cores, others)
}

/// One word in sh, csh and fish alike, which differ in what is special between quotes.
fn quoted(word: &str) -> String {
    let spell = |letter| match letter {
        '\'' | '\\' | '!' => format!(r"'\{letter}'"),
        _ => String::from(letter),
    };
    format!("'{}'", String::from_iter(word.chars().map(spell)))
}

/// Whether a carrier's end shows that its agent has ended. An agent outlives a broken ssh session.
pub fn takes_agent_along(scheduled: bool, status: ExitStatus) -> bool {
    const SSH_FAILED: i32 = 255;
    scheduled || status.code().is_some_and(|code| code != SSH_FAILED)
}

#[test]
fn the_number_of_cores_is_found_in_each_spelling() {
    let words = |line: &str| Vec::from_iter(line.split(' ').map(String::from));
    for given in ["-c 8", "-c8", "--cpus-per-task 8", "-c1 --cpus-per-task=8"] {
        let options = words(&format!("--mem=1G {given} -p long"));
        assert_eq!(take_cores(&options), (Some(8), vec!["--mem=1G", "-p", "long"]));
    }
    // It is for `srun` to complain.
    assert_eq!(take_cores(&words("-c many")), (None, vec!["-c", "many"]));
}
