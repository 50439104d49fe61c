//! How models find their launcher. `cluster/containers.rs` has them in namespaces.

use crate::{
    harness::{Plan, TEST_MODELS},
    reference,
};

#[test]
fn a_model_needs_only_one_of_the_ways_to_its_door() {
    let close = r#"eval "exec ${STANDFAST_DOOR##*/}>&-""#;
    let hide = "STANDFAST_DOOR=/proc/0/fd/${STANDFAST_DOOR##*/}";
    let dismiss = "unset STANDFAST_PORTER";
    let without = |ways: &[&str]| {
        let script = format!(r#"{}; exec "$0" factory"#, ways.join("; "));
        let plan = Plan::supply_chain(5);
        plan.federate("factory", "command", vec!["bash", "-c", &script, TEST_MODELS]).write()
    };
    for ways in [[close, hide], [close, dismiss], [hide, dismiss]] {
        let site = without(&ways);
        assert!(site.start(&[]).finish().recoveries.is_empty());
        reference::assert_matches(&site, 5, "normal");
    }
    without(&[close, hide, dismiss]).start(&[]).wait().assert(1, &["in a container it needs"]);
}

#[test]
fn neither_launcher_nor_agent_needs_the_users_temporary_folder() {
    let mut site = Plan::supply_chain(5)
        .set("listen", "127.0.0.1:0")
        .over_ssh("agent", &["a"])
        .write_with_stand_in();
    site.environment.push(("TMPDIR", "/nowhere".into()));
    site.start(&[]).finish();
    reference::assert_matches(&site, 5, "normal");
}
