//! Models that are easy to break, for the tests of replay.

use std::{
    fs::{self, File},
    io::Write,
    process,
    time::Duration,
};

use standfast_virtual_fed::{Dispatch, EventKind, Federate, Result, hla::Callback, rand::Rng};

use crate::gate;

/// Each day it adds a random number and what it has heard to a total, which it tells the others
/// and records. Every process appends `start`, then its days, to `traces/<federate>`.
///
/// The file `<federate>.flaw` stands for a change to its code, and holds a flaw and its day.
pub fn diarist(fed: &mut Federate) -> Result<()> {
    let (name, params) = (fed.name().to_owned(), fed.params());
    let days: u32 = params.get("days")?;
    let between_checkpoints: u32 = params.get_or("checkpoint_days", 0)?;
    let tag = vec![1; params.get_or("message_bytes", 0)?];
    let ballast = "x".repeat(params.get_or("checkpoint_bytes", 0)?);
    let flaw = fs::read_to_string(format!("{name}.flaw")).unwrap_or_default();
    let mut trace =
        File::options().append(true).create(true).open(format!("traces/{name}")).unwrap();
    writeln!(trace, "start").unwrap();

    let mut total = match fed.restore::<(i32, String)>()? {
        Some(_) if flaw == "forgets" => 0,
        Some((total, _)) => total,
        None => {
            fed.publish_object("Order")?;
            fed.register_object("Order", &format!("diary of {name}"))?;
            fed.publish_interaction("deliveryReport")?;
            fed.subscribe_interaction("deliveryReport")?;
            fed.enable_time(1.0)?;
            fed.synchronize("ready")?;
            0
        }
    };
    for day in fed.time() as u32 + 1..=days {
        for event in fed.advance_to(f64::from(day))? {
            total += event.get::<i32>("Index")? % 7;
        }
        trace.write_all(format!("{day}\n").as_bytes()).unwrap();
        gate::pass(&name, day);
        total += fed.rng().random_range(1..=9);
        match flaw.strip_suffix(&format!(" {day}")) {
            Some("panics") => panic!("a bug on day {day}"),
            Some("miscounts") => total += 1000,
            Some("guesses") => total += process::id() as i32,
            Some("waits") => drop(fed.next_callback()?),
            Some("resigns") => return Ok(()),
            Some("exits") => process::exit(0),
            _ => {}
        }
        let at = Dispatch::from(f64::from(day + 1)).tagged(tag.clone());
        fed.send_interaction("deliveryReport", &[("Index", &total)], at)?;
        fed.record(&[("total", &total)])?;
        if day.is_multiple_of(between_checkpoints) {
            fed.checkpoint(&(total, &ballast))?;
        }
    }
    Ok(())
}

/// Polls for each grant, with and without a time-out, and records what it heard and how many
/// polls were empty. That number differs from run to run, and a replay must repeat it.
pub fn poller(fed: &mut Federate) -> Result<()> {
    fed.subscribe_interaction("deliveryReport")?;
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    for day in 1..=fed.params().get::<u32>("days")? {
        // Nothing can come before the request, so each day has an empty poll.
        let mut empty = u64::from(fed.evoke_callback(Duration::from_millis(1))?.is_none());
        let mut heard = 0_i32;
        fed.time_advance_request(f64::from(day))?;
        loop {
            match fed.evoke_callback(Duration::from_millis(empty % 2))? {
                None => empty += 1,
                Some(it) if matches!(it.callback(), Callback::TimeAdvanceGrant { .. }) => break,
                Some(it) if it.kind() == EventKind::Interaction => heard = it.get("Index")?,
                Some(_) => {}
            }
        }
        fed.record(&[("heard", &heard), ("empty", &empty)])?;
        gate::pass(fed.name(), day);
    }
    Ok(())
}

/// Follows the diarists to their last day, and records how many diaries came and went.
pub fn librarian(fed: &mut Federate) -> Result<()> {
    fed.report_callbacks(true);
    fed.subscribe_object("Order")?;
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    let events = fed.advance_to(fed.params().get::<f64>("days")?)?;
    let count =
        |fits: fn(&Callback) -> bool| events.iter().filter(|it| fits(it.callback())).count();
    let came = count(|it| matches!(it, Callback::DiscoverObjectInstance { .. }));
    let went = count(|it| matches!(it, Callback::RemoveObjectInstance { .. }));
    fed.record(&[("came", &came), ("went", &went)])
}

/// Waits for a diary to be removed, and records whose it was.
pub fn mourner(fed: &mut Federate) -> Result<()> {
    fed.subscribe_object("Order")?;
    fed.synchronize("ready")?;
    loop {
        let event = fed.next_callback()?;
        if event.kind() == EventKind::Removal {
            return fed.record(&[("removed", &event.object_name().unwrap_or_default())]);
        }
    }
}
