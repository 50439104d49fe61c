//! The content of snapshots and of the store.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use standfast_hla::{Format, msgpack};
use standfast_link::protocol::{Progress, encode};
use standfast_rti::Executive;

use crate::{
    ledger::{Account, Ledger},
    state::State,
    storage::results::Extent,
};

/// The end of a record. A position can be written twice, if a tail was dropped in between; the
/// chain of the segment's checksums tells the two apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tip {
    pub position: u64,
    pub chain: u32,
}

/// Where a model's latest checkpoint is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// Of the journal record that holds it.
    pub position: u64,
    pub progress: Progress,
}

/// A state in named pieces of MessagePack: the keys and values of the store, and the body of a
/// snapshot.
pub type Parts = BTreeMap<String, ByteBuf>;

/// What can be replayed from a snapshot, known without loading it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub position: u64,
    pub connections: Vec<Streams>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Streams {
    pub calls: u64,
    pub deliveries: u64,
    pub outbox_released: u64,
    pub outbox_next: u64,
    pub checkpoint: Option<Checkpoint>,
    pub ended: bool,
}

impl Streams {
    /// Where the model would start again.
    pub fn restart(&self) -> Progress {
        self.checkpoint.map(|checkpoint| checkpoint.progress).unwrap_or_default()
    }
}

/// An [`Account`] in format 1.
#[derive(Serialize, Deserialize)]
pub(super) struct AccountV1 {
    calls: u64,
    deliveries: u64,
    checkpoint: Option<Checkpoint>,
    results: Extent,
    ended: bool,
}

/// An [`Account`] in format 2.
#[derive(Serialize, Deserialize)]
pub(super) struct AccountV2 {
    counts: AccountV1,
    rules: Format,
}

impl From<&Account> for AccountV2 {
    fn from(account: &Account) -> Self {
        // Without `..`, so that a new field must be given a place here.
        let Account { calls, deliveries, checkpoint, results, ended, rules } = account.clone();
        Self { counts: AccountV1 { calls, deliveries, checkpoint, results, ended }, rules }
    }
}

impl From<AccountV1> for AccountV2 {
    fn from(counts: AccountV1) -> Self {
        Self { counts, rules: Format::V1 }
    }
}

impl From<AccountV2> for Account {
    fn from(AccountV2 { counts, rules }: AccountV2) -> Self {
        let AccountV1 { calls, deliveries, checkpoint, results, ended } = counts;
        Self { calls, deliveries, checkpoint, results, ended, rules }
    }
}

impl State {
    /// The state at `tip`, in the format of its run.
    pub fn to_parts(&self, tip: Tip) -> Parts {
        fn part(key: impl Into<String>, value: &impl Serialize) -> (String, ByteBuf) {
            (key.into(), encode(value).into())
        }
        self.audit();
        let format = self.ledger.executive.format();
        let accounts = self.ledger.accounts.iter().map(AccountV2::from);
        let accounts = match format {
            Format::V1 => part("accounts", &Vec::from_iter(accounts.map(|it| it.counts))),
            Format::V2 => part("accounts", &Vec::from_iter(accounts)),
        };
        let executive = part("executive", &self.ledger.executive);
        let outboxes = self.outboxes.iter().enumerate();
        [part("version", &format), part("place", &tip), executive, accounts]
            .into_iter()
            .chain(outboxes.map(|(index, outbox)| part(format!("buffer/{index}"), outbox)))
            .collect()
    }

    /// Reads a state of any format.
    pub fn from_parts(parts: &Parts) -> Result<(Self, Tip), String> {
        fn part<'a, T: Deserialize<'a>>(parts: &'a Parts, key: &str) -> Result<T, String> {
            let bytes = parts.get(key).ok_or_else(|| format!("it has no {key}"))?;
            msgpack::decode(bytes).map_err(|error| format!("its {key} is unreadable: {error}"))
        }
        let format =
            Format::from_number(part(parts, "version")?).map_err(|why| format!("it {why}"))?;
        let accounts: Vec<AccountV2> = match format {
            Format::V1 => {
                part::<Vec<AccountV1>>(parts, "accounts")?.into_iter().map(Into::into).collect()
            }
            Format::V2 => part(parts, "accounts")?,
        };
        let executive: Executive = match format {
            Format::V1 | Format::V2 => part(parts, "executive")?,
        };
        if executive.format() != format {
            return Err(format!("its executive does not have its format version, {format}"));
        }
        let outboxes = (0..accounts.len()).map(|index| match format {
            Format::V1 | Format::V2 => part(parts, &format!("buffer/{index}")),
        });
        let outboxes = outboxes.collect::<Result<_, _>>()?;
        let ledger = Ledger { executive, accounts: accounts.into_iter().map(Into::into).collect() };
        let state = Self { ledger, outboxes };
        state.audit();
        Ok((state, part(parts, "place")?))
    }
}
