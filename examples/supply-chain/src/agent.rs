//! The agent, who places the orders.

use standfast_virtual_fed::{Federate, ObjectHandle, Result, rand::Rng};

use crate::days::{Days, LOOKAHEAD};

/// Places two orders of random size every three days. The first 240 are stamped from 2.5 to
/// 362.5, so in 361 days the last of them does not arrive.
pub fn agent(fed: &mut Federate) -> Result<()> {
    let days = Days::new(fed)?;
    let (book, mut placed): (ObjectHandle, i32) = match fed.restore()? {
        Some(state) => state,
        None => {
            fed.publish_object("Order")?;
            fed.enable_time(LOOKAHEAD)?;
            fed.synchronize("ready")?;
            (fed.register_object("Order", "order book")?, 0)
        }
    };
    while days.next(fed, &(book, placed))?.is_some() {
        while stamp(placed) <= fed.time() + 1.5 {
            let (due, size) = (stamp(placed), fed.rng().random_range(20..=90));
            placed += 1;
            fed.update_attribute_values(book, &[("Index", &placed), ("Size", &size)], due)?;
            fed.record(&[("order", &placed), ("size", &size), ("arrives", &due)])?;
        }
    }
    Ok(())
}

/// The timestamp of the order after `placed` others: 239 gaps span 360 days.
fn stamp(placed: i32) -> f64 {
    2.5 + (i64::from(placed) * 360 / 239) as f64
}
