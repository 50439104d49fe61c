//! How a [`Session`] is stored in checkpoints and saves, and its migrations. `docs/storage.md` says
//! how to add one.
//!
//! It is written in the format of the model's rules, and read in any: a save outlives its run. In
//! format 1 it starts with an array's marker, and in later ones with the format's number.

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use standfast_hla::{Format, msgpack};

use crate::federate::Session;

#[derive(Serialize, Deserialize)]
struct Checkpoint<'a, S> {
    session: S,
    #[serde(borrow)]
    state: &'a Bytes,
}

/// A session, for a federation save.
pub(crate) fn write_session(format: Format, session: &Session) -> Vec<u8> {
    match format {
        Format::V1 | Format::V2 => write(format, session),
    }
}

pub(crate) fn read_session(bytes: &[u8]) -> Result<Session, String> {
    match split(bytes)? {
        (Format::V1 | Format::V2, content) => read(content),
    }
}

/// A session with the model's own `state`, for a checkpoint.
pub(crate) fn write_checkpoint(format: Format, session: &Session, state: &[u8]) -> Vec<u8> {
    match format {
        Format::V1 | Format::V2 => write(format, &Checkpoint { session, state: Bytes::new(state) }),
    }
}

pub(crate) fn read_checkpoint(bytes: &[u8]) -> Result<(Session, &[u8]), String> {
    let Checkpoint { session, state } = match split(bytes)? {
        (Format::V1 | Format::V2, content) => read(content)?,
    };
    Ok((session, state))
}

fn write(format: Format, content: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::from_iter((format > Format::V1).then_some(format.number()));
    rmp_serde::encode::write(&mut bytes, content).expect("a session is plain data");
    bytes
}

fn split(bytes: &[u8]) -> Result<(Format, &[u8]), String> {
    match bytes {
        [number @ ..0x80, content @ ..] => {
            Ok((Format::try_from(*number).map_err(|why| format!("it {why}"))?, content))
        }
        content => Ok((Format::V1, content)),
    }
}

fn read<'a, T: Deserialize<'a>>(content: &'a [u8]) -> Result<T, String> {
    msgpack::decode(content).map_err(|error| error.to_string())
}
