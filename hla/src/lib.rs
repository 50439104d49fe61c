//! The vocabulary of IEEE 1516: time, calls, callbacks, object models and encodings.
//!
//! Everything here is pure data and logic, shared by the executive and the virtual federate.

mod bulk;
mod call;
mod callback;
mod codec;
mod delivery;
mod describe;
mod distribution;
pub mod encoding;
mod exception;
pub mod fom;
mod format;
mod groups;
mod handle;
#[doc(hidden)]
pub mod msgpack;
mod object_map;
pub mod rules;
mod save;
pub mod text;
mod time;
mod window;
pub mod words;

#[doc(hidden)]
pub use bulk::{Update, Updates};
pub use call::{AdvanceKind, Call, OwnershipService, ResignAction, Stamp, Switch, Values};
pub use callback::{Callback, Envelope, Reconstituted, Reply, SyncFailure};
pub use delivery::{Delivery, Packed};
pub use distribution::{AttributeRegions, Distribution, Extent, ServiceGroup};
pub use exception::{Exception, ExceptionKind};
pub use format::{Format, UnknownFormat};
pub use handle::{
    AttributeHandle, ConnectionId, DimensionHandle, FederateHandle, InteractionClassHandle,
    ObjectClassHandle, ObjectHandle, Order, ParameterHandle, RegionHandle, RetractionHandle,
    Transportation,
};
pub use msgpack::DecodeError;
#[doc(hidden)]
pub use object_map::ObjectMap;
pub use save::{
    MAX_SAVE_BYTES, RestoreFailure, RestoreStatus, SaveCall, SaveCallback, SaveFailure, SaveStatus,
    SavedPart,
};
pub use serde_bytes::ByteBuf;
pub use smol_str::SmolStr;
pub use time::{Bound, LogicalTime, TimeType};
#[doc(hidden)]
pub use window::{Stride, Window};
