//! Where each element of a flow is drawn: a band for each federate, a column for each step.

use std::collections::BTreeMap;

use standfast_flow::ElementOutcome;

/// With more steps than this, each band starts again at the left.
const MOST_COLUMNS: usize = 8;

pub struct Layout {
    /// Each place's column, and its row counted from the top of the drawing. `None` for code.
    pub cells: Vec<Option<(usize, usize)>>,
    /// Each federate's name, and its rows.
    pub bands: Vec<(String, std::ops::Range<usize>)>,
    pub columns: usize,
}

impl Layout {
    pub fn of(places: &[ElementOutcome]) -> Self {
        let mut steps = steps(places, |_, _| true);
        if steps.iter().any(|step| *step >= MOST_COLUMNS) {
            steps = self::steps(places, |from, to| from.model == to.model);
        }
        let columns = steps.iter().max().map_or(0, |last| last + 1).max(4);
        let mut layout = Self { cells: vec![None; places.len()], bands: Vec::new(), columns };
        let (all, mut top) = (Vec::from_iter(0..places.len()), 0);
        for band in all.chunk_by(|a, b| places[*a].model == places[*b].model) {
            let drawn = band.iter().copied().filter(|id| !places[*id].kind.is_empty());
            let (shared, flowing): (Vec<_>, Vec<_>) =
                drawn.partition(|id| matches!(places[*id].kind, "resource" | "event" | "variable"));
            let mut heights = BTreeMap::new();
            for id in flowing {
                let height = heights.entry(steps[id]).or_insert(0);
                layout.cells[id] = Some((steps[id], top + *height));
                *height += 1;
            }
            let below = top + heights.into_values().max().unwrap_or(0);
            for (number, id) in shared.iter().enumerate() {
                layout.cells[*id] = Some((number % columns, below + number / columns));
            }
            let end = below + shared.len().div_ceil(columns);
            layout.bands.push((places[band[0]].model.clone(), top..end));
            top = end;
        }
        layout.bands.retain(|(_, rows)| !rows.is_empty());
        layout
    }
}

/// The longest way to each place, along the links that count and that close no loop.
fn steps(
    places: &[ElementOutcome],
    counts: impl Fn(&ElementOutcome, &ElementOutcome) -> bool,
) -> Vec<usize> {
    let next = |id: usize| {
        let counts = &counts;
        places[id].next.iter().copied().filter(move |to| counts(&places[id], &places[*to]))
    };
    // A search from the sources finishes a place after all that it leads forward to.
    let mut starts = Vec::from_iter(0..places.len());
    starts.sort_by_key(|id| !matches!(places[*id].kind, "source" | "outlet"));
    let (mut seen, mut finished) = (vec![false; places.len()], Vec::new());
    for start in starts {
        let mut path = Vec::from_iter((!seen[start]).then_some(start));
        while let Some(&id) = path.last() {
            seen[id] = true;
            match next(id).find(|to| !seen[*to]) {
                Some(to) => path.push(to),
                None => finished.extend(path.pop()),
            }
        }
    }
    let (mut steps, mut placed) = (vec![0; places.len()], vec![false; places.len()]);
    for id in finished.into_iter().rev() {
        placed[id] = true;
        next(id).filter(|to| !placed[*to]).for_each(|to| steps[to] = steps[to].max(steps[id] + 1));
    }
    steps
}
