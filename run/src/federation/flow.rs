//! The key `model`, which names a flow file.

use std::path::PathBuf;

use standfast_flow::Network;
use standfast_hla::TimeType;

use super::{
    Federate,
    source::{Item, Result},
};

/// What runs a federate that has a `model` and no `command`.
pub(super) const COMMAND: [&str; 2] = ["standfast", "flow-model"];

impl Federate {
    /// Whether it runs a command of the user's.
    pub fn has_code(&self) -> bool {
        self.command != COMMAND
    }
}

pub(super) fn model(item: Item<'_>) -> Result<PathBuf> {
    match item.string()? {
        "" => Err(item.expected("the path of a flow file")),
        path => Ok(path.into()),
    }
}

/// Checks the keys at the top that flow models depend on, if there are any.
pub(super) fn check_time(top: Item<'_>, time_type: TimeType) -> Result<()> {
    let federates = top.get("federate").and_then(Item::list).unwrap_or_default();
    let Some(model) = federates.into_iter().find_map(|table| table.get("model")) else {
        return Ok(());
    };
    if let Some(time) = top.get("time").filter(|_| time_type != TimeType::Float64) {
        return Err(time.error("flow models need HLAfloat64Time; remove this line"));
    }
    match top.get("end_time") {
        None => {
            Err(model.error("a flow model needs an end; add end_time = ... at the top of the file"))
        }
        Some(end) if end.number() < Some(Network::TIME_LIMIT) => Ok(()),
        Some(end) => Err(end.expected(format!("below {} for flow models", Network::TIME_LIMIT))),
    }
}
