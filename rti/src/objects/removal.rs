//! How instances end, and how their owners give them up.

use standfast_hla::{
    Callback, ConnectionId, Envelope, Exception, ExceptionKind as Kind, ObjectClassHandle,
    ObjectHandle, ResignAction,
};

use super::{Objects, owners::Owners};
use crate::{Out, federation::Federation, member::Member, message::Message};

impl Federation {
    pub fn delete_object(
        &mut self,
        from: ConnectionId,
        object: ObjectHandle,
        envelope: Envelope,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let Some(instance) = self.objects.instances.get(&object) else { return Ok(()) };
        instance.check_known(object, from)?;
        if !self.may_delete(from, &self.objects.owners[instance.owners]) {
            let name = instance.name(object);
            let detail = format!("only the owner of HLAprivilegeToDeleteObject may delete {name}");
            return Err(Kind::DeletePrivilegeNotHeld.because(detail));
        }
        self.remove_object(object, envelope, out);
        Ok(())
    }

    /// A member gives up what it no longer publishes, of the instances it knows at `class`.
    pub fn divest_unpublished(
        &mut self,
        from: ConnectionId,
        class: ObjectClassHandle,
    ) -> Result<(), Exception> {
        let published = self.members.get(from)?.declarations.published(class);
        let unpublished = |attribute| published.is_none_or(|still| !still.contains(&attribute));
        let Objects { instances, owners, .. } = &mut self.objects;
        for instance in instances.values_mut().filter(|it| it.known_class(from) == Some(class)) {
            owners.divest(&mut instance.owners, from, unpublished);
        }
        Ok(())
    }

    /// Whether `action` deals with everything that the member owns.
    pub fn check_resign(&self, from: ConnectionId, action: ResignAction) -> Result<(), Exception> {
        let left_over = |owners: &Owners| {
            owners.values().any(|owner| *owner == from)
                && !(deletes(action) && self.may_delete(from, owners))
        };
        if divests(action) || !self.objects.owners.patterns().any(left_over) {
            return Ok(());
        }
        Err(Kind::FederateOwnsAttributes.because(format!(
            "{action:?} would leave it owning attributes: resign with DeleteObjectsThenDivest"
        )))
    }

    /// Deletes what `action` asks of a member that has left, and divests the rest.
    pub fn abandon_objects(&mut self, gone: &Member, action: ResignAction, out: &mut Out) {
        if deletes(action) {
            let instances = self.objects.instances.iter();
            let its_own: Vec<_> = instances
                .filter(|(_, it)| self.may_delete(gone.id, &self.objects.owners[it.owners]))
                .map(|(object, _)| *object)
                .collect();
            for object in its_own {
                self.remove_object(object, gone.plain_envelope(), out);
            }
        }
        for instance in self.objects.instances.values_mut() {
            if let Ok(index) = instance.find(gone.id) {
                instance.known.remove(index);
                self.objects.owners.divest(&mut instance.owners, gone.id, |_| true);
            }
        }
        self.objects.names.release_all(gone.id);
        // The standard has the last federate to resign take all instances with it.
        if self.members.iter().next().is_none() {
            self.objects = Objects::default();
        }
    }

    fn may_delete(&self, id: ConnectionId, owners: &Owners) -> bool {
        owners.get(&self.model.privilege_to_delete()) == Some(&id)
    }

    fn remove_object(&mut self, object: ObjectHandle, envelope: Envelope, out: &mut Out) {
        let Some(instance) = self.objects.instances.remove(&object) else { return };
        self.objects.owners.release(instance.owners);
        if let Some(name) = &instance.name {
            self.objects.names.give_back(name);
        }
        let from = envelope.sender.connection();
        let mut message = Message::new(Callback::RemoveObjectInstance { object, envelope });
        for &(id, _) in instance.known.iter().filter(|(id, _)| *id != from) {
            // A federate drops the reflections of a removed object. If a receive-order removal
            // overtook queued updates, how many survive would depend on who was quicker.
            if let Ok(member) = self.members.get_mut(id) {
                message.send_behind(instance.last_update, member, self.horizon, out);
            }
        }
    }
}

fn deletes(action: ResignAction) -> bool {
    use ResignAction::*;
    matches!(action, DeleteObjects | DeleteObjectsThenDivest | CancelThenDeleteThenDivest)
}

fn divests(action: ResignAction) -> bool {
    use ResignAction::*;
    matches!(
        action,
        UnconditionallyDivestAttributes | DeleteObjectsThenDivest | CancelThenDeleteThenDivest
    )
}
