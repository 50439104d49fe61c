//! Control channels: slow, ordered, and able to carry links and other channels.

use std::{
    io,
    sync::{Arc, Condvar, Mutex, PoisonError},
};

use ipc_channel::{
    IpcError,
    ipc::{self, IpcReceiver, IpcSender},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_bytes::ByteBuf;

pub use crate::door::{DOOR_VARIABLE, Door};
use crate::{Bell, Link};

/// What a model is told by the launcher, and then by each supervisor.
#[derive(Serialize, Deserialize)]
pub enum ToModel {
    /// The first message.
    Setup(Setup),
    /// Drop the old link, if any, and resume on this one.
    Attach(Attachment),
}

/// What the federation file says about one model.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Setup {
    /// The federate's name.
    pub name: String,
    /// The federation's name.
    pub federation: String,
    /// Its parameters, as a JSON object.
    pub params: String,
    /// The file's `end_time`.
    pub end_time: Option<f64>,
    /// How many federates the file has. Link version 2 lacks this and what follows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub federates: Option<usize>,
    /// The `end_time`, if that is a whole time which a float may round.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub whole_end_time: Option<i64>,
}

/// One epoch of a model's connection.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attachment {
    /// The model opens its lower end.
    pub link: Link,
    /// The supervisor's bell, for [`Waiter`](crate::Waiter).
    pub hub: Bell,
    /// The link leads straight to the supervisor, and the model runs its own LRC.
    pub coupled: bool,
    /// Counts supervisors, then their attachments. A dead supervisor's offer is thus never
    /// taken for the newest.
    pub epoch: (u64, u64),
}

/// Carries a value as MessagePack, since ipc-channel's own format is not self-describing.
struct Described<T>(T);

impl<T: Serialize> Serialize for Described<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::new();
        rmp_serde::encode::write(&mut bytes, &self.0).map_err(serde::ser::Error::custom)?;
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Described<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = ByteBuf::deserialize(deserializer)?;
        crate::protocol::decode(&bytes).map(Self).map_err(serde::de::Error::custom)
    }
}

/// A message that a control channel can carry.
pub trait Message: Serialize + DeserializeOwned + Send + 'static {}
impl<T: Serialize + DeserializeOwned + Send + 'static> Message for T {}

/// The sending end of a control channel.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Message")]
pub struct Sender<T>(IpcSender<Described<T>>);

/// The receiving end of a control channel.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Message")]
pub struct Receiver<T>(IpcReceiver<Described<T>>);

/// A new control channel.
pub fn channel<T: Message>() -> io::Result<(Sender<T>, Receiver<T>)> {
    ipc::channel().map(|(sender, receiver)| (Sender(sender), Receiver(receiver)))
}

impl<T: Message> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Message> Sender<T> {
    /// Sends `message`. Blocks while a receiver that has stopped reading has a full socket.
    pub fn send(&self, message: T) -> io::Result<()> {
        self.0.send(Described(message)).map_err(io::Error::other)
    }
}

impl<T: Message> Receiver<T> {
    /// Waits for a message. `None` once every sender is gone.
    pub fn receive(&self) -> Option<T> {
        loop {
            match self.0.recv() {
                Ok(Described(message)) => return Some(message),
                Err(IpcError::Io(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(_) => return None,
            }
        }
    }
}

/// Sends only the newest message, from its own thread, so that a stopped receiver blocks nobody
/// and nothing piles up.
pub struct Courier<T>(Arc<(Mutex<Errand<T>>, Condvar)>);

enum Errand<T> {
    None,
    Send(T),
    Leave,
}

impl<T: Message> Courier<T> {
    /// Starts a courier for `sender`.
    pub fn new(sender: Sender<T>) -> io::Result<Self> {
        let shared = Arc::new((Mutex::new(Errand::None), Condvar::new()));
        let courier = Self(shared.clone());
        std::thread::Builder::new().name("courier".into()).spawn(move || {
            let (errand, changed) = &*shared;
            loop {
                let guard = errand.lock().unwrap_or_else(PoisonError::into_inner);
                let idle = |errand: &mut Errand<T>| matches!(errand, Errand::None);
                let guard = changed.wait_while(guard, idle);
                let taken = std::mem::replace(
                    &mut *guard.unwrap_or_else(PoisonError::into_inner),
                    Errand::None,
                );
                let Errand::Send(message) = taken else { return };
                // The receiver's parent notices its death; it is no news here.
                let _ = sender.send(message);
            }
        })?;
        Ok(courier)
    }

    /// Sends `message`, instead of any that has not left yet.
    pub fn send(&self, message: T) {
        self.set(Errand::Send(message));
    }
}

impl<T> Courier<T> {
    fn set(&self, errand: Errand<T>) {
        *self.0.0.lock().unwrap_or_else(PoisonError::into_inner) = errand;
        self.0.1.notify_one();
    }
}

impl<T> Drop for Courier<T> {
    fn drop(&mut self) {
        self.set(Errand::Leave);
    }
}
