//! The clock and what is scheduled.

use std::{
    cmp::Ordering,
    collections::{BinaryHeap, VecDeque},
};

use serde::{Deserialize, Serialize};

use crate::{
    moment::Moment,
    network::{ElementId, LinkId},
    reference::{Post, transfer::Message},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Occurrence {
    /// An element knows by itself what is due, so one wake-up too many does no harm.
    Wake(ElementId),
    Link(LinkId, Message),
    Post(Box<Posted>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Posted {
    pub shared: ElementId,
    pub user: ElementId,
    pub post: Post,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    at: Moment,
    /// Keeps the messages of one link in the order in which they were sent.
    number: u64,
    event: Occurrence,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Calendar {
    pub now: Moment,
    /// The events of the next round. Most are, and they are spared the heap.
    soon: Vec<Occurrence>,
    /// So are those that come in the order of their moments, as after a fixed delay.
    in_order: VecDeque<Entry>,
    later: BinaryHeap<Entry>,
    entries: u64,
}

impl Calendar {
    pub fn schedule(&mut self, at: Moment, event: Occurrence) {
        if at == self.now.next() {
            return self.soon.push(event);
        }
        self.entries += 1;
        let entry = Entry { at, number: self.entries, event };
        match self.in_order.back() {
            Some(last) if last.at > at => self.later.push(entry),
            _ => self.in_order.push_back(entry),
        }
    }

    /// The earliest moment with an event.
    pub fn next(&self) -> Option<Moment> {
        match self.soon.is_empty() {
            true => self.later.peek().max(self.in_order.front()).map(|entry| entry.at),
            false => Some(self.now.next()),
        }
    }

    /// Moves to `to`, which no event may precede, and adds that moment's events to `due`.
    pub fn advance(&mut self, to: Moment, due: &mut Vec<Occurrence>) {
        self.now = to;
        // Once the heap has an event of a moment, it gets the rest too.
        while let Some(entry) = self.in_order.pop_front_if(|entry| entry.at <= to) {
            due.push(entry.event);
        }
        while self.later.peek().is_some_and(|entry| entry.at <= to) {
            due.extend(self.later.pop().map(|entry| entry.event));
        }
        due.append(&mut self.soon);
    }

    /// What is due up to `until`, in no order.
    pub fn events(&self, until: Moment) -> impl Iterator<Item = &Occurrence> {
        let later = self.in_order.iter().chain(&self.later).filter(move |entry| entry.at <= until);
        self.soon.iter().chain(later.map(|entry| &entry.event))
    }

    pub fn len(&self) -> usize {
        self.soon.len() + self.in_order.len() + self.later.len()
    }
}

impl Entry {
    /// One number, so that the heap compares without a branch. Timestamps sort as moments do.
    fn rank(&self) -> u128 {
        u128::from(self.at.stamp().to_bits()) << 64 | u128::from(self.number)
    }
}

impl Ord for Entry {
    /// Reversed, since the heap gives its greatest first.
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank().cmp(&self.rank())
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_by_moment_and_then_as_they_were_scheduled() {
        let (mut calendar, mut expected, mut due) = (Calendar::default(), Vec::new(), Vec::new());
        let mut step = |calendar: &mut Calendar| {
            calendar.advance(calendar.next()?, &mut due);
            Some(())
        };
        for id in 0..1000 {
            let at = calendar.now.after((id * id % 7) as f64 * 2.0);
            calendar.schedule(at, Occurrence::Wake(id));
            expected.push((at, id));
            if id % 3 == 0 {
                step(&mut calendar).unwrap();
            }
        }
        while step(&mut calendar).is_some() {}
        expected.sort();
        assert_eq!(due.len(), expected.len());
        for (event, (_, id)) in due.iter().zip(expected) {
            assert!(matches!(event, Occurrence::Wake(it) if *it == id), "{event:?} before {id}");
        }
    }
}
