//! Results files. They are derived from the journal, so recovery can repair them.

use std::{io, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{Disk, File, RESULTS, failed, record::Window};
use crate::{Fatal, ledger::Account};

/// How much a federate has recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extent {
    bytes: u64,
    checksum: u32,
}

impl Extent {
    pub fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, checksum: hasher.finalize() };
    }
}

struct Sheet {
    path: String,
    file: Option<Arc<dyn File>>,
    written: u64,
    unwritten: Vec<u8>,
    unsynced: bool,
}

pub(crate) struct Results {
    disk: Arc<dyn Disk>,
    sheets: Vec<Sheet>,
    unwritten_bytes: usize,
}

impl Results {
    /// Opens the files if they start with what `accounts` says, and otherwise names one that
    /// does not. Only a `thorough` check reads them.
    pub fn open(
        disk: Arc<dyn Disk>,
        names: &[String],
        accounts: &[Account],
        thorough: bool,
        alive: &dyn Fn(),
    ) -> Result<Self, String> {
        let mut sheets = Vec::new();
        for (name, Account { results, .. }) in names.iter().zip(accounts) {
            let path = format!("{RESULTS}/{name}.csv");
            let file = disk.open(&path, false).ok();
            let intact = match &file {
                Some(file) => starts_with(&**file, *results, thorough, alive).unwrap_or(false),
                None => results.bytes == 0,
            };
            if !intact {
                return Err(path);
            }
            let (written, unsynced) = (results.bytes, file.is_some());
            sheets.push(Sheet { path, file, written, unwritten: Vec::new(), unsynced });
        }
        Ok(Self { disk, sheets, unwritten_bytes: 0 })
    }

    pub fn push(&mut self, index: usize, row: &str) {
        self.sheets[index].unwritten.extend_from_slice(row.as_bytes());
        self.unwritten_bytes += row.len();
    }

    pub fn unwritten_bytes(&self) -> usize {
        self.unwritten_bytes
    }

    /// The journal must be written first.
    pub fn write(&mut self) -> Result<(), Fatal> {
        for sheet in self.sheets.iter_mut().filter(|sheet| !sheet.unwritten.is_empty()) {
            let file = match &sheet.file {
                Some(file) => file.clone(),
                None => self.disk.open(&sheet.path, true).map_err(failed("create", &sheet.path))?,
            };
            file.write(sheet.written, &sheet.unwritten).map_err(failed("write", &sheet.path))?;
            sheet.written += std::mem::take(&mut sheet.unwritten).len() as u64;
            (sheet.file, sheet.unsynced) = (Some(file), true);
        }
        self.unwritten_bytes = 0;
        Ok(())
    }

    /// Removes the rows that a dropped part of the journal had recorded.
    pub fn trim(&mut self) -> Result<(), Fatal> {
        for sheet in &mut self.sheets {
            match &sheet.file {
                Some(_) if sheet.written == 0 => {
                    sheet.file = None;
                    self.disk.remove(&sheet.path)
                }
                Some(file) => file.truncate(sheet.written),
                None => Ok(()),
            }
            .map_err(failed("truncate", &sheet.path))?;
        }
        Ok(())
    }

    /// The files that were written since this was last asked.
    pub fn take_unsynced(&mut self) -> Vec<(String, Arc<dyn File>)> {
        let take = |sheet: &mut Sheet| match std::mem::take(&mut sheet.unsynced) {
            true => Some((sheet.path.clone(), sheet.file.clone()?)),
            false => None,
        };
        self.sheets.iter_mut().filter_map(take).collect()
    }
}

fn starts_with(
    file: &dyn File,
    extent: Extent,
    thorough: bool,
    alive: &dyn Fn(),
) -> io::Result<bool> {
    if file.size()? < extent.bytes {
        return Ok(false);
    }
    let (mut found, mut window) = (Extent::default(), Window::default());
    while thorough && found.bytes < extent.bytes {
        found.extend(window.get(file, extent.bytes, found.bytes, 1 << 20)?);
        alive();
    }
    Ok(!thorough || found == extent)
}
