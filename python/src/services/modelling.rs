//! The few calls that most models need.

use std::time::Duration;

use pyo3::prelude::*;
use standfast_virtual_fed::hla::AdvanceKind;

use crate::{
    arguments::{Key, Time},
    error::{Result, usage},
    event,
    federate::Services,
};

#[pymethods]
impl Services {
    /// Declares that this federate sends interactions of a class.
    fn publish_interaction(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.publish_interaction(interaction_class)?)
    }

    /// Asks for the interactions of a class and its subclasses.
    fn subscribe_interaction(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.subscribe_interaction(interaction_class)?)
    }

    /// Declares that this federate registers objects of a class, and updates all their attributes.
    fn publish_object(&self, object_class: Key) -> Result<()> {
        Ok(self.lock()?.publish_object(object_class)?)
    }

    /// Asks for every attribute of the objects of a class and its subclasses.
    fn subscribe_object(&self, object_class: Key) -> Result<()> {
        Ok(self.lock()?.subscribe_object(object_class)?)
    }

    /// Registers an object under a name, which it reserves first.
    fn register_object(&self, object_class: Key, name: &str) -> Result<u64> {
        Ok(self.lock()?.register_object(object_class, name)?.0)
    }

    /// Becomes time-regulating with this lookahead, and time-constrained, and waits for both.
    fn enable_time(&self, lookahead: Time) -> Result<()> {
        self.timed(|fed| Ok(fed.enable_time(lookahead.0)?))
    }

    /// Waits until every federate of the federation file has reached `label`, or has left. Call it
    /// after declaring and enabling time, so that nobody starts before the others listen.
    fn synchronize(&self, label: &str) -> Result<()> {
        Ok(self.lock()?.synchronize(label)?)
    }

    /// Advances to `time`, and returns the messages up to and at it: `timeAdvanceRequest`.
    fn advance_to(&self, py: Python<'_>, time: Time) -> Result<Vec<Py<PyAny>>> {
        self.advance(py, AdvanceKind::Time, time)
    }

    /// Advances to the next message, or to `time` if that comes first, and returns the messages of
    /// that moment: `nextMessageRequest`. Infinity stands for the final time.
    fn next_event(&self, py: Python<'_>, time: Time) -> Result<Vec<Py<PyAny>>> {
        self.advance(py, AdvanceKind::NextMessage, time)
    }

    /// `next_event` to a later time, if the window covers that. Says whether it did.
    fn _run_ahead(&self, time: Time) -> Result<bool> {
        self.timed(|fed| {
            Ok(time.0 > fed.logical_time()
                && fed.advance_ahead(AdvanceKind::NextMessage, time.0)?)
        })
    }

    fn _report_before_pause(&self) -> Result<()> {
        Ok(self.lock()?.report_before_pause()?)
    }

    /// Has advances return every callback, such as discoveries, and not only messages. In which
    /// advance such a callback comes is a race, so results must not depend on that.
    #[pyo3(signature = (all = true))]
    fn report_callbacks(&self, all: bool) -> Result<()> {
        self.lock().map(|mut fed| fed.report_callbacks(all))
    }

    /// Waits for the next callback of any kind.
    fn next_callback(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        self.timed(|fed| {
            let event = fed.next_callback()?;
            Ok(event::convert(py, &event)?)
        })
    }

    /// The next callback of any kind, or None if none comes in time. A replay gets the same answer,
    /// without the wait.
    fn evoke_callback(&self, py: Python<'_>, seconds: f64) -> Result<Option<Py<PyAny>>> {
        let event = self.timed(|fed| Ok(fed.evoke_callback(timeout(seconds)?)?))?;
        Ok(event.map(|it| event::convert(py, &it)).transpose()?)
    }

    /// The callbacks that are there, up to 1,024, after waiting up to `seconds` for the first.
    fn evoke_multiple_callbacks(&self, py: Python<'_>, seconds: f64) -> Result<Vec<Py<PyAny>>> {
        let events = self.timed(|fed| Ok(fed.evoke_multiple_callbacks(timeout(seconds)?)?))?;
        events.iter().map(|it| Ok(event::convert(py, it)?)).collect()
    }

    /// Has evoking return nothing while the callbacks stay queued. A call that waits still takes them.
    fn disable_callbacks(&self) -> Result<()> {
        Ok(self.lock()?.disable_callbacks()?)
    }

    /// Undoes `disable_callbacks`.
    fn enable_callbacks(&self) -> Result<()> {
        Ok(self.lock()?.enable_callbacks()?)
    }

    /// Leaves the federation, if joined. Its objects stay, unowned, so that when it leaves makes no
    /// difference to what the others see.
    fn resign(&self) -> Result<()> {
        Ok(self.lock()?.resign()?)
    }
}

impl Services {
    fn advance(&self, py: Python<'_>, kind: AdvanceKind, time: Time) -> Result<Vec<Py<PyAny>>> {
        self.timed(|fed| {
            let events = fed.advance(kind, time.0)?;
            events.iter().map(|it| Ok(event::convert(py, it)?)).collect()
        })
    }
}

fn timeout(seconds: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(seconds)
        .map_err(|_| usage(format!("cannot wait for {seconds} seconds")))
}
