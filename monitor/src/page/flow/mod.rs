//! The flow models of a run, drawn with their figures, and as a table.

mod layout;

use std::collections::BTreeMap;

use layout::Layout;
use standfast_flow::{ElementOutcome, Outcome, Row};

use super::escape;
use crate::words::number;

const MOST_DRAWN: usize = 300;
const MOST_LISTED: usize = 1000;
/// A box, and the cell that it lies in. Links run in the gaps.
const BOX: (usize, usize) = (128, 66);
const CELL: (usize, usize) = (164, 90);
const LEFT: usize = 30;
/// Room for a band's name.
const HEAD: usize = 22;
const LONGEST_NAME: usize = 14;

pub fn section(outcome: &Outcome) -> String {
    let mut html = String::from("<h2>Flow</h2>");
    if let Some(jam) = outcome.jam() {
        html += &format!("<p class=notice>{}</p>", escape(&jam));
    }
    if outcome.places.len() <= MOST_DRAWN {
        html += &drawing(&outcome.places);
    }
    html + &table(&outcome.places)
}

fn drawing(places: &[ElementOutcome]) -> String {
    let Layout { cells, bands, columns } = Layout::of(places);
    let width = LEFT + columns * CELL.0;
    let top_of =
        |row: usize| row * CELL.1 + bands.iter().filter(|it| it.1.start <= row).count() * HEAD;
    let corner =
        |id: usize| cells[id].map(|(column, row)| (LEFT + column * CELL.0, top_of(row) + 12));
    let (mut svg, mut height, mut gaps) = (String::new(), 0, Gaps::default());
    for (name, rows) in &bands {
        let (y, band) = (top_of(rows.start) - HEAD, rows.len() * CELL.1 + HEAD);
        svg += &format!(
            "<rect class=band y={y} width={width} height={} rx=8 /><text class=model x=10 y={}>{}</text>",
            band - 5,
            y + 17,
            escape(name)
        );
        height = y + band;
    }
    for (id, place) in places.iter().enumerate() {
        for (from, to) in place.next.iter().filter_map(|to| corner(id).zip(corner(*to))) {
            svg += &gaps.link(from, to);
        }
    }
    for (id, place) in places.iter().enumerate() {
        svg.extend(corner(id).map(|at| element(place, at)));
    }
    format!(
        "<section class='card flow'><svg viewBox='0 0 {width} {height}' \
         style='max-width:{width}px;min-width:{}px'>{svg}</svg>\
         <p class=legend><i class=used></i>busy, or full<i class=stuck></i>blocked\
         <i class=broken></i>down</p></section>",
        width * 3 / 4
    )
}

/// The lines that run through each gap, so that those to different boxes lie side by side.
#[derive(Default)]
struct Gaps(BTreeMap<(char, usize), Vec<(usize, usize)>>);

impl Gaps {
    /// How far into a gap of `lanes` lanes the line to `target` runs.
    fn lane(&mut self, gap: (char, usize), target: (usize, usize), lanes: usize) -> usize {
        let targets = self.0.entry(gap).or_default();
        let known = targets.iter().position(|it| *it == target);
        let lane = known.unwrap_or(targets.len());
        targets.extend(known.is_none().then_some(target));
        lane % lanes * 5
    }

    /// From the right of one box to the left of another. Links to one box merge.
    fn link(&mut self, from: (usize, usize), to: (usize, usize)) -> String {
        let ((x, y), (tip_x, tip_y)) =
            ((from.0 + BOX.0, from.1 + BOX.1 / 2), (to.0, to.1 + BOX.1 / 2));
        let mut path = format!("M{x} {y}");
        if to.0 != from.0 + CELL.0 {
            let after = x + 5 + self.lane(('>', x), to, 2);
            // Back above the target's row, or on below the sender's.
            let level = match to.0 <= from.0 {
                true => to.1 - 5 - self.lane(('^', to.1), to, 2),
                false => from.1 + BOX.1 + 4 + self.lane(('v', from.1), to, 2),
            };
            path += &format!("H{after}V{level}");
        }
        if to != (from.0 + CELL.0, from.1) {
            path += &format!("H{}V{tip_y}", to.0 - 11 - self.lane(('<', to.0), to, 3));
        }
        format!(
            "<path class=link d='{path}H{}'/><path class=tip d='M{tip_x} {tip_y}l-7 -4v8z'/>",
            tip_x - 6
        )
    }
}

fn element(place: &ElementOutcome, (x, y): (usize, usize)) -> String {
    let mut name = String::from_iter(place.name.chars().take(LONGEST_NAME));
    if name.len() < place.name.len() {
        name.pop();
        name.push('…');
    }
    let round = if matches!(place.kind, "source" | "exit" | "inlet" | "outlet") { 16 } else { 4 };
    let mut svg = format!(
        "<g class='element {}{}' transform='translate({x} {y})'><title>{} {}</title>\
         <rect width={} height={} rx={round} /><text class=title x=10 y=18>{}</text>",
        place.kind,
        if place.jammed { " jammed" } else { "" },
        place.kind,
        escape(&place.name),
        BOX.0,
        BOX.1,
        escape(&name)
    );
    if let Some(row) = &place.row {
        let [first, second] = figures(place.kind, row);
        svg += &format!("<text x=10 y=34>{first}</text><text x=10 y=49>{second}</text>");
        let (mut left, length) = (10.0, (BOX.0 - 20) as f64);
        let shares = [("used", row.utilisation), ("stuck", row.blocked), ("broken", row.down)];
        if shares.iter().any(|(_, share)| share.is_some()) {
            svg += &format!("<rect class=bar x=10 y=55 width={length} height=5 />");
        }
        for (class, share) in shares {
            let width = (share.unwrap_or(0.0).max(0.0) * length).min(10.0 + length - left);
            if width > 0.0 {
                svg +=
                    &format!("<rect class={class} x={left:.1} y=55 width={width:.1} height=5 />");
            }
            left += width;
        }
    }
    svg + "</g>"
}

fn percent(share: f64) -> String {
    format!("{:.1}%", share * 100.0)
}

/// A variable often counts something, so a whole one is not rounded.
fn value(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e7 { value.to_string() } else { number(value) }
}

/// The two lines in an element's box.
fn figures(kind: &str, row: &Row) -> [String; 2] {
    let Row { entered, refused, completed, held, .. } = row;
    let said = |figure: Option<String>, what: &str| {
        figure.map(|it| format!("{it} {what}")).unwrap_or_default()
    };
    let (wait, busy) = (row.mean_wait.map(number), row.utilisation.map(percent));
    match kind {
        "source" => [format!("{entered} arrived"), format!("{refused} refused")],
        "queue" | "inlet" => [format!("{entered} in, {held} now"), said(wait, "mean wait")],
        "workstation" => [format!("{completed} completed"), said(busy, "busy")],
        "exit" => [format!("{entered} exited"), said(wait, "mean time")],
        "resource" => [format!("{entered} granted"), said(busy, "in use")],
        "event" => [format!("{entered} occurred"), String::new()],
        "variable" => [format!("{entered} changes"), said(row.value.map(value), "at the end")],
        _ => [format!("{completed} sent"), format!("{held} waiting")],
    }
}

fn table(places: &[ElementOutcome]) -> String {
    let mut rows = places.iter().filter_map(|place| Some((place, place.row.as_ref()?))).peekable();
    if rows.peek().is_none() {
        return "<p class=more>Flow models record their figures at the end of the run.</p>".into();
    }
    let mut html = String::from(
        "<section class='card flow'><table id=elements><tr><th>Federate<th>Element<th>Kind",
    );
    for heading in [
        "Entered",
        "Refused",
        "Completed",
        "Final",
        "Utilisation",
        "Blocked",
        "Down",
        "Mean wait",
        "Longest wait",
    ] {
        html += &format!("<th class=number>{heading}");
    }
    html += "<th>At the end";
    for (place, row) in rows.by_ref().take(MOST_LISTED) {
        html += &format!(
            "<tr><td>{}<td>{}<td>{}",
            escape(&place.model),
            escape(&place.name),
            place.kind
        );
        let counts =
            [row.entered, row.refused, row.completed, row.held].map(|it| Some(it.to_string()));
        let shares = [row.utilisation, row.blocked, row.down].map(|it| it.map(percent));
        let waits = [row.mean_wait, row.max_wait].map(|it| it.map(number));
        for figure in counts.into_iter().chain(shares).chain(waits) {
            html += &format!("<td class=number>{}", figure.unwrap_or_default());
        }
        html += &if place.jammed {
            "<td class=failed>jammed".into()
        } else {
            format!("<td>{}", row.state)
        };
    }
    html += "</table></section>";
    if rows.next().is_some() {
        html += "<p class=more>The files in <code>results/</code> have every element.</p>";
    }
    html
}
