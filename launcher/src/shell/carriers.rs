//! What takes a model to another host, and where its agent dials in.

use std::{env, io};

use anyhow::Result;
use standfast_cluster::{Carrier, Gateway};
use standfast_run::{
    bad_input,
    federation::{Federate, Federation, Network, Placement},
};

use crate::core::Place;

/// Starts to listen for remote models, if the file asks for that.
pub fn open_gateway(federation: &Federation) -> Result<Option<Gateway>> {
    let Network { listen, advertise } = &federation.network;
    let open = |listen| {
        Gateway::open(listen, advertise.as_deref()).map_err(|error| {
            bad_input(format!(
                "cannot listen at {listen}: {error}; `listen` must be an address of this machine, \
                 with a free port or port 0"
            ))
        })
    };
    listen.as_deref().map(open).transpose()
}

/// What starts the agent of `federate` at `place`, unless that is this machine. If Slurm chooses
/// the node, it is to `avoid` these.
pub fn carrier(
    federate: &Federate,
    place: &Place,
    avoid: &[String],
) -> io::Result<Option<Carrier>> {
    let Placement { options, agent, .. } = &federate.placement;
    let agent = || match agent {
        Some(agent) => Ok(agent.clone()),
        // The kernel adds that to the path of a program that has been installed anew.
        None => env::current_exe()
            .map(|own| own.to_string_lossy().trim_end_matches(" (deleted)").to_owned()),
    };
    Ok(match place {
        Place::Local => None,
        Place::Ssh(host) => Some(Carrier::ssh(host, options, &agent()?)),
        Place::Slurm(node) => {
            let choice = node.as_ref().map(|node| format!("--nodelist={node}"));
            let choice = choice.or_else(|| exclusion(avoid, options));
            let options: Vec<_> = options.iter().cloned().chain(choice).collect();
            Some(Carrier::slurm(&federate.name, &options, &agent()?))
        }
    })
}

/// The option that keeps `srun` off `nodes`. It heeds only its last such option, so this also
/// names the nodes that the user's `options` exclude.
fn exclusion(nodes: &[String], options: &[String]) -> Option<String> {
    let value = |index: usize| match options[index].as_str() {
        "-x" | "--exclude" => options.get(index + 1).map(String::as_str),
        option => option.strip_prefix("--exclude=").or(option.strip_prefix("-x")),
    };
    let given = (0..options.len()).rev().find_map(value);
    let all = Vec::from_iter(nodes.iter().map(String::as_str).chain(given));
    (!nodes.is_empty()).then(|| format!("--exclude={}", all.join(",")))
}

#[test]
fn avoiding_a_node_keeps_what_the_user_has_excluded() {
    for given in ["--exclude=n[1-3]", "--exclude n[1-3]", "-x n[1-3]", "-x n0 -xn[1-3]"] {
        let options = format!("--exclusive {given} --mem=1G");
        let options = Vec::from_iter(options.split(' ').map(String::from));
        assert_eq!(exclusion(&["a".into()], &options).unwrap(), "--exclude=a,n[1-3]");
        assert_eq!(exclusion(&[], &options), None);
    }
}
