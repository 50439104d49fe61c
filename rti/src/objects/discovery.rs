//! How an instance comes to be, and who learns of it.

use smol_str::SmolStr;
use standfast_hla::{
    Callback, ConnectionId, Exception, ExceptionKind as Kind, ObjectClassHandle, ObjectHandle,
    fom::ObjectModel,
};

use super::{Instance, owners::Owners};
use crate::{Out, federation::Federation, member::Member, now};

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
        Ok(())
    }

    /// Tells a member of the instances that its changed subscriptions let it discover.
    pub fn discover_existing(&mut self, id: ConnectionId, out: &mut Out) -> Result<(), Exception> {
        let member = self.members.get(id)?;
        for (object, instance) in &mut self.objects.instances {
            let owners = &self.objects.owners[instance.owners];
            if let Some(class) = instance.discover(member, owners, &self.model) {
                out.push((id, now(&instance.discovery(*object, class))));
            }
        }
        Ok(())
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
