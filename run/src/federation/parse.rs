//! The file's keys, their defaults and their limits.

use std::{collections::BTreeMap, path::PathBuf};

use standfast_hla::{LogicalTime, TimeType};

use super::{
    Federate, Federation, Line, OnFailure, Runtime,
    error::quoted,
    flow, foreign, placement,
    source::{Item, Result, Source},
};

const MAX_FEDERATES: usize = 1000;
const MAX_NAME_BYTES: usize = 100;
const MAX_POOL: u64 = 256;
const MAX_DEFAULT_POOL: usize = 8;
/// Far from where adding it to a clock's reading overflows.
pub(super) const MAX_SECONDS: f64 = 1e9;
const MAX_BYTES: u64 = 1 << 40;

const INPUT: &str = "the path of a file or folder";

const TOP_KEYS: &[&str] = &[
    "name",
    "fom",
    "inputs",
    "time",
    "end_time",
    "saves",
    "pool",
    "params",
    "federate",
    "runtime",
    "listen",
    "advertise",
    "fedpro",
];
const FEDERATE_KEYS: &[&str] = &[
    "name",
    "command",
    "model",
    "inputs",
    "on_failure",
    "max_restarts",
    "coupled",
    "params",
    "launch",
    "hosts",
    "launch_options",
    "agent",
    "directory",
    "protocol",
    "address",
];
const RUNTIME_KEYS: &[&str] = &[
    "journal",
    "windows",
    "physical_timeout",
    "supervisor_timeout",
    "host_timeout",
    "stall_warning",
    "buffer_bytes",
    "segment_bytes",
];
const ON_FAILURE: &[(&str, OnFailure)] =
    &[("restart", OnFailure::Restart), ("resign", OnFailure::Resign), ("stop", OnFailure::Stop)];

pub(super) fn federation(source: &Source<'_>) -> Result<Federation> {
    let document = source.parse()?;
    let top = Item { source, key: "", value: &document };
    top.check_keys(TOP_KEYS, &[])?;
    let time_types = [TimeType::Float64, TimeType::Integer64].map(|time| (time.name(), time));
    let time_type = top.optional("time", |item| item.choice(&time_types))?.unwrap_or_default();
    let name = name(top, "federation")?;
    let federates = federates(top)?;
    flow::check_time(top, time_type)?;
    let pool = top.optional("pool", |item| item.whole(0..=MAX_POOL))?;
    Ok(Federation {
        name,
        fom: paths(top, "fom", "the path of an object model")?,
        inputs: paths(top, "inputs", INPUT)?,
        time_type,
        end_time: top.optional("end_time", |item| end_time(item, time_type))?,
        saves: top.optional("saves", saves)?,
        pool: pool.map_or(federates.len().min(MAX_DEFAULT_POOL), |pool| pool as usize),
        params: top.optional("params", Item::params)?.unwrap_or_default(),
        network: placement::network(top)?,
        federates,
        runtime: top.optional("runtime", runtime)?.unwrap_or_default(),
        fedpro: top.optional("fedpro", |it| foreign::fedpro(it, TOP_KEYS))?.unwrap_or_default(),
    })
}

/// The `name` in a federation's or a federate's table. Either may become a file name.
fn name(table: Item<'_>, owner: &str) -> Result<String> {
    let missing = || table.error(format!("the {owner} has no name; add name = \"...\""));
    let item = table.get("name").ok_or_else(missing)?;
    let name = item.string()?;
    let fault = if name.trim().is_empty() {
        "is empty".into()
    } else if name.contains('/') {
        "contains a slash".into()
    } else if name.starts_with('.') {
        "starts with a dot".into()
    } else if name.contains(char::is_control) {
        "contains a control character".into()
    } else if name.len() > MAX_NAME_BYTES {
        format!("is longer than {MAX_NAME_BYTES} bytes")
    } else {
        return Ok(name.into());
    };
    let name = quoted(name);
    Err(item.error(format!("the {owner}'s name {name} {fault}; choose one that can name a file")))
}

/// A list of paths, or one alone.
fn paths(table: Item<'_>, key: &str, wanted: &str) -> Result<Vec<PathBuf>> {
    let path = |item: Item<'_>| match item.string()? {
        "" => Err(item.expected(wanted)),
        path => Ok(path.into()),
    };
    let items = table.get(key).map(|item| item.list().unwrap_or_else(|| vec![item]));
    items.into_iter().flatten().map(path).collect()
}

fn saves(item: Item<'_>) -> Result<PathBuf> {
    match item.string()? {
        "" => Err(item.expected("the path of a folder")),
        path => Ok(path.into()),
    }
}

/// A float, unless it is a whole time that a float could round.
fn end_time(item: Item<'_>, time_type: TimeType) -> Result<LogicalTime> {
    let float = item.number().ok_or_else(|| item.expected("a finite number, 0 or more"))?;
    let written = item.integer().map_or(float.into(), LogicalTime::from);
    match time_type.convert(written) {
        Some(time) if time.exceeds_floats() && time == written => Ok(time),
        Some(_) => Ok(float.into()),
        None => Err(item.expected(format!("a whole number, as time is {}", time_type.name()))),
    }
}

fn federates(top: Item<'_>) -> Result<Vec<Federate>> {
    let list = |item| Item::list(item).ok_or_else(|| item.expected("written as [[federate]]"));
    let tables = top.optional("federate", list)?.unwrap_or_default();
    if tables.is_empty() {
        return Err(top.error("there are no federates; add a [[federate]] with name and command"));
    }
    if let Some(excess) = tables.get(MAX_FEDERATES) {
        let count = tables.len();
        return Err(excess.error(format!(
            "there are {count} federates, and at most {MAX_FEDERATES} can run; combine some"
        )));
    }
    let mut lines = BTreeMap::new();
    let distinct = |table: Item<'_>| {
        let federate = federate(table)?;
        let place = table.get("name").unwrap_or(table);
        match lines.insert(federate.name.clone(), place.line()) {
            None => Ok(federate),
            Some(line) => Err(place.error(format!(
                "the federate on line {line} is also called {}; rename one of them",
                quoted(&federate.name)
            ))),
        }
    };
    tables.into_iter().map(distinct).collect()
}

fn federate(table: Item<'_>) -> Result<Federate> {
    table.check_keys(FEDERATE_KEYS, TOP_KEYS)?;
    let name = name(table, "federate")?;
    let (foreign, command_item) =
        (foreign::foreign(table)?, table.get("command").or(table.get("model")));
    if command_item.is_none() && foreign.is_none() {
        let name = quoted(&name);
        let message = format!(
            "federate {name} has no command; add command = [\"program\", ...], or model = \"FILE\""
        );
        return Err(table.error(message));
    }
    let usual = if foreign.is_some() { OnFailure::Stop } else { OnFailure::default() };
    let built_in =
        if foreign.is_some() { Vec::new() } else { flow::COMMAND.map(Into::into).into() };
    let max_restarts = table.optional("max_restarts", |item| item.whole(0..=u32::MAX.into()))?;
    Ok(Federate {
        name,
        command: table.optional("command", command)?.unwrap_or(built_in),
        model: table.optional("model", flow::model)?,
        inputs: paths(table, "inputs", INPUT)?,
        on_failure: table.optional("on_failure", |it| it.choice(ON_FAILURE))?.unwrap_or(usual),
        max_restarts: max_restarts.map(|count| count as u32),
        coupled: table.optional("coupled", Item::boolean)?.unwrap_or_default(),
        params: table.optional("params", Item::params)?.unwrap_or_default(),
        placement: placement::placement(table)?,
        foreign,
        command_line: Line(command_item.unwrap_or(table).line()),
    })
}

fn command(item: Item<'_>) -> Result<Vec<String>> {
    const EXAMPLE: &str = r#"["python3", "model.py"]"#;
    if let Ok(line) = item.string()
        && !line.trim().is_empty()
    {
        let words: Vec<_> = line.split_whitespace().map(quoted).collect();
        return Err(item.error(format!(
            "`command` is one string, and no shell splits it; write a list: command = [{}]",
            words.join(", ")
        )));
    }
    let word = |item: Item<'_>| match item.value.get_ref().as_str() {
        Some(word) if word.contains('\0') => {
            Err(item.error("`command` contains a NUL, which no program can be given; remove it"))
        }
        Some(word) => Ok(word.to_owned()),
        None => Err(item.error("each word of `command` must be a string; put this one in quotes")),
    };
    let words = item.list().ok_or_else(|| item.expected(format!("a list such as {EXAMPLE}")))?;
    let words: Vec<_> = words.into_iter().map(word).collect::<Result<_>>()?;
    if words.first().is_none_or(|program| program.trim().is_empty()) {
        return Err(item.error(format!("`command` names no program; write one like {EXAMPLE}")));
    }
    Ok(words)
}

fn runtime(table: Item<'_>) -> Result<Runtime> {
    table.check_keys(RUNTIME_KEYS, TOP_KEYS)?;
    let seconds = |key| {
        table.optional(key, |item| {
            item.number().filter(|seconds| *seconds <= MAX_SECONDS).ok_or_else(|| {
                item.expected(format!("a number of seconds from 0 (never) to {MAX_SECONDS}"))
            })
        })
    };
    let bytes = |key, least| table.optional(key, |item| item.whole(least..=MAX_BYTES));
    let default = Runtime::default();
    Ok(Runtime {
        journal: table.optional("journal", Item::boolean)?.unwrap_or(default.journal),
        windows: table.optional("windows", Item::boolean)?.unwrap_or(default.windows),
        physical_timeout: seconds("physical_timeout")?.unwrap_or(default.physical_timeout),
        supervisor_timeout: seconds("supervisor_timeout")?.unwrap_or(default.supervisor_timeout),
        host_timeout: table
            .optional("host_timeout", placement::host_timeout)?
            .unwrap_or(default.host_timeout),
        stall_warning: seconds("stall_warning")?.unwrap_or(default.stall_warning),
        buffer_bytes: bytes("buffer_bytes", 4096)?.unwrap_or(default.buffer_bytes),
        segment_bytes: bytes("segment_bytes", 1024)?.unwrap_or(default.segment_bytes),
    })
}
