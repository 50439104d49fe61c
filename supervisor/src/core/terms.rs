//! Agreeing with a model's library on the link's version, and on the rules that its calls follow.
//!
//! A library may be older or newer than its run, and may be changed between two starts of its
//! model. A replay must still repeat the journaled calls. So the rules are chosen before the model's
//! first call, as the newest that both the library and the run know, and are journaled.

use standfast_hla::{ConnectionId, Format};
use standfast_link::{
    Writer,
    protocol::{Greeting, Receipt, Terms, VERSION},
};

use super::Core;
use crate::{Fatal, recovery::unreplayable, stored::Entry};

impl Core {
    /// The version of the link that `id` speaks, once it has greeted.
    pub fn link_version(&self, id: ConnectionId) -> Option<u32> {
        self.ports[id.index()].attached.as_ref()?.version
    }

    /// Answers the greeting of a process of `id`.
    pub(super) fn offer_terms(
        &self,
        id: ConnectionId,
        greeting: &Greeting,
        receipts: &mut Writer,
    ) -> Result<Terms, Fatal> {
        let account = &self.state.ledger.accounts[id.index()];
        let known = Format::try_from(greeting.format).unwrap_or(Format::CURRENT);
        let newest = known.min(self.state.ledger.executive.format());
        let format = if account.has_begun() { account.rules } else { newest };
        // A process that is under way has made calls by the rules that it names.
        if format > known || (greeting.progress.is_some() && format != known) {
            return Err(Fatal(format!(
                "{} has made its calls in format {format}, and is now built with a library that \
                 makes them in format {known}; build it with this release of Standfast, then resume",
                self.name(id)
            )));
        }
        let terms = Terms { version: greeting.version.min(VERSION), format };
        if greeting.expects_terms() {
            receipts.push(&Receipt::Terms(terms));
        }
        Ok(terms)
    }

    /// Journals the rules that `id` follows, unless the journal says so already.
    pub(super) fn keep_rules(&mut self, id: ConnectionId, rules: Format) -> Result<(), Fatal> {
        if self.state.ledger.accounts[id.index()].rules == rules {
            return Ok(());
        }
        let position = self.position();
        self.commit(&Entry::Rules(id, rules)).map_err(|refusal| unreplayable(position, refusal))
    }
}
