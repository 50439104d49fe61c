//! Holding a model at a chosen point, for as long as a test likes.

use std::{fmt::Display, fs, path::Path, process, thread, time::Duration};

/// Waits while the file `gates/<federate>@<label>` exists, and says so in one beside it. It makes
/// no call, so a replay cannot tell whether it waited.
pub fn pass(federate: &str, label: impl Display) {
    let gate = format!("gates/{federate}@{label}");
    if Path::new(&gate).exists() {
        let held = format!("{gate}.held-{}", process::id());
        fs::write(&held, "").unwrap();
        while Path::new(&gate).exists() {
            thread::sleep(Duration::from_millis(2));
        }
        fs::remove_file(held).unwrap();
    }
}
