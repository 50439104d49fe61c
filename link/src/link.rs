//! The three streams between two neighbouring processes.

use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use crate::{
    Bell, Corrupt, Reader, Writer,
    memory::Memory,
    ring::{HEADER_BYTES, Ring, SPARE},
};

const SHARED_RING_BYTES: usize = 64 << 10;

/// A link that has not been opened yet. Each of its ends can be opened only once, whichever clone
/// and whichever process tries.
///
/// The model is at the bottom of the chain and the supervisor at the top.
#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    memory: Memory,
    /// The bell of the process at the lower end.
    pub lower_bell: Bell,
    /// The bell of the process at the upper end.
    pub upper_bell: Bell,
}

/// The end of a link that is nearer to the model.
pub struct Lower {
    /// [`Up`](crate::protocol::Up) frames.
    pub calls: Writer,
    /// [`Down`](crate::protocol::Down) frames from the supervisor, or callbacks from an LRC.
    pub events: Reader,
    /// [`Receipt`](crate::protocol::Receipt) frames. They have their own stream so that a
    /// backlog of events never holds them up.
    pub receipts: Reader,
}

/// The end of a link that is nearer to the supervisor. See [`Lower`] for the streams.
#[allow(missing_docs)]
pub struct Upper {
    pub calls: Reader,
    pub events: Writer,
    pub receipts: Writer,
}

impl Link {
    /// The size of a shared link. Its memory is a file, so a limit on file size applies to it.
    pub const SHARED_BYTES: usize = 3 * (HEADER_BYTES + SHARED_RING_BYTES);

    /// A link that can be sent to other processes.
    pub fn shared(lower_bell: Bell, upper_bell: Bell) -> Self {
        let memory = Memory::shared(Self::SHARED_BYTES);
        Self { memory, lower_bell, upper_bell }
    }

    /// A link within this process, with rings of about `ring_bytes`.
    pub fn private(lower_bell: Bell, upper_bell: Bell, ring_bytes: usize) -> Self {
        let memory = Memory::private(3 * (HEADER_BYTES + ring_bytes.max(8).next_power_of_two()));
        Self { memory, lower_bell, upper_bell }
    }

    /// The rings for one end. The claim lies in the link's own memory, as two writers of a ring
    /// would race, and a link can be cloned or sent back to its own process.
    fn open(&self, claim: usize, peer: &Bell) -> Result<[Ring; 3], Corrupt> {
        let capacity = (self.memory.len() / 3).saturating_sub(HEADER_BYTES);
        if capacity < 8 || !capacity.is_power_of_two() {
            return Err(Corrupt(format!("a link of {} bytes is malformed", self.memory.len())));
        }
        if self.memory.u64_at(claim).swap(1, Relaxed) != 0 {
            return Err(Corrupt("this end of the link has been opened before".into()));
        }
        Ok([0, 1, 2].map(|n| Ring::new(self.memory.clone(), (n, 3), capacity, peer.clone())))
    }

    /// Opens the end nearer to the model.
    pub fn lower(&self) -> Result<Lower, Corrupt> {
        let [calls, events, receipts] = self.open(SPARE[0], &self.upper_bell)?;
        let (events, receipts) = (Reader::new(events), Reader::new(receipts));
        Ok(Lower { calls: Writer::new(calls), events, receipts })
    }

    /// Opens the end nearer to the supervisor.
    pub fn upper(&self) -> Result<Upper, Corrupt> {
        let [calls, events, receipts] = self.open(SPARE[1], &self.lower_bell)?;
        let (events, receipts) = (Writer::new(events), Writer::new(receipts));
        Ok(Upper { calls: Reader::new(calls), events, receipts })
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::control::channel;

    #[test]
    fn each_end_opens_once_however_the_link_is_copied() {
        let link = Link::shared(Bell::shared(), Bell::shared());
        let (sender, receiver) = channel().unwrap();
        sender.send(link.clone()).unwrap();
        let copies = [link.clone(), receiver.receive().unwrap(), link];
        let lower = copies[0].lower().unwrap();
        assert!(copies.iter().all(|link| link.lower().is_err()));
        drop((lower, copies[1].upper().unwrap()));
        assert!(copies.iter().all(|link| link.lower().is_err() && link.upper().is_err()));
    }
}
