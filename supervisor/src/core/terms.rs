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

#[cfg(test)]
mod tests {
    use std::{io, sync::Arc};

    use serde_bytes::Bytes;
    use standfast_hla::Call;
    use standfast_link::{
        Bell, Link,
        protocol::{OLDEST_VERSION, Progress, Up, encode},
    };
    use standfast_rti::Executive;
    use tempfile::TempDir;

    use super::*;
    use crate::{
        core::Settings,
        storage::{Folder, Parts, Store},
    };

    const ANN: ConnectionId = ConnectionId(0);
    const RELEASED: Up<'_> = Up::Hello(None);
    const TODAYS: Up<'_> = library(VERSION, Format::CURRENT.number());

    const fn library(version: u32, format: u8) -> Up<'static> {
        Up::Greeting(Greeting { version, format, progress: None })
    }

    struct NoStore;

    impl Store for NoStore {
        fn load(&mut self) -> Option<Parts> {
            None
        }

        fn save(&mut self, _: &Parts) -> io::Result<()> {
            Ok(())
        }
    }

    fn new_run(format: Format) -> TempDir {
        let run = TempDir::new().unwrap();
        let executive = Executive::without_federations(&["ann".into()]).in_format(format);
        crate::create(&Folder::open(run.path().into()).unwrap(), executive, 1).unwrap();
        run
    }

    /// Resumes `run` with a model that greets, and perhaps makes its first call. Returns the link's
    /// version, and the rules that the model is told, if it is told any.
    fn resume(
        run: &TempDir,
        greeting: &Up<'_>,
        calls: bool,
    ) -> Result<(u32, Option<Format>), Fatal> {
        let settings = Settings {
            without_windows: Default::default(),
            names: vec!["ann".into()],
            foreign: Default::default(),
            journal: true,
            buffer_bytes: 1 << 20,
            segment_bytes: 1 << 20,
            thorough: true,
        };
        let disk = Arc::new(Folder::open(run.path().into())?);
        let (mut core, _) = Core::recover(disk, &mut NoStore, settings, Bell::private())?;
        let link = Link::private(Bell::private(), Bell::private(), 4096);
        let mut model = link.lower().unwrap();
        core.handle_attach(ANN, 1, link.upper().unwrap());
        model.calls.push(greeting);
        if calls {
            model.calls.push(&Up::Call(Progress::default(), Bytes::new(&encode(&Call::EmptyPoll))));
        }
        model.calls.flush().unwrap();
        while core.turn()? {}
        let rules = match model.receipts.next_message().unwrap() {
            Some(Receipt::Terms(terms)) => Some(terms.format),
            Some(Receipt::Welcome { .. }) => None,
            other => panic!("it is answered by {other:?}"),
        };
        Ok((core.link_version(ANN).unwrap(), rules))
    }

    #[test]
    fn a_library_follows_the_newest_rules_that_it_and_its_run_know() {
        for format in Format::ALL {
            assert_eq!(resume(&new_run(format), &RELEASED, true), Ok((OLDEST_VERSION, None)));
            for greeting in [TODAYS, library(VERSION + 1, 99)] {
                assert_eq!(resume(&new_run(format), &greeting, true), Ok((VERSION, Some(format))));
            }
        }
    }

    #[test]
    fn a_rebuilt_model_keeps_the_rules_of_its_first_call() {
        let run = new_run(Format::CURRENT);
        assert_eq!(resume(&run, &TODAYS, false), Ok((VERSION, Some(Format::CURRENT))));
        assert_eq!(resume(&run, &RELEASED, true), Ok((OLDEST_VERSION, None)));
        assert_eq!(resume(&run, &TODAYS, false), Ok((VERSION, Some(Format::V1))));
    }

    #[test]
    fn a_library_that_lacks_the_rules_of_its_model_is_refused() {
        let run = new_run(Format::V2);
        resume(&run, &TODAYS, true).unwrap();
        let Fatal(why) = resume(&run, &RELEASED, false).unwrap_err();
        assert!(why.starts_with("ann has made its calls in format 2, and is now built"), "{why}");
        assert_eq!(resume(&run, &TODAYS, false), Ok((VERSION, Some(Format::V2))));
    }
}
