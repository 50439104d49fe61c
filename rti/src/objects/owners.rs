//! Who owns which attribute of an instance.

use std::{collections::BTreeMap, ops::Index};

use serde::{Deserialize, Serialize};
use standfast_hla::{AttributeHandle, ConnectionId};

/// The owner of each attribute that has one.
pub(crate) type Owners = BTreeMap<AttributeHandle, ConnectionId>;

/// A row of the [`OwnerTable`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct OwnersId(u32);

/// Instances are many and their patterns of ownership few, so each pattern is stored once.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct OwnerTable {
    rows: Vec<Row>,
    ids: BTreeMap<Owners, OwnersId>,
    free: Vec<OwnersId>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Row {
    owners: Owners,
    instances: usize,
}

impl OwnerTable {
    /// The row for one more instance with these owners.
    pub fn share(&mut self, owners: Owners) -> OwnersId {
        let id = *self.ids.entry(owners).or_insert_with_key(|owners| {
            let id = self.free.pop().unwrap_or_else(|| {
                self.rows.push(Row::default());
                OwnersId(self.rows.len() as u32 - 1)
            });
            self.rows[id.0 as usize].owners = owners.clone();
            id
        });
        self.rows[id.0 as usize].instances += 1;
        id
    }

    /// One instance fewer uses this row.
    pub fn release(&mut self, id: OwnersId) {
        let row = &mut self.rows[id.0 as usize];
        assert!(row.instances > 0, "an instance had owners that no instance has");
        row.instances -= 1;
        if row.instances == 0 {
            self.ids.remove(&std::mem::take(&mut row.owners));
            self.free.push(id);
        }
    }

    /// Gives one instance other owners.
    pub fn replace(&mut self, id: &mut OwnersId, owners: Owners) {
        if self[*id] != owners {
            self.release(*id);
            *id = self.share(owners);
        }
    }

    /// The patterns that some instance has.
    pub fn patterns(&self) -> impl Iterator<Item = &Owners> {
        self.ids.keys()
    }
}

impl Index<OwnersId> for OwnerTable {
    type Output = Owners;

    fn index(&self, id: OwnersId) -> &Owners {
        &self.rows[id.0 as usize].owners
    }
}
