//! The example's own models, watched through `tracing`.

use std::{fmt::Debug, fs::File, io::Write};

use standfast_virtual_fed::{Federate, Result};
use tracing::{Event, Subscriber, field::Field};
use tracing_subscriber::{Layer, filter::Targets, layer::Context, prelude::*};

use crate::gate;

/// Runs `model`, writes each callback that this process hands it to `traces/<federate>`, and
/// passes a gate at each grant, named after its time.
pub fn traced(fed: &mut Federate, model: fn(&mut Federate) -> Result<()>) -> Result<()> {
    let federate = fed.name().to_owned();
    let file = File::create(format!("traces/{federate}")).unwrap();
    let callbacks = Targets::new().with_target("standfast::callbacks", tracing::Level::TRACE);
    tracing_subscriber::registry().with(Trace { federate, file }).with(callbacks).init();
    model(fed)
}

struct Trace {
    federate: String,
    file: File,
}

impl<S: Subscriber> Layer<S> for Trace {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut |_: &Field, message: &dyn Debug| {
            let line = format!("{message:?}\n");
            (&self.file).write_all(line.as_bytes()).unwrap();
            if let Some(time) = line.strip_prefix("grant ") {
                gate::pass(&self.federate, time.trim_end());
            }
        });
    }
}
