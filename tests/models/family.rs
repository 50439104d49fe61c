//! A model with child processes.

use std::process::Command;

use nix::{
    sys::wait::{WaitStatus, waitpid},
    unistd::{ForkResult, fork},
};
use standfast_virtual_fed::{Error, Federate, Result};

/// Each day it forks a child that tries to use the federate. In the end it starts one that joins.
#[allow(unsafe_code)]
pub fn parent(fed: &mut Federate) -> Result<()> {
    fed.enable_time(1.0)?;
    for day in 1..=5 {
        fed.record(&[("day", &day)])?;
        // SAFETY: the only other thread waits for the launcher, and holds no lock that is used here.
        match unsafe { fork() }.unwrap() {
            ForkResult::Parent { child } => {
                assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)));
            }
            ForkResult::Child => {
                let outcomes = [
                    fed.record(&[("day", &"child")]),
                    fed.advance_to(100).map(drop),
                    fed.next_callback().map(drop),
                    fed.resign(),
                    Federate::connect().map(drop),
                ];
                let refused = outcomes.iter().all(|it| matches!(it, Err(Error::Usage(_))));
                std::process::exit(i32::from(!refused));
            }
        }
        fed.advance_to(day)?;
    }
    let started = Command::new(std::env::current_exe().unwrap()).arg("loner").output().unwrap();
    let said = String::from_utf8_lossy(&started.stderr);
    assert!(!started.status.success() && said.contains("the process that joined"), "{said}");
    Ok(())
}
