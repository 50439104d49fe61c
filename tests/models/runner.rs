//! Models that spend their time inside windows.

use std::{fs, process};

use standfast_virtual_fed::{EventKind, Federate, NO_VALUES, Result, hla::ExceptionKind};

use crate::gate;

/// Advances day by day, with a row every hundred, until its `days` are over or a message comes. With
/// the file `wanders`, each process takes a step of its own on day 150.
pub fn runner(fed: &mut Federate) -> Result<()> {
    let (name, days) = (fed.name().to_owned(), fed.params().get::<u32>("days")?);
    fed.subscribe_interaction("Plain")?;
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    let mut day = 1;
    while day <= days {
        if day == 150 && fs::exists("wanders").unwrap() {
            fed.advance_to(149.0 + 1.0 / f64::from(process::id()))?;
        }
        match fed.advance_to(f64::from(day)) {
            Err(error) if error.kind() == Some(ExceptionKind::SaveInProgress) => {
                fed.take_part_in_save(&day)?;
                fed.record(&[("what", &"saved")])?;
                continue;
            }
            Ok(events) if events.iter().any(|it| it.kind() == EventKind::Interaction) => {
                return fed.record(&[("what", &"heard")]);
            }
            other => drop(other?),
        }
        if day % 100 == 0 && day <= 1000 {
            fed.record(&[("what", &"row")])?;
        }
        gate::pass(&name, day);
        day += 1;
    }
    Ok(())
}

/// Takes no part in time. After its gate it has the federation saved, and then sends a message.
pub fn heckler(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Plain")?;
    fed.synchronize("ready")?;
    gate::pass(fed.name(), "heckle");
    fed.request_federation_save("now")?;
    fed.take_part_in_save(&0)?;
    fed.send_interaction("Plain", NO_VALUES, None)?;
    Ok(())
}
