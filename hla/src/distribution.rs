//! The vocabulary of data distribution management.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{
    AttributeHandle, Call, DimensionHandle, InteractionClassHandle, ObjectClassHandle,
    ObjectHandle, ParameterHandle, RegionHandle, Stamp, Values,
};

/// Where a region lies: a range in each of its dimensions, sorted by dimension.
pub type Extent = Vec<(DimensionHandle, Range<u64>)>;

/// Attributes, each with a region.
pub type AttributeRegions = Vec<(AttributeHandle, RegionHandle)>;

/// A call of data distribution management. Creating a region and setting its bounds concern its
/// creator alone, so the executive first hears of a region when it is committed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names, shortened")]
pub enum Distribution {
    #[serde(rename = "c")]
    Commit {
        regions: Vec<(RegionHandle, Extent)>,
    },
    DeleteRegion {
        region: RegionHandle,
    },
    #[serde(rename = "o")]
    Register {
        object: ObjectHandle,
        class: ObjectClassHandle,
        name: Option<SmolStr>,
        pairs: AttributeRegions,
    },
    Associate {
        object: ObjectHandle,
        pairs: AttributeRegions,
    },
    Unassociate {
        object: ObjectHandle,
        pairs: AttributeRegions,
    },
    SubscribeAttributes {
        class: ObjectClassHandle,
        pairs: AttributeRegions,
        active: bool,
    },
    UnsubscribeAttributes {
        class: ObjectClassHandle,
        pairs: AttributeRegions,
    },
    SubscribeInteraction {
        class: InteractionClassHandle,
        regions: Vec<RegionHandle>,
        active: bool,
    },
    UnsubscribeInteraction {
        class: InteractionClassHandle,
        regions: Vec<RegionHandle>,
    },
    #[serde(rename = "i")]
    SendInteraction {
        class: InteractionClassHandle,
        values: Values<ParameterHandle>,
        regions: Vec<RegionHandle>,
        tag: ByteBuf,
        stamp: Option<Stamp>,
    },
    RequestUpdate {
        class: ObjectClassHandle,
        pairs: AttributeRegions,
        tag: ByteBuf,
    },
    GetConveySwitch,
    SetConveySwitch {
        on: bool,
    },
}

impl Distribution {
    /// Only the executive knows whether a region is still in use, since ownership ends associations.
    pub(crate) fn awaits_reply(&self) -> bool {
        match self {
            Self::DeleteRegion { .. } | Self::GetConveySwitch | Self::SetConveySwitch { .. } => {
                true
            }
            Self::Commit { .. }
            | Self::Register { .. }
            | Self::Associate { .. }
            | Self::Unassociate { .. }
            | Self::SubscribeAttributes { .. }
            | Self::UnsubscribeAttributes { .. }
            | Self::SubscribeInteraction { .. }
            | Self::UnsubscribeInteraction { .. }
            | Self::SendInteraction { .. }
            | Self::RequestUpdate { .. } => false,
        }
    }
}

impl From<Distribution> for Call {
    fn from(call: Distribution) -> Self {
        Self::Distribution(Box::new(call))
    }
}

/// The groups of services, in the order of the MIM's dimension `HLAserviceGroup`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum ServiceGroup {
    FederationManagement,
    DeclarationManagement,
    ObjectManagement,
    OwnershipManagement,
    TimeManagement,
    DataDistributionManagement,
    SupportServices,
}

impl ServiceGroup {
    /// Every group, in that order.
    pub const ALL: [Self; 7] = [
        Self::FederationManagement,
        Self::DeclarationManagement,
        Self::ObjectManagement,
        Self::OwnershipManagement,
        Self::TimeManagement,
        Self::DataDistributionManagement,
        Self::SupportServices,
    ];
}
