//! Models that stall a federation, deadlock it or overload it.

use std::path::Path;

use standfast_virtual_fed::{Dispatch, Federate, Result, hla::AdvanceKind};

/// Two of these, with zero lookahead, answer each other at time 0 until the file `enough` exists.
pub fn bouncer(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Timed")?;
    fed.subscribe_interaction("Timed")?;
    fed.enable_time(0.0)?;
    fed.synchronize("ready")?;
    while !Path::new("enough").exists() && fed.time() == 0.0 {
        fed.send_interaction("Timed", &[("Number", &1_i32)], 0.0)?;
        fed.advance(AdvanceKind::NextMessageAvailable, 1.0)?;
    }
    fed.advance_to(2.0).map(drop)
}

/// With zero lookahead, `listener` waits at time 5 for a message that the other would send once it
/// is granted 5, which the listener's own promise forbids.
pub fn standoff(fed: &mut Federate) -> Result<()> {
    fed.enable_time(0.0)?;
    fed.synchronize("ready")?;
    if fed.name() == "listener" {
        fed.advance(AdvanceKind::TimeAvailable, 5.0)?;
        return fed.next_callback().map(drop);
    }
    fed.advance_to(5.0).map(drop)
}

/// Sends a message of `bytes` bytes.
pub fn heavy(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Timed")?;
    fed.enable_time(1.0)?;
    let at = Dispatch::from(1.0).tagged(vec![0; fed.params().get("bytes")?]);
    fed.send_interaction("Timed", &[("Number", &1_i32)], at).map(drop)
}

/// Takes the last five whole times up to `end_time`, and records when each message was due.
pub fn chronicler(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("deliveryReport")?;
    fed.subscribe_interaction("deliveryReport")?;
    fed.enable_time(1)?;
    fed.synchronize("ready")?;
    let end = fed.logical_end_time().unwrap();
    for left in (0..5).rev() {
        for event in fed.advance_to(end.minus(left.into()))? {
            fed.record(&[("due", &event.logical_time().unwrap())])?;
        }
        crate::gate::pass(fed.name(), left);
        let next = fed.logical_time().plus(1.0.into());
        fed.send_interaction("deliveryReport", &[("Index", &left)], next)?;
    }
    // The rounded one, for its warning.
    fed.time();
    Ok(())
}
