//! The keys that put models on other machines.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{
    error::quoted,
    parse::MAX_SECONDS,
    source::{Item, Result},
};

/// As a host: the launcher's own machine, without ssh.
pub const LOCAL: &str = "local";
const LAUNCH: &[(&str, LaunchBy)] =
    &[(LOCAL, LaunchBy::Local), ("ssh", LaunchBy::Ssh), ("slurm", LaunchBy::Slurm)];

/// Where remote models find the launcher.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// `ADDRESS:PORT`. Without it nothing listens.
    pub listen: Option<String>,
    /// The name or address that they dial, if it is another.
    pub advertise: Option<String>,
}

/// Where one model runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// What starts it.
    pub launch: LaunchBy,
    /// In the order in which they are tried.
    pub hosts: Vec<String>,
    /// For `ssh` or `srun`.
    pub options: Vec<String>,
    /// The `standfast` command on the hosts.
    pub agent: Option<String>,
    /// Where the model starts there.
    pub directory: Option<PathBuf>,
}

/// What starts a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LaunchBy {
    /// The launcher itself.
    #[default]
    Local,
    /// `ssh`, through an agent.
    Ssh,
    /// `srun`, through an agent.
    Slurm,
}

/// Refuses what `ssh` or `srun` would take for something other than one host.
pub fn check_host(host: &str) -> std::result::Result<(), String> {
    let fits = |c: char| c.is_ascii_alphanumeric() || ".-_:@%".contains(c);
    match !host.is_empty() && !host.starts_with('-') && host.chars().all(fits) {
        true => Ok(()),
        false => Err(format!("{} is not a host; give one name or address", quoted(host))),
    }
}

pub(super) fn network(top: Item<'_>) -> Result<Network> {
    let listen = top.optional("listen", |item| match item.string()?.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => word(item),
        _ => Err(item.expected(r#"ADDRESS:PORT, such as "0.0.0.0:0""#)),
    })?;
    let federates = top.get("federate").and_then(Item::list).unwrap_or_default();
    let mut launches = federates.into_iter().filter_map(|table| table.get("launch"));
    let remote = launches.find(|item| item.string().is_ok_and(|by| by != LOCAL));
    if let Some(item) = remote.or(top.get("advertise")).filter(|_| listen.is_none()) {
        return Err(item.error(
            "remote models must reach this machine; add listen = \"ADDRESS:PORT\" at the top of \
             the file, where port 0 picks a free one",
        ));
    }
    Ok(Network { listen, advertise: top.optional("advertise", advertised)? })
}

pub(super) fn placement(table: Item<'_>) -> Result<Placement> {
    let launch = table.optional("launch", |item| item.choice(LAUNCH))?.unwrap_or_default();
    let hosts = table.optional("hosts", |item| list(item, host))?.unwrap_or_default();
    let place = table.get("hosts").or(table.get("launch")).unwrap_or(table);
    if launch == LaunchBy::Ssh && hosts.is_empty() {
        return Err(place.error(r#"ssh needs a host; write hosts = ["first", "spare"]"#));
    }
    if launch == LaunchBy::Local && !hosts.is_empty() {
        return Err(place.error(r#"nothing starts it on these hosts; add launch = "ssh""#));
    }
    let directory = |item: Item<'_>| match word(item)? {
        path if path.starts_with('/') => Ok(path.into()),
        _ => Err(item.expected("an absolute path on the hosts")),
    };
    Ok(Placement {
        launch,
        hosts,
        options: table.optional("launch_options", |item| list(item, word))?.unwrap_or_default(),
        agent: table.optional("agent", word)?,
        directory: table.optional("directory", directory)?,
    })
}

/// Less than a second would not outlast the gaps between an agent's signs of life.
pub(super) fn host_timeout(item: Item<'_>) -> Result<f64> {
    let fits = |seconds: &f64| *seconds == 0.0 || (1.0..=MAX_SECONDS).contains(seconds);
    let wanted = || item.expected(format!("0 (never), or from 1 to {MAX_SECONDS} seconds"));
    item.number().filter(fits).ok_or_else(wanted)
}

fn list(item: Item<'_>, element: fn(Item<'_>) -> Result<String>) -> Result<Vec<String>> {
    let elements = item.list().ok_or_else(|| item.expected("a list of strings"))?;
    elements.into_iter().map(element).collect()
}

fn host(item: Item<'_>) -> Result<String> {
    let host = item.string()?;
    check_host(host).map(|()| host.into()).map_err(|why| item.error(why))
}

fn advertised(item: Item<'_>) -> Result<String> {
    // An IPv6 address has at least two colons.
    match item.string()? {
        name if name.matches(':').count() == 1 || name.contains('@') => {
            Err(item.expected("a name or an address alone; the port is that of `listen`"))
        }
        _ => host(item),
    }
}

fn word(item: Item<'_>) -> Result<String> {
    match item.string()? {
        word if word.is_empty() || word.contains(char::is_control) => {
            Err(item.expected("a string that is not empty, without control characters"))
        }
        word => Ok(word.into()),
    }
}
