//! One epoch of a link's three streams, as messages. Each stream is a lane with a window of its
//! own, so a backlog of events holds up neither receipts nor anything else on the connection.

use std::io;

use serde_bytes::Bytes;
use standfast_link::{Corrupt, Lower, Reader, Upper, Writer};

use crate::message::{CHUNK_BYTES, Message, out_of_turn};

/// What a lane may have on its way, or waiting for room in its ring.
pub const UNACKNOWLEDGED_BYTES: usize = 1 << 20;

/// The lanes that leave one side are those that arrive at the other, in the same order.
#[derive(Default)]
pub struct Lanes {
    epoch: u64,
    /// Each with its credit.
    leaving: Vec<(Reader, usize)>,
    /// Each with the bytes that have come and are not yet credited.
    arriving: Vec<(Writer, usize)>,
}

impl Lanes {
    /// At the launcher, in the model's place.
    pub fn lower(epoch: u64, Lower { calls, events, receipts }: Lower) -> Self {
        let leaving = vec![(events, UNACKNOWLEDGED_BYTES), (receipts, UNACKNOWLEDGED_BYTES)];
        Self { epoch, leaving, arriving: vec![(calls, 0)] }
    }

    /// At the agent, in the physical federate's place.
    pub fn upper(epoch: u64, Upper { calls, events, receipts }: Upper) -> Self {
        let arriving = vec![(events, 0), (receipts, 0)];
        Self { epoch, leaving: vec![(calls, UNACKNOWLEDGED_BYTES)], arriving }
    }

    /// Takes data or credit, and says whether [`poll`](Self::poll) has work from it.
    pub fn handle(&mut self, message: Message<'_>) -> io::Result<bool> {
        match message {
            Message::Data(epoch, ..) | Message::Credit(epoch, ..) if epoch != self.epoch => {
                Ok(false)
            }
            Message::Data(_, lane, bytes) => {
                let (writer, owed) =
                    self.arriving.get_mut(lane as usize).ok_or_else(out_of_turn)?;
                *owed += bytes.len();
                if *owed > UNACKNOWLEDGED_BYTES {
                    return Err(io::Error::other("more came than the window allows"));
                }
                writer.push_raw(bytes);
                writer.flush().map_err(io::Error::other)?;
                Ok(due(writer, *owed).is_some())
            }
            Message::Credit(_, lane, bytes) => {
                let (_, credit) = self.leaving.get_mut(lane as usize).ok_or_else(out_of_turn)?;
                *credit = credit.saturating_add(bytes as usize);
                Ok(true)
            }
            _ => Err(out_of_turn()),
        }
    }

    /// Moves what has arrived into its ring, and appends what can be sent now to `out`.
    pub fn poll(&mut self, out: &mut Vec<u8>) -> Result<(), Corrupt> {
        for (lane, (writer, owed)) in (0..).zip(&mut self.arriving) {
            writer.flush()?;
            if let Some(bytes) = due(writer, *owed) {
                *owed -= bytes;
                Message::Credit(self.epoch, lane, bytes as u32).append_to(out);
            }
        }
        for (lane, (reader, credit)) in (0..).zip(&mut self.leaving) {
            let bytes = reader.take_raw(CHUNK_BYTES.min(*credit))?;
            if !bytes.is_empty() {
                *credit -= bytes.len();
                Message::Data(self.epoch, lane, Bytes::new(bytes)).append_to(out);
            }
        }
        Ok(())
    }
}

/// The credit to give back, if it is worth a message.
fn due(writer: &Writer, owed: usize) -> Option<usize> {
    Some(owed - writer.backlog()).filter(|bytes| *bytes >= UNACKNOWLEDGED_BYTES / 4)
}
