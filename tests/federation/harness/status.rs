//! What `status --json` prints. No field has a default, so every reading checks the shape.

use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub struct Status {
    pub state: String,
    pub processes: Vec<Process>,
    pub federates: Vec<Federate>,
    pub recoveries: Vec<Recovery>,
    pub buffered_events: u64,
    pub safe_lower_bound: f64,
    pub journal_bytes: u64,
}

#[derive(Debug, Deserialize)]
pub struct Process {
    pub role: String,
    #[serde(deserialize_with = "Option::deserialize")]
    pub federate: Option<String>,
    pub pid: u32,
    pub host: Option<String>,
    pub memory_bytes: Option<u64>,
}

#[derive(Debug, Deserialize)]
pub struct Federate {
    pub name: String,
    pub state: String,
    pub time: f64,
    pub waiting_for: Vec<String>,
    pub calls: u64,
}

#[derive(Debug, Deserialize)]
pub struct Recovery {
    pub role: String,
    #[serde(deserialize_with = "Option::deserialize")]
    pub federate: Option<String>,
    pub cause: String,
    pub stall_ms: f64,
    pub time: Option<f64>,
}

impl Status {
    pub fn pids(&self, role: &str) -> Vec<u32> {
        self.processes.iter().filter(|it| it.role == role).map(|it| it.pid).collect()
    }

    /// `federate` is empty for a process that serves nobody.
    pub fn pid(&self, role: &str, federate: &str) -> Option<u32> {
        let serves = |it: &&Process| it.federate.as_deref().unwrap_or_default() == federate;
        self.processes.iter().filter(serves).find(|it| it.role == role).map(|it| it.pid)
    }

    #[track_caller]
    pub fn federate(&self, name: &str) -> &Federate {
        self.federates.iter().find(|it| it.name == name).expect("no such federate")
    }

    /// The recoveries, sorted, such as `idle: crash` and `physical factory: time-out`.
    pub fn recovered(&self) -> Vec<String> {
        let describe = |it: &Recovery| match &it.federate {
            Some(federate) => format!("{} {federate}: {}", it.role, it.cause),
            None => format!("{}: {}", it.role, it.cause),
        };
        let mut all: Vec<_> = self.recoveries.iter().map(describe).collect();
        all.sort();
        all
    }
}
