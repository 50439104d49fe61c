//! Data distribution management: regions, and the calls that use them.
//!
//! Nothing is kept about which regions overlap. A message searches the index, and a region that
//! moves has only the instances near its two places looked at again.

mod index;
mod space;

use std::{collections::BTreeSet, sync::Arc};

use standfast_hla::{
    Callback, ConnectionId, Distribution, Envelope, Exception, ExceptionKind as Kind, Extent,
    InteractionClassHandle, ParameterHandle, RegionHandle, Reply, Values,
    rules::{Interest, Topic},
};

pub(crate) use space::{Associations, Reach, Space, in_force};

use crate::{
    Out,
    federation::Federation,
    message::{Parts, select},
};

impl Federation {
    pub fn distribute(
        &mut self,
        from: ConnectionId,
        call: Distribution,
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        use Distribution::*;
        if let Associate { object, pairs } | Unassociate { object, pairs } = &call
            && !self.objects.exists(*object)
        {
            let associated = matches!(call, Associate { .. });
            self.objects.associate_departing(from, *object, pairs, associated);
            return Ok(Reply::Done);
        }
        let known = |object| self.objects.known_class(object, from);
        self.space.regions.check(&self.model, from.federate(), &call, known)?;
        if let Some(subscriptions) = subscriptions_in(&call) {
            self.subscribe_in_regions(from, &call, &subscriptions, out)?;
            return Ok(Reply::Done);
        }
        let member = self.members.get_mut(from)?;
        member.declarations.handle_distribution(&self.model, &call)?;
        match call {
            Commit { regions } => {
                let mut moved = BTreeSet::new();
                regions.into_iter().for_each(|(it, to)| self.space.commit(it, to, &mut moved));
                moved.into_iter().for_each(|object| self.reroute(object, out));
            }
            DeleteRegion { region } => {
                if member.declarations.subscriptions.uses(region)
                    || self.space.users_of(region).next().is_some()
                {
                    let detail = format!("unsubscribe and unassociate region {region} first");
                    return Err(Kind::RegionInUseForUpdateOrSubscription.because(detail));
                }
                self.space.regions.0.remove(&region);
            }
            Register { object, class, name, pairs } => {
                self.register_object(from, object, class, name, &pairs, out)?;
            }
            Associate { object, pairs } => {
                self.space.associate(object, &pairs);
                self.reroute(object, out);
            }
            Unassociate { object, pairs } => {
                self.space.dissociate(object, |it, region| pairs.contains(&(it, region)));
                self.reroute(object, out);
            }
            SendInteraction { class, values, regions, tag, stamp } => {
                let envelope = member.envelope(tag, stamp)?;
                let regions = BTreeSet::from_iter(regions);
                let extents = regions.iter().filter_map(|it| self.space.regions.0.get(it));
                self.send_within(class, &values, envelope, extents.cloned().collect(), out);
            }
            RequestUpdate { class, pairs, tag } => {
                self.request_update_within(from, class, &pairs, &tag, out);
            }
            GetConveySwitch => return Ok(Reply::Switch(member.conveys_regions)),
            SetConveySwitch { on } => member.conveys_regions = on,
            SubscribeAttributes { .. }
            | UnsubscribeAttributes { .. }
            | SubscribeInteraction { .. }
            | UnsubscribeInteraction { .. } => {}
        }
        Ok(Reply::Done)
    }

    fn subscribe_in_regions(
        &mut self,
        from: ConnectionId,
        call: &Distribution,
        changed: &[(Topic, RegionHandle)],
        out: &mut Out,
    ) -> Result<(), Exception> {
        let declarations = &mut self.members.get_mut(from)?.declarations;
        let before = changed.iter().map(|(it, _)| declarations.subscriptions.anywhere(*it));
        let before = Vec::from_iter(before);
        declarations.handle_distribution(&self.model, call)?;
        let subscriptions = &declarations.subscriptions;
        let regions = BTreeSet::from_iter(changed.iter().map(|(_, region)| *region));
        regions.iter().for_each(|it| self.space.set_subscribing(*it, subscriptions.uses(*it)));
        // A topic's first and last regions matter also to what is in the default region.
        if changed.iter().map(|(topic, _)| subscriptions.anywhere(*topic)).ne(before) {
            self.discover_existing(from, out);
            self.advise(out);
        } else if matches!(changed, [(Topic::Attribute(..), _), ..]) {
            let extents = regions.iter().filter_map(|it| self.space.regions.0.get(it));
            self.space.objects_in(extents).into_iter().for_each(|it| self.reroute(it, out));
        }
        changed.iter().take(1).for_each(|(topic, _)| self.notice_use_of(*topic, out));
        Ok(())
    }

    /// Sends an interaction to those who subscribe where one of `extents` lies, at the nearest class
    /// that they do so.
    pub fn send_within(
        &mut self,
        sent: InteractionClassHandle,
        values: &Values<ParameterHandle>,
        envelope: Envelope,
        extents: Vec<Extent>,
        out: &mut Out,
    ) {
        if extents.is_empty() {
            return;
        }
        let (model, from) = (&*self.model, envelope.sender.connection());
        let (matches, extents) = (self.space.subscribers_in(&extents), Arc::new(extents));
        let mut parts = Parts::new();
        for member in self.members.iter_mut().filter(|member| member.id != from) {
            let subscribed = |class: &_| {
                let regions = matches.range(RegionHandle::all_of(member.id.federate())).copied();
                let subscriptions = &member.declarations.subscriptions;
                subscriptions.within(Topic::Interaction(*class), regions) != Interest::None
            };
            let mut lineage = model
                .interaction_lineage(sent)
                .filter(|class| from != ConnectionId::RTI || class.is_implied());
            let Some(class) = lineage.find(subscribed) else { continue };
            let message = parts.get_or_make((class, member.conveys_regions), || {
                let regions = member.conveys_regions.then(|| extents.clone());
                Callback::ReceiveInteraction {
                    class,
                    values: select(values, |parameter| model.has_parameter(class, parameter)),
                    envelope: envelope.conveying(regions),
                }
            });
            message.send(member, self.horizon, out);
        }
    }
}

/// The subscriptions that a call makes or ends, if it is of that kind.
fn subscriptions_in(call: &Distribution) -> Option<Vec<(Topic, RegionHandle)>> {
    use Distribution::*;
    Some(match call {
        SubscribeAttributes { class, pairs, .. } | UnsubscribeAttributes { class, pairs } => {
            pairs.iter().map(|(it, region)| (Topic::Attribute(*class, *it), *region)).collect()
        }
        SubscribeInteraction { class, regions, .. } | UnsubscribeInteraction { class, regions } => {
            regions.iter().map(|region| (Topic::Interaction(*class), *region)).collect()
        }
        Commit { .. }
        | DeleteRegion { .. }
        | Register { .. }
        | Associate { .. }
        | Unassociate { .. }
        | SendInteraction { .. }
        | RequestUpdate { .. }
        | GetConveySwitch
        | SetConveySwitch { .. } => return None,
    })
}
