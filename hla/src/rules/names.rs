//! The names that a federate may give its objects.

use std::collections::BTreeSet;

use crate::{Exception, ExceptionKind as Kind, SmolStr};

/// Whether a federate may try to reserve `name`.
pub fn check_object_name(name: &str) -> Result<(), Exception> {
    if name.is_empty() || name.starts_with("HLA") {
        let detail = format!("{name:?} cannot name an object: it is empty or starts with \"HLA\"");
        return Err(Kind::IllegalName.because(detail));
    }
    Ok(())
}

/// Whether a federate may try to reserve all of `names` at once.
pub fn check_object_names(names: &BTreeSet<SmolStr>) -> Result<(), Exception> {
    if names.is_empty() {
        return Err(Kind::NameSetWasEmpty.because("give at least one name"));
    }
    names.iter().try_for_each(|name| check_object_name(name))
}
