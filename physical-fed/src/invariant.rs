//! Broken invariants, which are panics: assertions, and arithmetic that overflows.
//!
//! A crash is recovered from, since its cause lies outside. A panic of the runtime's own logic is
//! not: the state that led to it cannot be trusted, so the run must stop and say what broke.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

thread_local!(static LOCATION: Cell<Option<String>> = const { Cell::new(None) });

/// What a panic said, and where if that is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broken(pub String);

impl Broken {
    /// Why the run stops, for a panic in `part`.
    pub fn explain(&self, part: &str) -> String {
        format!(
            "an invariant of {part} is broken: {}. The run stops rather than risk wrong results. \
             This is a fault in Standfast or in the machine's memory; keep the run folder, and \
             report it",
            self.0
        )
    }
}

/// Runs `logic`. After an error, nothing that it could change may be used again.
#[inline]
pub fn guard<T>(logic: impl FnOnce() -> T) -> Result<T, Broken> {
    panic::catch_unwind(AssertUnwindSafe(logic)).map_err(|payload| describe(&*payload))
}

#[cold]
fn describe(payload: &(dyn std::any::Any + Send)) -> Broken {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let said = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("it panicked");
    Broken(LOCATION.take().map_or(said.into(), |location| format!("{said}, at {location}")))
}

/// Lets [`guard`] say where. It sets the panic hook, so it is only for the runtime's own processes.
pub fn note_locations() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        LOCATION.set(info.location().map(|it| format!("{}:{}", it.file(), it.line())));
        earlier(info);
    }));
}
