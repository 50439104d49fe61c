use standfast_link::{Bell, Link, Ticket, Waiter, control::Attachment, protocol};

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

#[test]
fn a_coupled_federate_never_sleeps_on_a_frame_that_its_own_lrc_holds() {
    let call = Call::Record { csv: "x".repeat(300_000) };
    let link = Link::private(Bell::private(), Bell::private(), 1 << 20);
    let mut receipts = link.upper().unwrap().receipts;
    receipts.push(&Receipt::Welcome { from: Progress::default(), checkpoint: None, journaled: 1 });
    receipts.push(&Receipt::Expected(0, Bytes::new(&protocol::encode(&call))));
    receipts.flush().unwrap();
    let attachment = Attachment { link, hub: Bell::private(), coupled: true, epoch: (0, 0) };
    let (mut stream, _) = Stream::open(Box::new(Silent(Some(attachment)))).unwrap();
    // This fills the inner ring, so that the LRC's next turn finds nothing to do.
    stream.confirm().unwrap();
    assert!(stream.call(&call, true).is_ok());
    assert!(!stream.is_replaying());
}
