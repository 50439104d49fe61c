//! How an instance comes to be, and who learns of it.

use smol_str::SmolStr;
use standfast_hla::{
    ByteBuf, Callback, ConnectionId, Exception, ExceptionKind as Kind, ObjectClassHandle,
    ObjectHandle, fom::ObjectModel,
};

use super::{Instance, owners::Owners, updates::ask_owners};
use crate::{Out, federation::Federation, member::Member, now};

const AUTO_PROVIDE: &str = "autoProvide";

impl Federation {
    pub fn register_object(
        &mut self,
        from: ConnectionId,
        object: ObjectHandle,
        class: ObjectClassHandle,
        name: Option<SmolStr>,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let objects = &mut self.objects;
        let published = self.members.get(from)?.declarations.check_register(&self.model, class)?;
        if object.registrar() != from.federate() || objects.instances.contains_key(&object) {
            let detail = format!("object handle {object} is in use, or is another federate's");
            return Err(Kind::RTIinternalError.because(detail));
        }
        if let Some(name) = &name {
            objects.names.take(from, name)?;
        }
        let owners = objects.owners.share(published.iter().map(|owned| (*owned, from)).collect());
        let known = vec![(from, class)];
        let mut instance = Instance { class, name, owners, known, last_update: None };
        let mut encoded = Vec::new();
        for member in self.members.iter() {
            let Some(class) = instance.discover(member, &objects.owners[owners], &self.model)
            else {
                continue;
            };
            let index = encoded.iter().position(|(at, _)| *at == class).unwrap_or_else(|| {
                encoded.push((class, now(&instance.discovery(object, class))));
                encoded.len() - 1
            });
            out.push((member.id, encoded[index].1.clone()));
        }
        instance.known.shrink_to_fit();
        objects.instances.insert(object, instance);
        let owned = objects.owners[owners].keys().copied();
        self.members.get_mut(from)?.transportation.adopt(object, class, owned);
        if self.model.switches().is_enabled(AUTO_PROVIDE) {
            for id in self.members.ids().filter(|id| *id != from) {
                self.provide_to(id, object, out);
            }
        }
        self.advise_on(object, out);
        Ok(())
    }

    /// Tells a member of the instances that its changed subscriptions let it discover.
    pub fn discover_existing(&mut self, id: ConnectionId, out: &mut Out) {
        for object in Vec::from_iter(self.objects.instances.keys().copied()) {
            self.discover_late(id, object, out);
        }
    }

    /// Tells a member of an instance that exists already, if it can discover it now.
    pub(super) fn discover_late(&mut self, id: ConnectionId, object: ObjectHandle, out: &mut Out) {
        let Some((member, instance)) =
            self.members.get(id).ok().zip(self.objects.instances.get_mut(&object))
        else {
            return;
        };
        let owners = &self.objects.owners[instance.owners];
        let Some(class) = instance.discover(member, owners, &self.model) else { return };
        out.push((id, now(&instance.discovery(object, class))));
        if self.model.switches().is_enabled(AUTO_PROVIDE) {
            self.provide_to(id, object, out);
        }
        self.offer_available(member, object, |_| true, out);
    }

    /// Asks the owners for what a member subscribes to, if it knows the instance.
    fn provide_to(&self, id: ConnectionId, object: ObjectHandle, out: &mut Out) {
        if let Some(instance) = self.objects.instances.get(&object)
            && let Some((member, class)) = self.members.get(id).ok().zip(instance.known_class(id))
            && let Some(subscribed) = member.declarations.subscribed(class)
        {
            let owners = &self.objects.owners[instance.owners];
            let attributes = Vec::from_iter(subscribed.iter().copied());
            ask_owners(id, object, owners, &attributes, &ByteBuf::new(), out);
        }
    }
}

impl Instance {
    /// Makes the instance known to `member` at its nearest subscribed class, if it is not yet and
    /// somebody owns an attribute subscribed to there. An owner always knows the instance, so that
    /// somebody is another federate.
    fn discover(
        &mut self,
        member: &Member,
        owners: &Owners,
        model: &ObjectModel,
    ) -> Option<ObjectClassHandle> {
        let index = self.find(member.id).err()?;
        let subscription = |class| Some((class, member.declarations.subscribed(class)?));
        let (class, subscribed) = model.object_lineage(self.class).find_map(subscription)?;
        subscribed.iter().find(|attribute| owners.contains_key(attribute))?;
        self.known.insert(index, (member.id, class));
        Some(class)
    }

    fn discovery(&self, object: ObjectHandle, class: ObjectClassHandle) -> Callback {
        let (name, producer) = (self.name(object), object.registrar());
        Callback::DiscoverObjectInstance { object, class, name, producer }
    }
}
