//! Models in containers, and the command as a container's first process.

use std::fs;

use super::bridge;
use crate::{
    harness::{Plan, Run, Signal, Site, TEST_MODELS, agent_of, poll, signal},
    reference,
};

const DAYS: u32 = 30;
const STANDFAST: &str = env!("CARGO_BIN_EXE_standfast");
/// The model is process 1 there.
const UNSHARE: &str = "unshare --map-current-user --pid --fork --mount-proc";
const BUBBLEWRAP: &str = r#"bwrap --unshare-all --unshare-user --new-session --ro-bind / / \
    --dev /dev --proc /proc --tmpfs /tmp --bind "$PWD" "$PWD" --ro-bind "$0" "$0""#;

/// The supply chain, whose factory is the last argument of `wrapper`.
fn wrapped(wrapper: &str) -> Plan {
    bridge();
    let script = format!(r#"{wrapper} "$0" factory"#);
    Plan::supply_chain(DAYS).federate(
        "factory",
        "command",
        vec!["bash", "-c", &script, TEST_MODELS],
    )
}

/// The processes whose command lines begin so, by their ids out here.
fn find(site: &Site, words: &[&str]) -> Vec<u32> {
    let line = |pid| fs::read_to_string(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let start = words.join("\0") + "\0";
    site.processes().into_iter().filter(|pid| line(*pid).starts_with(&start)).collect()
}

/// Waits until the one process of the factory is held on `day`, and forgets that it is.
#[track_caller]
fn await_factory(site: &Site, run: &mut Run<'_>, day: u32) -> u32 {
    let note = run.await_some("the factory at its gate", || {
        let mut notes = fs::read_dir(site.path("gates")).unwrap().map(|it| it.unwrap().path());
        notes.find(|it| {
            it.to_string_lossy().contains(&format!("factory@{day}.held"))
                && fs::read(it).unwrap().is_empty()
        })
    });
    fs::write(note, "seen").unwrap();
    run.await_some("one factory", || match find(site, &[TEST_MODELS, "factory"])[..] {
        [pid] => Some(pid),
        _ => None,
    })
}

fn survives_every_kill(site: &Site) {
    site.close("factory", 10);
    let mut run = site.start(&[]);
    let recovered =
        |run: &mut Run<'_>, count| run.until("a recovery", |it| it.recoveries.len() == count);
    signal(await_factory(site, &mut run, 10), Signal::SIGKILL);
    await_factory(site, &mut run, 10);
    site.close("factory", 15);
    site.open("factory", 10);
    await_factory(site, &mut run, 15);
    recovered(&mut run, 1);
    // Its wrapper, this time.
    run.kill("model", "factory");
    await_factory(site, &mut run, 15);
    for (count, role, whose, day) in [(3, "physical", "factory", 15), (4, "supervisor", "", 16)] {
        run.kill(role, whose);
        site.close("factory", day + 1);
        site.open("factory", day);
        await_factory(site, &mut run, day + 1);
        recovered(&mut run, count);
    }
    signal(run.pid(), Signal::SIGKILL);
    run.wait();
    site.open("factory", 17);
    site.resume().finish();
    reference::assert_matches(site, DAYS, "normal");
}

fn here_and_under_an_agent(wrapper: &str) {
    survives_every_kill(&wrapped(wrapper).write());
    let remote = wrapped(wrapper).set("listen", "127.0.0.1:0").over_ssh("factory", &["a"]);
    survives_every_kill(&remote.write_with_stand_in());
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_model_recovers_as_the_first_process_of_its_namespaces() {
    here_and_under_an_agent(&format!("exec {UNSHARE}"));
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_model_recovers_under_bubblewrap_without_the_hosts_network_and_tmp() {
    here_and_under_an_agent(&format!("exec {BUBBLEWRAP}"));
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_model_recovers_in_a_container_behind_a_wrapper_that_closes_descriptors() {
    let close = r#"eval "exec ${STANDFAST_DOOR##*/}>&-""#;
    here_and_under_an_agent(&format!("{close}; exec {BUBBLEWRAP} --share-net"));
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn a_first_process_that_never_joins_ends_with_a_run_that_is_stopped() {
    let site = wrapped(&format!("exec {UNSHARE} sleep 1000 #")).write();
    let mut run = site.start(&[]);
    run.await_some("its model", || find(&site, &["sleep"]).pop());
    signal(run.pid(), Signal::SIGTERM);
    run.wait().assert(1, &["interrupted by SIGTERM"]);
}

fn as_process_1<'a>(site: &'a Site, arguments: &[&str]) -> Run<'a> {
    let mut command = site.program("unshare");
    command.args(["--pid", "--fork", "--mount-proc", STANDFAST]).args(arguments);
    Run::new(site, command)
}

fn child_of(site: &Site, parent: u32) -> u32 {
    let children = format!("/proc/{parent}/task/{parent}/children");
    let first = || fs::read_to_string(&children).ok()?.split(' ').next()?.parse().ok();
    poll(|| first().filter(|pid| site.owns(*pid))).expect("it has no child")
}

/// Kills the orphan that the factory has left to `init`, and waits until it is not even a zombie.
fn assert_reaps(site: &Site, init: u32) {
    let adopted = || find(site, &["sleep"]).pop().filter(|pid| agent_of(*pid) == init);
    let orphan = poll(adopted).expect("there is no orphan");
    signal(orphan, Signal::SIGKILL);
    poll(|| (!fs::exists(format!("/proc/{orphan}")).unwrap()).then_some(())).expect("a zombie");
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn as_process_1_the_launcher_reaps_orphans_and_ends_on_sigterm() {
    let site = wrapped("(sleep 1000 &); exec").write();
    site.close("factory", 10);
    let mut run = as_process_1(&site, &["run", "federation.toml", "--run-dir=run"]);
    await_factory(&site, &mut run, 10);
    let init = child_of(&site, run.pid());
    assert_reaps(&site, init);
    signal(init, Signal::SIGTERM);
    run.wait().assert(1, &["interrupted by SIGTERM"]);

    // A container that is killed is resumed at once by the next.
    let mut run = as_process_1(&site, &["resume", "run"]);
    await_factory(&site, &mut run, 10);
    signal(child_of(&site, run.pid()), Signal::SIGKILL);
    run.wait();
    site.open("factory", 10);
    let ended = as_process_1(&site, &["resume", "run"]).wait();
    ended.assert(0, &[]);
    assert!(!ended.stderr.contains("waiting"), "{}", ended.stderr);
    reference::assert_matches(&site, DAYS, "normal");
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn as_process_1_chaos_and_demo_pass_and_chaos_ends_on_sigterm() {
    let site = wrapped("exec").write();
    as_process_1(&site, &["demo"]).wait().assert(0, &[]);
    as_process_1(&site, &["chaos", "federation.toml", "--kills=5"]).wait().assert(0, &[]);
    site.close("factory", 10);
    let mut run = as_process_1(&site, &["chaos", "federation.toml"]);
    await_factory(&site, &mut run, 10);
    signal(child_of(&site, run.pid()), Signal::SIGTERM);
    run.wait().assert(128 + Signal::SIGTERM as i32, &[]);
}

#[test]
#[ignore = "needs tests/cluster/check"]
fn as_process_1_an_agent_reaps_orphans() {
    let tools = Site::new();
    tools.write(
        "agent",
        &format!("#!/bin/sh\nexec unshare --pid --fork --mount-proc {STANDFAST} agent"),
    );
    super::shell(&format!("chmod +x {}", tools.path("agent").display()));
    let plan =
        wrapped("(sleep 1000 &); exec").set("listen", "127.0.0.1:0").over_ssh("factory", &["a"]);
    let site = plan
        .federate("factory", "agent", tools.path("agent").to_str().unwrap())
        .write_with_stand_in();
    site.close("factory", 10);
    let mut run = site.start(&[]);
    let model = await_factory(&site, &mut run, 10);
    assert_reaps(&site, agent_of(agent_of(model)));
    site.open("factory", 10);
    assert!(run.finish().recoveries.is_empty());
    reference::assert_matches(&site, DAYS, "normal");
}
