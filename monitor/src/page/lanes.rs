//! A lane for each federate along simulation time, with its failures and whom it held up.

use std::collections::BTreeMap;

use standfast_run::{
    History, Recovery, Role,
    status::{FederateStatus, RunStatus, is_finite},
};

use super::escape;

use crate::words;

/// A lane has at most this many shaded stretches and as many marks, and fewer if there are many
/// lanes, so that the page stays small.
const MOST_CELLS: usize = 120;
const MOST_CELLS_IN_ALL: usize = 6000;
const SHADES: f64 = 4.0;
const ROOMY_LANES: usize = 12;

struct Axis {
    end: f64,
    cells: usize,
}

impl Axis {
    fn percent(&self, time: f64) -> f64 {
        (time / self.end * 100.0).clamp(0.0, 100.0)
    }

    /// A cell includes its end, so that a stall shows within the part of the lane that is done.
    fn cell(&self, time: f64) -> usize {
        ((time / self.end * self.cells as f64).ceil() as usize).clamp(1, self.cells) - 1
    }

    fn start(&self, cell: usize) -> f64 {
        self.end * cell as f64 / self.cells as f64
    }

    fn bar(&self, class: &str, from: f64, to: f64) -> String {
        let (x, width) = (self.percent(from), self.percent(to) - self.percent(from));
        format!("<rect class='{class}' x='{x:.2}%' width='{width:.2}%' y='20%' height='60%'/>")
    }
}

pub fn section(status: &RunStatus, history: &History) -> String {
    let times = status.federates.iter().map(|it| it.time).chain(status.end_time);
    let end = times.filter(|time| is_finite(*time)).map(|time| time.as_f64()).fold(0.0, f64::max);
    let cells = (MOST_CELLS_IN_ALL / status.federates.len().max(1)).clamp(1, MOST_CELLS);
    let axis = Axis { end: if end > 0.0 { end } else { 1.0 }, cells };
    let mut failures: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for recovery in &status.recoveries {
        failures.entry(recovery.federate.as_deref()).or_default().push(recovery);
    }
    let marks = |owner| marks(&axis, failures.get(&owner).map_or(&[], Vec::as_slice));
    let live = status.is_unfinished();

    let mut html = format!(
        "<section class='card lanes {}'><table><tr><th>Federate<th>State<th class=lane><svg>{}</svg>\
         <th class=number>Time<th>Held others up{}",
        if status.federates.len() > ROOMY_LANES { "dense" } else { "" },
        ticks(&axis),
        if live { "<th class=number>CPU<th class=number>Memory<th>Waits" } else { "" },
    );
    let seconds = history.seconds().max(f64::MIN_POSITIVE);
    for it in &status.federates {
        let (name, state) = (escape(&it.name), words::state(it.state));
        let held = history.held_seconds(&it.name) / seconds * 100.0;
        html += &format!(
            "<tr><td class=name title='{name}'>{name}<td><span class='state {state}'>{state}</span>\
             <td class=lane><svg>{}{}{}{}</svg><td class=number>{}<td class=held><svg>\
             <rect class=track width='100%' height='100%'/>\
             <rect class=shade4 width='{held:.1}%' height='100%'/></svg>{held:.0}%{}",
            axis.bar("track", 0.0, axis.end),
            axis.bar("done", 0.0, it.time.as_f64()),
            shading(&axis, history, &it.name, it.time.as_f64()),
            marks(Some(&it.name)),
            words::about(it.time),
            if live { usage(status, it) } else { String::new() },
        );
    }
    html + &format!(
        "<tr class=runtime><td colspan=2>supervisor, pool, launcher<td class=lane><svg>{}{}</svg>\
         </table><p class=legend><i class=done></i>advanced<i class=shade4></i>held others up\
         <i class=physical></i>runtime process replaced<i class=model></i>model failed</p></section>",
        axis.bar("track", 0.0, axis.end),
        marks(None),
    )
}

fn usage(status: &RunStatus, federate: &FederateStatus) -> String {
    let model = status.process(Role::Model, &federate.name);
    let cpu = model.and_then(|it| it.cpu_percent).map(|share| format!("{share:.0}%"));
    let memory = model.and_then(|it| it.memory_bytes).map(words::bytes);
    let [cpu, memory, wait] = [cpu, memory, words::wait(federate)].map(Option::unwrap_or_default);
    let wait = escape(&wait);
    format!("<td class=number>{cpu}<td class=number>{memory}<td class=wait title='{wait}'>{wait}")
}

fn ticks(axis: &Axis) -> String {
    let magnitude = 10_f64.powf((axis.end / 8.0).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * magnitude);
    let step = steps.find(|step| axis.end / step <= 8.0).unwrap_or(magnitude * 10.0);
    let tick = |time| {
        format!("<text x='{:.2}%' y='75%'>{}</text>", axis.percent(time), words::number(time))
    };
    (0..=8).map(|n| f64::from(n) * step).filter(|time| *time <= axis.end).map(tick).collect()
}

/// Darker where the federate held others up for more of the real time spent there.
fn shading(axis: &Axis, history: &History, federate: &str, reached: f64) -> String {
    let (mut cells, mut from) = (vec![(0.0, 0.0); axis.cells], 0);
    for span in &history.spans {
        let to = axis.cell(span.time).max(from);
        let (held, width) =
            (span.held_seconds.get(federate).unwrap_or(&0.0), (to - from + 1) as f64);
        for cell in &mut cells[from..=to] {
            *cell = (cell.0 + held / width, cell.1 + span.seconds / width);
        }
        from = to;
    }
    let shades: Vec<_> =
        cells.iter().map(|(held, all)| (held / all * SHADES).round() as u8).collect();
    let (mut html, mut first) = (String::new(), 0);
    for stretch in shades.chunk_by(PartialEq::eq) {
        let (from, to) = (axis.start(first), axis.start(first + stretch.len()).min(reached));
        if stretch[0] > 0 && from < to {
            html += &axis.bar(&format!("shade{}", stretch[0]), from, to);
        }
        first += stretch.len();
    }
    html
}

/// Failures in one cell share the mark of the latest.
fn marks(axis: &Axis, failures: &[&Recovery]) -> String {
    let mut cells = BTreeMap::new();
    for &failure in failures {
        let cell = cells
            .entry(axis.cell(failure.time.unwrap_or_default().as_f64()))
            .or_insert((failure, 0));
        *cell = (failure, cell.1 + 1);
    }
    let mark = |(latest, count): (&Recovery, u32)| {
        let more = if count > 1 { format!(", and {} before it", count - 1) } else { String::new() };
        format!(
            "<circle class='failure {}' cx='{:.2}%' cy='50%' r='6'><title>{}{more}</title></circle>",
            latest.role,
            axis.percent(latest.time.unwrap_or_default().as_f64()),
            escape(&words::recovery(latest)),
        )
    };
    cells.into_values().map(mark).collect()
}
