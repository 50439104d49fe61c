//! The keys of federates that speak the Federate Protocol.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};

use super::{
    Federate, Federation, OnFailure, Runtime,
    source::{Item, Result},
};

const KEYS: &[&str] = &[
    "certificate",
    "key",
    "password_file",
    "insecure",
    "fom_dir",
    "handshake",
    "silence",
    "grace",
];
const MAX_SECONDS: f64 = 1e9;

/// The table `[fedpro]`, which is also the options of `serve`. Durations are in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, clap::Args)]
pub struct Fedpro {
    /// The server's certificate chain for TLS, as PEM
    #[arg(long, value_name = "FILE", requires = "key")]
    pub certificate: Option<PathBuf>,
    /// The certificate's private key, as PEM
    #[arg(long, value_name = "FILE", requires = "certificate")]
    pub key: Option<PathBuf>,
    /// A file with the password that federates must give
    #[arg(long, value_name = "FILE")]
    pub password_file: Option<PathBuf>,
    /// Allow addresses other than loopback without TLS or a password
    #[arg(long)]
    pub insecure: bool,
    /// Where to find the object model modules that federates only name
    #[arg(long, value_name = "DIR")]
    pub fom_dir: Option<PathBuf>,
    /// How long a client has to connect
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(default_value_t = Self::default().handshake)]
    pub handshake: f64,
    /// How long a client may be silent before its connection counts as broken; 0 for ever
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(default_value_t = Self::default().silence)]
    pub silence: f64,
    /// How long a federate whose connection broke has to resume
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(default_value_t = Self::default().grace)]
    pub grace: f64,
}

impl Default for Fedpro {
    fn default() -> Self {
        Self {
            certificate: None,
            key: None,
            password_file: None,
            insecure: false,
            fom_dir: None,
            // MAK's client idles for 10 s before it connects.
            handshake: 30.0,
            // Three of a client's heartbeats, and six of its tries to resume.
            silence: 180.0,
            grace: 30.0,
        }
    }
}

fn seconds(text: &str) -> std::result::Result<f64, String> {
    let seconds = text.parse().ok().filter(|it| (0.0..=MAX_SECONDS).contains(it));
    seconds.ok_or_else(|| format!("give a number of seconds from 0 to {MAX_SECONDS}"))
}

/// Where a foreign federate connects.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Foreign {
    /// At an address of its own, which is how it is recognised.
    At(SocketAddr),
    /// It is a seat of `serve`, which any client may take.
    Served,
}

pub(super) fn fedpro(table: Item<'_>, outer: &[&str]) -> Result<Fedpro> {
    table.check_keys(KEYS, outer)?;
    let path = |key| table.optional(key, |item| item.string().map(PathBuf::from));
    let seconds = |key| {
        table.optional(key, |item| {
            let seconds = item.number().filter(|seconds| *seconds <= MAX_SECONDS);
            seconds.ok_or_else(|| item.expected(format!("a number of seconds up to {MAX_SECONDS}")))
        })
    };
    let (certificate, key, default) = (path("certificate")?, path("key")?, Fedpro::default());
    if certificate.is_some() != key.is_some() {
        return Err(table.error("TLS needs both `certificate` and `key`; add the other"));
    }
    Ok(Fedpro {
        certificate,
        key,
        password_file: path("password_file")?,
        insecure: table.optional("insecure", Item::boolean)?.unwrap_or_default(),
        fom_dir: path("fom_dir")?,
        handshake: seconds("handshake")?.unwrap_or(default.handshake),
        silence: seconds("silence")?.unwrap_or(default.silence),
        grace: seconds("grace")?.unwrap_or(default.grace),
    })
}

/// Reads a federate's `protocol` and `address`, and refuses the keys that do not go with them.
pub(super) fn foreign(table: Item<'_>) -> Result<Option<Foreign>> {
    let protocols = [("native", false), ("fedpro", true)];
    if table.optional("protocol", |item| item.choice(&protocols))? != Some(true) {
        return table.get("address").map_or(Ok(None), |item| {
            Err(item.error("only a foreign federate has an `address`; add protocol = \"fedpro\""))
        });
    }
    let restarts = table.get("on_failure").filter(|it| it.string().is_ok_and(|it| it == "restart"));
    if let Some(item) = restarts.or(table.get("max_restarts")) {
        return Err(item.error(
            "a foreign federate cannot be replayed, so it is never restarted; its on_failure is \
             \"stop\" or \"resign\"",
        ));
    }
    if let Some(item) = table.get("launch") {
        return Err(item.error(
            "a foreign federate is not launched elsewhere; start it there, with an `address` here",
        ));
    }
    let address = table.optional("address", |item| {
        let address = item.string()?.trim().replace("localhost", "127.0.0.1").parse();
        address.map_err(|_| item.expected("an IP address and a port, such as \"127.0.0.1:15164\""))
    })?;
    let port = if table.get("command").is_some() { 0 } else { standfast_fedpro::PORT };
    Ok(Some(Foreign::At(address.unwrap_or((Ipv4Addr::LOCALHOST, port).into()))))
}

impl Federation {
    /// What `serve` runs: seats, and no federation yet.
    pub fn served(seats: usize, pool: usize, fedpro: Fedpro) -> Self {
        let seat = |number| Federate {
            on_failure: OnFailure::Resign,
            foreign: Some(Foreign::Served),
            ..Federate::new(format!("federate-{number}"), Vec::new())
        };
        // Federates that wait for a person, or for one yet to come, are usual here.
        let runtime = Runtime { stall_warning: 0.0, ..Runtime::default() };
        Self {
            pool,
            runtime,
            fedpro,
            ..Self::new("served".into(), (1..=seats).map(seat).collect())
        }
    }

    /// Whether it is that of `serve`.
    pub fn is_served(&self) -> bool {
        self.federates.first().is_some_and(|it| it.foreign == Some(Foreign::Served))
    }

    /// Whether any federate speaks the Federate Protocol.
    pub fn has_foreigners(&self) -> bool {
        self.federates.iter().any(|it| it.foreign.is_some())
    }
}
