//! A client's time in a seat: from `connect` until `disconnect`, or until it is lost.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use standfast_hla::ConnectionId;

use super::{
    Notice,
    client::{Client, Connection, Standing, State},
    lock,
    seat::{Line, Seat},
};
use crate::{
    refusal::{Refusal, Result},
    schema::Service,
    services::Ambassador,
    wire::{Message, Writer},
};

/// How often an idle client's thread looks at the clock.
const TICK: Duration = Duration::from_millis(250);

pub(super) struct Tenancy {
    pub id: ConnectionId,
    pub ambassador: Ambassador,
    line: Line,
}

fn failed(why: impl ToString) -> Refusal {
    Refusal::new("ConnectionFailed", why.to_string())
}

impl Client {
    pub(super) fn connect(
        self: &Arc<Self>,
        state: &mut State,
        service: Service,
        call: Message<'_>,
        out: &mut Writer,
    ) -> Result<()> {
        if state.tenancy.is_some() {
            return Err(Refusal::new("AlreadyConnected", "disconnect first"));
        }
        let (configuration, credentials) = match service {
            Service::ConnectWithCredentials => (Message::default(), call.message(1)?),
            _ => (call.message(1)?, call.message(2)?),
        };
        let settings = configuration.text(3)?;
        if !self.shared.settings.access.admits(credentials, settings) {
            return Err(Refusal::new("Unauthorized", "the password is missing or wrong"));
        }
        if !state.attended {
            let (client, thread) = (self.clone(), thread::Builder::new());
            thread.name("fedpro-pushes".into()).spawn(move || client.attend()).map_err(failed)?;
            state.attended = true;
        }
        let mut seat = lock(&self.shared.vacant).pop_front().ok_or_else(|| {
            failed(
                "the server has all the federates that it admits here; try again when one has left",
            )
        })?;
        match self.take(&mut seat, settings.contains("API.version=IEEE 1516-2010")) {
            Ok(tenancy) => state.tenancy = Some(tenancy),
            Err(refusal) => {
                self.release(seat, None);
                return Err(refusal);
            }
        }
        // A `ConfigurationResult`: the address was used, and the rest ignored.
        out.message(1, |result| result.put(2, &!configuration.bytes(2).is_empty()));
        Ok(())
    }

    fn take(&self, seat: &mut Seat, evolved: bool) -> Result<Tenancy> {
        let line = seat.line.take().map_or_else(Line::open, Ok).map_err(failed)?;
        self.set_standing(Standing::Seated(line.slot.clone()));
        // After the standing, so that `close` either finds this client or is found by it.
        self.shared.closed.get().map_or(Ok(()), |why| Err(failed(why)))?;
        (self.shared.notify)(Notice::Seated(seat.id, line.control.clone()));
        let fed = seat.fed.take().map_or_else(|| line.connect(), Ok).map_err(failed)?;
        let ambassador = Ambassador::new(fed, evolved, self.shared.settings.fom_dir.clone());
        Ok(Tenancy { id: seat.id, ambassador, line })
    }

    pub(super) fn disconnect(&self, state: &mut State) -> Result<()> {
        if state.tenancy.as_ref().is_some_and(|tenancy| tenancy.ambassador.is_joined()) {
            return Err(Refusal::new("FederateIsExecutionMember", "resign first"));
        }
        if let Some(Tenancy { id, ambassador, line }) = state.tenancy.take() {
            // A federate that is not joined makes only calls that the supervisor answers.
            self.release(Seat { id, line: Some(line), fed: Some(ambassador.fed) }, None);
        }
        Ok(())
    }

    /// Gives up the seat of a session that has ended.
    pub(super) fn vacate(&self, state: &mut State, why: &str) {
        let Some(Tenancy { id, ambassador, line }) = state.tenancy.take() else { return };
        let (lost, mut fed) = (ambassador.is_joined().then(|| why.into()), ambassador.fed);
        // Either answer shows that all that the client was told is done has been journaled. They
        // fail only when the run is over.
        let _ = match self.shared.settings.resigns_lost {
            true => fed.abandon(),
            false => fed.list_federation_executions().map(drop),
        };
        self.release(Seat { id, line: Some(line), fed: Some(fed) }, lost);
    }

    fn release(&self, seat: Seat, lost: Option<String>) {
        self.ring();
        self.set_standing(Standing::Left(Instant::now() + self.shared.settings.handshake));
        // Under the lock, so that this comes before the next tenant's notice, and that whoever
        // has heard of it finds the seat vacant.
        let mut vacant = lock(&self.shared.vacant);
        (self.shared.notify)(Notice::Left(seat.id, lost));
        vacant.push_back(seat);
    }

    /// Pushes callbacks, and keeps the session's time, for as long as it finds the client seated.
    fn attend(&self) {
        let mut tended = Instant::now();
        loop {
            let mut state = lock(&self.state);
            // Before anything is looked at, so that no ring goes unheard.
            let Some(slot) = self.slot() else {
                state.attended = false;
                return;
            };
            let ticket = slot.ticket();
            if let Some(why) = self.reason_to_end(&state) {
                return self.end(&mut state, &why);
            }
            let offline = !matches!(state.connection, Connection::Open(..));
            if offline || tended.elapsed() >= TICK {
                tended = Instant::now();
                if let Some(Err(error)) = state.tenancy.as_mut().map(|it| it.ambassador.fed.tend())
                {
                    return self.end(&mut state, &error.to_string());
                }
            }
            let more = self.push_callbacks(&mut state);
            drop(state);
            match more {
                // The lock is not fair, and calls must get their turn.
                true => thread::yield_now(),
                false => slot.listen(ticket, TICK),
            }
        }
    }

    fn reason_to_end(&self, state: &State) -> Option<String> {
        let grace = self.shared.settings.grace;
        self.shared.closed.get().cloned().or_else(|| match &state.connection {
            Connection::Broken(since, why) if since.elapsed() >= grace => {
                Some(format!("{why}, and it did not resume within {} s", grace.as_secs_f64()))
            }
            _ => None,
        })
    }
}
