//! Saying why a run does not move.

use crate::run_status::{Activity, RunStatus};

/// Why none of the models will ever get the callback that it waits for.
pub fn explain_deadlock(status: &RunStatus) -> String {
    let mut text = String::from("deadlock: every model waits for another");
    for federate in status.federates.iter().filter(|it| it.state == Activity::Waiting) {
        let reason = match (federate.waiting_at.first(), federate.requested) {
            (Some(point), _) => format!("at \"{}\" for {}", point.label, point.missing.join(", ")),
            (None, Some(time)) => {
                format!("to reach {time}, for {}", federate.waiting_for.join(", "))
            }
            (None, None) => "for a callback, and has not asked to advance".into(),
        };
        text += &format!("\n  {} at time {} waits {reason}", federate.name, federate.time);
    }
    text
}
