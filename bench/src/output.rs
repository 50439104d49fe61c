//! Where tables and plots go.

use std::{fs, path::Path};

use anyhow::{Context, Result};

use crate::{
    plot::{self, Bar, Line},
    table::Table,
};

/// A folder of CSV and SVG files, and the same tables as Markdown.
pub struct Output<'a> {
    folder: &'a Path,
    pub markdown: String,
}

impl<'a> Output<'a> {
    pub fn new(folder: &'a Path) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        Ok(Self { folder, markdown: String::new() })
    }

    fn write(&self, name: &str, extension: &str, text: &str) -> Result<()> {
        let path = self.folder.join(name).with_extension(extension);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn table(&mut self, name: &str, title: &str, table: &Table) -> Result<()> {
        self.markdown += &format!("### {title}\n\n{table}\n");
        self.write(name, "csv", &table.csv())
    }

    pub fn bars(&self, name: &str, title: &str, axis: &str, bars: &[Bar]) -> Result<()> {
        self.write(name, "svg", &plot::bars(title, axis, bars)?)
    }

    pub fn lines(&self, name: &str, title: &str, axes: [&str; 2], lines: &[Line]) -> Result<()> {
        self.write(name, "svg", &plot::lines(title, axes, lines)?)
    }
}
