//! Results: rows of `results/<federate>.csv`.

use std::fmt::{Display, Write};

use serde::{Deserialize, Serialize};
use standfast_hla::{Call, Format, LogicalTime};

use crate::{Error, Federate, MAX_MESSAGE_BYTES, Result};

/// The columns after `time`, once the first row has fixed them.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Columns(Option<Vec<String>>);

/// The text of the results file that [`Federate::record_at`] would make of `rows`, for a model
/// that can also run without a federation.
pub fn results_csv(time: f64, rows: &[Vec<(&str, &dyn Display)>]) -> Result<String> {
    let mut csv = String::new();
    let Some(first) = rows.first() else { return Ok(csv) };
    let (time, columns) = (LogicalTime::from(time), header(first, &mut csv)?);
    for row in rows {
        append_row(&time, &columns, row, &mut csv)?;
    }
    Ok(csv)
}

impl Federate {
    /// Adds a row to this federate's results, with the granted time in the first column. However
    /// often the model is replayed, the row is there once.
    ///
    /// The first row fixes the columns. Later ones may give them in any order, or leave some out.
    /// Text that a spreadsheet would take for a formula gets a leading `'`.
    pub fn record(&mut self, row: &[(&str, &dyn Display)]) -> Result<()> {
        self.record_at(self.logical_time(), row)
    }

    /// Like [`record`](Self::record), for a model whose own clock is not the granted time.
    pub fn record_at(
        &mut self,
        time: impl Into<LogicalTime>,
        row: &[(&str, &dyn Display)],
    ) -> Result<()> {
        let mut csv = String::new();
        let first = self.session.columns.0.is_none().then(|| header(row, &mut csv)).transpose()?;
        let columns = first.as_deref().or(self.session.columns.0.as_deref()).unwrap_or_default();
        append_row(&time.into(), columns, row, &mut csv)?;
        self.send(&Call::Record { csv })?;
        if first.is_some() {
            self.session.columns.0 = first;
        }
        // No resignation follows to show that the row is journaled, and the process may end now.
        let resigned = self.session.mirror.is_none() && self.session.resigned_at.is_some();
        if resigned && self.format() != Format::V1 {
            self.resign()?;
        }
        Ok(())
    }
}

fn header(row: &[(&str, &dyn Display)], csv: &mut String) -> Result<Vec<String>> {
    csv.push_str("time");
    for (name, _) in row {
        if *name == "time" {
            return Err(Error::Usage("the column `time` is added for you; rename yours".into()));
        }
        append_cell(name, csv);
    }
    csv.push('\n');
    Ok(row.iter().map(|(name, _)| (*name).to_owned()).collect())
}

fn append_row(
    time: &dyn Display,
    columns: &[String],
    row: &[(&str, &dyn Display)],
    csv: &mut String,
) -> Result<()> {
    for (index, (name, _)) in row.iter().enumerate() {
        if !columns.iter().any(|column| column == name) {
            return Err(Error::Usage(format!(
                "the results have no column `{name}`: the first row fixed them as {}; give it \
                 every column, with empty text where it has no value",
                columns.join(", ")
            )));
        }
        if row[..index].iter().any(|(earlier, _)| earlier == name) {
            return Err(Error::Usage(format!("the column `{name}` is given twice")));
        }
    }
    let start = csv.len();
    let _ = write!(csv, "{time}");
    for column in columns {
        append_cell(row.iter().find(|(name, _)| name == column).map_or(&"", |cell| cell.1), csv);
    }
    csv.push('\n');
    match csv.len() - start <= MAX_MESSAGE_BYTES {
        true => Ok(()),
        false => Err(Error::Usage(format!("a row is over {} MiB", MAX_MESSAGE_BYTES >> 20))),
    }
}

fn append_cell(value: &dyn Display, csv: &mut String) {
    csv.push(',');
    let start = csv.len();
    let _ = write!(csv, "{value}");
    let cell = &csv[start..];
    let formula = cell.starts_with(['\t', '\r'])
        || (cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err());
    if formula {
        csv.insert(start, '\'');
    }
    if csv[start..].contains([',', '"', '\n', '\r', ';', '\t']) {
        let cell = csv.split_off(start).replace('"', "\"\"");
        let _ = write!(csv, "\"{cell}\"");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(cells: &[(&str, &dyn Display)]) -> Result<String> {
        let mut csv = String::new();
        append_row(&2.5, &["a".into(), "b".into()], cells, &mut csv).map(|()| csv)
    }

    #[test]
    fn cells_follow_the_columns() {
        assert_eq!(row(&[("b", &1), ("a", &"x")]).unwrap(), "2.5,x,1\n");
        assert_eq!(row(&[("b", &1)]).unwrap(), "2.5,,1\n");
        assert!(row(&[("c", &1)]).unwrap_err().to_string().contains("no column `c`"));
        assert!(row(&[("a", &1), ("a", &2)]).unwrap_err().to_string().contains("twice"));
    }

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        assert_eq!(row(&[("a", &"=1+1"), ("b", &-3.5)]).unwrap(), "2.5,'=1+1,-3.5\n");
        assert_eq!(row(&[("a", &"-2+3"), ("b", &" @x")]).unwrap(), "2.5,'-2+3,' @x\n");
        assert_eq!(
            row(&[("a", &"x,\"y\"\n"), ("b", &"a;=1")]).unwrap(),
            "2.5,\"x,\"\"y\"\"\n\",\"a;=1\"\n"
        );
    }
}
