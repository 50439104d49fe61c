//! Calls in the message that says how a replay has diverged.

use crate::{ByteBuf, Call, fom::ObjectModel};

const MAX_CHARS: usize = 400;

impl Call {
    /// The call as a person would write it, with the names and values that `model` can supply.
    pub fn describe(&self, model: Option<&ObjectModel>) -> String {
        let text = match (self, &self.words(&model)[..]) {
            (Self::EmptyPoll, _) => "(polls, and finds no callback)".into(),
            (Self::UpdateInBulk { stamp, .. }, each) => {
                format!("{} times updateAttributeValues at time {}", each.len(), stamp.time)
            }
            (_, words) => words.iter().map(ToString::to_string).collect(),
        };
        match text.char_indices().nth(MAX_CHARS) {
            Some((end, _)) => format!("{}… (checksum {:08x})", &text[..end], checksum(&text)),
            None => text,
        }
    }

    /// The first two updates that differ, if both calls are in bulk; otherwise the calls.
    pub fn narrow_down(self, other: Self) -> (Self, Self) {
        self.apart().into_iter().zip(other.apart()).find(|(a, b)| a != b).unwrap_or((self, other))
    }

    /// Each of its updates, if it is in bulk.
    pub(crate) fn apart(&self) -> Vec<Self> {
        let Self::UpdateInBulk { updates, stamp } = self else { return Vec::new() };
        Vec::from_iter(updates.iter().map(|update| {
            let (object, values, stamp) = (update.object, update.to_values(), Some(*stamp));
            Self::UpdateAttributeValues { object, values, tag: ByteBuf::new(), stamp }
        }))
    }
}

/// So that two long calls which differ only late do not look alike.
fn checksum(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |sum, byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
