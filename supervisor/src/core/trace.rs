//! What `RUST_LOG` shows of the core, in a span for each federate.

use standfast_hla::{Call, ConnectionId, Delivery, words::Words};
use tracing::{Span, trace};

use super::Core;
use crate::stored::Entry;

/// A line is cut here. `standfast journal --json` has it whole.
const MOST_BYTES: usize = 400;

/// The span of everything that the supervisor does for this federate.
pub(crate) fn span(name: &str) -> Span {
    tracing::info_span!("federate", name)
}

/// Whether calls and deliveries are traced. If not, this is one relaxed load.
#[inline]
pub(super) fn is_on() -> bool {
    tracing::enabled!(tracing::Level::TRACE)
}

impl Core {
    pub(super) fn span(&self, id: ConnectionId) -> &Span {
        &self.spans[id.index()]
    }

    /// Traces an entry that is about to be applied.
    #[cold]
    pub(super) fn trace_entry(&self, entry: &Entry<'_>) {
        let id = entry.connection();
        match entry {
            Entry::Call(_, _, call) => {
                let names = self.state.ledger.executive.names(id);
                let words = Call::decode(call).map(|call| call.words(&names));
                self.trace_words(id, "calls", words.unwrap_or_default());
            }
            other => self.trace_words(id, "note:", Vec::from_iter(other.note())),
        }
    }

    #[cold]
    pub(super) fn trace_delivery(&self, to: ConnectionId, delivery: &Delivery) {
        let (verb, words) = delivery.words(&self.state.ledger.executive.names(to));
        self.trace_words(to, verb, words);
    }

    fn trace_words(&self, id: ConnectionId, verb: &str, all: Vec<Words>) {
        for words in all {
            trace!(parent: self.span(id), "{verb} {}", words.abridged(MOST_BYTES));
        }
    }
}
