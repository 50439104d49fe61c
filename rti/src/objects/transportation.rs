//! The transportation that each federate has chosen. Everything is delivered reliably, which
//! best effort allows, so the choice is only confirmed and reported.

use standfast_hla::{Call, Callback, ConnectionId, Exception, calls};

use super::NOT_OWNED;
use crate::{Out, federation::Federation, now};

impl Federation {
    /// Carries out a call that changes or queries a transportation. Other calls pass.
    pub fn manage_transportation(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let (model, objects) = (&*self.model, &self.objects);
        let answer = match call {
            Call::RequestAttributeTransportationTypeChange {
                object,
                attributes,
                transportation,
            } => {
                let (instance, class) = objects.known(object, from)?;
                model.check_attributes(class, attributes.iter().copied())?;
                let owners = &objects.owners[instance.owners];
                if let Some(stray) = attributes.iter().find(|it| owners.get(it) != Some(&from)) {
                    return Err(instance.refuse(object, *stray, model, NOT_OWNED));
                }
                let chosen = &mut self.members.get_mut(from)?.transportation;
                chosen.set_attributes(object, &attributes, transportation);
                Callback::ConfirmAttributeTransportationTypeChange {
                    object,
                    attributes,
                    transportation,
                }
            }
            Call::ChangeDefaultAttributeTransportationType {
                class,
                attributes,
                transportation,
            } => {
                model.check_attributes(class, attributes.iter().copied())?;
                let chosen = &mut self.members.get_mut(from)?.transportation;
                chosen.set_default(class, &attributes, transportation);
                return Ok(());
            }
            Call::QueryAttributeTransportationType { object, attribute } => {
                let (instance, class) = objects.known(object, from)?;
                model.check_attributes(class, [attribute])?;
                let owner = objects.owners[instance.owners].get(&attribute);
                let owner = owner.and_then(|id| self.members.get(*id).ok());
                let chosen = owner.and_then(|it| it.transportation.attribute(object, attribute));
                let transportation = chosen.unwrap_or(model.attribute(attribute)?.transportation);
                Callback::ReportAttributeTransportationType { object, attribute, transportation }
            }
            Call::RequestInteractionTransportationTypeChange { class, transportation } => {
                let member = self.members.get_mut(from)?;
                member.declarations.check_send(model, class, &Vec::new())?;
                member.transportation.set_interaction(class, transportation);
                Callback::ConfirmInteractionTransportationTypeChange { class, transportation }
            }
            Call::QueryInteractionTransportationType { federate, class } => {
                let declared = model.interaction_class(class)?.transportation;
                self.name_of(federate)?;
                let chosen = &self.members.get(federate.connection())?.transportation;
                let transportation = chosen.interaction(class).unwrap_or(declared);
                Callback::ReportInteractionTransportationType { federate, class, transportation }
            }
            calls!(federation | synchronization | save | declaration)
            | calls!(directed_declaration | naming | object | message | ownership)
            | calls!(clock | time | distribution | support | note) => return Ok(()),
        };
        out.push((from, now(&answer)));
        Ok(())
    }
}
