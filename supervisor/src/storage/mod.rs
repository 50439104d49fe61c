//! What a run keeps on disk. `docs/storage.md` has the formats and the decision table.

mod disk;
pub(crate) mod journal;
pub(crate) mod keeper;
pub(crate) mod record;
pub(crate) mod results;
pub(crate) mod saves;
pub(crate) mod scan;
pub(crate) mod snapshots;
mod store;
pub(crate) mod tape;

pub use disk::{Disk, File, Folder};
pub use keeper::{Chore, Keeper};
pub use store::{SledStore, Store};

pub use crate::stored::Parts;

/// The folder of journal segments and snapshots.
pub(crate) const JOURNAL: &str = "journal";
/// The folder of results files.
pub(crate) const RESULTS: &str = "results";
/// The folder of federation saves, or a link to it.
pub const SAVES: &str = "saves";
/// The folder of the sled store.
pub const STORE: &str = "store";

/// The positions of the journal's files with this extension, in order.
pub(crate) fn positions(disk: &dyn Disk, extension: &str) -> Result<Vec<u64>, crate::Fatal> {
    let names = disk.list(JOURNAL).map_err(failed("list", JOURNAL))?;
    let position = |name: &String| name.strip_suffix(extension)?.parse().ok();
    let mut positions: Vec<u64> = names.iter().filter_map(position).collect();
    positions.sort_unstable();
    Ok(positions)
}

/// Words an I/O error on a file of the run folder.
pub(crate) fn failed(verb: &str, path: &str) -> impl FnOnce(std::io::Error) -> crate::Fatal {
    move |error| {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let remedy = match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => "make room on the disk",
            _ => "check the disk and the folder",
        };
        crate::Fatal(format!(
            "cannot {verb} {path} in the run folder: {error}; {remedy}, then resume"
        ))
    }
}
