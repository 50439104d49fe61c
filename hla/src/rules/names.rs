//! The names that a federate may give its objects.

use crate::{Exception, ExceptionKind as Kind};

/// Whether a federate may try to reserve `name`.
pub fn check_object_name(name: &str) -> Result<(), Exception> {
    if name.is_empty() || name.starts_with("HLA") {
        let detail = format!("{name:?} cannot name an object: it is empty or starts with \"HLA\"");
        return Err(Kind::IllegalName.because(detail));
    }
    Ok(())
}
