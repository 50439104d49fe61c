//! The trace that `RUST_LOG` asks for, without any code in the model.
//!
//! The library never sets the process's `tracing` subscriber, as the model may want to. It keeps one
//! of its own, and uses that only while the model has none.

use std::sync::OnceLock;

use standfast_hla::{
    Call, Callback, ObjectHandle, Reply, SmolStr,
    fom::ObjectModel,
    words::{Names, Words},
};
use tracing::{
    Dispatch, Level, Span, dispatcher, level_filters::LevelFilter, subscriber::NoSubscriber,
};
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::Federate;

const CALLS: &str = "standfast::calls";
pub(crate) const CALLBACKS: &str = "standfast::callbacks";
/// A line is cut here. `standfast journal --json` has it whole.
const MOST_BYTES: usize = 400;

/// Set if `RUST_LOG` is.
static OWN: OnceLock<(Dispatch, Span)> = OnceLock::new();

/// What `RUST_LOG` asks for, added to `targets`. A bare level is for Standfast's own targets, so
/// that the libraries under it stay quiet.
pub fn asked(targets: Targets) -> Option<Targets> {
    let asked: Targets =
        std::env::var("RUST_LOG").ok().filter(|it| !it.is_empty())?.parse().ok()?;
    let bare = asked.default_level().map(|level| ("standfast", level));
    Some(targets.with_targets(bare).with_targets(asked.iter()))
}

/// A subscriber that writes what `targets` lets through to standard error.
pub fn subscriber(targets: Targets) -> Dispatch {
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
    tracing_subscriber::registry().with(lines.log_internal_errors(false)).with(targets).into()
}

fn has_subscriber() -> bool {
    dispatcher::get_default(|current| !current.is::<NoSubscriber>())
}

/// One relaxed load, which is all that tracing costs while it is off.
#[inline]
fn may_trace() -> bool {
    Level::TRACE <= LevelFilter::current()
}

/// Runs `write` under the library's own subscriber, if that is in use. Says whether it did.
fn with_own(write: impl FnOnce()) -> bool {
    let own = OWN.get().filter(|_| !has_subscriber());
    own.map(|(own, span)| dispatcher::with_default(own, || span.in_scope(write))).is_some()
}

impl Federate {
    /// For the federate that this process was launched as.
    #[doc(hidden)]
    pub fn start_trace(&self) {
        if let Some(own) = asked(Targets::new()).filter(|_| !has_subscriber()).map(subscriber) {
            let span = || tracing::info_span!("federate", name = self.name());
            OWN.get_or_init(|| (own.clone(), dispatcher::with_default(&own, span)));
        }
        let (pid, time, replaying) =
            (std::process::id(), self.logical_time(), self.stream.is_replaying());
        let write = || tracing::info!(pid, %time, replaying, "connected");
        if !with_own(write) && has_subscriber() {
            write();
        }
    }

    #[inline]
    pub(crate) fn trace_call(&self, call: &Call) {
        if may_trace() {
            self.write_call(call);
        }
    }

    /// The model's own subscriber hears of a callback when the model does, from its `Event`.
    #[inline]
    pub(crate) fn trace_callback(&self, callback: &Callback) {
        if may_trace() {
            self.write_callback(callback);
        }
    }

    #[cold]
    fn write_call(&self, call: &Call) {
        let write = || {
            if tracing::enabled!(target: CALLS, Level::TRACE) {
                for words in call.words(&Known(self)) {
                    tracing::trace!(target: CALLS, "{}", self.line("calls", &words));
                }
            }
        };
        if !with_own(write) && has_subscriber() {
            write();
        }
    }

    #[cold]
    fn write_callback(&self, callback: &Callback) {
        with_own(|| {
            let is_news = !matches!(callback, Callback::Reply(Ok(Reply::Done)));
            if is_news && tracing::enabled!(target: CALLBACKS, Level::TRACE) {
                for words in callback.words(&Known(self)) {
                    tracing::trace!(target: CALLBACKS, "{}", self.line("gets", &words));
                }
            }
        });
    }

    fn line(&self, verb: &str, words: &Words) -> String {
        let replayed = if self.stream.is_replaying() { " (replay)" } else { "" };
        format!("at {}{replayed} {verb} {}", self.logical_time(), words.abridged(MOST_BYTES))
    }
}

struct Known<'a>(&'a Federate);

impl Names for Known<'_> {
    fn model(&self) -> Option<&ObjectModel> {
        Some(&self.0.mirror().ok()?.model)
    }

    fn object(&self, object: ObjectHandle) -> Option<SmolStr> {
        Some(self.0.mirror().ok()?.object(object).ok()?.name.clone())
    }
}
