//! Everything that follows from the journal alone.

use standfast_hla::{Call, ConnectionId, Delivery, Exception, Format, LogicalTime};
use standfast_rti::Executive;

use crate::{
    storage::results::Extent,
    stored::{Checkpoint, Entry},
};

/// The counts of one connection's streams.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Account {
    pub calls: u64,
    pub deliveries: u64,
    pub checkpoint: Option<Checkpoint>,
    pub results: Extent,
    pub ended: bool,
    /// The rules that its library follows.
    pub rules: Format,
}

impl Default for Account {
    fn default() -> Self {
        let (results, rules) = (Extent::default(), Format::V1);
        Self { calls: 0, deliveries: 0, checkpoint: None, results, ended: false, rules }
    }
}

impl Account {
    /// Whether the journal holds anything that its model has done.
    pub fn has_begun(&self) -> bool {
        self.calls > 0 || self.checkpoint.is_some()
    }
}

/// Why an entry has no place in the journal. The ledger is unchanged.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("{0}")]
    Malformed(String),
    #[error("{0}")]
    Illegal(Exception),
}

/// What applying an entry gives.
#[derive(Default)]
pub(crate) struct Effects {
    /// Each with its number in its receiver's stream.
    pub deliveries: Vec<(ConnectionId, u64, Delivery)>,
    pub row: Option<String>,
    pub empty_poll: bool,
    /// The call awaited a reply, and nobody else hears of it.
    pub question: bool,
    /// The call said that its model has granted itself this time.
    pub reached: Option<LogicalTime>,
    unnumbered: Vec<(ConnectionId, Delivery)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ledger {
    pub executive: Executive,
    pub accounts: Vec<Account>,
}

impl Ledger {
    /// Applies the entry of the record at `position`, replacing the content of `effects`.
    #[inline]
    pub fn apply(
        &mut self,
        entry: &Entry<'_>,
        position: u64,
        effects: &mut Effects,
    ) -> Result<(), Refusal> {
        effects.deliveries.clear();
        (effects.row, effects.empty_poll, effects.question) = (None, false, false);
        effects.reached = None;
        let from = entry.connection();
        let unknown = || Refusal::Malformed(format!("there is no connection {from}"));
        let account = self.accounts.get_mut(from.index()).ok_or_else(unknown)?;
        match *entry {
            Entry::Call(_, _, call) => {
                match Call::decode(call).map_err(|error| Refusal::Malformed(error.to_string()))? {
                    Call::Record { csv } => {
                        account.results.extend(csv.as_bytes());
                        effects.row = Some(csv);
                    }
                    Call::EmptyPoll => effects.empty_poll = true,
                    call => {
                        if let Call::RanAhead { stride, .. } = &call {
                            effects.reached = stride.reached.map(|reached| reached.time);
                        }
                        let (asks, out) = (call.awaits_reply(), &mut effects.unnumbered);
                        self.executive.handle_call(from, call, out).map_err(Refusal::Illegal)?;
                        effects.question = asks && out.iter().all(|(to, _)| *to == from);
                    }
                }
                account.calls += 1;
            }
            Entry::Checkpoint(_, progress, _) => {
                account.checkpoint = Some(Checkpoint { position, progress });
            }
            Entry::Rules(_, rules) => {
                if account.has_begun() || rules > self.executive.format() {
                    return Err(Refusal::Malformed(format!(
                        "{from} cannot take up format {rules}"
                    )));
                }
                account.rules = rules;
            }
            Entry::Errand(_, round, found) => {
                let found = found.map(|content| &content[..]);
                self.executive.handle_errand(round, found, &mut effects.unnumbered);
            }
            Entry::ReportPeriod(_) => {
                self.executive.handle_report_period(from, &mut effects.unnumbered)
            }
            Entry::WindowLimit(_, limit) => {
                self.executive.handle_window_limit(from, limit, &mut effects.unnumbered);
            }
            Entry::Disconnect(_) => {
                account.ended = true;
                self.executive.handle_disconnect(from, &mut effects.unnumbered);
            }
        }
        for (to, delivery) in effects.unnumbered.drain(..) {
            if let Some(account) = self.accounts.get_mut(to.index()).filter(|to| !to.ended) {
                effects.deliveries.push((to, account.deliveries, delivery));
                account.deliveries += 1;
            }
        }
        Ok(())
    }
}
