//! What a model gets from an advance.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Callback, Envelope, Exception, ExceptionKind, Extent, LogicalTime, ObjectClassHandle,
    ObjectHandle, Packed, RetractionHandle, Update, callbacks,
    encoding::{self, Decode},
    fom::ObjectModel,
};

use crate::{Result, mirror::Mirror};

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// `receiveInteraction`, or `receiveDirectedInteraction` if it has an [`Event::object`]
    Interaction,
    /// `reflectAttributeValues`
    Reflection,
    /// `removeObjectInstance`
    Removal,
    /// `requestRetraction`
    Retraction,
    /// Any other callback; see [`Event::callback`].
    Other,
}

/// A callback, with the object model at hand to read it by.
#[derive(Clone)]
pub struct Event {
    source: Arc<Source>,
    /// The object that it is about, with its known class and its name.
    object: Option<(ObjectHandle, ObjectClassHandle, SmolStr)>,
    /// Set if it is one of the reflections that came in bulk, and share their source.
    part: Option<Part>,
}

struct Source {
    callback: Callback,
    model: Arc<ObjectModel>,
}

#[derive(Clone)]
struct Part {
    offset: usize,
    /// Made only if the model asks for it.
    callback: OnceLock<Box<Callback>>,
}

/// An event that the mirror has seen and the model has not, as a checkpoint or a save holds it.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredEvent(Packed, Option<(ObjectHandle, ObjectClassHandle, SmolStr)>);

impl StoredEvent {
    pub fn load(self, model: &Arc<ObjectModel>) -> Result<Event> {
        let callback = self.0.unpack().map_err(standfast_link::Corrupt::from)?;
        Ok(Event { source: Source::new(callback, model), object: self.1, part: None })
    }
}

impl Source {
    #[inline]
    fn new(callback: Callback, model: &Arc<ObjectModel>) -> Arc<Self> {
        Arc::new(Self { callback, model: model.clone() })
    }
}

impl Event {
    pub(crate) fn store(self) -> StoredEvent {
        StoredEvent(Packed::new(self.callback()), self.object)
    }

    /// Shows `mirror` the callback, and wraps it if the model is to get it.
    #[inline]
    pub(crate) fn accept(mut callback: Callback, mirror: &mut Mirror) -> Option<Self> {
        // Before the mirror forgets a removed one.
        let object = match &callback {
            Callback::DiscoverObjectInstance { object, class, name, .. } => {
                Some((*object, *class, name.clone()))
            }
            other => match other.object() {
                Some(object) => {
                    let known = mirror.object(object).ok()?;
                    Some((object, known.class, known.name.clone()))
                }
                None => None,
            },
        };
        let source =
            mirror.handle_callback(&mut callback).then(|| Source::new(callback, &mirror.model))?;
        Some(Self { source, object, part: None }.traced())
    }

    /// Accepts each of the reflections in `bulk`, without a copy of those that the model gets whole.
    pub(crate) fn accept_each(bulk: Callback, mirror: &mut Mirror, events: &mut Vec<Self>) {
        let source = Source::new(bulk, &mirror.model);
        let Callback::ReflectInBulk { updates, envelope } = &source.callback else { return };
        for (offset, update) in updates.with_offsets() {
            match mirror.wants_whole(update) {
                Some(known) => events.push(
                    Self {
                        source: source.clone(),
                        object: Some((update.object, known.class, known.name.clone())),
                        part: Some(Part { offset, callback: OnceLock::new() }),
                    }
                    .traced(),
                ),
                None => events.extend(Self::accept(update.to_reflection(envelope), mirror)),
            }
        }
    }

    #[inline]
    fn traced(self) -> Self {
        tracing::trace!(target: crate::trace::CALLBACKS, "{self}");
        self
    }

    #[inline]
    fn update(&self) -> Option<(Update<'_>, &Envelope)> {
        match (&self.source.callback, &self.part) {
            (Callback::ReflectInBulk { updates, envelope }, Some(part)) => {
                Some((updates.at(part.offset)?, envelope))
            }
            _ => None,
        }
    }

    /// What happened.
    pub fn kind(&self) -> EventKind {
        match self.source.callback {
            Callback::ReceiveInteraction { .. } | Callback::ReceiveDirectedInteraction { .. } => {
                EventKind::Interaction
            }
            Callback::ReflectAttributeValues { .. } | Callback::ReflectInBulk { .. } => {
                EventKind::Reflection
            }
            Callback::RemoveObjectInstance { .. } => EventKind::Removal,
            Callback::RequestRetraction { .. } => EventKind::Retraction,
            callbacks!(federation | synchronization | save | declaration | naming | object)
            | callbacks!(transportation | ownership | clock)
            | Callback::Window(..)
            | Callback::WindowRecalled => EventKind::Other,
        }
    }

    /// The name of its interaction class or object class, without the root's. Empty if it has
    /// neither.
    pub fn name(&self) -> &str {
        let name = match (&self.source.callback, &self.object) {
            (
                Callback::ReceiveInteraction { class, .. }
                | Callback::ReceiveDirectedInteraction { class, .. },
                _,
            ) => self.source.model.interaction_class(*class).map(|class| class.name.as_str()),
            (_, Some((_, class, _))) => {
                self.source.model.object_class(*class).map(|it| it.name.as_str())
            }
            _ => Ok(""),
        };
        name.unwrap_or_default()
    }

    /// Its timestamp, if it has one.
    pub fn time(&self) -> Option<f64> {
        self.logical_time().map(crate::timestamps::rounded)
    }

    /// The same, exact also for `HLAinteger64Time`. It can be given as the time of a message, which
    /// then has a timestamp just if this one has.
    ///
    /// ```no_run
    /// # use standfast_virtual_fed::{Event, Federate, NO_VALUES, Result};
    /// # fn forward(fed: &mut Federate, event: &Event) -> Result<()> {
    /// fed.send_interaction("Copy", NO_VALUES, event.logical_time())?;
    /// fed.send_interaction("Echo", NO_VALUES, event.logical_time().map(|it| it.plus(2.into())))?;
    /// # Ok(()) }
    /// ```
    pub fn logical_time(&self) -> Option<LogicalTime> {
        self.source.callback.envelope()?.time
    }

    /// The name of the federate that sent it. Empty unless it is a message.
    pub fn sender(&self) -> &str {
        self.source.callback.envelope().map_or("", |envelope| &envelope.sender_name)
    }

    /// The object that it is about.
    pub fn object(&self) -> Option<ObjectHandle> {
        self.object.as_ref().map(|(handle, ..)| *handle)
    }

    /// That object's name.
    pub fn object_name(&self) -> Option<&str> {
        self.object.as_ref().map(|(.., name)| name.as_str())
    }

    /// The handle of a message that may be retracted, or of the one that a retraction is about.
    pub fn retraction_handle(&self) -> Option<RetractionHandle> {
        match &self.source.callback {
            Callback::RequestRetraction { message } => Some(*message),
            other => other.envelope()?.retraction_handle(),
        }
    }

    /// The regions that it was sent with, if it had any and the switch
    /// [`set_convey_region_designator_sets_switch`](crate::Federate::set_convey_region_designator_sets_switch)
    /// was on.
    pub fn regions(&self) -> Option<&[Extent]> {
        Some(self.source.callback.envelope()?.regions.as_ref()?)
    }

    /// The value of a parameter or attribute, decoded. It is an error if the event lacks it.
    pub fn get<T: Decode>(&self, name: &str) -> Result<T> {
        self.try_get(name)?.ok_or_else(|| {
            let detail = format!("{} did not send {name} with this {}", self.sender(), self.name());
            ExceptionKind::CouldNotDecode.because(detail).into()
        })
    }

    /// The value of a parameter or attribute, decoded, if the event has it.
    pub fn try_get<T: Decode>(&self, name: &str) -> Result<Option<T>> {
        let Some((_, datatype, bytes)) = self.values().find(|(member, ..)| *member == name) else {
            // A name that the class does not have is a mistake, not an absent value.
            match (&self.source.callback, &self.object) {
                (
                    Callback::ReceiveInteraction { class, .. }
                    | Callback::ReceiveDirectedInteraction { class, .. },
                    _,
                ) => {
                    self.source.model.parameter_handle(*class, name)?;
                }
                (_, Some((_, class, _))) => drop(self.source.model.attribute_handle(*class, name)?),
                _ => {}
            }
            return Ok(None);
        };
        let checked = match datatype.zip(T::SHAPE) {
            Some((datatype, shape)) => encoding::check(&self.source.model, datatype, shape),
            None => Ok(()),
        };
        let named = |error: Exception| {
            ExceptionKind::CouldNotDecode.because(format!(
                "{}.{name}: {}",
                self.name(),
                error.detail
            ))
        };
        Ok(Some(checked.and_then(|()| encoding::decode(bytes)).map_err(named)?))
    }

    /// The name, the datatype and the encoded value of each parameter or attribute that it has.
    #[inline]
    pub fn values(&self) -> impl Iterator<Item = (&str, Option<&str>, &[u8])> {
        let (parameters, attributes) = match &self.source.callback {
            Callback::ReceiveInteraction { values, .. }
            | Callback::ReceiveDirectedInteraction { values, .. } => (&values[..], &[][..]),
            Callback::ReflectAttributeValues { values, .. } => (&[][..], &values[..]),
            Callback::ReflectInBulk { .. }
            | Callback::RemoveObjectInstance { .. }
            | callbacks!(without_envelope) => (&[][..], &[][..]),
        };
        let parameters = parameters.iter().filter_map(|(handle, bytes)| {
            let parameter = self.source.model.parameter(*handle).ok()?;
            Some((&*parameter.name, parameter.datatype.as_deref(), &bytes[..]))
        });
        let attributes = attributes.iter().map(|(handle, bytes)| (*handle, &bytes[..]));
        let in_bulk = self.update().into_iter().flat_map(|(update, _)| update.values());
        parameters.chain(attributes.chain(in_bulk).filter_map(|(handle, bytes)| {
            let attribute = self.source.model.attribute(handle).ok()?;
            Some((&*attribute.name, attribute.datatype.as_deref(), bytes))
        }))
    }

    /// The object model that it is read by.
    pub fn object_model(&self) -> &ObjectModel {
        &self.source.model
    }

    /// The callback itself, with its handles, tag and orders.
    #[inline]
    pub fn callback(&self) -> &Callback {
        match self.part.as_ref().zip(self.update()) {
            Some((part, (update, envelope))) => {
                part.callback.get_or_init(|| Box::new(update.to_reflection(envelope)))
            }
            None => &self.source.callback,
        }
    }
}

/// One line, such as `grant 3` or `Order from agent at 2.5: Size=0000002a`.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN_BYTES: usize = 32;
        let envelope = match (&self.source.callback, self.source.callback.envelope()) {
            (_, Some(envelope)) => envelope,
            (Callback::TimeAdvanceGrant { time }, _) => return write!(f, "grant {time}"),
            (other, None) => return write!(f, "{other:?}"),
        };
        let removal = if self.kind() == EventKind::Removal { "removal of " } else { "" };
        write!(f, "{removal}{} from {}", self.name(), self.sender())?;
        envelope.time.map_or(Ok(()), |time| write!(f, " at {time}"))?;
        for (index, (name, _, bytes)) in self.values().enumerate() {
            write!(f, "{} {name}=", if index == 0 { ":" } else { "," })?;
            bytes.iter().take(SHOWN_BYTES).try_for_each(|byte| write!(f, "{byte:02x}"))?;
            if bytes.len() > SHOWN_BYTES {
                write!(f, "... ({} bytes)", bytes.len())?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("name", &self.name())
            .field("callback", self.callback())
            .finish()
    }
}
