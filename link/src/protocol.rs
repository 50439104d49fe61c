//! What travels on the streams.
//!
//! A model's calls and its callbacks are each numbered from 0 for the whole run. A link starts
//! with a [`Greeting`], which says how far both have come, so every recovery is the same act.

use serde::{Deserialize, Serialize};
use serde_bytes::{ByteBuf, Bytes};
use standfast_hla::{Delivery, Format};

use crate::Corrupt;

/// Rises with anything that a model and the runtime say to each other. That includes deliveries
/// and the encoded LRC, which a coupled model reads. Both sides speak the lesser of their versions.
pub const VERSION: u32 = 3;
/// That of the first release, which greets with [`Up::Hello`] and gets no [`Terms`].
pub const OLDEST_VERSION: u32 = 2;

/// How far a model has come. It is the same in every replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Progress {
    /// Calls made.
    pub calls: u64,
    /// Callbacks consumed.
    pub seen: u64,
}

/// What a model says first on each link. Every later version must keep this shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Greeting {
    /// The newest version of the link that its library speaks.
    pub version: u32,
    /// The number of the [`Format`] whose rules it follows, or at its start the newest it knows.
    pub format: u8,
    /// `None` from a process that has just started.
    pub progress: Option<Progress>,
}

impl Greeting {
    /// What an [`Up::Hello`] stands for.
    pub fn oldest(progress: Option<Progress>) -> Self {
        Self { version: OLDEST_VERSION, format: Format::V1.number(), progress }
    }

    /// Whether its library can read [`Receipt::Terms`].
    pub fn expects_terms(&self) -> bool {
        self.version > OLDEST_VERSION
    }
}

/// What the supervisor has chosen from a [`Greeting`]. Every later version must keep this shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    /// The version of the link that both sides speak.
    pub version: u32,
    /// The rules by which the library makes its calls.
    pub format: Format,
}

/// From a model to the supervisor.
#[derive(Debug, Serialize, Deserialize)]
pub enum Up<'a> {
    /// The first frame on a link. A supervisor of the first release quotes its name as an error.
    #[serde(rename = "greeting that needs a newer Standfast")]
    Greeting(Greeting),
    /// The first frame in [`OLDEST_VERSION`].
    Hello(Option<Progress>),
    /// The progress before the call, which numbers it, and the encoded call.
    #[serde(rename = "c")]
    Call(Progress, #[serde(borrow)] &'a Bytes),
    /// The model's state at this progress. It is not a numbered call, so a replay need not
    /// repeat it.
    Checkpoint(Progress, #[serde(borrow)] &'a Bytes),
    /// The model has consumed this many callbacks.
    #[serde(rename = "s")]
    Seen(u64),
    /// The model has consumed this many callbacks, and can do nothing without another.
    Waiting(u64),
    /// The replay has repeated every journaled call.
    CaughtUp,
    /// The run cannot go on, for this reason.
    Abort(String),
    /// An [understudy](Repeat::AsUnderstudy) has come this far, and wants the next call to repeat.
    Repeated(Progress),
}

/// From the supervisor to a physical federate.
#[derive(Debug, Serialize, Deserialize)]
pub enum Down<D = Delivery> {
    /// The first frame: the encoded LRC, as it was before the model's next callback.
    Restore(ByteBuf),
    /// The next instruction for the LRC.
    #[serde(rename = "d")]
    Deliver(D),
}

/// From the supervisor to a model, about its calls.
#[derive(Debug, Serialize, Deserialize)]
pub enum Receipt<'a> {
    /// The first answer to an [`Up::Greeting`].
    Terms(Terms),
    /// The next, for a process that has just started.
    Welcome {
        /// Where it starts.
        from: Progress,
        /// Its state there, unless that is the beginning.
        #[serde(borrow)]
        checkpoint: Option<&'a Bytes>,
        /// The calls that it must repeat, from there on.
        repeat: Repeat,
    },
    /// The next call to repeat, and the callbacks that were consumed before it.
    #[serde(rename = "x")]
    Expected(u64, #[serde(borrow)] &'a Bytes),
    /// This many calls are journaled.
    #[serde(rename = "j")]
    Journaled(u64),
}

/// Which calls a process that has just started must repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "u64", from = "u64")]
pub enum Repeat {
    /// Those that the journal holds, which are so many.
    UpTo(u64),
    /// Those of another process, which is still making them. Its first [`Receipt::Journaled`] makes
    /// this one the model.
    AsUnderstudy,
}

/// How every version of the link writes [`Repeat::AsUnderstudy`].
const ENDLESS: u64 = u64::MAX;

impl From<Repeat> for u64 {
    fn from(repeat: Repeat) -> Self {
        match repeat {
            Repeat::UpTo(journaled) => journaled,
            Repeat::AsUnderstudy => ENDLESS,
        }
    }
}

impl From<u64> for Repeat {
    fn from(journaled: u64) -> Self {
        if journaled == ENDLESS { Self::AsUnderstudy } else { Self::UpTo(journaled) }
    }
}

/// A model may keep this much unacknowledged before it waits.
pub const UNACKNOWLEDGED_BYTES: usize = 1 << 20;
/// The supervisor acknowledges at the latest after this much, well before a model must wait.
pub const ACKNOWLEDGE_BYTES: usize = UNACKNOWLEDGED_BYTES / 8;

/// Decodes a frame, or something that a frame carried.
#[inline]
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, Corrupt> {
    standfast_hla::msgpack::decode(bytes).map_err(Corrupt::from)
}

/// Encodes something for a frame to carry.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    rmp_serde::encode::write(&mut bytes, value).expect("frames are plain data");
    bytes
}
