//! `standfast serve`

use std::{
    net::{SocketAddr, ToSocketAddrs},
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::Result;
use standfast_hla::{SmolStr, fom::ObjectModel};
use standfast_launcher::{self as launcher, Endpoints, Launch, MonitorArgs};
use standfast_monitor::terminal::say;
use standfast_rti::Executive;
use standfast_run::{
    Manifest, RunFolder, SavesFolder,
    federation::{Federation, Fedpro},
    status::RunState,
};
use standfast_supervisor::storage::Folder;

/// Run the runtime alone, for federates that speak the HLA 4 Federate Protocol
#[derive(clap::Args)]
pub struct Args {
    /// Where to accept TCP, TLS and WebSocket; may be repeated [default: 127.0.0.1:15164, and with
    /// a certificate 127.0.0.1:15165]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    listen: Vec<SocketAddr>,
    /// Where the journal and the logs go [default: runs/served-N]
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
    /// Where federation saves go, so that a later server can restore them [default: the run folder]
    #[arg(long, value_name = "DIR")]
    saves: Option<PathBuf>,
    /// How many federates may be connected at once
    #[arg(long, value_name = "N", default_value_t = 64)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    max_federates: u16,
    /// How many physical federates to keep idle
    #[arg(long, value_name = "N", default_value_t = 2)]
    pool: u8,
    #[command(flatten)]
    fedpro: Fedpro,
    #[command(flatten)]
    monitor: MonitorArgs,
}

/// A host, with the standard port unless it has another. IPv4 is preferred, as some clients have
/// nothing else.
fn address(text: &str) -> Result<SocketAddr, String> {
    let found =
        text.to_socket_addrs().or_else(|_| (text, standfast_fedpro::PORT).to_socket_addrs());
    let found = found.ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "give a host and a port, such as 127.0.0.1:15164".into())
}

pub fn run(args: Args) -> Result<ExitCode> {
    let served = Federation::served(args.max_federates.into(), args.pool.into(), args.fedpro);
    let federation = Federation { saves: args.saves, ..served };
    let endpoints = Endpoints::bind(&federation, Path::new(""), &args.listen)?;
    let page = args.monitor.bind()?;
    let saves = SavesFolder::make(Path::new("serve"), &federation)?;
    let path = args.run_dir.map_or_else(|| RunFolder::reserve(&federation.name), Ok)?;
    let folder = RunFolder::create(&path)?;
    saves.link(&folder)?;

    let names: Vec<SmolStr> =
        federation.federates.iter().map(|it| it.name.as_str().into()).collect();
    let disk = Folder::open(folder.path().into())?;
    standfast_supervisor::create(&disk, Executive::without_federations(&names), names.len())?;
    let mut manifest = Manifest::new(federation);
    folder.write_manifest(&mut manifest, &ObjectModel::default())?;

    say(format_args!("serving in {}", folder.shown().display()));
    let status = launcher::launch(Launch {
        folder: &folder,
        federation: manifest.federation,
        programs: Vec::new(),
        inputs: Default::default(),
        faults: Default::default(),
        page,
        gateway: None,
        endpoints,
        earlier: None,
    })?;
    // Being stopped is how a server ends.
    let failed = status.state == RunState::Failed;
    let label = if failed { "error" } else { "stopped" };
    say(format_args!("{label}: {}", status.reason.unwrap_or_default()));
    Ok(ExitCode::from(u8::from(failed)))
}
