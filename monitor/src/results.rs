//! Following the results files as they grow, for their plots.

use std::{collections::BTreeMap, fs::File, io, ops::Range, os::unix::fs::FileExt, path::Path};

use standfast_run::status::{FederateStatus, is_finite};

use crate::series::Series;

/// Also the most files that are read.
const MOST_PLOTS: usize = 24;
const MOST_COLUMNS: usize = 64;
const MOST_CELL_BYTES: usize = 100;
/// A backlog that is over the budget is sampled in pieces of this size.
const PIECE_BYTES: u64 = 512;
const CHUNK_BYTES: u64 = 64 << 10;

#[derive(Default)]
pub struct Results {
    /// By their federates' places in the file.
    sheets: BTreeMap<usize, Sheet>,
    /// The flow models, for the report.
    pub flow: Option<standfast_flow::Outcome>,
}

pub struct Plot<'a> {
    pub federate: usize,
    pub column: &'a str,
    /// Whether it runs along time. Rows that all have one time run along their number.
    pub timed: bool,
    pub series: &'a Series,
}

#[derive(Default)]
struct Sheet {
    offset: u64,
    /// Each column after `time`, once the header is read.
    columns: Option<Vec<(String, Series)>>,
    rows: u64,
    time: f64,
    timed: bool,
    row: Row,
}

/// The row being read.
#[derive(Default)]
struct Row {
    text: Vec<u8>,
    /// Where each finished cell ends in `text`.
    ends: Vec<usize>,
    quoted: bool,
    after_quote: bool,
    /// Its start was skipped.
    headless: bool,
}

impl Results {
    /// Reads what is new in `folder`: all of it, or an even sample if it is over `budget_bytes`.
    pub fn refresh(&mut self, folder: &Path, federates: &[FederateStatus], budget_bytes: u64) {
        let share = budget_bytes / federates.len().clamp(1, MOST_PLOTS) as u64;
        for (index, federate) in federates.iter().enumerate() {
            let wanted = self.sheets.len() < MOST_PLOTS || self.sheets.contains_key(&index);
            // A status file may have been edited, and its names must not lead out of the folder.
            if wanted
                && !federate.name.contains('/')
                && let Ok(file) = File::open(folder.join(format!("results/{}.csv", federate.name)))
                && self.sheets.entry(index).or_default().follow(&file, share).is_err()
            {
                self.sheets.remove(&index);
            }
        }
    }

    /// The numeric columns to plot, shared out among the federates, and whether that may not be all.
    pub fn plots(&self) -> (Vec<Plot<'_>>, bool) {
        let mut plots = Vec::new();
        for (&federate, sheet) in self.sheets.iter().filter(|(_, it)| !it.lists_elements()) {
            let numeric = sheet.columns.iter().flatten().filter(|it| it.1.last.is_some());
            plots.extend(numeric.enumerate().map(|(rank, (column, series))| {
                (rank, Plot { federate, column, timed: sheet.timed, series })
            }));
        }
        let partial = plots.len() > MOST_PLOTS || self.sheets.len() == MOST_PLOTS;
        plots.sort_by_key(|(rank, _)| *rank);
        plots.truncate(MOST_PLOTS);
        plots.sort_by_key(|(_, plot)| plot.federate);
        (plots.into_iter().map(|(_, plot)| plot).collect(), partial)
    }

    #[cfg(test)]
    pub fn rows_read(&self) -> u64 {
        self.sheets.values().map(|sheet| sheet.rows).sum()
    }
}

impl Sheet {
    /// Whether it is a flow model's, whose rows are no series.
    fn lists_elements(&self) -> bool {
        let names = self.columns.iter().flatten().map(|(name, _)| name.as_str());
        names.take(3).eq(["element", "entered", "refused"])
    }

    fn follow(&mut self, file: &File, budget_bytes: u64) -> io::Result<()> {
        let size = file.metadata()?.len();
        // Recovery has taken rows back.
        if size < self.offset {
            *self = Self::default();
        }
        while self.columns.is_none() && self.offset < size {
            self.read(file, self.offset..size.min(self.offset + PIECE_BYTES))?;
        }
        let (start, backlog) = (self.offset, size - self.offset);
        if backlog <= budget_bytes {
            return self.read(file, start..size);
        }
        // Wide rows need longer pieces.
        let columns = self.columns.as_ref().map_or(0, Vec::len) as u64;
        let piece = PIECE_BYTES.max(columns * 64).min(budget_bytes);
        let pieces = budget_bytes / piece;
        for left in (0..pieces).rev() {
            let end = size - backlog / pieces * left;
            self.row = Row { headless: true, ..Row::default() };
            self.read(file, end - piece..end)?;
        }
        Ok(())
    }

    fn read(&mut self, file: &File, range: Range<u64>) -> io::Result<()> {
        for from in range.clone().step_by(CHUNK_BYTES as usize) {
            let mut chunk = vec![0; CHUNK_BYTES.min(range.end - from) as usize];
            file.read_exact_at(&mut chunk, from)?;
            for byte in chunk {
                if self.row.push(byte) {
                    self.take_row();
                    self.row.clear();
                }
            }
        }
        self.offset = range.end;
        Ok(())
    }

    fn take_row(&mut self) {
        let Some(columns) = &mut self.columns else {
            let column = |name| (String::from_utf8_lossy(name).into_owned(), Series::default());
            self.columns = Some(self.row.cells().skip(1).map(column).collect());
            return;
        };
        if self.row.headless || self.row.ends.len() != columns.len() + 1 {
            return;
        }
        // Near the largest numbers, the length of an axis would overflow.
        let plottable = |value: &f64| value.abs() < 1e300;
        let number = |cell| str::from_utf8(cell).ok()?.parse().ok().filter(plottable);
        let mut numbers = self.row.cells().map(number);
        let Some(time) = numbers.next().flatten().filter(|time| is_finite(*time)) else { return };
        if self.rows > 0 && time != self.time && !self.timed {
            columns.iter_mut().for_each(|(_, series)| series.collapse(self.time));
            self.timed = true;
        }
        (self.rows, self.time) = (self.rows + 1, time);
        let x = if self.timed { time } else { self.rows as f64 };
        for ((_, series), value) in columns.iter_mut().zip(numbers) {
            value.inspect(|y| series.push((x, *y)));
        }
    }
}

impl Row {
    /// Whether `byte` ends the row.
    fn push(&mut self, byte: u8) -> bool {
        let doubled = std::mem::take(&mut self.after_quote);
        match byte {
            _ if self.headless => return byte == b'\n',
            b'"' if !doubled => (self.after_quote, self.quoted) = (self.quoted, !self.quoted),
            b',' | b'\n' if !self.quoted => {
                if self.ends.len() <= MOST_COLUMNS {
                    self.ends.push(self.text.len());
                }
                return byte == b'\n';
            }
            _ => {
                self.quoted |= byte == b'"';
                if self.text.len() - self.ends.last().unwrap_or(&0) < MOST_CELL_BYTES {
                    self.text.push(byte);
                }
            }
        }
        false
    }

    fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.ends.iter().scan(0, |from, &to| Some(&self.text[std::mem::replace(from, to)..to]))
    }

    fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.headless = false;
    }
}
