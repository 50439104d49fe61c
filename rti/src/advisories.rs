//! Telling a federate whether anybody wants what it could send.
//!
//! Each advisory is the difference between what holds now and what the federate was last told, so
//! no service needs to know which advisories it causes. Those about instances are in
//! `objects::relevance`.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use standfast_hla::{
    AttributeHandle, Callback, ConnectionId, Exception, InteractionClassHandle, ObjectClassHandle,
    ObjectHandle, Switch, fom::Switches,
};

use crate::{Out, federation::Federation, member::Member, now};

pub(crate) type ByObject = BTreeMap<ObjectHandle, BTreeSet<AttributeHandle>>;

/// What a federate was last told. Each is `None` while its switch is off.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Advisories {
    classes: Option<BTreeSet<ObjectClassHandle>>,
    interactions: Option<BTreeSet<InteractionClassHandle>>,
    pub updates: Option<ByObject>,
    pub scope: Option<ByObject>,
}

impl Advisories {
    pub fn new(switches: &Switches) -> Self {
        Self {
            classes: switches.is_enabled("objectClassRelevanceAdvisory").then(BTreeSet::new),
            interactions: switches.is_enabled("interactionRelevanceAdvisory").then(BTreeSet::new),
            updates: switches.is_enabled("attributeRelevanceAdvisory").then(BTreeMap::new),
            scope: switches.is_enabled("attributeScopeAdvisory").then(BTreeMap::new),
        }
    }

    pub fn is_on(&self, switch: Switch) -> bool {
        match switch {
            Switch::ObjectClassRelevance => self.classes.is_some(),
            Switch::InteractionRelevance => self.interactions.is_some(),
            Switch::AttributeRelevance => self.updates.is_some(),
            Switch::AttributeScope => self.scope.is_some(),
        }
    }

    pub fn covers_instances(&self) -> bool {
        self.updates.is_some() || self.scope.is_some()
    }

    pub fn forget(&mut self, object: ObjectHandle) {
        for told in self.updates.iter_mut().chain(&mut self.scope) {
            told.remove(&object);
        }
    }

    fn set(&mut self, switch: Switch, on: bool) {
        fn turn<T: Default>(told: &mut Option<T>, on: bool) {
            *told = on.then(|| told.take().unwrap_or_default());
        }
        match switch {
            Switch::ObjectClassRelevance => turn(&mut self.classes, on),
            Switch::InteractionRelevance => turn(&mut self.interactions, on),
            Switch::AttributeRelevance => turn(&mut self.updates, on),
            Switch::AttributeScope => turn(&mut self.scope, on),
        }
    }
}

impl Federation {
    pub fn set_switch(
        &mut self,
        from: ConnectionId,
        switch: Switch,
        on: bool,
        out: &mut Out,
    ) -> Result<(), Exception> {
        self.members.get_mut(from)?.advisories.set(switch, on);
        self.advise(out);
        Ok(())
    }

    /// Brings everybody's advisories up to date, after declarations or members have changed.
    pub fn advise(&mut self, out: &mut Out) {
        use Callback::*;
        for id in Vec::from_iter(self.members.ids()) {
            let Ok(member) = self.members.get(id) else { continue };
            let classes = member.advisories.classes.as_ref().map(|_| self.wanted_classes(member));
            let interactions =
                member.advisories.interactions.as_ref().map(|_| self.wanted_interactions(member));
            let Ok(Member { advisories, .. }) = self.members.get_mut(id) else { continue };
            for (class, wanted) in replace(&mut advisories.classes, classes) {
                let advice = match wanted {
                    true => StartRegistrationForObjectClass { class },
                    false => StopRegistrationForObjectClass { class },
                };
                out.push((id, now(&advice)));
            }
            for (class, wanted) in replace(&mut advisories.interactions, interactions) {
                let advice = match wanted {
                    true => TurnInteractionsOn { class },
                    false => TurnInteractionsOff { class },
                };
                out.push((id, now(&advice)));
            }
        }
        self.advise_on_instances(out);
    }

    /// Each class that `member` publishes, and whether another federate wants it.
    fn wanted_classes(&self, member: &Member) -> Vec<(ObjectClassHandle, bool)> {
        let wanted = |class, published: &BTreeSet<_>| {
            self.others(member).any(|other| {
                let wants =
                    |at| published.iter().any(|it| other.declarations.wants_attribute(at, *it));
                self.model.object_lineage(class).any(wants)
            })
        };
        let published = member.declarations.published_objects();
        published.map(|(class, attributes)| (class, wanted(class, attributes))).collect()
    }

    fn wanted_interactions(&self, member: &Member) -> Vec<(InteractionClassHandle, bool)> {
        let wanted = |class| {
            self.others(member).any(|other| {
                let mut lineage = self.model.interaction_lineage(class);
                lineage.any(|at| other.declarations.wants_interaction(at))
            })
        };
        member.declarations.published_interactions().map(|class| (class, wanted(class))).collect()
    }

    fn others(&self, member: &Member) -> impl Iterator<Item = &Member> {
        let id = member.id;
        self.members.iter().filter(move |other| other.id != id)
    }
}

/// Stores what is wanted now, and returns what has changed among the classes still published.
fn replace<Class: Copy + Ord>(
    told: &mut Option<BTreeSet<Class>>,
    published: Option<Vec<(Class, bool)>>,
) -> Vec<(Class, bool)> {
    let Some((told, mut published)) = told.as_mut().zip(published) else { return Vec::new() };
    let wanted = published.iter().filter(|(_, wanted)| *wanted).map(|(class, _)| *class).collect();
    published.retain(|(class, wanted)| told.contains(class) != *wanted);
    *told = wanted;
    published
}
