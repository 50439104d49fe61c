//! One epoch of a model's connection.

use standfast_link::{Bell, Corrupt, Link, Lower, Waiter, control::Attachment};
use standfast_physical_fed::{
    Physical,
    invariant::{Broken, guard},
};

pub(super) struct Wire {
    pub link: Lower,
    pub waiter: Waiter,
    /// A coupled federate's LRC.
    own: Option<Physical>,
    /// That has broken an invariant, and only passes calls on, for the one that says so.
    broken: bool,
}

impl Wire {
    pub fn open(attachment: Attachment) -> Result<Self, Corrupt> {
        let Attachment { link, hub, coupled, .. } = attachment;
        let waiter = Waiter::new(link.lower_bell.clone(), hub);
        if !coupled {
            return Ok(Self { link: link.lower()?, waiter, own: None, broken: false });
        }
        // Nobody sleeps on these bells: both ends run on this thread.
        let inner = Link::private(Bell::private(), Bell::private(), 64 << 10);
        let own = Some(Physical::new(&link, &inner)?);
        Ok(Self { link: inner.lower()?, waiter, own, broken: false })
    }

    /// Lets a coupled federate's LRC work, and says whether it did anything.
    #[inline]
    pub fn turn(&mut self) -> Result<Result<bool, Corrupt>, Broken> {
        match &mut self.own {
            None => Ok(Ok(false)),
            Some(own) if self.broken => Ok(own.relay()),
            Some(own) => guard(|| own.turn()).inspect_err(|_| self.broken = true),
        }
    }
}
