#[path = "../../../tests/shapes/trace.rs"]
mod trace;

use serde::Deserialize;
use standfast_hla::{
    Call, Callback,
    fom::{Module, ObjectModel},
};
use standfast_link::protocol::{Down, Receipt, Up};
use standfast_rti::Executive;
use trace::Shapes;

use super::{Entry, Summary, Tip, state::AccountV2};
use crate::outbox::Outbox;

const RECORDED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/shapes");

#[test]
fn the_stored_shapes_are_the_recorded_ones() {
    let mut shapes = Shapes::default();
    shapes.add("journal entry", |it| Entry::deserialize(it));
    shapes.add("summary", |it| Summary::deserialize(it));
    shapes.add("place", |it| Tip::deserialize(it));
    shapes.add("account", |it| AccountV2::deserialize(it));
    // A restore that is under way holds a whole save.
    shapes.add("executive", |it| Executive::deserialize(it));
    shapes.add("buffer", |it| Outbox::deserialize(it));
    // These are stored as bytes within the others.
    shapes.add("call", |it| Call::deserialize(it));
    shapes.add("callback", |it| Callback::deserialize(it));
    shapes.add("module", |it| Module::deserialize(it));
    shapes.add("object model", |it| ObjectModel::deserialize(it));
    shapes.assert_recorded(&format!("{RECORDED}/run.txt"));
}

/// Calls and callbacks are sent as they are stored.
#[test]
fn the_shapes_on_a_link_are_the_recorded_ones() {
    let mut shapes = Shapes::default();
    shapes.add("up", |it| Up::deserialize(it));
    shapes.add("down", |it| <Down>::deserialize(it));
    shapes.add("receipt", |it| Receipt::deserialize(it));
    shapes.add("restored LRC", |it| standfast_physical_fed::Lrc::deserialize(it));
    shapes.assert_recorded(&format!("{RECORDED}/link.txt"));
}
