//! One epoch of a model's connection.

use standfast_link::{Bell, Corrupt, Link, Lower, Waiter, control::Attachment};
use standfast_physical_fed::Physical;

pub(super) struct Wire {
    pub link: Lower,
    pub waiter: Waiter,
    /// A coupled federate's LRC.
    own: Option<Physical>,
}

impl Wire {
    pub fn open(attachment: Attachment) -> Result<Self, Corrupt> {
        let Attachment { link, hub, coupled, .. } = attachment;
        let waiter = Waiter::new(link.lower_bell.clone(), hub);
        if !coupled {
            return Ok(Self { link: link.lower()?, waiter, own: None });
        }
        // Nobody sleeps on these bells: both ends run on this thread.
        let inner = Link::private(Bell::private(), Bell::private(), 64 << 10);
        Ok(Self { link: inner.lower()?, waiter, own: Some(Physical::new(&link, &inner)?) })
    }

    /// Lets a coupled federate's LRC work, and says whether it did anything.
    #[inline]
    pub fn turn(&mut self) -> Result<bool, Corrupt> {
        self.own.as_mut().map_or(Ok(false), Physical::turn)
    }
}
