//! What it costs a run to be watched through its live page.

use std::{
    io::{Read, Write},
    net::TcpStream,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};

use super::speed::slowest_rate;
use crate::{Figures, Lab, federation::Federation, figures::median};

/// As the page's script does.
const POLL_EVERY: Duration = Duration::from_secs(1);

/// Steps of 1 ms of work, each of which records a row for the page to plot.
pub fn steps(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let workers = Federation::of(&["worker"; 3]).with("work_us", 1000).with("records", true);
    compare(lab, figures, "watch.steps", &workers.with("count", lab.size(1500, 5)))
}

/// Steps without work, so that the run waits for nothing but the runtime.
pub fn grants(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let steppers = Federation::of(&["stepper"; 3]).with("seconds", lab.size(3.0, 0.02));
    compare(lab, figures, "watch.grants", &steppers)
}

fn compare(lab: &Lab, figures: &mut Figures, key: &str, federation: &Federation) -> Result<()> {
    let mut rates = [Vec::new(), Vec::new()];
    for pair in 0..lab.size(5, 1) {
        for side in [pair % 2, 1 - pair % 2] {
            rates[side].push(match side {
                0 => slowest_rate(&lab.run(federation)?),
                _ => watched_rate(lab, federation)?,
            });
        }
    }
    let [unwatched, watched] = rates.map(|samples| median(&samples));
    figures.add(&format!("{key}.unwatched_per_s"), unwatched);
    figures.add(&format!("{key}.watched_per_s"), watched);
    figures.add(&format!("{key}.percent"), (unwatched / watched - 1.0) * 100.0);
    Ok(())
}

fn watched_rate(lab: &Lab, federation: &Federation) -> Result<f64> {
    let mut run = lab.start_with(federation, ["--monitor"])?;
    let url = run.page()?;
    let (ended, end) = mpsc::channel::<()>();
    let page = thread::spawn(move || {
        // Only a run that has just ended may fail to answer.
        let mut outcome = fetch(&url);
        while end.recv_timeout(POLL_EVERY) == Err(RecvTimeoutError::Timeout) {
            outcome?;
            outcome = fetch(&url);
        }
        anyhow::Ok(())
    });
    let reports = run.finish();
    drop(ended);
    page.join().ok().context("the page's client panicked")??;
    Ok(slowest_rate(&reports?))
}

fn fetch(url: &str) -> Result<()> {
    let (host, query) = url.trim_start_matches("http://").split_once('/').context("no path")?;
    let (mut stream, mut response) = (TcpStream::connect(host)?, String::new());
    stream.write_all(format!("GET /view{query} HTTP/1.1\r\nHost: {host}\r\n\r\n").as_bytes())?;
    stream.read_to_string(&mut response)?;
    ensure!(response.starts_with("HTTP/1.1 200"), "the page answered {response}");
    Ok(())
}
