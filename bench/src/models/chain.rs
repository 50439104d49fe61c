//! A supply chain of any length, for the reliability study. Orders go up it, and goods come down.

use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use standfast_virtual_fed::{Federate, rand::Rng};

use super::{Report, compute};
use crate::federation::name;

const WANTED_STOCK: i32 = 100;

#[derive(Default, Serialize, Deserialize)]
struct Books {
    stock: i32,
    /// Ordered by the customer, and not yet shipped.
    owed: i32,
    /// Ordered from the supplier, and not yet here.
    awaited: i32,
}

/// One stage. The first meets random demand, and the last makes what it orders. It reads no clock,
/// so it may be replayed.
pub fn stage(fed: &mut Federate) -> Result<Report> {
    let params = fed.params();
    let (index, stages): (usize, usize) = (params.get("index")?, params.get("federates")?);
    let (days, between_checkpoints): (u32, u32) = (params.get("days")?, params.get("checkpoint")?);
    let work = Duration::from_micros(params.get("work_us")?);
    let (customer, supplier) = (index.checked_sub(1).map(name), name(index + 1));
    let mut books = match fed.restore()? {
        Some(books) => books,
        None => {
            fed.publish_interaction("Trade")?;
            fed.subscribe_interaction("Trade")?;
            fed.enable_time(1.0)?;
            fed.synchronize("ready")?;
            Books::default()
        }
    };
    for day in fed.time() as u32..days {
        if day > 0 && day.is_multiple_of(between_checkpoints) {
            fed.checkpoint(&books)?;
        }
        compute(work);
        let (mut demand, mut arrived) = (0, 0);
        for trade in fed.advance_to(f64::from(day + 1))? {
            if Some(trade.sender()) == customer.as_deref() {
                demand += trade.get::<i32>("Ordered")?;
            } else if trade.sender() == supplier {
                arrived += trade.get::<i32>("Shipped")?;
            }
        }
        if customer.is_none() {
            demand = fed.rng().random_range(10..=50);
        }
        if index + 1 == stages {
            arrived = books.awaited;
        }
        let (ordered, shipped) = books.settle(demand, arrived);
        let tomorrow = fed.time() + 1.0;
        fed.send_interaction("Trade", &[("Ordered", &ordered), ("Shipped", &shipped)], tomorrow)?;
        fed.record(&[("stock", &books.stock), ("ordered", &ordered), ("shipped", &shipped)])?;
    }
    Ok(Report::default())
}

impl Books {
    /// Books a day, and returns how much to order and to ship.
    fn settle(&mut self, demand: i32, arrived: i32) -> (i32, i32) {
        let shipped = (self.owed + demand).min(self.stock + arrived);
        self.stock += arrived - shipped;
        self.owed += demand - shipped;
        let ordered = (WANTED_STOCK + self.owed - self.stock - (self.awaited - arrived)).max(0);
        self.awaited += ordered - arrived;
        (ordered, shipped)
    }
}
