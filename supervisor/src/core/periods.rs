//! The report periods of the management object model. The executive has no clock, so the end of
//! each period is journaled, and a replay repeats it.

use super::Core;
use crate::{Fatal, recovery, stored::Entry};

const TICKS_PER_SECOND: u64 = 4;

impl Core {
    /// Counts a tick, and says whether any federate has a period.
    pub(super) fn keep_periods(&mut self) -> Result<bool, Fatal> {
        let mut any = false;
        for id in self.ids() {
            let Some(seconds) = self.state.ledger.executive.report_period(id) else { continue };
            any = true;
            let ticks = &mut self.ports[id.index()].ticks_in_period;
            *ticks += 1;
            if *ticks >= u64::from(seconds) * TICKS_PER_SECOND {
                *ticks = 0;
                let position = self.position();
                self.commit(&Entry::ReportPeriod(id))
                    .map_err(|refusal| recovery::unreplayable(position, refusal))?;
            }
        }
        Ok(any)
    }
}
