//! Decisions that the fault simulator does not reach.

use std::{os::unix::process::ExitStatusExt, process::ExitStatus};

use standfast_run::status::RunState;
use standfast_supervisor::{
    control::Report,
    core::{Origin, Status},
};

use super::*;

const SEATS: usize = 4;

fn server() -> Core<()> {
    let address = |seat| (ConnectionId(seat as u32), ([127, 0, 0, 1], 1).into());
    let outset = Outset {
        federation: Federation::served(SEATS, 0, Default::default()),
        earlier: None,
        lost: Vec::new(),
        faults: Vec::new(),
        addresses: (0..SEATS).map(address).collect(),
        supervisor_log: "its log".into(),
    };
    Core::new(Duration::ZERO, outset)
}

fn tell(core: &mut Core<()>, input: Input<()>) -> Vec<Action<()>> {
    core.handle(Duration::ZERO, input);
    std::iter::from_fn(|| core.poll_action()).collect()
}

fn ready(core: &mut Core<()>) {
    let origin = Origin { from_store: false, position: 0, dropped_bytes: 0 };
    let (ended, recoveries) = (vec![false; SEATS], Vec::new());
    tell(core, Input::Report(Report::Ready { origin, position: 0, ended, recoveries }));
}

#[test]
fn served_federates_of_one_name_are_told_apart() {
    let mut core = server();
    ready(&mut core);
    for (seat, name) in (0..).map(ConnectionId).zip(["chat", "chat", "federate-4"]) {
        tell(&mut core, Input::Guest(seat, GuestNews::Seated(())));
        tell(&mut core, Input::Guest(seat, GuestNews::Joined(name.into())));
    }
    tell(&mut core, Input::Guest(ConnectionId(3), GuestNews::Seated(())));
    let status = Status { federates: vec![Default::default(); SEATS], ..Status::default() };
    tell(&mut core, Input::Report(Report::Status(status)));
    let names: Vec<_> = core.status().federates.iter().map(|it| &it.name).collect();
    assert_eq!(names, ["chat", "chat (2)", "federate-4 (2)", "federate-4"]);
}

#[test]
fn supervisors_that_crash_as_they_start_lose_their_store_and_are_given_up() {
    let (mut core, mut removals) = (server(), 0);
    for _ in 0..5 {
        assert!(!core.is_over());
        let gone = Input::SupervisorGone { status: ExitStatus::from_raw(11), written: 0 };
        removals +=
            tell(&mut core, gone).iter().filter(|it| matches!(it, Action::RemoveStore)).count();
    }
    assert!(core.is_over());
    core.conclude();
    assert_eq!((core.status().state, removals), (RunState::Failed, 4));
    assert!(core.status().reason.as_ref().unwrap().ends_with("without progress; see its log"));
}
