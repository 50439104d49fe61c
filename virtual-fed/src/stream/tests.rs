use standfast_hla::{AdvanceKind, Delivery, Packed};
use standfast_link::{
    Bell, Link, Ticket, Upper, Waiter,
    control::Attachment,
    protocol::{self, Down, Repeat},
};
use standfast_physical_fed::Lrc;

use super::*;

/// A host whose supervisor has said all that it ever will.
struct Silent(Option<Attachment>);

impl Host for Silent {
    fn poll_attachment(&mut self) -> Option<Attachment> {
        self.0.take()
    }

    fn wait(&mut self, _: Option<(&Waiter, Ticket)>, _: Duration) -> Result<()> {
        Err(Error::Disconnected("it went to sleep".into()))
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }
}

/// A coupled model's stream that must repeat the `journaled` calls, and the supervisor's end.
fn open(journaled: &[&[u8]]) -> (Stream, Upper) {
    let link = Link::private(Bell::private(), Bell::private(), 1 << 20);
    let mut upper = link.upper().unwrap();
    let repeat = Repeat::UpTo(journaled.len() as u64);
    upper.receipts.push(&Receipt::Welcome { from: Progress::default(), checkpoint: None, repeat });
    journaled.iter().for_each(|call| upper.receipts.push(&Receipt::Expected(0, Bytes::new(call))));
    upper.receipts.flush().unwrap();
    let attachment = Attachment { link, hub: Bell::private(), coupled: true, epoch: (0, 0) };
    (Stream::open(Box::new(Silent(Some(attachment))), "ann").unwrap().0, upper)
}

#[test]
fn a_coupled_federate_never_sleeps_on_a_frame_that_its_own_lrc_holds() {
    let call = Call::Record { csv: "x".repeat(300_000) };
    let (mut stream, _) = open(&[&protocol::encode(&call)]);
    // This fills the inner ring, so that the LRC's next turn finds nothing to do.
    stream.confirm().unwrap();
    assert!(stream.call(&call, true).is_ok());
    assert!(!stream.is_replaying());
}

#[test]
fn a_replay_repeats_a_call_that_was_journaled_with_other_bytes() {
    let advance = |time: f64| Call::Advance { kind: AdvanceKind::NextMessage, time: time.into() };
    let mut narrow = protocol::encode(&advance(1.5));
    narrow.truncate(narrow.len() - 9);
    narrow.extend([&[0xca][..], &1.5_f32.to_be_bytes()].concat());
    let (mut stream, _) = open(&[&narrow, &narrow]);
    assert!(stream.call(&advance(1.5), true).is_ok());
    assert!(matches!(stream.call(&advance(2.5), true), Err(Break::Diverged(_))));
}

#[test]
fn a_coupled_federate_whose_lrc_breaks_an_invariant_stops_the_run() {
    let (mut stream, mut upper) = open(&[]);
    let callback = Packed::new(&Callback::TimeAdvanceGrant { time: 0.0.into() });
    let left_behind = Delivery::Queue { time: 1.0.into(), sender: "bob".into(), callback };
    upper.events.push(&Down::<Delivery>::Restore(protocol::encode(&Lrc::default()).into()));
    upper.events.push(&Down::Deliver(left_behind));
    upper.events.push(&Down::Deliver(Delivery::Grant(2.0.into())));
    upper.events.flush().unwrap();
    assert!(matches!(stream.next(), Err(Break::Failed(_))), "the model got a callback");
    assert!(matches!(upper.calls.next_message(), Ok(Some(Up::Greeting(_)))));
    let Ok(Some(Up::Abort(why))) = upper.calls.next_message() else { panic!("it goes on") };
    let what =
        "an invariant of ann's own LRC is broken: a grant to 2 passes a message queued for 1";
    assert!(why.starts_with(what), "{why}");
}
