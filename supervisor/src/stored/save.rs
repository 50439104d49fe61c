//! The content of a federation save, which outlives the run that wrote it.

use standfast_hla::Format;

/// The content of a save of the format `saved`, as a run of the format `run` would have written it.
/// That is what the run journals, so a replay needs no migration.
///
/// Each model's session inside carries a version of its own, which its library reads.
pub(crate) fn migrate(content: Vec<u8>, saved: Format, run: Format) -> Result<Vec<u8>, String> {
    match (saved, run) {
        (Format::V1, Format::V1 | Format::V2) | (Format::V2, Format::V2) => Ok(content),
        (Format::V2, Format::V1) => Err(format!(
            "has format version {saved}, and this run keeps version {run}; restore it in a new run"
        )),
    }
}
