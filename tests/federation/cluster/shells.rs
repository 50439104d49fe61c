//! Login shells other than sh.

use std::{fs, process::Command};

use standfast_cluster::Carrier;

use super::{bridge, shell};
use crate::harness::Site;

#[test]
#[ignore = "needs tests/cluster/check"]
fn every_login_shell_finds_the_agent_and_tells_how_it_ended() {
    bridge();
    let site = Site::new();
    let agent = site.path(r#"it's a "path"! \\ \' $HOME *"#);
    let carrier = Carrier::ssh("host", &[], agent.to_str().unwrap());
    let line = carrier.command.get_args().last().unwrap();
    site.write("agent", "#!/bin/sh\n[ \"$*\" = agent ] && eval \"$ENDING\"");
    shell(&format!("chmod +x {}", site.path("agent").display()));
    fs::rename(site.path("agent"), &agent).unwrap();
    for login in ["sh", "bash", "tcsh", "fish", "zsh"] {
        for (ending, code) in [("exit 0", 0), ("exit 3", 3), ("kill -KILL $$", 137)] {
            let mut sshd = Command::new(login);
            sshd.arg("-c").arg(line).env("ENDING", ending).env("HOME", site.path(""));
            let output = sshd.output().unwrap();
            assert_eq!(output.status.code(), Some(code), "{login}: {output:?}");
        }
    }
}
