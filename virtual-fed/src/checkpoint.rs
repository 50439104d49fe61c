//! Checkpoints, which bound both a model's replay and the journal on disk.

use serde::{Serialize, de::DeserializeOwned};

use crate::{Error, Federate, MAX_CHECKPOINT_BYTES, Result, stored};

/// Where a model is with [`Federate::restore`].
pub(crate) enum Restoration {
    /// It has done nothing yet, and starts from the beginning.
    Possible,
    /// It has done nothing yet, and starts from this state.
    Pending(Vec<u8>),
    Done,
    Missed,
}

impl Restoration {
    #[inline]
    pub fn note_use(&mut self) -> Result<()> {
        match self {
            Self::Possible => *self = Self::Missed,
            Self::Pending(_) => return Err(restore_first()),
            Self::Done | Self::Missed => {}
        }
        Ok(())
    }
}

fn restore_first() -> Error {
    Error::Usage("a model that makes checkpoints must call restore() before anything else".into())
}

pub(crate) fn encode_state<T: Serialize + ?Sized>(state: &T) -> Result<Vec<u8>> {
    let unfit = |error| Error::Usage(format!("the state cannot be serialized: {error}"));
    rmp_serde::to_vec_named(state).map_err(unfit)
}

impl Federate {
    /// The state of the latest [`checkpoint`](Self::checkpoint), if the model was started again
    /// from one. Call it before anything else. If it gives a state, the federate is just as it
    /// was then, so skip the setting up and go on from where the checkpoint was made.
    ///
    /// ```no_run
    /// # fn model(fed: &mut standfast_virtual_fed::Federate) -> standfast_virtual_fed::Result<()> {
    /// let mut stock: i64 = match fed.restore()? {
    ///     Some(stock) => stock,
    ///     None => {
    ///         fed.enable_time(1.0)?;
    ///         fed.synchronize("ready")?;
    ///         100
    ///     }
    /// };
    /// while fed.time() < 361.0 {
    ///     stock -= fed.advance_to(fed.time() + 1.0)?.len() as i64;
    ///     fed.checkpoint(&stock)?;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn restore<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        let state = match &self.restoration {
            Restoration::Possible => None,
            Restoration::Pending(state) => Some(rmp_serde::from_slice(state).map_err(|error| {
                Error::Usage(format!(
                    "the checkpoint does not fit the model's state type ({error}); give new \
                     fields a serde default, or start a new run"
                ))
            })?),
            Restoration::Done | Restoration::Missed => return Err(restore_first()),
        };
        self.restoration = Restoration::Done;
        Ok(state)
    }

    /// Hands over all that the model needs to go on from here. A replay need not repeat it, so it
    /// may be made whenever the model likes, even by the clock.
    pub fn checkpoint<T: Serialize + ?Sized>(&mut self, state: &T) -> Result<()> {
        if !matches!(self.restoration, Restoration::Done) {
            return Err(restore_first());
        }
        self.check_usable()?;
        let state = encode_state(state)?;
        if !self.report_before_checkpoint()? {
            return Ok(());
        }
        let stored = stored::write_checkpoint(self.format(), &self.session, &state);
        if stored.len() > MAX_CHECKPOINT_BYTES {
            let (size, limit) = (stored.len() >> 20, MAX_CHECKPOINT_BYTES >> 20);
            return Err(Error::Usage(format!("a checkpoint of {size} MiB is over {limit} MiB")));
        }
        self.stream.checkpoint(&stored).map_err(|error| self.give_up(error.into()))
    }

    pub(crate) fn load(&mut self, checkpoint: &[u8]) -> Result<()> {
        let (session, state) = stored::read_checkpoint(checkpoint).map_err(|why| {
            Error::Disconnected(format!(
                "its checkpoint is unreadable ({why}); build the model with the release of \
                 Standfast that made it, or a later one"
            ))
        })?;
        (self.session, self.restoration) = (session, Restoration::Pending(state.to_vec()));
        Ok(())
    }
}

/// Stores callbacks encoded, so that their codec is not compiled here once more.
pub(crate) mod packed {
    use std::collections::VecDeque;

    use serde::{Deserialize, Deserializer, Serializer, de::Error};
    use standfast_hla::{Callback, Packed};

    pub fn serialize<S: Serializer>(all: &VecDeque<Callback>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(all.iter().map(Packed::new))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<VecDeque<Callback>, D::Error> {
        let unpack = |packed: &Packed| packed.unpack().map_err(D::Error::custom);
        Vec::deserialize(from)?.iter().map(unpack).collect()
    }
}
