//! Object models: reading modules, merging them, and looking things up.

mod datatype;
mod error;
mod model;
mod module;
mod names;
mod standard;

pub use datatype::{Alternative, Cardinality, Datatype, Endian, Enumerator, Field};
pub use error::FomError;
pub use model::{
    Attribute, Dimension, InteractionClass, ObjectClass, ObjectModel, Parameter, Switches,
};
pub use module::{Counts, Format, Module};

/// The outcome of [`ObjectModel::merge`].
#[derive(Clone, Debug, PartialEq)]
pub struct Merged {
    /// The model with the modules in it.
    pub model: ObjectModel,
    /// What was accepted but looks like a mistake, each with its file and place.
    pub warnings: Vec<String>,
}

impl Module {
    /// Reads one file. `name` is what messages call it.
    pub fn parse(name: &str, _bytes: &[u8]) -> Result<Self, FomError> {
        Err(FomError::in_file(name, "no reader is built in yet", "use the default model"))
    }
}

impl ObjectModel {
    /// This model with `modules` added.
    pub fn merge(&self, modules: &[Module]) -> Result<Merged, FomError> {
        match modules.first() {
            None => Ok(Merged { model: self.clone(), warnings: Vec::new() }),
            Some(module) => {
                Err(FomError::in_file(module.name(), "cannot merge yet", "leave it out"))
            }
        }
    }

    /// What changed from this model to `other`, in words.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        (self != other).then(|| "the object model changed".to_owned()).into_iter().collect()
    }
}
