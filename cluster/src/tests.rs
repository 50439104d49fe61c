//! The parts, without processes. `tests/federation/remote.rs` runs the whole.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use serde_bytes::Bytes;
use standfast_link::{Bell, Link, control::Setup};

use crate::{
    Carrier, Gateway, Job,
    agent::Dialler,
    briefing::Briefing,
    gateway::Admission,
    lanes::{Lanes, UNACKNOWLEDGED_BYTES},
    message::{CHUNK_BYTES, Message},
    output::{Log, Unlogged},
};

fn admit() -> (Briefing, Admission) {
    let (command, directory) = (vec!["model".into()], "/".into());
    let job = Job { command, directory, setup: Setup::default(), timeout: None };
    Gateway::open("127.0.0.1:0", None).unwrap().admit(job).unwrap()
}

fn refusal(briefing: &Briefing) -> String {
    Dialler::new(briefing).unwrap().connect().err().expect("it was let in").to_string()
}

fn link() -> Link {
    Link::private(Bell::private(), Bell::private(), 4096)
}

/// Passes on what `from` has to say, and says whether that was anything.
fn carry(from: &mut Lanes, to: &mut Lanes) -> bool {
    let mut out = Vec::new();
    from.poll(&mut out).unwrap();
    let mut rest = &out[..];
    while let Some(message) = Message::take(&mut rest).unwrap() {
        to.handle(message).unwrap();
    }
    !out.is_empty()
}

#[test]
fn only_the_token_in_force_and_the_launchers_certificate_connect() {
    let ((briefing, admission), (other, _its_own)) = (admit(), admit());
    for token in [other.token.clone(), briefing.token[..63].into(), String::new()] {
        assert!(refusal(&Briefing { token, ..briefing.clone() }).contains("refused its token"));
    }
    let deceived = Briefing { certificate: other.certificate, ..briefing.clone() };
    assert!(refusal(&deceived).contains("does not have the certificate"));
    let mut plain = TcpStream::connect(&briefing.address).unwrap();
    plain.write_all(briefing.token.as_bytes()).unwrap();
    let _ = plain.read_to_end(&mut Vec::new());
    assert!(admission.connections.try_recv().is_err());

    let _connection = Dialler::new(&briefing).unwrap().connect().unwrap();
    admission.connections.recv_timeout(Duration::from_secs(180)).unwrap();
    drop(admission);
    assert!(refusal(&briefing).contains("refused its token"));
}

#[test]
fn an_unfit_briefing_is_refused_without_quoting_it() {
    let (briefing, _) = admit();
    let line = String::from_utf8(briefing.to_line().unwrap()).unwrap();
    assert_eq!(Briefing::read(line.as_bytes()).unwrap().token, briefing.token);
    let newer = line.replacen(&briefing.version, "9", 1);
    let mistyped = line.replace("\"certificate\"", "\"x\"").replace("\"token\"", "\"certificate\"");
    for (line, why) in [(&newer[..], "same release"), (&mistyped, "no briefing"), ("", "no brief")]
    {
        let error = Briefing::read(line.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(why) && !error.contains(&briefing.token), "{error}");
    }
}

#[test]
fn a_backlog_of_events_stays_within_its_window_and_holds_up_no_receipt() {
    let (near, far) = (link(), link());
    let (mut physical, mut model) = (near.upper().unwrap(), far.lower().unwrap());
    let mut launcher = Lanes::lower(1, near.lower().unwrap());
    let mut agent = Lanes::upper(1, far.upper().unwrap());
    let event: Vec<_> = (0..3 * UNACKNOWLEDGED_BYTES).map(|index| (index % 251) as u8).collect();
    physical.events.push_bytes(&event);
    let mut turn = |physical: &mut standfast_link::Upper| {
        let written = physical.events.flush().unwrap() | physical.receipts.flush().unwrap();
        written | carry(&mut launcher, &mut agent) | carry(&mut agent, &mut launcher)
    };
    while turn(&mut physical) {}
    let taken = event.len() - physical.events.backlog();
    assert!((UNACKNOWLEDGED_BYTES..UNACKNOWLEDGED_BYTES + 8192).contains(&taken), "{taken}");

    physical.receipts.push_bytes(b"receipt");
    turn(&mut physical);
    assert_eq!(model.receipts.next_bytes().unwrap().unwrap(), b"receipt");
    let arrived = (0..10_000).find_map(|_| {
        turn(&mut physical);
        model.events.next_bytes().unwrap().map(<[u8]>::to_vec)
    });
    assert!(arrived == Some(event));
}

#[test]
fn an_old_epoch_is_ignored_and_a_peer_past_its_window_is_dropped() {
    let (near, chunk) = (link(), vec![0; CHUNK_BYTES]);
    let mut lanes = Lanes::lower(2, near.lower().unwrap());
    let mut send = |epoch, lane| lanes.handle(Message::Data(epoch, lane, Bytes::new(&chunk)));
    send(1, 0).unwrap();
    assert!(near.upper().unwrap().calls.take_raw(1).unwrap().is_empty());
    assert!(send(2, 1).is_err());
    assert_eq!(
        (0..100).position(|_| send(2, 0).is_err()),
        Some(UNACKNOWLEDGED_BYTES / CHUNK_BYTES)
    );
    assert!(Message::take(&mut &[0xff; 4][..]).is_err());
}

#[test]
fn output_is_logged_once_whatever_a_broken_connection_has_lost() {
    let (mut unlogged, mut log) = (Unlogged::default(), Log::new(Vec::new()));
    // Whether the text arrives, and whether its acknowledgement does.
    let fates = [(true, false), (false, false), (true, true), (true, false), (true, true)];
    for (text, (arrives, acknowledged)) in ["a", "bb", "ccc", "dd", "e"].into_iter().zip(fates) {
        unlogged.push(text.as_bytes());
        let (mut there, mut back) = (Vec::new(), Vec::new());
        unlogged.poll(0, &mut there);
        if let (Some(Message::Output(_, offset, bytes)), true) =
            (Message::take(&mut &there[..]).unwrap(), arrives)
        {
            log.handle(offset, bytes).unwrap();
        }
        log.poll(0, &mut back);
        match Message::take(&mut &back[..]).unwrap() {
            Some(Message::Logged(_, logged)) if acknowledged => unlogged.acknowledge(logged),
            _ => unlogged.rewind(),
        }
    }
    assert_eq!((&log.file[..], unlogged.kept()), (&b"abbcccdde"[..], 0));
}

#[test]
fn the_remote_shell_takes_the_agents_path_as_one_word() {
    let folder = tempfile::tempdir().unwrap();
    let agent = folder.path().join("it's $HOME; `x`");
    std::os::unix::fs::symlink("/bin/echo", &agent).unwrap();
    let Carrier { command, .. } = Carrier::ssh("host", &[], agent.to_str().unwrap());
    let line = command.get_args().last().unwrap();
    let output = std::process::Command::new("sh").arg("-c").arg(line).output().unwrap();
    assert_eq!(output.stdout, b"agent\n");
}
