//! Noticing that a run does not move, and saying why. Clocks are in seconds since the launch.

use standfast_run::{
    Role,
    status::{Activity, FederateStatus, LogicalTime, RunStatus},
};

use crate::words;
use standfast_rti::Rendezvous;

/// In a large federation, the first lines say it all.
const MOST_LINES: usize = 12;

/// Watches for a stall, and reports each once.
pub struct Stalls {
    /// 0 for never.
    patience: f64,
    federates: Vec<Standing>,
    current: Option<Stall>,
}

#[derive(Clone, Default)]
struct Standing {
    name: String,
    position: Position,
    moved: f64,
    calls: u64,
    called: f64,
}

/// A federate has moved when any of this changes.
#[derive(Clone, Default, PartialEq)]
struct Position {
    time: Option<LogicalTime>,
    /// Its state, unless that is one of the two that it keeps changing between.
    stage: Option<Activity>,
    missing_at: Vec<String>,
}

/// Federates are given by their places in the status.
#[derive(Clone, Debug, PartialEq)]
pub struct Stall {
    since: f64,
    culprits: Vec<usize>,
    /// They are busy with each other, at one time.
    cycle: bool,
}

/// News of a stall.
#[derive(Debug, PartialEq)]
pub enum Change {
    /// Or its cause has narrowed.
    Began(Stall),
    /// After so many seconds.
    Ended(f64),
}

impl Stalls {
    /// A stall is reported after `patience`, or with 0 never.
    pub fn new(patience: f64) -> Self {
        Self { patience, federates: Vec::new(), current: None }
    }

    /// Takes the latest status.
    pub fn observe(&mut self, now: f64, status: &RunStatus) -> Option<Change> {
        if let Some(over) = self.follow_roster(status) {
            return Some(Change::Ended(now - over.since));
        }
        let points = status.open_points();
        for (standing, it) in self.federates.iter_mut().zip(&status.federates) {
            let at_work = matches!(it.state, Activity::Computing | Activity::Waiting);
            let missed = points.iter().filter(|point| point.missing.contains(&it.name));
            let missing_at = missed.map(|point| point.label.clone()).collect();
            let position =
                Position { time: Some(it.time), stage: (!at_work).then_some(it.state), missing_at };
            let called = std::mem::replace(&mut standing.calls, it.calls) != it.calls;
            // Outside time management, a call is the only progress there is.
            let untimed = !it.is_timed() && it.waiting_at.is_empty();
            if standing.position != position || (called && untimed) {
                (standing.position, standing.moved) = (position, now);
            }
            if called {
                standing.called = now;
            }
        }
        let found = self.find(now, status);
        let has_moved = |index: &usize| self.federates[*index].moved == now;
        // One that has asked for a far time stays where it is, while those that it held up go on.
        let is_cleared = |index: &usize| {
            !status.federates[*index].waiting_for.is_empty()
                && found.as_ref().is_none_or(|it| !it.culprits.contains(index))
        };
        let is_over = |it: &mut Stall| {
            it.culprits.iter().any(has_moved) || (!it.cycle && it.culprits.iter().all(is_cleared))
        };
        if let Some(over) = self.current.take_if(is_over) {
            return Some(Change::Ended(now - over.since));
        }
        let found = found?;
        let news = self.current.as_ref().is_none_or(|known| found.is_sharper_than(known));
        news.then(|| Change::Began(self.current.insert(found).clone()))
    }

    /// Served federates come and go. Returns the stall that a culprit has ended by going.
    fn follow_roster(&mut self, status: &RunStatus) -> Option<Stall> {
        let names = || status.federates.iter().map(|it| &it.name);
        if names().eq(self.federates.iter().map(|it| &it.name)) {
            return None;
        }
        let before = std::mem::take(&mut self.federates);
        // A position without a time makes a newcomer's first status a move.
        let newcomer = Standing::default();
        let standing = |name: &String| Standing {
            name: name.clone(),
            ..before.iter().find(|it| it.name == *name).unwrap_or(&newcomer).clone()
        };
        self.federates = names().map(standing).collect();
        let known = self.current.take()?;
        let moved_to = |index: &usize| names().position(|name| *name == before[*index].name);
        match known.culprits.iter().map(moved_to).collect() {
            Some(culprits) => self.current = Some(Stall { culprits, ..known }),
            None => return Some(known),
        }
        None
    }

    fn find(&self, now: f64, status: &RunStatus) -> Option<Stall> {
        if self.patience == 0.0 {
            return None;
        }
        let those = |fits: &dyn Fn(usize, &FederateStatus) -> bool| -> Vec<usize> {
            let all = status.federates.iter().enumerate();
            all.filter(|(index, it)| !it.has_left() && fits(*index, it)).map(|it| it.0).collect()
        };
        let still = |index: usize| now - self.federates[index].moved >= self.patience;
        let holders = status.holders();
        let holding =
            those(&|index, it| still(index) && (holders[index] || it.state == Activity::Starting));
        let lively = |index: usize| now - self.federates[index].called < self.patience / 2.0;
        let spinning =
            those(&|index, it| still(index) && lively(index) && it.lookahead == Some(0.into()));
        let cycle = spinning.len() > 1 && holding.iter().all(|it| spinning.contains(it));
        let lingering = status.lingering().filter_map(|it| status.federates.element_offset(it));
        let lingering: Vec<_> = lingering.filter(|index| still(*index)).collect();
        let culprits = if cycle {
            spinning
        } else if !lingering.is_empty() {
            lingering
        } else if !holding.is_empty() {
            holding
        } else if those(&|index, _| !still(index)).is_empty() {
            // Nobody is waited for by name, and nobody moves.
            let busy = those(&|_, it| it.state != Activity::Waiting);
            if busy.is_empty() { those(&|_, _| true) } else { busy }
        } else {
            return None;
        };
        let since = culprits.iter().map(|it| self.federates[*it].moved).reduce(f64::max)?;
        Some(Stall { since, culprits, cycle })
    }
}

impl Stall {
    /// A stall is reported again only as its cause narrows, so that messages cannot repeat.
    fn is_sharper_than(&self, known: &Self) -> bool {
        let fewer = self.culprits.len() < known.culprits.len()
            && self.culprits.iter().all(|it| known.culprits.contains(it));
        !known.cycle && (self.cycle || fewer)
    }

    /// The cause, then who suffers from it. `status` should say which processes are paused.
    pub fn explain(&self, now: f64, status: &RunStatus) -> String {
        let culprits: Vec<_> = self.culprits.iter().map(|it| &status.federates[*it]).collect();
        let mut lines: Vec<_> = match self.cycle {
            true => vec![format!(
                "{} are in a zero-lookahead cycle: they keep calling at time {}, and none gets \
                 past it; give one of them a lookahead, or let the exchange end",
                names(&culprits),
                words::time(culprits[0].time)
            )],
            false => culprits.iter().map(|it| blame(it, status)).collect(),
        };
        let paused = status.processes.iter().filter(|it| it.paused && it.role != Role::Model);
        lines.splice(..0, paused.map(|it| format!("the {} process {} is paused", it.role, it.pid)));
        let others = status.federates.iter().filter(|it| !culprits.contains(it));
        lines.extend(waiting(others));
        let (time, long) = (words::time(status.time()), words::duration(now - self.since));
        paragraph(format!("stalled at time {time} for over {long}:"), lines)
    }
}

/// Why none of the models will ever get the callback that it waits for. A restore that was
/// `refused` is given by its requester and the reason.
pub fn explain_deadlock(status: &RunStatus, refused: Option<(&str, &str)>) -> String {
    let mut lines = Vec::new();
    let may_await_restore = |it: &FederateStatus| {
        it.state == Activity::Waiting && it.requested.is_none() && it.waiting_at.is_empty()
    };
    if let Some((name, why)) = refused.filter(|_| status.federates.iter().any(may_await_restore)) {
        lines.push(format!("a request for a restore failed, and only {name} was told: {why}"));
    }
    let holders = status.federates.iter().zip(status.holders());
    for (it, _) in holders.filter(|(it, holds)| *holds && it.lookahead == Some(0.into())) {
        let held = |other: &&FederateStatus| {
            other.requested == Some(it.time) && other.waiting_for.contains(&it.name)
        };
        let held: Vec<_> = status.federates.iter().filter(held).collect();
        if !held.is_empty() {
            lines.push(format!(
                "a zero-lookahead cycle: {0} may still send at time {1}, which keeps {2} from \
                 being granted it; give {0} a lookahead, or have it ask to advance",
                it.name,
                words::time(it.time),
                names(&held)
            ));
        }
    }
    let (points, errands): (Vec<_>, Vec<_>) =
        status.open_points().into_iter().partition(|it| it.kind == Rendezvous::Synchronization);
    if points.len() > 1 {
        lines.push("they wait at different synchronization points; check the labels".into());
    }
    for it in errands {
        let verb = if it.missing.len() == 1 { "has" } else { "have" };
        let (missing, omission) = (words::list(&it.missing), words::omission(it));
        lines.push(format!("{missing} {verb} not {omission}, in which all must take part"));
    }
    lines.extend(waiting(&status.federates));
    let gone: Vec<_> = status.federates.iter().filter(|it| it.has_left()).collect();
    lines.extend((!gone.is_empty()).then(|| format!("no longer joined: {}", names(&gone))));
    paragraph("deadlock: every model waits for another".into(), lines)
}

fn blame(it: &FederateStatus, status: &RunStatus) -> String {
    let missed = status.open_points().into_iter().filter(|point| point.missing.contains(&it.name));
    let omissions: Vec<_> = missed.map(words::omission).collect();
    let (name, time) = (&it.name, words::time(it.time));
    let paces = status.federates.iter().any(|other| other.paced_by.as_ref() == Some(name));
    let is_passed = |other: &FederateStatus| {
        let promise = it.lookahead.map(|lookahead| it.time.plus(lookahead));
        other.waiting_for.contains(name) && other.requested.is_some_and(|time| Some(time) < promise)
    };
    let fault = match it.state {
        Activity::Starting => match &it.address {
            Some(address) => {
                format!("has not joined; the run does not start it, and awaits it on {address}")
            }
            None => format!("has not joined; see logs/{name}.stderr"),
        },
        Activity::Paused => format!("is paused at time {time}, as by a debugger or SIGSTOP"),
        Activity::Replaying => {
            "is replaying after a restart; checkpoints would shorten that".into()
        }
        Activity::Resigned => "has resigned, but its process has not ended; look for a thread, a \
                               child process or an open window that it waits for"
            .into(),
        _ if !omissions.is_empty() => format!("has not {}", words::list(&omissions)),
        Activity::Waiting => return waiting([it]).concat(),
        _ if paces => "does not take the messages sent to it".into(),
        _ if status.federates.iter().any(is_passed) => format!(
            "has run ahead to time {time}, which the others hear only at its next call; if it \
             waits for one of them, as on a file, set windows = false in [runtime]"
        ),
        _ if it.is_timed() => format!("has not asked to advance from time {time}"),
        _ => "makes no calls".into(),
    };
    let pid = status.process(Role::Model, name).map(|it| format!(" (pid {})", it.whereabouts()));
    format!("{name}{} {fault}", pid.unwrap_or_default())
}

/// A line for each time and reason, with all who wait so.
fn waiting<'a>(federates: impl IntoIterator<Item = &'a FederateStatus>) -> Vec<String> {
    let mut groups: Vec<(String, Vec<&FederateStatus>)> = Vec::new();
    for (why, it) in federates.into_iter().filter_map(|it| Some((words::wait(it)?, it))) {
        match groups.iter_mut().find(|(known, alike)| *known == why && alike[0].time == it.time) {
            Some((_, alike)) => alike.push(it),
            None => groups.push((why, vec![it])),
        }
    }
    let line = |(why, alike): &(String, Vec<&FederateStatus>)| {
        let verb = if alike.len() == 1 { "waits" } else { "wait" };
        format!("{} at time {} {verb} {why}", names(alike), words::time(alike[0].time))
    };
    groups.iter().map(line).collect()
}

fn names(federates: &[&FederateStatus]) -> String {
    words::list(&federates.iter().map(|it| &it.name).collect::<Vec<_>>())
}

fn paragraph(title: String, mut lines: Vec<String>) -> String {
    if lines.len() > MOST_LINES {
        let more = lines.split_off(MOST_LINES - 1).len();
        lines.push(format!("and {more} more, which `standfast status` lists"));
    }
    lines.iter().fold(title, |text, line| text + "\n  " + line)
}

#[cfg(test)]
mod tests {
    use standfast_run::status::Point;

    use super::*;

    /// `a` computes at `time`, and `b` waits for it to reach 1000.
    fn pair(time: f64) -> RunStatus {
        let (regulating, state) = (true, Activity::Computing);
        let a = FederateStatus {
            name: "a".into(),
            state,
            time: time.into(),
            regulating,
            ..Default::default()
        };
        let (name, state, waiting_for) = ("b".into(), Activity::Waiting, vec!["a".into()]);
        let b = FederateStatus {
            name,
            state,
            time: 0.into(),
            requested: Some(1e3.into()),
            waiting_for,
            ..a.clone()
        };
        RunStatus { federates: vec![a, b], ..RunStatus::default() }
    }

    /// The changes in 100 seconds, with their moments.
    fn changes(patience: f64, status: impl Fn(f64) -> RunStatus) -> Vec<(u32, Change)> {
        let mut stalls = Stalls::new(patience);
        (0..100)
            .filter_map(|at| Some((at, stalls.observe(at.into(), &status(at.into()))?)))
            .collect()
    }

    #[test]
    fn one_that_has_passed_what_others_wait_for_is_said_to_have_run_ahead() {
        for (time, words) in [(999.0, "has not asked to advance"), (999.5, "has run ahead")] {
            let mut status = pair(time);
            status.federates[0].lookahead = Some(1.into());
            let said = blame(&status.federates[0], &status);
            assert!(said.contains(words), "{said}");
        }
    }

    #[test]
    fn a_stall_is_reported_once_after_the_wait_and_so_is_its_end() {
        let pausing = |now: f64| pair(if now < 60.0 { now.min(10.0) } else { now });
        let stall = Stall { since: 10.0, culprits: vec![0], cycle: false };
        assert_eq!(changes(30.0, pausing), [(40, Change::Began(stall)), (60, Change::Ended(50.0))]);
        assert_eq!(changes(0.0, pausing), []);
    }

    #[test]
    fn a_stall_is_reported_again_when_one_of_two_culprits_starts_to_wait() {
        let narrowing = |now| {
            let mut status = pair(1.0);
            if now < 50.0 {
                (status.federates[1].state, status.federates[1].waiting_for) =
                    (Activity::Computing, vec![]);
            }
            status
        };
        let began = |culprits| Change::Began(Stall { since: 0.0, culprits, cycle: false });
        assert_eq!(changes(30.0, narrowing), [(30, began(vec![0, 1])), (50, began(vec![0]))]);
    }

    #[test]
    fn a_stall_ends_when_its_culprit_asks_for_a_far_time() {
        let relenting = |now: f64| {
            let mut status = pair(1.0);
            if let ([a, b], 50.0..) = (&mut status.federates[..], now) {
                (a.state, a.requested, a.waiting_for) = (b.state, b.requested, vec!["b".into()]);
                (b.state, b.time, b.waiting_for) = (Activity::Computing, now.into(), vec![]);
            }
            status
        };
        assert!(matches!(
            changes(30.0, relenting)[..],
            [(30, Change::Began(_)), (50, Change::Ended(50.0))]
        ));
    }

    #[test]
    fn a_stall_follows_its_culprit_as_served_federates_come_and_go() {
        let served = |now: f64| {
            let mut status = pair(1.0);
            match now {
                40.0..50.0 => status.federates.insert(
                    0,
                    FederateStatus { name: "c".into(), ..pair(now).federates.remove(0) },
                ),
                60.0.. => status.federates.clear(),
                _ => {}
            }
            status
        };
        assert!(matches!(
            changes(30.0, served)[..],
            [(30, Change::Began(_)), (60, Change::Ended(60.0))]
        ));
    }

    #[test]
    fn those_who_wait_alike_share_a_line() {
        let b = pair(1.0).federates.remove(1);
        let alike = FederateStatus { name: "c".into(), ..b.clone() };
        let later = FederateStatus { name: "d".into(), time: 2.into(), ..b.clone() };
        let lines =
            ["b, c at time 0 wait to reach 1000, for a", "d at time 2 waits to reach 1000, for a"];
        assert_eq!(waiting([&b, &later, &alike]), lines);
    }

    #[test]
    fn each_culprit_is_named_with_its_cause() {
        let cause = |status: RunStatus| match &changes(30.0, |_| status.clone())[..] {
            [(30, Change::Began(it))] => it.explain(30.0, &status).lines().nth(1).map(Into::into),
            _ => None::<String>,
        };
        let mut replaying = pair(1.0);
        replaying.federates[0].state = Activity::Replaying;
        let expected = "  a is replaying after a restart; checkpoints would shorten that";
        assert_eq!(cause(replaying).as_deref(), Some(expected));
        let mut lagging = pair(1.0);
        lagging.federates[1].paced_by = Some("a".into());
        assert_eq!(cause(lagging).as_deref(), Some("  a does not take the messages sent to it"));
        let mut absent = pair(0.0);
        (absent.federates[0].state, absent.federates[0].address) =
            (Activity::Starting, Some("[::1]:9".into()));
        let expected = "  a has not joined; the run does not start it, and awaits it on [::1]:9";
        assert_eq!(cause(absent).as_deref(), Some(expected));
        for (kind, word) in [(Rendezvous::Save, "save"), (Rendezvous::Restore, "restore")] {
            let mut status = pair(1.0);
            status.federates[1].waiting_at =
                vec![Point { kind, label: "x".into(), missing: vec!["a".into()] }];
            let blamed = format!("  a has not completed the federation {word} \"x\"");
            let waits = format!("\n  b at time 0 waits in the {word} \"x\" for a");
            let deadlock = explain_deadlock(&status, None);
            assert!(deadlock.contains(&blamed) && deadlock.ends_with(&waits), "{deadlock}");
            assert_eq!(cause(status), Some(blamed));
        }
    }

    #[test]
    fn a_long_wait_for_one_that_moves_is_no_stall() {
        assert_eq!(changes(30.0, pair), []);
    }

    #[test]
    fn without_time_management_calls_are_progress() {
        let calling = |now: f64| {
            let (state, calls) = (Activity::Computing, now.min(50.0) as u64);
            let federates = vec![FederateStatus { state, calls, ..FederateStatus::default() }];
            RunStatus { federates, ..RunStatus::default() }
        };
        assert!(matches!(changes(30.0, calling)[..], [(80, Change::Began(_))]));
    }

    #[test]
    fn one_that_runs_free_hides_no_stall() {
        let with_runner = |now| {
            let mut status = pair(1.0);
            status
                .federates
                .push(FederateStatus { name: "c".into(), ..pair(now).federates.remove(0) });
            status
        };
        let stall = Stall { since: 0.0, culprits: vec![0], cycle: false };
        assert_eq!(changes(30.0, with_runner), [(30, Change::Began(stall))]);
    }
}
