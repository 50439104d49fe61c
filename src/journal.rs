//! `standfast journal`

use std::{
    collections::BTreeSet,
    io::{self, BufWriter, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use standfast_hla::{
    LogicalTime,
    words::{Escaped, Words},
};
use standfast_input::error::{quoted, suggest};
use standfast_monitor::terminal::say;
use standfast_run::{RunFolder, bad_input};
use standfast_supervisor::transcript::{Kind, Line, Transcript};

/// A line of text is cut here. JSON never is.
const MOST_TEXT_BYTES: usize = 1000;
/// Of the names that clients of a server have joined under, this many are kept for a suggestion.
const MOST_NAMES: usize = 1000;

/// Print a run's calls, and the callbacks that they caused
#[derive(clap::Args)]
pub struct Args {
    /// The folder of a live, stopped or finished run
    dir: PathBuf,
    /// Only what this federate called and got
    #[arg(long, value_name = "NAME")]
    federate: Option<String>,
    /// Only what happened at this logical time or later
    #[arg(long, value_name = "T")]
    from: Option<LogicalTime>,
    /// Only what happened at this logical time or earlier
    #[arg(long, value_name = "T")]
    to: Option<LogicalTime>,
    /// Print a JSON object on each line
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<ExitCode> {
    if let Some((from, to)) = args.from.zip(args.to).filter(|(from, to)| from > to) {
        return Err(bad_input(format!("--from {from} is later than --to {to}")));
    }
    let folder = RunFolder::open(&args.dir)?;
    let federation = folder.manifest()?.federation;
    if !federation.runtime.journal {
        return Err(bad_input(format!(
            "the run in {} keeps no journal; start one without `journal = false`",
            args.dir.display()
        )));
    }
    let names = Vec::from_iter(federation.federates.iter().map(|it| it.name.as_str()));
    let served = federation.is_served();
    if !served {
        args.check_federate(&names)?;
    }
    let unreadable = || format!("cannot read the journal of {}", args.dir.display());
    let mut transcript = Transcript::open(folder.path()).with_context(unreadable)?;
    if transcript.connections() != names.len() {
        bail!("{}: it belongs to a run with other federates", unreadable());
    }
    if let Some(time) = transcript.latest_time().filter(|_| transcript.is_collected()) {
        say(format_args!(
            "note: the start of the journal was collected, as no recovery needs it; it is whole \
             only after time {time}"
        ));
    }
    for name in transcript.incomplete().iter().map(|id| names[id.index()]) {
        say(format_args!("note: messages that were on their way to {name} then are left out"));
    }

    let (out, joined) = (BufWriter::new(io::stdout().lock()), BTreeSet::new());
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let mut printer = Printer { args: &args, names: &names, served, width, joined, out };
    let mut written = Ok(());
    let read = loop {
        let mut print = |line: Line<'_>| {
            if written.is_ok() {
                written = printer.print(&line);
            }
        };
        match transcript.step(&mut print) {
            Ok(true) if written.is_ok() => {}
            outcome => break outcome,
        }
    };
    match written.and_then(|()| printer.out.flush()) {
        // A reader such as `head` may leave early.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(ExitCode::SUCCESS),
        outcome => outcome.context("cannot write to standard output")?,
    }
    read.with_context(unreadable)?;
    let joined = printer.joined.iter().map(String::as_str);
    args.check_federate(&Vec::from_iter(joined.chain(names.iter().copied())))?;
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn check_federate(&self, known: &[&str]) -> Result<()> {
        match self.federate.as_deref().filter(|name| !known.contains(name)) {
            None => Ok(()),
            Some(name) => Err(bad_input(format!(
                "the run has no federate {}; {}",
                quoted(name),
                suggest(name, known)
            ))),
        }
    }
}

struct Printer<'a, Out> {
    args: &'a Args,
    /// Those of the federation file, or of a server's seats.
    names: &'a [&'a str],
    /// A server's clients go by the names that they join under.
    served: bool,
    width: usize,
    joined: BTreeSet<String>,
    out: Out,
}

#[derive(Serialize)]
struct Object<'a> {
    federate: &'a str,
    time: LogicalTime,
    kind: &'static str,
    service: &'static str,
    arguments: &'a Words,
}

impl<Out: Write> Printer<'_, Out> {
    fn print(&mut self, line: &Line<'_>) -> io::Result<()> {
        let (Args { federate: wanted, from, to, json, .. }, time) = (self.args, line.time);
        let listed = self.names[line.connection.index()];
        let federate = line.joined_as.filter(|_| self.served).unwrap_or(listed);
        let is_wanted = wanted.as_ref().is_none_or(|it| it == federate || it == listed);
        let is_new = federate != listed && !self.joined.contains(federate);
        if is_new && wanted.is_some() && (is_wanted || self.joined.len() < MOST_NAMES) {
            self.joined.insert(federate.into());
        }
        if !is_wanted || from.is_some_and(|from| time < from) || to.is_some_and(|to| time > to) {
            return Ok(());
        }
        let (kind, verb) = match line.kind {
            Kind::Call => ("call", "calls"),
            Kind::Callback => ("callback", "  gets"),
            Kind::Note => ("note", "note:"),
        };
        for words in (line.words)() {
            if *json {
                let object =
                    Object { federate, time, kind, service: words.service, arguments: &words };
                writeln!(self.out, "{}", harmless(&serde_json::to_string(&object)?))?;
            } else {
                let (time, federate) = (time.to_string(), Escaped(federate).to_string());
                let (width, words) = (self.width, words.abridged(MOST_TEXT_BYTES));
                writeln!(self.out, "{time:>8}  {federate:width$}  {verb} {words}")?;
            }
        }
        Ok(())
    }
}

/// The same JSON, with escapes too for what JSON allows but a terminal or a line reader obeys.
fn harmless(json: &str) -> String {
    let mut text = String::with_capacity(json.len());
    for letter in json.chars() {
        match letter {
            '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                text += &format!("\\u{:04x}", u32::from(letter));
            }
            _ => text.push(letter),
        }
    }
    text
}
