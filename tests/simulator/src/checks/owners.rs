//! What the models' processes believe that they own, side by side.

use std::collections::{BTreeMap, BTreeSet};

use standfast_launcher::core::ChildId;

use super::{Failure, Property};

/// A model holds an attribute from a notification until just before a call that may give it up.
#[derive(Default)]
pub struct Owners {
    holders: BTreeMap<&'static str, ChildId>,
    /// The processes that have had a new callback since they started. A replay's beliefs are past.
    current: BTreeSet<ChildId>,
    /// Their beliefs lag behind those of the models that they follow.
    understudies: BTreeSet<ChildId>,
}

impl Owners {
    pub fn note_start(&mut self, process: ChildId, understudy: bool) {
        self.understudies.extend(understudy.then_some(process));
    }

    /// A later launcher gives its number to another.
    pub fn note_end(&mut self, process: ChildId) {
        self.let_go_of_all(process);
        self.current.remove(&process);
        self.understudies.remove(&process);
    }

    pub fn note_promotion(&mut self, process: ChildId) {
        self.understudies.remove(&process);
    }

    pub fn note_news(&mut self, process: ChildId) {
        if !self.understudies.contains(&process) {
            self.current.insert(process);
        }
    }

    /// The journal has lost its end, so no belief is known to be current.
    pub fn forget(&mut self) {
        (self.holders, self.current) = Default::default();
    }

    pub fn hold(&mut self, process: ChildId, attribute: &'static str) -> Result<bool, Failure> {
        if !self.current.contains(&process) {
            return Ok(false);
        }
        match self.holders.insert(attribute, process).filter(|other| *other != process) {
            None => Ok(true),
            Some(other) => Err(Property::OneOwner
                .broken(format!("{other:?} and {process:?} both own {attribute}"))),
        }
    }

    pub fn let_go(&mut self, process: ChildId, attribute: &str) {
        self.holders.retain(|held, holder| (*held, *holder) != (attribute, process));
    }

    pub fn let_go_of_all(&mut self, process: ChildId) {
        self.holders.retain(|_, holder| *holder != process);
    }
}

#[test]
fn two_holders_are_caught_unless_one_is_replaying() {
    let (mut owners, [a, b]) = (Owners::default(), [1, 2].map(ChildId));
    owners.note_news(a);
    assert_eq!([owners.hold(a, "x"), owners.hold(b, "x")], [Ok(true), Ok(false)]);
    owners.note_news(b);
    assert_eq!(owners.hold(b, "x").unwrap_err().property, Property::OneOwner);
}
