//! The Rust side of the exchange with a Python model in `python/tests`.

use standfast_virtual_fed::{Federate, Result};

/// Records an order's records and arrays, and sends them back reversed.
pub fn mirror(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Order")?;
    fed.subscribe_interaction("Order")?;
    fed.enable_time(1.0)?;
    fed.synchronize("ready")?;
    for order in fed.next_event(f64::INFINITY)? {
        let mut lines: Vec<(u8, f64, String)> = order.get("Lines")?;
        let mut corner: [i16; 3] = order.get("Corner")?;
        fed.record(&[("lines", &format!("{lines:?}")), ("corner", &format!("{corner:?}"))])?;
        lines.reverse();
        corner.reverse();
        fed.send_interaction("Order", &[("Lines", &lines), ("Corner", &corner)], fed.time() + 1.0)?;
    }
    Ok(())
}
