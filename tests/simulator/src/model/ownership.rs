//! A token whose two attributes change hands in every way. Who gets them is a race, so the results
//! do not show it; the witness checks that no two federates hold one at once.

use standfast_hla::{Callback, ExceptionKind as Kind, ObjectHandle};
use standfast_virtual_fed::Event;

use super::{Behaviour, Model, Outcome, allow};
use crate::Path;

pub const SIDES: [&str; 2] = ["Heads", "Tails"];

pub struct Ownership;

impl Model {
    pub(super) fn token(&self) -> Option<ObjectHandle> {
        self.fed.get_object_instance_handle("token").ok()
    }

    /// Tells the witness what this federate believes that it owns.
    fn show_holdings(&mut self) -> Outcome {
        let Some(token) = self.token() else { return Ok(()) };
        for side in SIDES {
            if self.fed.is_attribute_owned_by_federate(token, side)?
                && self.witness.borrow_mut().owners.hold(self.process, side)?
            {
                self.reach(Path::OwnerChecked);
            }
        }
        Ok(())
    }

    fn deal(&mut self, token: ObjectHandle, side: &'static str, choice: usize) -> Outcome {
        let (fed, sides) = (&mut self.fed, &[side]);
        if !fed.is_attribute_owned_by_federate(token, side)? {
            let outcome = match choice {
                0..3 => fed.attribute_ownership_acquisition(token, sides, b"mine"),
                3 | 4 => fed.attribute_ownership_acquisition_if_available(token, sides, b""),
                5 | 6 => fed.cancel_attribute_ownership_acquisition(token, sides),
                _ => fed.query_attribute_ownership(token, sides),
            };
            // A notification may be on its way.
            let races = [
                Kind::FederateOwnsAttributes,
                Kind::AttributeAlreadyOwned,
                Kind::AttributeAlreadyBeingAcquired,
                Kind::AttributeAcquisitionWasNotRequested,
            ];
            return allow(outcome, &races).map(drop);
        }
        // The executive stops the run if it does not agree.
        fed.update_attribute_values(token, &[(side, &0_u8)], None)?;
        self.witness.borrow_mut().owners.let_go(self.process, side);
        let outcome = match choice {
            0 => fed.unconditional_attribute_ownership_divestiture(token, sides, b"free"),
            1 | 2 => fed.attribute_ownership_divestiture_if_wanted(token, sides, b"").map(drop),
            3 => fed.attribute_ownership_release_denied(token, sides, b"no"),
            4 => fed.cancel_negotiated_attribute_ownership_divestiture(token, sides),
            _ => {
                let offer = fed.negotiated_attribute_ownership_divestiture(token, sides, b"offer");
                allow(offer, &[Kind::AttributeAlreadyBeingDivested])?;
                fed.confirm_divestiture(token, sides, b"yours")
            }
        };
        let races = [Kind::AttributeDivestitureWasNotRequested, Kind::NoAcquisitionPending];
        if allow(outcome, &races)? && choice > 4 {
            self.reach(Path::DivestitureConfirmed);
        }
        Ok(())
    }
}

impl Behaviour for Ownership {
    fn declare(&self, model: &mut Model) -> Outcome {
        if model.role.services.ownership {
            model.fed.publish_object("Token")?;
            model.fed.subscribe_object("Token")?;
            if model.index == 0 {
                model.fed.register_object("Token", "token")?;
            }
        }
        Ok(())
    }

    fn act(&self, model: &mut Model) -> Outcome {
        let Some(token) = model.token() else { return Ok(()) };
        let mut dice = model.racy_dice("ownership");
        model.deal(token, dice.pick(&SIDES), dice.below(8))?;
        model.show_holdings()
    }

    fn react(&self, model: &mut Model, event: &Event) -> Outcome {
        if let Callback::AttributeOwnershipAcquisitionNotification { .. } = event.callback()
            && event.name() == "Token"
        {
            model.reach(Path::OwnershipAcquired);
            model.show_holdings()?;
        }
        Ok(())
    }
}
