//! A shop and its warehouse. The first argument says which of them this process is.

use std::process::ExitCode;

use standfast_virtual_fed::{Federate, Result, rand::Rng, run};

/// Sells what it can each day, and orders as much again.
fn shop(fed: &mut Federate) -> Result<()> {
    let days: f64 = fed.params().get("days")?;
    let mut stock: i32 = fed.params().get("stock")?;
    fed.publish_interaction("Order")?;
    fed.subscribe_interaction("Shipment")?;
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    while fed.time() < days {
        for shipment in fed.advance_to(fed.time() + 1.0)? {
            stock += shipment.get::<i32>("Amount")?;
        }
        // A replay must repeat the model's calls, so random numbers come from fed.rng().
        let sold = stock.min(fed.rng().random_range(0..=20));
        stock -= sold;
        fed.send_interaction("Order", &[("Size", &sold)], fed.time() + 1.0)?;
        fed.record(&[("sold", &sold), ("stock", &stock)])?;
    }
    Ok(())
}

/// Its shipments take two days.
fn warehouse(fed: &mut Federate) -> Result<()> {
    let days: f64 = fed.params().get("days")?;
    fed.publish_interaction("Shipment")?;
    fed.subscribe_interaction("Order")?;
    fed.enable_time(2.0)?;
    fed.synchronize("ready")?;
    while fed.time() < days {
        for order in fed.next_event(days)? {
            let size: i32 = order.get("Size")?;
            fed.send_interaction("Shipment", &[("Amount", &size)], fed.time() + 2.0)?;
            fed.record(&[("shipped", &size)])?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("shop") => run(shop),
        Some("warehouse") => run(warehouse),
        _ => {
            eprintln!("error: start these models with `standfast run federation.toml`");
            ExitCode::from(2)
        }
    }
}
