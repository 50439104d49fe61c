//! Waiting as Python expects it: other threads run, and signals are answered.

use std::{cell::Cell, time::Duration};

use pyo3::prelude::*;
use standfast_link::{Ticket, Waiter, control::Attachment};
use standfast_virtual_fed::{
    Error, Result,
    host::{Host, Launched},
};

/// A signal may go to another thread, and then does not cut the wait short.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

thread_local! {
    /// What a signal handler raised, on its way out through the virtual federate.
    static INTERRUPTION: Cell<Option<PyErr>> = const { Cell::new(None) };
}

pub fn take_interruption() -> Option<PyErr> {
    INTERRUPTION.take()
}

/// Every wait of a federate comes through here, so no service has to release the GIL itself.
pub struct Interruptible(pub Launched);

impl Host for Interruptible {
    fn poll_attachment(&mut self) -> Option<Attachment> {
        self.0.poll_attachment()
    }

    fn wait(&mut self, bell: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()> {
        Python::attach(|py| {
            py.detach(|| self.0.wait(bell, timeout.min(LONGEST_WAIT)))?;
            py.check_signals().map_err(|raised| {
                INTERRUPTION.set(Some(raised));
                Error::Disconnected("a signal interrupted a call, so the model cannot go on".into())
            })
        })
    }

    fn now(&self) -> Duration {
        self.0.now()
    }

    fn warn(&self, text: &str) {
        self.0.warn(text);
    }
}
