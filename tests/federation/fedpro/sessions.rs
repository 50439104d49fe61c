//! Framing, numbering and resuming, over each transport.

use std::io::Write;

use super::{
    Client, Talker, Way,
    client::{NONE, frame, read_frame, word},
    serve,
    transports::{certify, take},
};
use crate::harness::{Signal, Site, signal};

fn hex(text: &str) -> Vec<u8> {
    data_encoding::HEXLOWER.decode(text.replace(' ', "").as_bytes()).unwrap()
}

/// Frames that Pitch's client was seen to send, with this session's id in place of theirs.
#[test]
fn the_published_byte_vectors_get_their_answers() {
    let site = Site::new();
    let (_run, way) = serve(&site, &[]);
    let mut stream = way.dial();
    stream
        .write_all(&hex("0000001c 00000000 0000000000000000 80000000 00000001 00000001"))
        .unwrap();
    let status: [u8; 28] = take(&mut stream).unwrap();
    let id = data_encoding::HEXLOWER.encode(&status[8..16]);
    let own = |text: &str| hex(&text.replace("ID", &id));
    assert_eq!(status[..], own("0000001c 00000001 ID 80000000 00000002 00000000"));

    // Eight calls of `disconnect`, so that the server's numbers come to 9.
    for number in 1..=8 {
        stream
            .write_all(&own(&format!("0000001a {number:08x} ID 80000000 00000014 2a00")))
            .unwrap();
        let response =
            format!("0000001e {:08x} ID {number:08x} 00000015 {number:08x} 3200", number + 1);
        assert_eq!(take::<30>(&mut stream).unwrap()[..], own(&response));
    }
    let mut stream = way.dial();
    stream.write_all(&own("00000020 80000000 ID 00000009 0000000a 00000009 00000001")).unwrap();
    let resumed = own("00000020 80000000 ID 00000008 0000000b 00000000 00000008");
    assert_eq!(take::<32>(&mut stream).unwrap()[..], resumed);
    stream.write_all(&own("0000001e 00000010 ID 0000000f 00000017 0000000f 0a00")).unwrap();
    stream.write_all(&own("00000018 00000013 ID 00000012 00000003")).unwrap();
    let beat = own("0000001c 0000000a ID 00000010 00000004 00000013");
    assert_eq!(take::<28>(&mut stream).unwrap()[..], beat);
    stream.write_all(&own("00000018 00000017 ID 00000016 00000005")).unwrap();
    assert_eq!(take::<24>(&mut stream).unwrap()[..], own("00000018 0000000b ID 00000010 00000006"));
    assert_eq!(read_frame(&mut stream), None);
}

/// A whole life, in which the guest and the host each hear the other exactly once.
fn visit(host: &mut Talker, mut guest: Client, serial: i32) -> Client {
    guest.call(1, &[]);
    let mut guest = Talker::plain(guest, "guest");
    guest.say(serial);
    guest.client.heartbeat();
    (1..3).for_each(|step| host.say(-serial - step));
    assert_eq!([guest.hear(), guest.hear()], [-serial - 1, -serial - 2]);
    guest.say(serial + 1);
    guest.client.leave();
    assert_eq!([host.hear(), host.hear()], [serial, serial + 1]);
    assert!(guest.client.callbacks.is_empty());
    guest.client
}

/// Among them are the cuts with a request in flight: unread, half read, and answered in vain.
#[test]
fn a_cut_at_every_frame_boundary_loses_and_repeats_nothing() {
    let site = Site::new();
    // One seat for the host, and one that every guest takes in turn.
    let (mut run, way) = serve(&site, &["--max-federates", "2"]);
    let mut host = Talker::plain(Client::connect(&way), "host");
    let boundaries = visit(&mut host, Client::open(&way, 0), 0).boundaries;
    assert!(boundaries > 40);
    for cut in 0..boundaries {
        let mut guest = Client::open(&way, 0);
        guest.cuts = Box::new(move |boundary| boundary == cut);
        assert_eq!(visit(&mut host, guest, 10 * cut as i32).resumes, 1, "boundary {cut}");
    }
    let mut guest = Client::open(&way, 0);
    guest.cuts = Box::new(|_| true);
    assert!(visit(&mut host, guest, 7).resumes > 40);

    let status =
        run.until("the host alone", |it| it.federates.len() == 1 && it.pids("physical").len() == 1);
    assert_eq!((&*status.state, &*status.federates[0].name), ("running", "host"));
    assert!(status.recoveries.is_empty());
    signal(run.pid(), Signal::SIGTERM);
    assert_eq!(host.client.expect(1).at(&[1]).string(), "the run has ended");
    // A real client's calls block until it is denied, or has been refused for ten minutes.
    assert_eq!(word(&host.client.ask_to_resume(), 0), 1);
    run.wait().assert(0, &["interrupted by SIGTERM"]);
    site.resume().wait().assert(2, &["start `standfast serve` again"]);
}

#[test]
fn sequence_numbers_wrap_around_in_both_directions_even_at_a_cut() {
    let site = Site::new();
    let (_run, way) = serve(&site, &[]);
    let mut host = Talker::plain(Client::connect(&way), "host");
    for before in [1, 2, 9, 12] {
        let mut guest = Client::open(&way, NONE - before);
        guest.cuts = Box::new(|_| true);
        let guest = visit(&mut host, guest, 0);
        assert!(guest.sent < 20 && guest.received < 20);
    }
}

#[test]
fn pipelined_calls_run_in_order_over_every_transport() {
    let site = Site::new();
    let tls = Some(certify(&site));
    let (_run, tcp) = serve(&site, &["--certificate", "cert.pem", "--key", "key.pem"]);
    let mut host = Talker::plain(Client::connect(&tcp), "host");
    for (tls, web) in [(None, false), (None, true), (tls.clone(), false), (tls, true)] {
        let mut guest = Talker::plain(Client::connect(&Way { tls, web, ..tcp.clone() }), "guest");
        let cut = guest.client.boundaries + 301;
        guest.client.cuts = Box::new(move |boundary| boundary == cut);
        let calls: Vec<_> = (0..300).map(|number| guest.post(number)).collect();
        calls.into_iter().for_each(|call| drop(guest.client.outcome(call).unwrap()));
        assert!((0..300).all(|number| host.hear() == number));
        assert_eq!(guest.client.resumes, 1);

        // More than a TLS record, a read or a link holds.
        let large = super::map(&host.parameter, vec![7; 100_000]);
        host.client.call(64, &[&host.class, &large]);
        assert_eq!(guest.client.expect(33).at(&[2]), large);
        guest.client.call(64, &[&guest.class, &large]);
        assert_eq!(host.client.expect(33).at(&[2]), large);
        guest.client.leave();
    }
}

#[test]
fn other_versions_and_unknown_sessions_are_denied_and_ids_do_not_count_up() {
    let site = Site::new();
    let (_run, way) = serve(&site, &[]);
    let answer = |request: Vec<u8>| {
        let mut stream = way.dial();
        stream.write_all(&request).unwrap();
        let (_, _, kind, status) = read_frame(&mut stream).unwrap();
        (kind, word(&status, 0))
    };
    assert_eq!(answer(frame(0, 0, NONE, 1, &[0, 0, 0, 2])), (2, 1));
    let [mut first, second] = [(); 2].map(|()| Client::open(&way, 0));
    assert!(first.id.abs_diff(second.id) > 1 << 24);
    // A request that a newer one has overtaken is denied, and harms nothing.
    (0..2).for_each(|_| drop(first.call(5, &[])));
    let stale = frame(NONE, first.id, NONE, 10, &[0x80, 0, 0, 0, 0, 0, 0, 1]);
    assert_eq!(answer(stale), (11, 2));
    first.resume();
    first.terminate();
    for id in [first.id, second.id + 1, 0] {
        assert_eq!(answer(frame(NONE, id, NONE, 10, &[0x80, 0, 0, 0, 0x80, 0, 0, 0])), (11, 1));
    }
}

#[test]
fn a_server_s_journal_goes_by_the_names_that_clients_join_under() {
    let site = Site::new();
    let (_run, way) = serve(&site, &[]);
    let names = ["ann", "bob\u{1b}[2J\u{9b}\n"];
    let [mut ann, mut bob] = names.map(|name| Talker::plain(Client::connect(&way), name));
    bob.say(7);
    bob.client.settle();
    ann.client.settle();
    let of_ann = crate::journal::objects(&site, &["--federate", "ann"]);
    assert!(of_ann.iter().all(|it| it["federate"] == "ann"));
    assert!(of_ann.iter().any(|it| it["arguments"]["sender"] == names[1]), "{of_ann:#?}");

    let output =
        |more: &[&str]| site.command(&[&["journal", "run"], more].concat()).output().unwrap();
    for more in [&[][..], &["--json"]] {
        let text = String::from_utf8(output(more).stdout).unwrap();
        assert!(text.contains("[2J") && text.lines().all(|it| !it.contains(char::is_control)));
    }
    let said = String::from_utf8(output(&["--federate", "anne"]).stderr).unwrap();
    assert!(said.contains("did you mean \"ann\"?"), "{said}");
}
