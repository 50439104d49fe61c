//! The factory, which makes what is ordered and counts the cost.

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};
use standfast_virtual_fed::{Event, Federate, ObjectHandle, Result};

use crate::days::{Days, LOOKAHEAD};

/// Units a day, unless the parameter says otherwise.
const CAPACITY: NonZeroU32 = NonZeroU32::new(40).unwrap();
/// An order should be made within this many days of reaching the factory.
const LEAD_DAYS: i64 = 2;
const UNIT_COST: i64 = 10;
const PENALTY_PER_UNIT_DAY: i64 = 2;
const OVERTIME_SURCHARGE: i64 = 5;
const SUBCONTRACT_SURCHARGE: i64 = 8;
const COST_OF_CAPACITY: i64 = 60;

/// What to do with an order that cannot be made in time.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Policy {
    /// Finish late, and pay a penalty.
    Normal,
    /// Make up to half a day's capacity more on each day, and finish the rest late.
    Overtime,
    /// Buy the excess.
    Subcontract,
    /// Add capacity for good.
    Expand,
}

#[derive(Serialize, Deserialize)]
struct Plant {
    dock: ObjectHandle,
    /// Units a day.
    capacity: i64,
    /// Units promised and not yet made.
    backlog: i64,
}

/// Plans each order on limited capacity, ships the products, and records each order's cost and,
/// later, its delivery.
pub fn factory(fed: &mut Federate) -> Result<()> {
    let (days, policy) = (Days::new(fed)?, fed.params().get_or("policy", Policy::Normal)?);
    let mut plant = match fed.restore()? {
        Some(plant) => plant,
        None => {
            let capacity = fed.params().get_or("capacity", CAPACITY)?;
            fed.subscribe_object("Order")?;
            fed.subscribe_interaction("deliveryReport")?;
            fed.publish_object("Products")?;
            fed.enable_time(LOOKAHEAD)?;
            fed.synchronize("ready")?;
            let dock = fed.register_object("Products", "dock")?;
            Plant { dock, capacity: capacity.get().into(), backlog: 0 }
        }
    };
    while let Some(events) = days.next(fed, &plant)? {
        plant.backlog = (plant.backlog - plant.capacity).max(0);
        for event in events {
            match event.name() {
                "Order" => take_order(fed, &mut plant, policy, &event)?,
                _ => {
                    let (order, status): (i32, String) =
                        (event.get("Index")?, event.get("Status")?);
                    fed.record(&[("event", &status), ("order", &order)])?;
                }
            }
        }
    }
    Ok(())
}

fn take_order(fed: &mut Federate, plant: &mut Plant, policy: Policy, order: &Event) -> Result<()> {
    let (index, size): (i32, i32) = (order.get("Index")?, order.get("Size")?);
    let (days, cost) = plant.plan(size.into(), policy);
    let done = fed.time() + days as f64;
    fed.update_attribute_values(
        plant.dock,
        &[("Amount", &size), ("Index", &index), ("Date", &done)],
        done,
    )?;
    fed.record(&[
        ("event", &"order"),
        ("order", &index),
        ("size", &size),
        ("days", &days),
        ("cost", &cost),
    ])
}

impl Plant {
    /// Books an order, and returns the days that it takes and its cost.
    fn plan(&mut self, size: i64, policy: Policy) -> (i64, i64) {
        let excess = (self.backlog + size - LEAD_DAYS * self.capacity).clamp(0, size);
        let (elsewhere, extra_cost) = match policy {
            Policy::Normal => (0, 0),
            Policy::Overtime => {
                let units = excess.min(LEAD_DAYS * self.capacity / 2);
                (units, units * OVERTIME_SURCHARGE)
            }
            Policy::Subcontract => (excess, excess * SUBCONTRACT_SURCHARGE),
            Policy::Expand => {
                let added = (excess + LEAD_DAYS - 1) / LEAD_DAYS;
                self.capacity += added;
                (0, added * COST_OF_CAPACITY)
            }
        };
        self.backlog += size - elsewhere;
        let days = ((self.backlog + self.capacity - 1) / self.capacity).max(1);
        let penalty = (days - LEAD_DAYS).max(0) * size * PENALTY_PER_UNIT_DAY;
        (days, size * UNIT_COST + extra_cost + penalty)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_policy_prices_an_oversized_order() {
        let plan = |size, policy| {
            Plant { dock: ObjectHandle(0), capacity: 40, backlog: 0 }.plan(size, policy)
        };
        assert_eq!(plan(80, Policy::Normal), (2, 800));
        assert_eq!(plan(90, Policy::Normal), (3, 900 + 180));
        assert_eq!(plan(90, Policy::Overtime), (2, 900 + 50));
        assert_eq!(plan(130, Policy::Overtime), (3, 1300 + 200 + 260));
        assert_eq!(plan(90, Policy::Subcontract), (2, 900 + 80));
        assert_eq!(plan(90, Policy::Expand), (2, 900 + 300));
    }
}
