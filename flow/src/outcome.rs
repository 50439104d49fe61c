//! A finished run, read back from its results: for drawing it, and for finding jams.

use std::{fs::File, path::Path};

use crate::{
    network::{ElementId, Kind, Network},
    row::{Row, SEPARATOR, State},
};

/// A network with its figures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// In the order of the files.
    pub places: Vec<ElementOutcome>,
}

/// An element with its figures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ElementOutcome {
    /// Its federate.
    pub model: String,
    /// Its name.
    pub name: String,
    /// The name of its table, such as `queue`.
    pub kind: &'static str,
    /// The places that entities go to from here, by their index.
    pub next: Vec<usize>,
    /// Its results, if they have been recorded.
    pub row: Option<Row>,
    /// It is blocked, and would have stayed so however long the run.
    pub jammed: bool,
}

impl Network {
    /// What the files in the folder `results` say about it.
    pub fn outcome(&self, results: &Path) -> Outcome {
        let mut rows = Vec::new();
        for model in self.models() {
            // A stored network may have been edited, and its names must not lead out of the folder.
            let file =
                (!model.contains('/')).then(|| File::open(results.join(format!("{model}.csv"))));
            let sheet = file.and_then(|it| it.ok()).map(csv::Reader::from_reader);
            let mut sheet = sheet
                .into_iter()
                .flat_map(csv::Reader::into_deserialize::<Row>)
                .map_while(|it| it.ok());
            for element in self.elements.iter().filter(|element| element.model == model) {
                rows.push(if element.kind.is_code() { None } else { sheet.next() });
            }
        }
        let jammed = self.jammed(&rows);
        let mut places = Vec::from_iter(self.elements.iter().zip(rows).zip(jammed).map(
            |((it, row), jammed)| {
                let next = it.output.to.iter().map(|(to, _)| *to).collect();
                ElementOutcome {
                    model: it.model.clone(),
                    name: it.name.clone(),
                    kind: it.kind.name(),
                    next,
                    row,
                    jammed,
                }
            },
        ));
        for (id, element) in self.elements.iter().enumerate() {
            element.kind.queues().for_each(|queue| places[queue].next.push(id));
        }
        Outcome { places }
    }

    /// Whether every index in it is in range. A stored one may have been damaged.
    fn is_sound(&self) -> bool {
        let mut elements = self.elements.clone();
        let ids = elements.iter_mut().flat_map(|element| element.ids()).map(|id| *id);
        let ends = self.links.iter().flat_map(|link| [link.from, link.to]);
        let mut models = self.models();
        models.sort_unstable();
        models.windows(2).all(|pair| pair[0] != pair[1])
            && ids.chain(ends).all(|id| id < self.elements.len())
    }

    /// An element can move again if it is at work, or waits for one that can. One that is blocked
    /// and cannot is jammed. In doubt, as for hand-written code, an element can move.
    fn jammed(&self, rows: &[Option<Row>]) -> Vec<bool> {
        let count = self.elements.len();
        let (mut takers, mut feeders) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (id, element) in self.elements.iter().enumerate() {
            element.kind.queues().for_each(|queue| takers[queue].push(id));
            element.output.to.iter().for_each(|(to, _)| feeders[*to].push(id));
            if !matches!(element.kind, Kind::Queue(_)) {
                takers[id].push(id);
            }
        }
        let mut moves = vec![false; count];
        let can_move = |id: ElementId, moves: &[bool]| {
            let element = &self.elements[id];
            let Some(row) = rows[id].as_ref() else { return true };
            let on_its_way =
                |feeder: ElementId| rows[feeder].as_ref().is_some_and(|it| it.travelling > 0);
            let fills = |it: ElementId| feeders[it].iter().any(|it| moves[*it] || on_its_way(*it));
            let awaited = |to: &ElementId| {
                let address = self.elements[*to].address();
                let mut names = row.waits_for.split(SEPARATOR);
                address.contains(SEPARATOR)
                    || names.any(|it| it == address || it.strip_prefix('\'') == Some(&address))
            };
            let mut targets = element.output.to.iter().map(|(to, _)| *to).filter(awaited);
            let has_server =
                element.kind.capacity().is_none_or(|servers| row.held < servers.into());
            let lacks = |queue: &ElementId| rows[*queue].as_ref().is_none_or(|it| it.held == 0);
            match (&element.kind, row.state) {
                (_, State::Busy | State::Down) | (Kind::Outlet(_), State::Idle) => true,
                (Kind::Exit | Kind::Inlet(_), _) => true,
                _ if targets.any(|to| takers[to].iter().any(|taker| moves[*taker])) => true,
                (Kind::Workstation(_), _) if has_server => {
                    element.kind.queues().filter(lacks).chain([id]).any(fills)
                }
                _ => false,
            }
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for id in (0..count).rev() {
                if !moves[id] && can_move(id, &moves) {
                    (moves[id], changed) = (true, true);
                }
            }
        }
        let blocked = |row: &Option<Row>| row.as_ref().is_some_and(|it| it.state == State::Blocked);
        rows.iter().zip(moves).map(|(row, moves)| blocked(row) && !moves).collect()
    }
}

impl Outcome {
    /// The file in a run folder that holds its [`Network`], as JSON.
    pub const NETWORK_FILE: &str = "flow.json";

    /// Of the run in `folder`, if it has flow models.
    pub fn read(folder: &Path) -> Option<Self> {
        let stored = std::fs::read(folder.join(Self::NETWORK_FILE)).ok()?;
        let network: Network = serde_json::from_slice(&stored).ok()?;
        network.is_sound().then(|| network.outcome(&folder.join("results")))
    }

    /// Says which elements are jammed, if any are.
    pub fn jam(&self) -> Option<String> {
        let line = |place: &ElementOutcome| {
            let row = place.row.as_ref().filter(|_| place.jammed)?;
            let (since, targets) = (row.blocked_since?, row.waits_for.replace(SEPARATOR, " or "));
            Some(format!(
                "\n  {}.{} has waited since time {since} for room in {targets}",
                place.model, place.name
            ))
        };
        let lines = String::from_iter(self.places.iter().filter_map(line));
        (!lines.is_empty())
            .then(|| format!("the flow has jammed, and these are blocked for good:{lines}"))
    }
}
