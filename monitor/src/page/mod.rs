//! The view of a run as HTML, for the live page and for the report. Users' text goes through
//! [`escape`], and never into a script, a style or an address.

mod chart;
mod flow;
mod lanes;

use std::path::Path;

use standfast_flow::Outcome;
use standfast_run::{History, Span, status::RunStatus};

use crate::{
    results::Results,
    series::Point,
    words::{self, bytes, duration, number},
};

pub const STYLE: &str = include_str!("page.css");
pub const SCRIPT: &str = include_str!("page.js");
const RECOVERIES_SHOWN: usize = 20;
const RATE_POINTS: f64 = 60.0;

/// The run in `folder` as one HTML file that needs nothing else. It reads all the results.
pub fn report(folder: &Path, status: &RunStatus, history: &History) -> String {
    let mut results = Results::default();
    results.refresh(folder, &status.federates, u64::MAX);
    results.flow = Outcome::read(folder);
    let head = format!(
        "<meta http-equiv='content-security-policy' content=\"default-src 'none'; \
         style-src 'unsafe-inline'; img-src data:\"><style>{STYLE}</style>"
    );
    document(&status.name, &head, &view(status, history, &results))
}

/// The page that keeps its `view` fresh.
pub fn live(name: &str, view: &str) -> String {
    let head = "<link rel=stylesheet href=page.css><script defer src=page.js></script>";
    document(name, head, view)
}

fn document(name: &str, head: &str, view: &str) -> String {
    format!(
        "<!doctype html><html lang=en><head><meta charset=utf-8>\
         <meta name=viewport content='width=device-width'><title>{} · Standfast</title>\
         <link rel=icon href='data:,'>{head}</head><body>\
         <p id=offline class=notice hidden>The run no longer answers, and this is the last that it \
         showed. <code>standfast status</code> says what became of it.</p>\
         <main>{view}</main></body></html>\n",
        escape(name)
    )
}

pub fn view(status: &RunStatus, history: &History, results: &Results) -> String {
    let state = words::state(status.state);
    let mut html = format!(
        "<header data-live={}><h1>{}</h1><span class='state {state}'>{state}</span>\
         <span class=brand>Standfast</span></header>",
        status.is_unfinished(),
        escape(&status.name),
    );
    for notice in status.reason.iter().chain(&status.stall) {
        html += &format!("<p class=notice>{}</p>", escape(notice));
    }
    html + &figures(status, history)
        + &results.flow.as_ref().map(flow::section).unwrap_or_default()
        + &lanes::section(status, history)
        + &trends(history)
        + &plots(status, results)
        + &recoveries(status)
}

fn figures(status: &RunStatus, history: &History) -> String {
    let (time, seconds) = (status.time(), history.seconds());
    let average = (seconds > 0.0).then(|| time.as_f64() / seconds);
    let rate = if status.is_unfinished() { status.rate } else { average };
    let stalled = status.recoveries.iter().fold(0.0, |sum, it| sum + it.stall_ms / 1e3);
    let of_end = status.end_time.map(|end| format!("of {}", words::time(end)));
    let left = status.seconds_left().map(|left| format!("about {} left", duration(left)));
    let pool = match status.is_unfinished() {
        true => format!(" · pool {} of {}", status.idle(), status.pool_size),
        false => String::new(),
    };
    let bound = format!("safe lower bound {}", words::about(status.safe_lower_bound));
    let free = status.disk_free_bytes.map(|free| format!("{} free", bytes(free)));
    let tiles = [
        ("Simulation time", words::about(time), of_end),
        ("Rate", rate.map_or("–".into(), number), Some("time units per second".into())),
        ("Run time", duration(seconds), left),
        (
            "Recoveries",
            status.recoveries.len().to_string(),
            Some(duration(stalled) + " in all" + &pool),
        ),
        ("Buffered events", status.buffered_events.to_string(), Some(bound)),
        ("Disk", bytes(status.disk_bytes.unwrap_or(status.journal_bytes)), free),
    ];
    let tile = |(name, value, note): (&str, String, Option<String>)| {
        format!(
            "<div><h3>{name}</h3><b>{value}</b><small>{}</small></div>",
            note.unwrap_or_default()
        )
    };
    format!("<section class=figures>{}</section>", tiles.map(tile).concat())
}

fn trends(history: &History) -> String {
    let (per, unit) = match history.seconds() {
        ..300.0 => (1.0, "seconds"),
        ..18_000.0 => (60.0, "minutes"),
        _ => (3600.0, "hours"),
    };
    let ends = history.spans.iter().scan(0.0, |seconds, span| {
        *seconds += span.seconds;
        Some((*seconds, span))
    });
    let ends: Vec<_> = ends.collect();
    let levels = |level: fn(&Span) -> f64| ends.iter().map(|(at, it)| (*at, level(it))).collect();
    // In a short span, time moves by a whole step or not at all.
    let (mut rates, mut from, least) = (Vec::new(), (0.0, 0.0), history.seconds() / RATE_POINTS);
    for &(at, span) in &ends {
        if at - from.0 >= least {
            rates.push((at, (span.time - from.1) / (at - from.0)));
            from = (at, span.time);
        }
    }
    let trend = |title, points: Vec<Point>| {
        let points: Vec<_> = points.into_iter().map(|(at, value)| (at / per, value)).collect();
        figure("trend", title, &format!("by run time in {unit}"), &points)
    };
    format!(
        "<section class=charts>{}{}{}</section>",
        trend("Rate", rates),
        trend("Buffered events", levels(|span| span.buffered_events as f64)),
        trend("Journal, MB", levels(|span| span.journal_bytes as f64 / 1e6)),
    )
}

fn plots(status: &RunStatus, results: &Results) -> String {
    let (plots, partial) = results.plots();
    if plots.is_empty() {
        return String::new();
    }
    let mut html = String::from("<h2>Results</h2><section class=charts>");
    for plot in &plots {
        let federate = status.federates.get(plot.federate).map_or("", |it| &it.name);
        let axis = if plot.timed { "simulation time" } else { "row" };
        html += &figure(
            "result",
            plot.column,
            &format!("{federate}, by {axis}"),
            &plot.series.points(),
        );
    }
    html += "</section>";
    if partial {
        html +=
            "<p class=more>The files in <code>results/</code> have every federate and column.</p>";
    }
    html
}

fn figure(class: &str, title: &str, note: &str, points: &[Point]) -> String {
    let (title, note, svg) = (escape(title), escape(note), chart::draw(points));
    format!("<figure class={class}><figcaption><b>{title}</b> {note}</figcaption>{svg}</figure>")
}

fn recoveries(status: &RunStatus) -> String {
    if status.recoveries.is_empty() {
        return String::new();
    }
    let mut html = String::from(
        "<h2>Recoveries</h2><section class=card><table id=recoveries><tr><th class=number>Near time\
         <th>Replaced<th>Cause<th class=number>Back after",
    );
    for it in status.recoveries.iter().rev().take(RECOVERIES_SHOWN) {
        html += &format!(
            "<tr><td class=number>{}<td>{}<td>{}: {}<td class=number>{:.1} ms",
            it.time.map(words::about).unwrap_or_default(),
            escape(&words::casualty(it)),
            it.cause,
            escape(&it.detail),
            it.stall_ms
        );
    }
    html += "</table></section>";
    if let earlier @ 1.. = status.recoveries.len().saturating_sub(RECOVERIES_SHOWN) {
        html +=
            &format!("<p class=more><code>status --json</code> has {earlier} earlier ones.</p>");
    }
    html
}

/// Safe as an element's content, and as an attribute's value in either kind of quotes.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\'' => escaped += &format!("&#{};", u32::from(c)),
            c => escaped.push(c),
        }
    }
    escaped
}
