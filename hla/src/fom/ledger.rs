//! Who stated what during a merge, and what happens when two modules disagree.

use std::fmt::Display;

use smol_str::SmolStr;

use super::FomError;
use super::error::Location;
use super::model::Origins;

/// What a disagreement leads to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dispute {
    Refuse,
    KeepFirst,
}

pub(super) struct Ledger {
    pub origins: Origins,
    pub warnings: Vec<String>,
    /// The module being merged, as an index into the origins' files.
    file: usize,
}

impl Ledger {
    pub fn new(origins: Origins) -> Self {
        Self { origins, warnings: Vec::new(), file: 0 }
    }

    /// Puts the statements that follow down to `file`.
    pub fn turn_to(&mut self, file: &SmolStr) {
        let files = &mut self.origins.files;
        self.file = files.iter().position(|known| known == file).unwrap_or_else(|| {
            files.push(file.clone());
            files.len() - 1
        });
    }

    /// Where `fact` was first stated, if it has been.
    pub fn origin(&self, fact: &str) -> Option<String> {
        let (file, place) = self.origins.facts.get(fact)?;
        Some(place.in_file(self.origins.files.get(*file)?))
    }

    /// Notes that `fact` is stated at `place`, and returns where it was stated before.
    pub fn state(&mut self, fact: &str, place: Location) -> Option<String> {
        self.origin(fact).or_else(|| {
            self.origins.facts.insert(fact.to_owned(), (self.file, place));
            None
        })
    }

    /// Fills `slot` with the first `value` stated for `fact`, and compares later ones with it.
    pub fn settle<T: PartialEq>(
        &mut self,
        (fact, place, dispute): (&str, Location, Dispute),
        slot: &mut T,
        value: T,
        show: impl Fn(&T) -> String,
    ) -> Result<(), FomError> {
        match self.state(fact, place) {
            None => *slot = value,
            Some(_) if *slot == value => {}
            Some(first) if dispute == Dispute::Refuse => {
                return Err(self.conflict(fact, place, show(&value), show(slot), &first));
            }
            Some(first) => {
                let (here, there) = (show(&value), show(slot));
                self.warn(
                    place,
                    format!("{fact} is {here} here but {there} at {first}, which holds"),
                );
            }
        }
        Ok(())
    }

    pub fn conflict(
        &self,
        fact: &str,
        place: Location,
        here: impl Display,
        there: impl Display,
        first: &str,
    ) -> FomError {
        let cause = format!("{fact} is {here} here but {there} at {first}");
        FomError::at(self.file(), place, cause, "make the two agree, or leave one out")
            .into_conflict()
    }

    pub fn warn(&mut self, place: Location, text: impl Display) {
        self.warnings.push(format!("{}: {text}", place.in_file(self.file())));
    }

    fn file(&self) -> &str {
        self.origins.files.get(self.file).map_or("", SmolStr::as_str)
    }
}
