//! The directed interactions that one federate publishes and subscribes to.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    Call, Exception, ExceptionKind as Kind, InteractionClassHandle, ObjectClassHandle,
    ParameterHandle, Values, calls, fom::ObjectModel,
};

type ByClass<T> = BTreeMap<(ObjectClassHandle, InteractionClassHandle), T>;

/// Declarations of directed interactions. One for a class covers the objects of its subclasses.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Directed {
    published: ByClass<()>,
    /// Whether each subscription is universal.
    subscribed: ByClass<bool>,
}

impl Directed {
    pub(super) fn handle_call(
        &mut self,
        model: &ObjectModel,
        call: &Call,
    ) -> Result<(), Exception> {
        match call {
            Call::PublishObjectClassDirectedInteractions { class, interactions } => {
                add(&mut self.published, model, *class, interactions, ())
            }
            Call::SubscribeObjectClassDirectedInteractions { class, interactions, universally } => {
                add(&mut self.subscribed, model, *class, interactions, *universally)
            }
            Call::UnpublishObjectClassDirectedInteractions { class, interactions } => {
                remove(&mut self.published, model, *class, interactions.as_deref())
            }
            Call::UnsubscribeObjectClassDirectedInteractions { class, interactions } => {
                remove(&mut self.subscribed, model, *class, interactions.as_deref())
            }
            calls!(federation | synchronization | save | declaration | naming)
            | calls!(object | message | transportation | ownership | clock | time)
            | calls!(distribution | support | note) => Ok(()),
        }
    }

    /// Whether `interaction` may be sent to an object known at `class`.
    pub fn check_send(
        &self,
        model: &ObjectModel,
        class: ObjectClassHandle,
        interaction: InteractionClassHandle,
        values: &Values<ParameterHandle>,
    ) -> Result<(), Exception> {
        model.check_parameters(interaction, values.iter().map(|(parameter, _)| *parameter))?;
        if model.object_lineage(class).any(|it| self.published.contains_key(&(it, interaction))) {
            return Ok(());
        }
        let (name, class) =
            (&model.interaction_class(interaction)?.name, &model.object_class(class)?.name);
        Err(Kind::InteractionClassNotPublished
            .because(format!("publish {name} as a directed interaction of {class} first")))
    }

    /// Whether the federate gets `interaction` for an object that it knows at `class`.
    pub fn receives(
        &self,
        model: &ObjectModel,
        class: ObjectClassHandle,
        interaction: InteractionClassHandle,
        is_owner: bool,
    ) -> bool {
        (model.object_lineage(class).filter_map(|it| self.subscribed.get(&(it, interaction))))
            .any(|universally| *universally || is_owner)
    }
}

fn add<T: Copy>(
    map: &mut ByClass<T>,
    model: &ObjectModel,
    class: ObjectClassHandle,
    interactions: &[InteractionClassHandle],
    value: T,
) -> Result<(), Exception> {
    check(model, class, interactions)?;
    map.extend(interactions.iter().map(|interaction| ((class, *interaction), value)));
    Ok(())
}

fn remove<T>(
    map: &mut ByClass<T>,
    model: &ObjectModel,
    class: ObjectClassHandle,
    interactions: Option<&[InteractionClassHandle]>,
) -> Result<(), Exception> {
    check(model, class, interactions.unwrap_or_default())?;
    map.retain(|(at, it), _| *at != class || interactions.is_some_and(|gone| !gone.contains(it)));
    Ok(())
}

/// Whether the object model lets all of `interactions` be directed at objects of `class`.
fn check(
    model: &ObjectModel,
    class: ObjectClassHandle,
    interactions: &[InteractionClassHandle],
) -> Result<(), Exception> {
    let target = &model.object_class(class)?.name;
    for interaction in interactions {
        let name = &model.interaction_class(*interaction)?.name;
        let mut lineage = model.object_lineage(class).filter_map(|it| model.object_class(it).ok());
        if !lineage.any(|it| it.directed_interactions.contains(interaction)) {
            return Err(Kind::InteractionClassNotDefined.because(format!(
                "the object model does not list {name} as a directedInteraction of {target}"
            )));
        }
    }
    Ok(())
}
