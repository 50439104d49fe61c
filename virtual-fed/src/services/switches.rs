//! Switches, and the automatic resign directive. Each starts as the object model says.

use standfast_hla::{Call, Reply, ResignAction, Switch};

use super::unexpected;
use crate::{Federate, Result};

impl Federate {
    /// Whether this federate gets a kind of advisory.
    pub fn get_advisory_switch(&mut self, switch: Switch) -> Result<bool> {
        match self.ask(&Call::GetSwitch { switch })? {
            Reply::Switch(on) => Ok(on),
            other => Err(unexpected(&other)),
        }
    }

    /// Turns a kind of advisory on or off. Turning it on also reports what holds already.
    pub fn set_advisory_switch(&mut self, switch: Switch, on: bool) -> Result<()> {
        self.ask(&Call::SetSwitch { switch, on }).map(drop)
    }

    /// Whether each discovery asks the object's owners for an update.
    pub fn get_auto_provide_switch(&self) -> Result<bool> {
        Ok(self.object_model()?.switches().is_enabled("autoProvide"))
    }

    /// How this federate is resigned if it is lost for good.
    pub fn get_automatic_resign_directive(&mut self) -> Result<ResignAction> {
        match self.ask(&Call::GetAutomaticResignDirective)? {
            Reply::ResignAction(action) => Ok(action),
            other => Err(unexpected(&other)),
        }
    }

    /// Sets how this federate is resigned if it is lost for good. Whatever that leaves it is
    /// cancelled and divested.
    pub fn set_automatic_resign_directive(&mut self, action: ResignAction) -> Result<()> {
        self.ask(&Call::SetAutomaticResignDirective { action }).map(drop)
    }
}
