//! Who may read the page. Loopback keeps other machines out, but neither this machine's other
//! users nor the web sites in its browsers.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    net::{Ipv4Addr, SocketAddr},
    os::unix::fs::OpenOptionsExt,
    path::Path,
};

use nix::unistd::geteuid;

const TOKEN_FILE: &str = "monitor.token";
const TOKEN_DIGITS: usize = 32;

/// A run's secret. It is kept in the run folder, so a page or a scraper outlasts a resume.
pub fn token(folder: &Path) -> io::Result<String> {
    let path = folder.join(TOKEN_FILE);
    let sound = |it: &String| it.len() == TOKEN_DIGITS && it.bytes().all(|b| b.is_ascii_hexdigit());
    if let Some(token) = fs::read_to_string(&path).ok().filter(sound) {
        return Ok(token);
    }
    let mut random = [0; TOKEN_DIGITS / 2];
    File::open("/dev/urandom")?.read_exact(&mut random)?;
    let token = format!("{:032x}", u128::from_le_bytes(random));
    let mut file =
        File::options().write(true).create(true).truncate(true).mode(0o600).open(path)?;
    file.write_all(token.as_bytes()).map(|()| token)
}

/// Takes as long wherever they differ.
pub fn matches(token: &str, given: &str) -> bool {
    let difference = token.bytes().zip(given.bytes()).fold(0, |sum, (a, b)| sum | (a ^ b));
    token.len() == given.len() && difference == 0
}

/// Whether a `Host` header names this machine, and not a site whose name was pointed at it.
/// Any port will do, since a tunnel may change it.
pub fn is_local(host: &str) -> bool {
    let with_port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let name = with_port.map_or(host, |(name, _)| name);
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|local| name.eq_ignore_ascii_case(local))
}

/// Whether the socket at `peer` that is connected to our `port` belongs to this user.
pub fn is_own_user(peer: SocketAddr, port: u16) -> bool {
    let table = fs::read_to_string("/proc/net/tcp").unwrap_or_default();
    owner(&table, peer, port) == Some(geteuid().as_raw())
}

fn owner(table: &str, peer: SocketAddr, port: u16) -> Option<u32> {
    const ESTABLISHED: &str = "01";
    let SocketAddr::V4(peer) = peer else { return None };
    let spell = |ip: &Ipv4Addr, port| format!("{:08X}:{port:04X}", u32::from_ne_bytes(ip.octets()));
    let (from, to) = (spell(peer.ip(), peer.port()), spell(&Ipv4Addr::LOCALHOST, port));
    table.lines().find_map(|line| {
        let fields: Vec<_> = line.split_whitespace().collect();
        (fields.get(1..4)? == [&from[..], &to, ESTABLISHED]).then(|| fields.get(7)?.parse().ok())?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_endian = "little")]
    fn a_connections_owner_is_that_of_the_clients_end() {
        let table = "sl local_address rem_address st tx_queue rx_queue tr tm->when retrnsmt uid\n\
            0: 0100007F:0050 0100007F:1000 01 0:0 0:0 0 1000\n\
            1: 0100007F:1000 0100007F:0050 01 0:0 0:0 0 1001\n\
            2: 0100007F:1001 0100007F:0050 05 0:0 0:0 0 0\n";
        let of = |port| owner(table, (Ipv4Addr::LOCALHOST, port).into(), 0x50);
        // A socket that is closing shows as root's, whoever had it.
        assert_eq!([0x1000, 0x1001, 0x1002].map(of), [Some(1001), None, None]);
    }
}
