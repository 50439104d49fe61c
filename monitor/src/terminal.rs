//! What a command tells the person who watches it: progress on standard error, and results on
//! standard output.

use std::{
    env,
    fmt::Display,
    io::{self, IsTerminal, Write},
    time::{Duration, Instant},
};

use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use standfast_run::status::{Activity, RunStatus};

use crate::words;

/// In a pipe, lines come this far apart at first, and at most that far in a long run.
const LINE_EVERY: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(600)];
const BAR_STEPS: u64 = 1000;

/// Prints a line. A closed pipe is no reason to end a run.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", plain(&line.to_string()));
}

/// Prints a line of a command's result.
pub fn print(line: impl Display) -> io::Result<()> {
    write_result(&plain(&line.to_string()))
}

/// Prints a command's result as JSON, which has its own escapes.
pub fn print_json(result: &impl Serialize) -> io::Result<()> {
    write_result(&serde_json::to_string_pretty(result)?)
}

/// A reader such as `head` may leave early, which changes no verdict.
fn write_result(line: &str) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// `text` without anything that a terminal would obey.
fn plain(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let harmless = |c: char| (!c.is_control() && !reorders(c)) || c == '\n' || c == '\t';
    text.chars().map(|c| if harmless(c) { c } else { char::REPLACEMENT_CHARACTER }).collect()
}

/// How far a run has come, how fast it goes and how long it has left.
pub fn describe(status: &RunStatus) -> String {
    let mut text = format!("time {}", words::about(status.time()));
    text.extend(status.end_time.map(|end| format!(" of {}", words::time(end))));
    text.extend(status.rate.map(|rate| format!(", {} per second", words::number(rate))));
    text.extend(status.seconds_left().map(|left| format!(", {} left", words::duration(left))));
    // A replay can be as long as the run so far, and time stands still meanwhile.
    let replaying = status.federates.iter().filter(|it| it.state == Activity::Replaying);
    let names: Vec<_> = replaying.map(|it| &it.name).collect();
    if status.is_unfinished() && !names.is_empty() {
        text += &format!(", replaying {}", words::list(&names));
    }
    let names: Vec<_> = status.lingering().map(|it| &it.name).collect();
    if !names.is_empty() {
        text += &format!(", waiting for {} to exit", words::list(&names));
    }
    text + if status.stall.is_some() { ", stalled" } else { "" }
}

/// A bar in a terminal, and a line now and then anywhere else.
pub struct Progress {
    bar: Option<ProgressBar>,
    started: Instant,
    last_line: Instant,
}

impl Progress {
    /// A run that `has_end` gets a bar, and any other a spinner.
    pub fn new(has_end: bool) -> Self {
        let capable =
            io::stderr().is_terminal() && env::var_os("TERM").is_some_and(|it| it != "dumb");
        let now = Instant::now();
        Self { bar: capable.then(|| bar(has_end)).flatten(), started: now, last_line: now }
    }

    /// Prints a line above the bar.
    pub fn note(&mut self, line: impl Display) {
        match &self.bar {
            Some(bar) => bar.suspend(|| say(line)),
            None => say(line),
        }
    }

    /// Shows the latest status.
    pub fn update(&mut self, status: &RunStatus) {
        let gap = (self.started.elapsed() / 10).clamp(LINE_EVERY[0], LINE_EVERY[1]);
        if let Some(bar) = &self.bar {
            let share =
                status.end_time.map_or(0.0, |end| (status.time().as_f64() / end.as_f64()).min(1.0));
            bar.set_message(plain(&describe(status)));
            bar.update(|state| state.set_pos((share * BAR_STEPS as f64) as u64));
        } else if self.last_line.elapsed() >= gap {
            self.last_line = Instant::now();
            say(describe(status));
        }
    }

    /// Takes the bar off the screen for good.
    pub fn clear(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }
}

fn bar(has_end: bool) -> Option<ProgressBar> {
    console::set_colors_enabled(env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()));
    let template = match has_end {
        true => "{bar:20.cyan} {percent:>3}% {wide_msg}",
        false => "{spinner:.cyan} {wide_msg}",
    };
    let style = ProgressStyle::with_template(template).ok()?;
    let target = ProgressDrawTarget::term_like_with_hz(Box::new(Term::buffered_stderr()), 20);
    Some(ProgressBar::with_draw_target(Some(BAR_STEPS), target).with_style(style))
}
