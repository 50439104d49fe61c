//! Federation management.

use std::{io::Read, path::Path};

use standfast_hla::{
    Call, Callback, Exception, ExceptionKind, FederateHandle, Reply, ResignAction, TimeType,
    fom::Module,
};

use super::{object::checked_tag, unexpected};
use crate::{Federate, Result, mirror::Mirror};

impl Federate {
    /// Creates a federation from object model files. That of the federation file exists already.
    pub fn create_federation_execution(
        &mut self,
        federation: &str,
        modules: &[&Path],
        time_type: TimeType,
    ) -> Result<()> {
        self.create_from_modules(federation, read_modules(modules)?, time_type)
    }

    #[doc(hidden)]
    pub fn create_from_modules(
        &mut self,
        federation: &str,
        modules: Vec<Module>,
        time_type: TimeType,
    ) -> Result<()> {
        let federation = federation.into();
        self.ask(&Call::CreateFederationExecution { federation, modules, time_type }).map(drop)
    }

    /// The same, with a MIM file. It may add to the standard MIM, whose own members stay as they are.
    pub fn create_federation_execution_with_mim(
        &mut self,
        federation: &str,
        modules: &[&Path],
        mim: &Path,
        time_type: TimeType,
    ) -> Result<()> {
        self.create_federation_execution(federation, &[&[mim], modules].concat(), time_type)
    }

    /// Destroys a federation that has no members.
    pub fn destroy_federation_execution(&mut self, federation: &str) -> Result<()> {
        self.ask(&Call::DestroyFederationExecution { federation: federation.into() }).map(drop)
    }

    /// The name and the type of time of each federation, by name.
    pub fn list_federation_executions(&mut self) -> Result<Vec<(String, TimeType)>> {
        match self.ask(&Call::ListFederationExecutions)? {
            Reply::Federations(federations) => Ok(federations),
            other => Err(unexpected(&other)),
        }
    }

    /// The name and the type of each member of a federation, in the order of the federation file.
    pub fn list_federation_execution_members(
        &mut self,
        federation: &str,
    ) -> Result<Vec<(String, String)>> {
        match self.ask(&Call::ListFederationExecutionMembers { federation: federation.into() })? {
            Reply::Members(members) => Ok(members),
            other => Err(unexpected(&other)),
        }
    }

    /// Joins a federation, adding any further object model files to it.
    pub fn join_federation_execution(
        &mut self,
        name: &str,
        federate_type: &str,
        federation: &str,
        modules: &[&Path],
    ) -> Result<FederateHandle> {
        self.join_with_modules(name, federate_type, federation, read_modules(modules)?)
    }

    #[doc(hidden)]
    pub fn join_with_modules(
        &mut self,
        name: &str,
        federate_type: &str,
        federation: &str,
        modules: Vec<Module>,
    ) -> Result<FederateHandle> {
        let call = Call::JoinFederationExecution {
            name: name.into(),
            federate_type: federate_type.into(),
            federation: federation.into(),
            modules,
        };
        match self.ask(&call)? {
            Reply::Joined { federate, time_type, object_model, next_object, taken_retractions } => {
                // Another federate may have had this one resigned, without its having heard.
                self.leave();
                self.session.objects_registered = self.session.objects_registered.max(next_object);
                let mirror = Mirror::new(federate, time_type, object_model);
                self.session.mirror.insert(mirror).retractions.avoid(&taken_retractions);
                Ok(federate)
            }
            other => Err(unexpected(&other)),
        }
    }

    /// Leaves the federation. What it has sent for later times is still delivered.
    pub fn resign_federation_execution(&mut self, action: ResignAction) -> Result<()> {
        let outcome = self.ask(&Call::ResignFederationExecution { action });
        let is_notice = |it: &Callback| matches!(it, Callback::FederateResigned { .. });
        if outcome.is_ok() || self.session.set_aside.iter().any(is_notice) {
            self.leave();
        }
        outcome.map(drop)
    }

    /// The executive has resigned this federate.
    #[cold]
    pub(crate) fn leave(&mut self) {
        self.session.resigned_at = self.session.mirror.take().map(|mirror| mirror.clock.time());
        self.session.set_aside.clear();
        self.drop_lease();
        self.session.saving = Default::default();
    }

    /// Registers a synchronization point for `set`, or for all members if that is empty.
    pub fn register_federation_synchronization_point(
        &mut self,
        label: &str,
        tag: &[u8],
        set: &[FederateHandle],
    ) -> Result<()> {
        let (label, tag, set) = (label.into(), checked_tag(tag)?, set.iter().copied().collect());
        self.ask(&Call::RegisterFederationSynchronizationPoint { label, tag, set }).map(drop)
    }

    /// Says that this federate has reached an announced point.
    pub fn synchronization_point_achieved(&mut self, label: &str, success: bool) -> Result<()> {
        self.ask(&Call::SynchronizationPointAchieved { label: label.into(), success }).map(drop)
    }
}

fn read_modules(paths: &[&Path]) -> Result<Vec<Module>, Exception> {
    let read = |path: &&Path| {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(Module::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                ExceptionKind::CouldNotOpenFOM.because(format!("{}: {error}", path.display()))
            })?;
        // The name is journaled, and a folder that has moved must not change the call.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Module::parse(&name, &bytes)
            .map_err(|it| ExceptionKind::ErrorReadingFOM.because(it.to_string()))
    };
    paths.iter().map(read).collect()
}
