//! Foreign federates: those that speak the Federate Protocol. Their gateways live here, in the one
//! process that outlasts every supervisor, so their sockets stay open through any recovery.

use std::{
    collections::BTreeMap,
    env,
    net::{Ipv4Addr, SocketAddr},
    path::Path,
    time::Duration,
};

use anyhow::{Context, Result};
use standfast_fedpro::{Access, Gateway, Listener, Settings};
use standfast_hla::ConnectionId;
use standfast_run::{
    bad_input,
    federation::{Federation, Foreign},
};
use tokio::sync::mpsc;

use super::Notice;
use crate::core::{GuestNews, Input, limit};

/// Pitch's clients take these settings over any in a federate's code.
const OVERRIDES: &str = "FEDPRO_CLIENT_OVERRIDES";

/// The sockets of a run's foreign federates, taken before anything starts.
pub struct Endpoints {
    settings: Settings,
    /// Each with the seats behind it.
    all: Vec<(Vec<Listener>, Vec<ConnectionId>)>,
}

impl Endpoints {
    /// Paths start in `folder`. Served seats are behind `listen`, or else the standard ports.
    pub fn bind(federation: &Federation, folder: &Path, listen: &[SocketAddr]) -> Result<Self> {
        let settings = Self::settings(federation, folder).map_err(bad_input)?;
        let access = &settings.access;
        let (mut all, mut served) = (Vec::new(), Vec::new());
        for (id, federate) in (0..).map(ConnectionId).zip(&federation.federates) {
            match federate.foreign {
                None => {}
                Some(Foreign::Served) => served.push(id),
                Some(Foreign::At(address)) => {
                    let named = |why| bad_input(format!("federate {:?}: {why}", federate.name));
                    all.push((vec![access.bind(address).map_err(named)?], vec![id]));
                }
            }
        }
        if !served.is_empty() {
            let standard = [standfast_fedpro::PORT, standfast_fedpro::TLS_PORT]
                .map(|port| (Ipv4Addr::LOCALHOST, port).into());
            let standard = &standard[..=usize::from(access.has_tls())];
            let addresses = if listen.is_empty() { standard } else { listen };
            let listeners = addresses.iter().map(|it| access.bind(*it).map_err(bad_input));
            all.push((listeners.collect::<Result<_>>()?, served));
        }
        Ok(Self { settings, all })
    }

    fn settings(federation: &Federation, folder: &Path) -> Result<Settings, String> {
        let it = &federation.fedpro;
        let [certificate, key, password, fom_dir] =
            [&it.certificate, &it.key, &it.password_file, &it.fom_dir]
                .map(|path| path.as_ref().map(|path| folder.join(path)));
        if let Some(path) = fom_dir.as_ref().filter(|path| !path.is_dir()) {
            return Err(format!("{} is no folder; name the one with the modules", path.display()));
        }
        let tls = certificate.as_deref().zip(key.as_deref());
        Ok(Settings {
            access: Access::load(tls, password.as_deref(), it.insecure)?,
            fom_dir,
            handshake: limit(it.handshake).ok_or("the time for a handshake must be above 0")?,
            silence: limit(it.silence),
            grace: Duration::from_secs_f64(it.grace),
            resigns_lost: federation.is_served(),
        })
    }

    /// Starts to accept clients.
    pub(super) fn open(self, notices: &mpsc::Sender<Notice>) -> Result<Entrances> {
        use standfast_fedpro::Notice::{Joined, Left, Seated};
        let open = |(listeners, seats): (Vec<Listener>, Vec<ConnectionId>)| {
            let (addresses, notices) =
                (listeners.iter().map(|it| it.address).collect(), notices.clone());
            let notify = Box::new(move |notice| {
                let _ = notices.blocking_send(Notice::Input(match notice {
                    Seated(id, control) => Input::Guest(id, GuestNews::Seated(control)),
                    Joined(id, name) => Input::Guest(id, GuestNews::Joined(name)),
                    Left(id, lost) => Input::Guest(id, GuestNews::Left(lost)),
                }));
            });
            let gateway = Gateway::start(self.settings.clone(), listeners, &seats, notify);
            let gateway = gateway.context("cannot start to accept federates")?;
            Ok(Entrance { gateway, addresses, seats })
        };
        self.all.into_iter().map(open).collect::<Result<_>>().map(Entrances)
    }
}

/// The gateways through which foreign federates come in.
pub struct Entrances(Vec<Entrance>);

struct Entrance {
    gateway: Gateway,
    addresses: Vec<SocketAddr>,
    seats: Vec<ConnectionId>,
}

impl Entrances {
    pub fn gateway(&self, id: ConnectionId) -> Option<&Gateway> {
        Some(&self.0.iter().find(|it| it.seats.contains(&id))?.gateway)
    }

    /// The first address of each seat.
    pub fn addresses(&self) -> BTreeMap<ConnectionId, SocketAddr> {
        let seats = self.0.iter().flat_map(|it| it.seats.iter().map(|id| (*id, &it.addresses)));
        seats.filter_map(|(id, addresses)| Some((id, *addresses.first()?))).collect()
    }

    /// Lines that say where those whom others start are to connect.
    pub fn announcements(&self, federation: &Federation) -> Vec<String> {
        let mut lines = Vec::new();
        for Entrance { addresses, seats, .. } in &self.0 {
            let federate = seats.first().map(|id| &federation.federates[id.index()]);
            let Some(federate) = federate.filter(|it| it.command.is_empty()) else { continue };
            lines.extend(addresses.iter().map(|address| match federate.foreign {
                Some(Foreign::Served) => format!("listening on {address}"),
                _ => format!("waiting for {} on {address}", federate.name),
            }));
        }
        lines
    }

    /// What tells a foreign federate's process where to connect, and what its file says of it.
    pub fn environment(
        &self,
        federation: &Federation,
        id: ConnectionId,
    ) -> Vec<(&'static str, String)> {
        let Some(mut address) = self.addresses().remove(&id) else { return Vec::new() };
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let inherited = env::var(OVERRIDES).ok().filter(|it| !it.is_empty());
        let own = format!("connect.hostname={},connect.port={}", address.ip(), address.port());
        let federate = &federation.federates[id.index()];
        let params = serde_json::Value::from(federation.params_for(federate));
        vec![
            (OVERRIDES, inherited.map_or(own.clone(), |inherited| format!("{inherited},{own}"))),
            ("STANDFAST_ADDRESS", address.to_string()),
            ("STANDFAST_FEDERATION", federation.name.clone()),
            ("STANDFAST_FEDERATE", federate.name.clone()),
            ("STANDFAST_PARAMS", params.to_string()),
        ]
    }
}
