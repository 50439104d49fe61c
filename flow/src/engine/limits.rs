//! Stopping a model that runs away, and saying where.

use std::collections::BTreeSet;

use super::{Engine, Occurrence, Role, world::World};
use crate::{
    Error, Result,
    moment::{Moment, resolution},
    network::ElementId,
};

/// The most entities in one arrival, copies of one entity, or parts of one assembly.
pub const MOST_AT_ONCE: u32 = 100_000;
/// So many steps in which time all but stands still are a loop.
pub const MOST_STEPS_AT_ONCE: u32 = 1 << 21;
const MOST_ENTITIES: usize = 10_000_000;
/// The entities are counted after so many new ones.
const COUNT_EVERY: usize = MOST_ENTITIES / 10;
const MOST_NAMED: usize = 4;

impl World {
    /// Whether this round alone has made too many entities. It then makes no more, and fails.
    pub fn is_overrun(&self) -> bool {
        self.made > MOST_ENTITIES + COUNT_EVERY
    }
}

impl Engine {
    /// About how many entities and elements it holds.
    pub fn size(&self) -> usize {
        let (world, elements) = (&self.state.world, self.plan.nodes.len());
        (0..elements).map(|id| self.held(id)).sum::<usize>() + world.calendar.len() + elements
    }

    fn held(&self, id: ElementId) -> usize {
        let site = &self.state.world.sites[id];
        let inside = if let Role::Workstation(it) = &self.state.roles[id] { it.held() } else { 0 };
        site.line.len() + site.outflow.waiting + inside
    }

    /// The element that has brought an event about.
    fn cause(&self, event: &Occurrence) -> ElementId {
        match event {
            Occurrence::Wake(id) => *id,
            Occurrence::Link(link, _) => self.plan.network.links[*link].from,
            Occurrence::Post(posted) => posted.user,
        }
    }

    #[inline]
    pub(super) fn check_size(&mut self) -> Result<()> {
        if self.state.world.made > COUNT_EVERY { self.count_entities() } else { Ok(()) }
    }

    #[cold]
    fn count_entities(&mut self) -> Result<()> {
        if !self.state.world.is_overrun() && self.size() <= MOST_ENTITIES {
            self.state.world.made = 0;
            return Ok(());
        }
        let mut held = Vec::from_iter((0..self.plan.nodes.len()).map(|id| self.held(id)));
        let events = self.state.world.calendar.events(self.plan.end);
        events.for_each(|event| held[self.cause(event)] += 1);
        let fullest = self.plan.network.elements.iter().zip(held).max_by_key(|(_, held)| *held);
        Err(Error::Model(format!(
            "there are over {MOST_ENTITIES} entities at time {}, most of them at {}; give the \
             queues a `capacity`, or create fewer",
            self.now().time(),
            fullest.map(|(element, _)| element.address()).unwrap_or_default()
        )))
    }

    /// Fails if time has hardly moved since the last check. `next` is the round to come.
    #[cold]
    pub(super) fn check_progress(&mut self, next: Moment) -> Result<()> {
        let now = self.now().time();
        let (_, before) = std::mem::replace(&mut self.state.watch, (0, now));
        if now - before > resolution(now) * f64::from(MOST_STEPS_AT_ONCE / 1000) {
            return Ok(());
        }
        let causes = self.state.world.calendar.events(next).map(|event| self.cause(event));
        let names = BTreeSet::from_iter(causes.map(|id| self.plan.network.elements[id].address()));
        let names = Vec::from_iter(names.into_iter().take(MOST_NAMED));
        Err(Error::Model(format!(
            "time stands still at {}, in a loop through {}; give one of its steps a time above 0",
            // Without the instants that the loop has used up.
            (now * 1e6).round() / 1e6,
            if names.is_empty() { "the model's code".into() } else { names.join(", ") }
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Member, Network};

    fn engine(text: &str) -> Engine {
        let (name, path, params) = ("m".into(), "m.toml".into(), Default::default());
        let text = format!("exit = [{{ name = 'X' }}]\n{text}");
        let network =
            Network::parse(&[Member { name, path, params, has_code: false }], &[text], 9.0);
        Engine::new(network.unwrap(), None).unwrap()
    }

    #[test]
    fn one_round_cannot_fill_the_memory() {
        let mut engine =
            engine("source = [{ name = 'S', first = 1, batch = 1000, copies = 1000, to = 'X' }]");
        engine.state.world.made = MOST_ENTITIES + COUNT_EVERY - 10;
        let error = engine.step(Moment::at(1.0)).unwrap_err().to_string();
        assert!(error.contains("entities at time 1, most of them at m.S;"), "{error}");
        assert!(engine.size() < 20);
    }

    #[test]
    fn jobs_that_wait_for_a_resource_count() {
        let mut engine = engine(
            "source = [{ name = 'S', first = 0, batch = 100, to = 'W' }]
            resource = [{ name = 'R' }]
            workstation = [{ name = 'W', capacity = 'unlimited', resource = 'R', time = 99, to = 'X' }]",
        );
        while let Some(next) = engine.next().filter(|next| *next <= engine.plan.end) {
            engine.step(next).unwrap();
        }
        assert!(engine.size() >= 100);
    }
}
