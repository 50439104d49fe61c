//! The carrier, who delivers the products and reports back.

use standfast_virtual_fed::{Federate, Result, rand::Rng};

use crate::days::{Days, LOOKAHEAD};

/// A trip that takes longer than this is reported as delayed.
const PROMISED_DAYS: i32 = 3;

/// Takes each batch of products on a trip of one to four days.
pub fn transport(fed: &mut Federate) -> Result<()> {
    let days = Days::new(fed)?;
    if fed.restore::<()>()?.is_none() {
        fed.subscribe_object("Products")?;
        fed.publish_interaction("deliveryReport")?;
        fed.enable_time(LOOKAHEAD)?;
        fed.synchronize("ready")?;
    }
    while let Some(batches) = days.next(fed, &())? {
        for batch in batches {
            let (order, amount): (i32, i32) = (batch.get("Index")?, batch.get("Amount")?);
            let trip = fed.rng().random_range(1..=4);
            let arrival = batch.get::<f64>("Date")? + f64::from(trip);
            let status = if trip > PROMISED_DAYS { "delayed" } else { "delivered" };
            fed.send_interaction(
                "deliveryReport",
                &[("Index", &order), ("Status", &status)],
                arrival,
            )?;
            fed.record(&[("order", &order), ("amount", &amount), ("arrives", &arrival)])?;
        }
    }
    Ok(())
}
