//! Object instances: registering, discovering, updating and deleting them.

mod discovery;
mod names;
mod owners;
mod removal;
mod updates;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    ConnectionId, Exception, ExceptionKind as Kind, LogicalTime, ObjectClassHandle, ObjectHandle,
};

use names::Names;
use owners::{OwnerTable, OwnersId};

/// A federation's object instances.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Objects {
    instances: BTreeMap<ObjectHandle, Instance>,
    owners: OwnerTable,
    pub names: Names,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Instance {
    /// The class that it was registered at.
    class: ObjectClassHandle,
    /// `None` stands for the handle's default name.
    name: Option<SmolStr>,
    owners: OwnersId,
    /// The members that know it, the registrar among them, and at which class. Sorted.
    known: Vec<(ConnectionId, ObjectClassHandle)>,
    /// The greatest timestamp of its timestamp-order updates.
    last_update: Option<LogicalTime>,
}

impl Instance {
    fn name(&self, handle: ObjectHandle) -> SmolStr {
        self.name.clone().unwrap_or_else(|| handle.default_name())
    }

    /// Where `id` is in `known`, or where it would go.
    fn find(&self, id: ConnectionId) -> Result<usize, usize> {
        self.known.binary_search_by_key(&id, |(knower, _)| *knower)
    }

    fn known_class(&self, id: ConnectionId) -> Option<ObjectClassHandle> {
        self.find(id).ok().map(|index| self.known[index].1)
    }

    fn check_known(
        &self,
        handle: ObjectHandle,
        id: ConnectionId,
    ) -> Result<ObjectClassHandle, Exception> {
        self.known_class(id).ok_or_else(|| {
            let detail = format!("{} has not been discovered", self.name(handle));
            Kind::ObjectInstanceNotKnown.because(detail)
        })
    }
}
