//! The content of the journal's records.

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use standfast_hla::{ConnectionId, DecodeError, Format, LogicalTime, msgpack};
use standfast_link::protocol::Progress;

/// One fact in the journal. The stored names and the order of fields are a file format.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Entry<'a> {
    /// A model's next call, after it had consumed this many callbacks.
    #[serde(rename = "c")]
    Call(ConnectionId, u64, #[serde(borrow)] &'a Bytes),
    /// A model's state at this progress.
    #[serde(rename = "k")]
    Checkpoint(ConnectionId, Progress, #[serde(borrow)] &'a Bytes),
    /// A model has ended, or is given up.
    #[serde(rename = "d")]
    Disconnect(ConnectionId),
    /// The disk work of the save or restore that this model asked for, in this round, is done. A
    /// save that was read is here whole, so that a replay does not depend on its file.
    #[serde(rename = "s")]
    Errand(ConnectionId, u64, #[serde(borrow)] Result<&'a Bytes, &'a str>),
    /// The time has come for the periodic updates of a federate's management object.
    #[serde(rename = "p")]
    ReportPeriod(ConnectionId),
    /// The rules by which a model makes its calls, ahead of the first. Without this entry they are
    /// those of format 1.
    #[serde(rename = "r")]
    Rules(ConnectionId, Format),
    /// From now on, no window of this model reaches this time.
    #[serde(rename = "w")]
    WindowLimit(ConnectionId, Option<LogicalTime>),
}

impl<'a> Entry<'a> {
    pub fn connection(&self) -> ConnectionId {
        let (Self::Call(id, ..)
        | Self::Checkpoint(id, ..)
        | Self::Disconnect(id)
        | Self::ReportPeriod(id)
        | Self::Rules(id, _)
        | Self::WindowLimit(id, _)
        | Self::Errand(id, ..)) = self;
        *id
    }

    /// The first format that has it.
    #[inline]
    fn since(&self) -> Format {
        match self {
            Self::Call(..)
            | Self::Checkpoint(..)
            | Self::Disconnect(_)
            | Self::Errand(..)
            | Self::ReportPeriod(_) => Format::V1,
            Self::Rules(..) | Self::WindowLimit(..) => Format::V2,
        }
    }

    /// Appends it to a record of this format.
    #[inline]
    pub fn write(&self, format: Format, record: &mut Vec<u8>) {
        assert!(self.since() <= format, "a journal of format {format} cannot hold {self:?}");
        match format {
            Format::V1 | Format::V2 => {
                rmp_serde::encode::write(record, self).expect("entries are plain data");
            }
        }
    }

    /// The first entry in `content`, of a record of this format, and what follows it.
    #[inline]
    pub fn read(format: Format, content: &'a [u8]) -> Result<(Self, &'a [u8]), DecodeError> {
        match format {
            Format::V1 | Format::V2 => msgpack::decode_prefix(content),
        }
    }
}
