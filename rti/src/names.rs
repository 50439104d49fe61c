//! What a connection's handles stand for, for those who read a run.

use smol_str::SmolStr;
use standfast_hla::{ConnectionId, FederateHandle, ObjectHandle, fom::ObjectModel, words::Names};

use crate::{Executive, federation::Federation};

impl Executive {
    /// The names in the federation that `connection` is in now.
    pub fn names(&self, connection: ConnectionId) -> impl Names {
        Within(self.federation_of(self.saves.aliases.inner(connection)))
    }

    /// The name that `connection` has joined under, while it is joined.
    pub fn joined_as(&self, connection: ConnectionId) -> Option<&SmolStr> {
        Some(&self.member(self.saves.aliases.inner(connection))?.name)
    }
}

struct Within<'a>(Option<&'a Federation>);

impl Names for Within<'_> {
    fn model(&self) -> Option<&ObjectModel> {
        Some(&self.0?.model)
    }

    fn object(&self, object: ObjectHandle) -> Option<SmolStr> {
        self.0?.objects.name_of(object)
    }

    fn federate(&self, federate: FederateHandle) -> Option<SmolStr> {
        match federate {
            FederateHandle::RTI => Some("RTI".into()),
            _ => self.0?.name_of(federate).ok(),
        }
    }
}
