//! Federation management.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use standfast_virtual_fed::{
    ExceptionKind::CouldNotCreateLogicalTimeFactory,
    hla::{FederateHandle, ResignAction, TimeType},
};

use crate::{
    error::{Result, usage},
    federate::Services,
};

#[pymethods]
impl Services {
    /// Creates a federation from object model files. That of the federation file exists already.
    #[pyo3(signature = (federation, modules, time_type = "HLAfloat64Time"))]
    fn create_federation_execution(
        &self,
        federation: &str,
        modules: Vec<PathBuf>,
        time_type: &str,
    ) -> Result<()> {
        let known =
            [TimeType::Float64, TimeType::Integer64].into_iter().find(|it| it.name() == time_type);
        let time_type = known.ok_or_else(|| {
            CouldNotCreateLogicalTimeFactory.because("use HLAfloat64Time or HLAinteger64Time")
        })?;
        Ok(self.lock()?.create_federation_execution(federation, &paths(&modules), time_type)?)
    }

    /// Destroys a federation that has no members.
    fn destroy_federation_execution(&self, federation: &str) -> Result<()> {
        Ok(self.lock()?.destroy_federation_execution(federation)?)
    }

    /// Joins a federation, adding any further object model files to it.
    #[pyo3(signature = (name, federate_type, federation, modules = Vec::new()))]
    fn join_federation_execution(
        &self,
        name: &str,
        federate_type: &str,
        federation: &str,
        modules: Vec<PathBuf>,
    ) -> Result<u32> {
        let modules = paths(&modules);
        self.timed(|fed| {
            Ok(fed.join_federation_execution(name, federate_type, federation, &modules)?.0)
        })
    }

    /// Leaves the federation. `action` is the standard's in snake case, such as "delete_objects".
    fn resign_federation_execution(&self, action: &str) -> Result<()> {
        let (_, action) =
            RESIGN_ACTIONS.into_iter().find(|it| it.0 == action).ok_or_else(|| {
                let known = RESIGN_ACTIONS.map(|it| it.0).join(", ");
                usage(format!("there is no resign action {action:?}; choose from {known}"))
            })?;
        Ok(self.lock()?.resign_federation_execution(action)?)
    }

    /// Registers a synchronization point for `federates`, or for all members if that is empty.
    #[pyo3(signature = (label, tag = None, federates = Vec::new()))]
    fn register_federation_synchronization_point(
        &self,
        label: &str,
        tag: Option<&[u8]>,
        federates: Vec<u32>,
    ) -> Result<()> {
        let (tag, set) = (tag.unwrap_or_default(), federates.into_iter().map(FederateHandle));
        Ok(self.lock()?.register_federation_synchronization_point(
            label,
            tag,
            &Vec::from_iter(set),
        )?)
    }

    /// Says that this federate has reached an announced point.
    #[pyo3(signature = (label, success = true))]
    fn synchronization_point_achieved(&self, label: &str, success: bool) -> Result<()> {
        Ok(self.lock()?.synchronization_point_achieved(label, success)?)
    }
}

const RESIGN_ACTIONS: [(&str, ResignAction); 6] = [
    ("unconditionally_divest_attributes", ResignAction::UnconditionallyDivestAttributes),
    ("delete_objects", ResignAction::DeleteObjects),
    ("cancel_pending_ownership_acquisitions", ResignAction::CancelPendingOwnershipAcquisitions),
    ("delete_objects_then_divest", ResignAction::DeleteObjectsThenDivest),
    ("cancel_then_delete_then_divest", ResignAction::CancelThenDeleteThenDivest),
    ("no_action", ResignAction::NoAction),
];

fn paths(modules: &[PathBuf]) -> Vec<&Path> {
    modules.iter().map(PathBuf::as_path).collect()
}
