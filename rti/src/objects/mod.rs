//! Object instances: registering, discovering, updating, handing over and deleting them.

mod bulk;
mod departure;
mod directed;
mod discovery;
mod managed;
mod names;
mod owners;
mod ownership;
mod regional;
mod relevance;
mod removal;
mod transfer;
mod transportation;
mod updates;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use smol_str::SmolStr;
use standfast_hla::{
    AttributeHandle, ConnectionId, Exception, ExceptionKind as Kind, FederateHandle, LogicalTime,
    ObjectClassHandle, ObjectHandle, ObjectMap, fom::ObjectModel,
};

use departure::Departing;
use names::Names;
pub(crate) use owners::Owners;
use owners::{OwnerTable, OwnersId};
use transfer::Transfers;

/// An exception's kind, and what is wrong with the attribute.
type Refusal = (Kind, &'static str);

/// Each with the class that it knows an instance at. A few are inline, which spares every update a
/// cache miss.
type Knowers = SmallVec<[(ConnectionId, ObjectClassHandle); 2]>;

const NOT_OWNED: Refusal = (Kind::AttributeNotOwned, "is not owned by this federate");

/// A federation's object instances.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Objects {
    instances: ObjectMap<Instance>,
    owners: OwnerTable,
    pub names: Names,
    pub transfers: Transfers,
    /// The instances that have had a second owner.
    handed_over: BTreeSet<ObjectHandle>,
    /// Instances deleted as of a time that others may not have reached.
    departing: BTreeMap<ObjectHandle, Departing>,
    /// The same, by the time of deletion.
    departures: BTreeSet<(LogicalTime, ObjectHandle)>,
}

impl Objects {
    /// The least serial above those of the instances that `registrar` has left behind.
    pub fn next_serial(&self, registrar: FederateHandle) -> u64 {
        let all = self.instances.keys().chain(self.departing.keys());
        let its_own = all.filter(|object| object.registrar() == registrar);
        its_own.map(|object| object.serial() + 1).max().unwrap_or(0)
    }

    pub fn exists(&self, object: ObjectHandle) -> bool {
        self.instances.contains_key(&object)
    }

    pub fn name_of(&self, object: ObjectHandle) -> Option<SmolStr> {
        Some(self.instances.get(&object)?.name(object))
    }

    pub fn known_class(
        &self,
        object: ObjectHandle,
        id: ConnectionId,
    ) -> Result<ObjectClassHandle, Exception> {
        Ok(self.known(object, id)?.1)
    }

    /// An instance that `id` knows, and the class that it knows it at.
    fn known(
        &self,
        object: ObjectHandle,
        id: ConnectionId,
    ) -> Result<(&Instance, ObjectClassHandle), Exception> {
        let instance = self.instances.get(&object).ok_or_else(|| {
            let detail = format!("object {object} does not exist, or has been deleted");
            Kind::ObjectInstanceNotKnown.because(detail)
        })?;
        Ok((instance, instance.check_known(object, id)?))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Instance {
    /// The class that it was registered at.
    class: ObjectClassHandle,
    /// `None` stands for the handle's default name.
    name: Option<SmolStr>,
    owners: OwnersId,
    /// The members that know it, the registrar among them, and at which class. Sorted.
    known: Knowers,
    /// The greatest timestamp of its timestamp-order updates.
    last_update: Option<LogicalTime>,
}

impl Instance {
    fn name(&self, handle: ObjectHandle) -> SmolStr {
        self.name.clone().unwrap_or_else(|| handle.default_name())
    }

    /// An exception about one of its attributes, such as "Fuel of truck" and then `problem`.
    #[cold]
    fn refuse(
        &self,
        handle: ObjectHandle,
        attribute: AttributeHandle,
        model: &ObjectModel,
        (kind, problem): Refusal,
    ) -> Exception {
        match model.attribute(attribute) {
            Ok(it) => kind.because(format!("{} of {} {problem}", it.name, self.name(handle))),
            Err(undefined) => undefined,
        }
    }

    /// Where `id` is in `known`, or where it would go.
    fn find(&self, id: ConnectionId) -> Result<usize, usize> {
        self.known.binary_search_by_key(&id, |(knower, _)| *knower)
    }

    fn known_class(&self, id: ConnectionId) -> Option<ObjectClassHandle> {
        self.find(id).ok().map(|index| self.known[index].1)
    }

    #[inline]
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
