use std::{fmt::Write, fs};

use standfast_run::{
    Cause, History, Recovery, Role,
    status::{FederateStatus, Point, RunStatus},
};
use tempfile::TempDir;

use crate::{metrics, page, results::Results, server::READ_BUDGET_BYTES, words};

fn status(names: &[&str]) -> RunStatus {
    let federate = |name: &&str| FederateStatus { name: (*name).into(), ..Default::default() };
    RunStatus { federates: names.iter().map(federate).collect(), ..RunStatus::default() }
}

fn recovery(federate: &str, time: f64) -> Recovery {
    let (federate, detail) = (Some(federate.into()), federate.into());
    Recovery {
        role: Role::Model,
        federate,
        cause: Cause::Crash,
        detail,
        stall_ms: 1.0,
        time: Some(time.into()),
    }
}

/// A run folder in which `a` has recorded `csv`.
fn recorded(csv: impl AsRef<[u8]>) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("results")).unwrap();
    fs::write(folder.path().join("results/a.csv"), csv).unwrap();
    folder
}

fn curves(results: &Results) -> Vec<(&str, Vec<(f64, f64)>)> {
    results.plots().0.iter().map(|plot| (plot.column, plot.series.points())).collect()
}

#[test]
fn after_a_million_steps_the_page_is_small_and_a_refresh_reads_little() {
    let (mut status, mut history) = (status(&["a", "b"]), History::default());
    let mut csv = String::from("time,y\n");
    for step in 1..=1_000_000 {
        writeln!(csv, "{step},{}", if step == 654_321 { 99 } else { step % 7 }).unwrap();
        // The history takes a sample twice a second: these are those of 14 hours.
        if step % 10 == 0 {
            status.federates[0].time = f64::from(step).into();
            status.federates[0].waiting_for = Vec::from_iter((step % 40 == 0).then(|| "b".into()));
            history.record(0.5, &status);
        }
    }
    status.recoveries = (0..10_000).map(|n| recovery("a", f64::from(n) * 100.0)).collect();
    assert!((100..=240).contains(&history.spans.len()));
    assert_eq!(
        [history.seconds(), history.held_seconds("a"), history.held_seconds("b")],
        [5e4, 0.0, 12_500.0]
    );

    let (folder, mut live, mut whole) = (recorded(csv), Results::default(), Results::default());
    live.refresh(folder.path(), &status.federates, READ_BUDGET_BYTES);
    let (read, points) = (live.rows_read(), curves(&live).remove(0).1);
    assert!(read < 20_000 && points[0].0 < 10.0 && points[points.len() - 1].0 > 990_000.0);
    live.refresh(folder.path(), &status.federates, READ_BUDGET_BYTES);
    assert_eq!(live.rows_read(), read);
    whole.refresh(folder.path(), &status.federates, u64::MAX);
    assert!(curves(&whole)[0].1.contains(&(654_321.0, 99.0)), "the report keeps every peak");
    for results in [live, whole] {
        let bytes = page::view(&status, &history, &results).len();
        assert!(bytes < 80_000, "{bytes} bytes");
    }
}

#[test]
fn the_time_that_a_served_federate_held_others_up_is_not_inherited() {
    let (mut before, mut history) = (status(&["a", "b"]), History::default());
    before.federates[1].waiting_for = vec!["a".into()];
    history.record(1.0, &before);
    history.record(1.0, &status(&["b"]));
    assert_eq!([history.held_seconds("a"), history.held_seconds("b")], [1.0, 0.0]);
}

#[test]
fn a_lane_is_shaded_where_its_federate_held_others_up() {
    let (mut status, mut history) = (status(&["a", "b"]), History::default());
    for step in 1..=10 {
        status.federates.iter_mut().for_each(|it| it.time = f64::from(step).into());
        status.federates[0].waiting_for = Vec::from_iter((step > 5).then(|| "b".into()));
        history.record(1.0, &status);
    }
    let html = page::view(&status, &history, &Results::default());
    let (a, b) = html.split_once("title='b'").unwrap();
    assert!(!a.contains("class='shade"), "{a}");
    assert!(
        b.contains("class='shade4' x='50.00%' width='50.00%'") && b.contains("</svg>50%"),
        "{b}"
    );

    // A stall at the very end of what is done.
    status.end_time = Some(20.into());
    status.federates[0].waiting_for.clear();
    status.federates[1].waiting_for = vec!["a".into()];
    history.record(60.0, &status);
    let html = page::view(&status, &history, &Results::default());
    assert!(
        html.split_once("title='b'").unwrap().0.contains("class='shade4' x='49.17%'"),
        "{html}"
    );
}

#[test]
fn results_are_followed_however_the_file_grows_or_shrinks() {
    let csv =
        "time,\"x,\"\"y\"\"\",note,z\n1,5,\"a\n9,9,9,9\n\",\n1,6,b,NaN\n2.5,-7,c,1e3\ninf,1,d,1\n";
    let (folder, mut results) = (recorded(""), Results::default());
    for length in (0..=csv.len()).chain([30, csv.len()]) {
        fs::write(folder.path().join("results/a.csv"), &csv[..length]).unwrap();
        results.refresh(folder.path(), &status(&["a"]).federates, READ_BUDGET_BYTES);
    }
    let expected =
        [("x,\"y\"", vec![(1.0, 5.0), (1.0, 6.0), (2.5, -7.0)]), ("z", vec![(2.5, 1e3)])];
    assert_eq!(curves(&results), expected);
}

#[test]
fn a_plot_leaves_out_the_rows_that_a_restore_has_undone() {
    let (folder, mut results) =
        (recorded("time,x\n1,1\n2,2\n3,3\n4,4\n2.5,7\n3,8\n"), Results::default());
    results.refresh(folder.path(), &status(&["a"]).federates, 1 << 20);
    assert_eq!(curves(&results), [("x", vec![(1.0, 1.0), (2.0, 2.0), (2.5, 7.0), (3.0, 8.0)])]);
}

#[test]
fn any_numbers_can_be_drawn() {
    let values =
        ["0", "-1", "1e-320", "1", "1.0000000000000002", "-9e299", "1e18", "1e308", "inf", "x"];
    for (a, b) in values.iter().flat_map(|a| values.map(|b| (a, b))) {
        let folder = recorded(format!("time,y\n{a},{a}\n{b},{b}\n"));
        let mut status = status(&["a"]);
        status.federates[0].time = b.parse().unwrap_or_default();
        let html = page::report(folder.path(), &status, &History::default());
        assert!(!html.contains("NaN") && html.len() < 20_000, "{a} and {b}: {html}");
    }
}

#[test]
fn users_text_stays_text() {
    const TEXT: &str = "<xss a='&\"\\\n";
    let mut status = status(&[TEXT, "a"]);
    (status.name, status.reason, status.stall) =
        (TEXT.into(), Some(TEXT.into()), Some(TEXT.into()));
    status.federates[1].waiting_at =
        vec![Point { label: TEXT.into(), missing: vec![TEXT.into()], ..Point::default() }];
    status.recoveries.push(recovery(TEXT, 0.0));
    let html = page::report(recorded("time,<xss\n1,1\n").path(), &status, &History::default());
    assert!(!html.contains("<xss") && !html.contains("a='&"));
    assert_eq!(html.matches("&#60;xss").count(), 15, "{html}");
    let text = metrics::render(&status, &History::default());
    assert!(text.contains(r#"standfast_federate_time{federate="<xss a='&\"\\\n"} 0"#));
    assert!(text.lines().all(|line| line.starts_with("# ") || line.starts_with("standfast_")));
}

#[test]
fn quantities_are_short() {
    let numbers = [0.0, 0.1 + 0.2, -1234.5, 12_345.0, 999_999.0, 1e-7, 1e20].map(words::number);
    assert_eq!(numbers, ["0", "0.3", "-1230", "12.3k", "1M", "1e-7", "1e20"]);
    assert_eq!([0.1 + 0.2, 361.0, f64::MAX].map(words::time), ["0.3", "361", "inf"]);
    let times = [0.00123456789, 1033.9665979, 123_456_789.5, f64::MAX].map(words::about);
    assert_eq!(times, ["0.00123457", "1033.97", "123456790", "inf"]);
    let durations = [0.004, 2.55, 59.6, 7260.0, 2e5].map(words::duration);
    assert_eq!(durations, ["4 ms", "2.5 s", "1 min 0 s", "2 h 1 min", "2 d 7 h"]);
}

#[test]
fn damaged_results_are_drawn_as_far_as_they_can_be() {
    let csv =
        (0..300).fold(String::from("time,x,y\n"), |csv, n| csv + &format!("{n},-{n}.5,\"a\"\n"));
    let (status, mut drawn) = (status(&["a"]), 0);
    for seed in 0..200 {
        let mut bytes = csv.clone().into_bytes();
        for hit in 0..=seed % 40 {
            bytes[(seed * 31 + hit * 977) % csv.len()] = b"\",\n9e-\xff"[(seed + hit) % 7];
        }
        let mut results = Results::default();
        results.refresh(recorded(bytes).path(), &status.federates, [1024, u64::MAX][seed % 2]);
        drawn += page::view(&status, &History::default(), &results).matches("class=result").count();
    }
    assert!(drawn > 100, "{drawn} plots");
}
