//! Federation management.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use standfast_virtual_fed::{
    ExceptionKind::CouldNotCreateLogicalTimeFactory,
    hla::{FederateHandle, ResignAction, TimeType},
};

use crate::{
    arguments::{Set, choose},
    error::Result,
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
        let time_type = time_type_named(time_type)?;
        Ok(self.lock()?.create_federation_execution(federation, &paths(&modules), time_type)?)
    }

    /// The same, with a MIM file, which may add to the standard MIM.
    #[pyo3(signature = (federation, modules, mim, time_type = "HLAfloat64Time"))]
    fn create_federation_execution_with_mim(
        &self,
        federation: &str,
        modules: Vec<PathBuf>,
        mim: PathBuf,
        time_type: &str,
    ) -> Result<()> {
        self.create_federation_execution(federation, [vec![mim], modules].concat(), time_type)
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
        Ok(self.lock()?.resign_federation_execution(resign_action(action)?)?)
    }

    /// Registers a synchronization point for `federates`, or for all members if that is empty.
    #[pyo3(signature = (label, tag = None, federates = Set(Vec::new())))]
    fn register_federation_synchronization_point(
        &self,
        label: &str,
        tag: Option<&[u8]>,
        federates: Set<u32>,
    ) -> Result<()> {
        let (tag, set) = (tag.unwrap_or_default(), federates.0.into_iter().map(FederateHandle));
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

    /// The name and the type of time of each federation, by name.
    fn list_federation_executions(&self) -> Result<Vec<(String, &'static str)>> {
        let all = self.lock()?.list_federation_executions()?;
        Ok(all.into_iter().map(|(name, time_type)| (name, time_type.name())).collect())
    }

    /// The name and the type of each member of a federation, in the order of the federation file.
    fn list_federation_execution_members(&self, federation: &str) -> Result<Vec<(String, String)>> {
        Ok(self.lock()?.list_federation_execution_members(federation)?)
    }
}

pub fn resign_action(name: &str) -> Result<ResignAction> {
    use ResignAction::*;
    let all = [
        UnconditionallyDivestAttributes,
        DeleteObjects,
        CancelPendingOwnershipAcquisitions,
        DeleteObjectsThenDivest,
        CancelThenDeleteThenDivest,
        NoAction,
    ];
    choose("resign action", name, &all)
}

fn paths(modules: &[PathBuf]) -> Vec<&Path> {
    modules.iter().map(PathBuf::as_path).collect()
}

fn time_type_named(name: &str) -> Result<TimeType> {
    let known = [TimeType::Float64, TimeType::Integer64].into_iter().find(|it| it.name() == name);
    let remedy = "use HLAfloat64Time or HLAinteger64Time";
    Ok(known.ok_or_else(|| CouldNotCreateLogicalTimeFactory.because(remedy))?)
}
