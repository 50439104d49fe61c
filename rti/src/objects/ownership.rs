//! Ownership management: what a call must satisfy, and who hears of a transfer.

use std::collections::{BTreeMap, BTreeSet};

use standfast_hla::{
    AttributeHandle, ByteBuf, ConnectionId, Exception, ExceptionKind as Kind, ObjectClassHandle,
    ObjectHandle, OwnershipService as Service,
};

use super::{
    Instance,
    transfer::{Deal, Notice},
};
use crate::{Out, federation::Federation, invariants::assert_only_given_up, member::Member, now};

impl Federation {
    /// Carries out an ownership service, and returns the attributes that the caller has lost.
    pub fn manage_ownership(
        &mut self,
        from: ConnectionId,
        service: Service,
        object: ObjectHandle,
        mut attributes: Vec<AttributeHandle>,
        tag: &ByteBuf,
        out: &mut Out,
    ) -> Result<Vec<AttributeHandle>, Exception> {
        let (instance, class) = self.objects.known(object, from)?;
        attributes.sort();
        attributes.dedup();
        self.model.check_attributes(class, attributes.iter().copied())?;
        if matches!(service, Service::Acquisition | Service::AcquisitionIfAvailable) {
            let Some(published) = self.members.get(from)?.declarations.published(class) else {
                let name = &self.model.object_class(class)?.name;
                let detail = format!("publish {name} before acquiring attributes of one");
                return Err(Kind::ObjectClassNotPublished.because(detail));
            };
            if let Some(stray) = attributes.iter().find(|it| !published.contains(it)) {
                let refusal = (Kind::AttributeNotPublished, "must be published first");
                return Err(instance.refuse(object, *stray, &self.model, refusal));
            }
        }
        let mut deal = self.open_deal(object, instance);
        for &attribute in &attributes {
            deal.apply(from, service, attribute, tag)
                .map_err(|refusal| instance.refuse(object, attribute, &self.model, refusal))?;
        }
        attributes.retain(|it| service.is_for_owner() && deal.owners.get(it) != Some(&from));
        self.close_deal(deal, from, tag, out);
        Ok(attributes)
    }

    /// A federate must go on publishing what it is acquiring.
    pub fn check_unpublish(
        &self,
        from: ConnectionId,
        class: ObjectClassHandle,
        attributes: Option<&[AttributeHandle]>,
    ) -> Result<(), Exception> {
        for (object, attribute) in self.objects.transfers.claims_of(from) {
            let (instance, known_class) = self.objects.known(object, from)?;
            if known_class == class && attributes.is_none_or(|gone| gone.contains(&attribute)) {
                let refusal =
                    (Kind::OwnershipAcquisitionPending, "is being acquired: cancel that first");
                return Err(instance.refuse(object, attribute, &self.model, refusal));
            }
        }
        Ok(())
    }

    /// A member gives up what it no longer publishes, of the instances it knows at `class`.
    pub fn divest_unpublished(
        &mut self,
        from: ConnectionId,
        class: ObjectClassHandle,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let kept =
            self.members.get(from)?.declarations.published(class).cloned().unwrap_or_default();
        self.divest_everywhere(from, Some(class), |attribute| !kept.contains(&attribute), out);
        Ok(())
    }

    /// Offers a member what it could acquire now that it publishes more of `class` than `before`.
    pub fn offer_newly_published(
        &self,
        id: ConnectionId,
        class: ObjectClassHandle,
        before: &BTreeSet<AttributeHandle>,
        out: &mut Out,
    ) {
        let Ok(member) = self.members.get(id) else { return };
        for (object, instance) in self.objects.instances.iter() {
            if instance.known_class(id) == Some(class) {
                self.offer_available(member, *object, |it| !before.contains(&it), out);
            }
        }
    }

    /// Offers a member those `new` attributes that it publishes, and that are unowned or on offer.
    pub(super) fn offer_available(
        &self,
        member: &Member,
        object: ObjectHandle,
        new: impl Fn(AttributeHandle) -> bool,
        out: &mut Out,
    ) {
        let Ok((instance, class)) = self.objects.known(object, member.id) else { return };
        let (owners, no_tag) = (&self.objects.owners[instance.owners], ByteBuf::new());
        let mut by_tag = BTreeMap::<_, Vec<_>>::new();
        for &attribute in member.declarations.published(class).into_iter().flatten() {
            let unowned = (!owners.contains_key(&attribute)).then_some(&no_tag);
            let tag = unowned.or(self.objects.transfers.offer(object, attribute));
            if let Some(tag) = tag.filter(|_| new(attribute)) {
                by_tag.entry(tag).or_default().push(attribute);
            }
        }
        for (tag, attributes) in by_tag {
            out.push((member.id, now(&Notice::Assume.callback(object, attributes, tag.clone()))));
        }
    }

    /// Takes from `owner` the attributes that are `given_up`, of the instances that it knows at
    /// `class`, or else of all.
    pub(super) fn divest_everywhere(
        &mut self,
        owner: ConnectionId,
        class: Option<ObjectClassHandle>,
        given_up: impl Fn(AttributeHandle) -> bool,
        out: &mut Out,
    ) {
        let (affected, no_tag) = (|known| class.is_none() || known == class, ByteBuf::new());
        for departing in self.objects.departing.values_mut() {
            if affected(departing.known_class(owner)) {
                departing.divest(owner, &given_up);
            }
        }
        for object in Vec::from_iter(self.objects.instances.keys().copied()) {
            let instance = &self.objects.instances[&object];
            let owners = self.objects.owners[instance.owners].iter();
            let mut lost = owners.filter(|(it, id)| **id == owner && given_up(**it)).peekable();
            if affected(instance.known_class(owner)) && lost.peek().is_some() {
                let mut deal = self.open_deal(object, instance);
                lost.for_each(|(attribute, _)| deal.release(*attribute, &no_tag));
                self.close_deal(deal, owner, &no_tag, out);
            }
        }
    }

    pub(super) fn open_deal(&self, object: ObjectHandle, instance: &Instance) -> Deal {
        self.objects.transfers.open(object, self.objects.owners[instance.owners].clone())
    }

    /// Makes a deal of `from` take effect, and tells those whom it concerns.
    pub(super) fn close_deal(
        &mut self,
        mut deal: Deal,
        from: ConnectionId,
        tag: &ByteBuf,
        out: &mut Out,
    ) {
        let object = deal.object;
        let Some(instance) = self.objects.instances.get_mut(&object) else { return };
        for attribute in std::mem::take(&mut deal.vacancies) {
            for &(id, class) in instance.known.iter().filter(|(id, _)| *id != from) {
                if self.members.get(id).is_ok_and(|it| it.declarations.publishes(class, attribute))
                    && !deal.is_claimed_by(id, attribute)
                {
                    deal.notify(id, Notice::Assume, attribute, tag);
                }
            }
        }
        self.objects.transfers.store(&mut deal);
        let before = &self.objects.owners[instance.owners];
        assert_only_given_up(object, before, &deal.owners, from);
        self.space.dissociate(object, |attribute, region| {
            let creator = Some(region.creator().connection());
            before.get(&attribute).copied() == creator
                && deal.owners.get(&attribute).copied() != creator
        });
        self.objects.owners.replace(&mut instance.owners, deal.owners);
        let mut acquired = false;
        for ((id, notice, tag), attributes) in deal.notices {
            if notice == Notice::Acquired
                && let Some((heir, class)) =
                    self.members.get_mut(id).ok().zip(instance.known_class(id))
            {
                heir.transportation.adopt(object, class, attributes.iter().copied());
                acquired = true;
            }
            out.push((id, now(&notice.callback(object, attributes, tag))));
        }
        if acquired {
            self.objects.handed_over.insert(object);
            // An attribute that had no owner may be the only one that somebody subscribes to.
            self.discover_by_all(object, out);
        }
        self.advise_on(object, out);
    }
}
