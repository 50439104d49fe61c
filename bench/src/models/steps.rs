//! The models that advance time: regulating and constrained, with step and lookahead 1.

use std::{
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use standfast_link::monotonic;
use standfast_virtual_fed::{Event, Federate};

use super::{Report, STOP_FILE, WARM_UP, compute, time_limit};

fn step(fed: &mut Federate) -> Result<Vec<Event>> {
    let next = fed.time() + 1.0;
    let events = fed.advance_to(next)?;
    ensure!(fed.time() == next, "asked for time {next}");
    Ok(events)
}

fn warm_up(fed: &mut Federate) -> Result<()> {
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    (0..WARM_UP).try_for_each(|_| step(fed).map(drop))
}

/// Counts its grants for `seconds`.
pub fn stepper(fed: &mut Federate) -> Result<Report> {
    count_grants(fed, 1)
}

/// The same for a lone federate, whose advance may cost no more than reading the clock does.
pub fn sprinter(fed: &mut Federate) -> Result<Report> {
    count_grants(fed, 256)
}

/// Reads the clock once for each `batch` of steps.
fn count_grants(fed: &mut Federate, batch: u64) -> Result<Report> {
    let limit = time_limit(fed)?;
    warm_up(fed)?;
    let (start, mut count) = (Instant::now(), 0);
    while start.elapsed() < limit {
        (0..batch).try_for_each(|_| step(fed).map(drop))?;
        count += batch;
    }
    Ok(Report { count, seconds: start.elapsed().as_secs_f64(), samples_ns: vec![] })
}

/// Times `count` steps. In each it computes for `work_us`, and sends the others an interaction.
/// If `records` is set, it records a row too.
pub fn worker(fed: &mut Federate) -> Result<Report> {
    let params = fed.params();
    let (count, federates): (u64, usize) = (params.get("count")?, params.get("federates")?);
    let work = Duration::from_micros(params.get("work_us")?);
    let records = params.get_or("records", false)?;
    let class = fed.get_interaction_class_handle("Trade")?;
    let parameter = fed.get_parameter_handle(class, "Shipped")?;
    fed.publish_interaction(class)?;
    fed.subscribe_interaction(class)?;
    warm_up(fed)?;
    let start = Instant::now();
    for serial in 0..count as i32 {
        compute(work);
        fed.send_interaction(class, &[(parameter, &serial)], fed.time() + 1.0)?;
        let trades = step(fed)?;
        let right = trades.iter().filter(|trade| trade.get("Shipped") == Ok(serial)).count();
        ensure!([right, trades.len()] == [federates - 1; 2], "a step brought {trades:?}");
        if records {
            fed.record(&[("shipped", &(serial % 100))])?;
        }
    }
    Ok(Report { count, seconds: start.elapsed().as_secs_f64(), samples_ns: vec![] })
}

/// Steps until told to stop. The first federate notes the moment of each grant.
pub fn witness(fed: &mut Federate) -> Result<Report> {
    let notes = fed.params().get::<u32>("index")? == 0;
    warm_up(fed)?;
    let mut samples_ns = Vec::new();
    while !Path::new(STOP_FILE).exists() {
        for _ in 0..256 {
            step(fed)?;
            samples_ns.extend(notes.then(|| monotonic().as_nanos() as u64));
        }
    }
    Ok(Report { samples_ns, ..Report::default() })
}

/// After the warm-up, the first federate holds time still until told to stop.
pub fn waiter(fed: &mut Federate) -> Result<Report> {
    warm_up(fed)?;
    while fed.params().get::<u32>("index")? == 0 && !Path::new(STOP_FILE).exists() {
        sleep(Duration::from_millis(250));
    }
    fed.advance_to(fed.time() + 10.0)?;
    Ok(Report::default())
}
