//! HLA's services through the public API. The checks are in `tests/models/services.rs`.

use crate::harness::Plan;

fn play(time: &str, coupled: bool) {
    let mut plan = Plan::messages().set("time", time);
    for name in ["owner", "watcher"] {
        plan = plan.model(name, "services").federate(name, "on_failure", "stop");
    }
    let site = plan.federate("watcher", "coupled", coupled).write();
    assert!(site.start(&[]).finish().recoveries.is_empty());
    let scenes = "time,scene\n0,look-ups\n0,points\n0,objects\n0,interactions\n20,time\n\
                  40,zero lookahead\n";
    assert_eq!(site.results("watcher"), format!("{scenes}40,federations\n"));
    assert_eq!(site.results("owner"), format!("{scenes}inf,federations\n"));
}

#[test]
fn with_float_time() {
    play("HLAfloat64Time", false);
}

#[test]
fn with_integer_time() {
    play("HLAinteger64Time", false);
}

#[test]
fn with_a_coupled_federate() {
    play("HLAfloat64Time", true);
}
