//! The few calls that most models need, made of the standard's services.

use std::time::Duration;

use standfast_hla::{
    AdvanceKind, Call, Callback, ExceptionKind, Format, InteractionClassHandle, LogicalTime,
    ObjectClassHandle, ObjectHandle, ResignAction,
};

use crate::{Event, EventKind, Federate, Named, Result, federate::expelled, saving::interrupts};

impl Federate {
    /// Declares that this federate sends interactions of a class.
    pub fn publish_interaction(&mut self, class: impl Named<InteractionClassHandle>) -> Result<()> {
        self.publish_interaction_class(class)
    }

    /// Asks for the interactions of a class and its subclasses.
    pub fn subscribe_interaction(
        &mut self,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        self.warnings.unsynchronized = true;
        self.subscribe_interaction_class(class)
    }

    /// Declares that this federate registers objects of a class, and updates all their attributes.
    pub fn publish_object(&mut self, class: impl Named<ObjectClassHandle>) -> Result<()> {
        let (class, attributes) = self.whole_class(class)?;
        self.tell(&Call::PublishObjectClassAttributes { class, attributes })
    }

    /// Asks for every attribute of the objects of a class and its subclasses.
    pub fn subscribe_object(&mut self, class: impl Named<ObjectClassHandle>) -> Result<()> {
        let (class, attributes) = self.whole_class(class)?;
        self.warnings.unsynchronized = true;
        self.tell(&Call::SubscribeObjectClassAttributes { class, attributes })
    }

    fn whole_class(
        &self,
        class: impl Named<ObjectClassHandle>,
    ) -> Result<(ObjectClassHandle, Vec<standfast_hla::AttributeHandle>)> {
        let model = &self.mirror()?.model;
        let class = class.resolve(model)?;
        Ok((class, model.attributes_of(class).collect()))
    }

    /// Registers an object under a name, which it reserves first.
    pub fn register_object(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        name: &str,
    ) -> Result<ObjectHandle> {
        let mirror = self.mirror()?;
        let class = class.resolve(&mirror.model)?;
        mirror.declarations.check_register(&mirror.model, class)?;
        if !mirror.is_reserved(name) {
            self.reserve_object_instance_name(name)?;
            let answer = self.await_callback(|callback| {
                matches!(callback, Callback::ObjectInstanceNameReservationSucceeded { name: it }
                    | Callback::ObjectInstanceNameReservationFailed { name: it } if it == name)
            })?;
            if matches!(answer, Callback::ObjectInstanceNameReservationFailed { .. }) {
                let detail = format!("another federate has taken the name {name:?}");
                return Err(ExceptionKind::ObjectInstanceNameInUse.because(detail).into());
            }
        }
        self.register_object_instance_with_name(class, name)
    }

    /// Becomes time-regulating with this lookahead, and time-constrained, and waits for both.
    pub fn enable_time(&mut self, lookahead: impl Into<LogicalTime>) -> Result<()> {
        let asked_at = self.logical_time();
        self.enable_time_regulation(lookahead)?;
        self.await_callback(|it| matches!(it, Callback::TimeRegulationEnabled { .. }))?;
        self.note_start(asked_at);
        self.enable_time_constrained()?;
        self.await_callback(|it| matches!(it, Callback::TimeConstrainedEnabled { .. })).map(drop)
    }

    /// Waits until every federate of the federation file has reached `label`, or has left. Call
    /// it after declaring and enabling time, so that nobody starts before the others listen.
    /// Afterwards it knows the objects that were registered before, of the classes it subscribes to.
    pub fn synchronize(&mut self, label: &str) -> Result<()> {
        self.mirror_mut()?;
        if self.session.saving.point.take_if(|interrupted| interrupted == label).is_none() {
            self.tell(&Call::Synchronize { label: label.into() })?;
        }
        let ending = self.await_callback(|it| match it {
            Callback::FederationSynchronized { label: done, .. } => done == label,
            other => interrupts(other),
        })?;
        if let Callback::Save(initiation) = ending {
            self.session.saving.point = Some(label.into());
            self.session.saving.stage.follow(&initiation);
            self.session.saving.stage.check_free()?;
        }
        let announcement = self.session.set_aside.iter().position(
            |it| matches!(it, Callback::AnnounceSynchronizationPoint { label: it, .. } if it == label),
        );
        announcement.and_then(|index| self.session.set_aside.remove(index));
        if self.format() >= Format::V2
            && let Some(mirror) = &mut self.session.mirror
        {
            mirror.foresee(&mut self.session.set_aside);
        }
        Ok(())
    }

    /// Advances to `time`, and returns the messages up to and at it: `timeAdvanceRequest`.
    pub fn advance_to(&mut self, time: impl Into<LogicalTime>) -> Result<Vec<Event>> {
        self.advance(AdvanceKind::Time, time)
    }

    /// Advances to the next message, or to `time` if that comes first, and returns the messages of
    /// that moment: `nextMessageRequest`. Infinity stands for the final time.
    pub fn next_event(&mut self, time: impl Into<LogicalTime>) -> Result<Vec<Event>> {
        self.advance(AdvanceKind::NextMessage, time)
    }

    /// Makes any of the advance requests, waits for the grant, and returns the messages before it.
    pub fn advance(
        &mut self,
        kind: AdvanceKind,
        time: impl Into<LogicalTime>,
    ) -> Result<Vec<Event>> {
        let time = time.into();
        match self.advance_ahead(kind, time)? {
            true => Ok(Vec::new()),
            false => self.advance_by_callbacks(kind, time),
        }
    }

    /// Makes an advance if the window covers it and it brings no message. Says whether it did.
    #[doc(hidden)]
    #[inline]
    pub fn advance_ahead(&mut self, kind: AdvanceKind, time: LogicalTime) -> Result<bool> {
        let granted =
            match self.session.saving.has_interrupted_advance() || self.has_preview_until(time) {
                true => None,
                false => self.request_ahead(kind, time)?,
            };
        let granted = granted.zip(self.session.mirror.as_mut());
        Ok(granted.map(|(time, mirror)| mirror.clock.grant(time)).is_some())
    }

    fn advance_by_callbacks(&mut self, kind: AdvanceKind, time: LogicalTime) -> Result<Vec<Event>> {
        let mut events = self.begin_advance(kind, time)?;
        loop {
            let event = match self.take_whole(None)? {
                Some(bulk @ Callback::ReflectInBulk { .. }) => {
                    Event::accept_each(bulk, self.mirror_mut()?, &mut events);
                    continue;
                }
                other => other.and_then(|callback| self.present(callback)),
            };
            let Some(event) = event else { continue };
            if matches!(
                event.callback(),
                Callback::TimeAdvanceGrant { .. } | Callback::FlushQueueGrant { .. }
            ) {
                self.events_expected = events.len();
                self.note_received(&events);
                return Ok(events);
            }
            if interrupts(event.callback()) {
                return self.interrupt_advance(events);
            }
            if let Callback::FederateResigned { reason } = event.callback() {
                return Err(expelled(reason));
            }
            if self.session.reports_callbacks || event.kind() != EventKind::Other {
                events.push(event);
            }
        }
    }

    /// Has advances return every callback, such as discoveries, and not only messages. In which
    /// advance such a callback comes is a race, so results must not depend on that.
    pub fn report_callbacks(&mut self, all: bool) {
        self.session.reports_callbacks = all;
    }

    /// Waits for the next callback of any kind.
    #[inline]
    pub fn next_callback(&mut self) -> Result<Event> {
        loop {
            if let Some(event) = self.next_within(None)? {
                return Ok(event);
            }
        }
    }

    /// The next callback of any kind, if one comes within `timeout`. A replay gets the same
    /// answer, without the wait.
    pub fn evoke_callback(&mut self, timeout: Duration) -> Result<Option<Event>> {
        if self.session.callbacks_disabled {
            self.check_usable()?;
            return Ok(self.mirror().map(|_| None)?);
        }
        self.next_within(Some(timeout))
    }

    #[inline]
    fn next_within(&mut self, timeout: Option<Duration>) -> Result<Option<Event>> {
        self.mirror()?;
        while let Some(callback) = self.take(timeout)? {
            if let Some(event) = self.present(callback) {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// Draws the consequences of a callback, and wraps it if the model is to get it.
    #[inline]
    pub(crate) fn present(&mut self, callback: Callback) -> Option<Event> {
        if let Callback::Save(callback) = &callback {
            self.session.saving.stage.follow(callback);
        }
        let event = Event::accept(callback, self.session.mirror.as_mut()?)?;
        if matches!(event.callback(), Callback::FederateResigned { .. }) {
            self.leave();
        }
        Some(event)
    }

    /// Leaves the federation, if joined. Its objects stay, unowned, so that when it leaves makes
    /// no difference to what the others see.
    pub fn resign(&mut self) -> Result<()> {
        match self.session.mirror {
            Some(_) => {
                let action = ResignAction::UnconditionallyDivestAttributes;
                match self.resign_federation_execution(action) {
                    Err(error)
                        if error.kind() == Some(ExceptionKind::OwnershipAcquisitionPending) =>
                    {
                        self.ask(&Call::CancelAllAcquisitions)?;
                        self.resign_federation_execution(action)
                    }
                    Err(_) if self.session.mirror.is_none() => Ok(()),
                    outcome => outcome,
                }
            }
            // Any reply shows that the rows recorded since resigning are journaled.
            None => match self.ask(&Call::QueryGalt) {
                Err(error) if error.kind().is_none() => Err(error),
                _ => Ok(()),
            },
        }
    }
}
