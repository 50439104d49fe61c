//! A federate belongs to the process that joined.

use crate::harness::Plan;

#[test]
fn a_child_is_refused_and_leaves_its_parents_link_alone() {
    let site = Plan::messages().model("parent", "parent").write();
    let status = site.start(&["--fault", "physical:parent@2"]).finish();
    assert_eq!(status.recovered(), ["physical parent: crash"]);
    assert_eq!(site.results("parent"), "time,day\n0,1\n1,2\n2,3\n3,4\n4,5\n");
    let log = site.read("run/logs/parent.stderr");
    assert!(log.starts_with("standfast: warning: a child process tried"), "{log}");
}
