//! Federation saves: a file each, which outlives the run's journal.

use std::io::{self, ErrorKind};

use standfast_hla::{Format, MAX_SAVE_BYTES};
use standfast_rti::Errand;

use super::{
    Disk, SAVES, failed,
    record::{self, HEADER_BYTES, Header},
};
use crate::{Fatal, stored};

const MAGIC: &[u8] = b"Standfast save\n";
/// Two such names and a draft's suffix fit the 255 bytes that file systems allow.
const MAX_NAME_BYTES: usize = 100;

/// What an errand has found: the content of a save that was read, or why there is none.
pub(crate) type Found = Result<Vec<u8>, String>;

/// Does an errand. A disk that fails stops the run, as its results must not depend on that.
pub(crate) fn run(disk: &dyn Disk, format: Format, errand: &Errand) -> Result<Found, Fatal> {
    let path = format!("{SAVES}/{}@{}.save", escape(&errand.federation), escape(&errand.label));
    match &errand.content {
        Some(content) => write(disk, &path, format, content)
            .map(|()| Ok(Vec::new()))
            .map_err(failed("write", &path)),
        None => match read(disk, &path, format) {
            Ok(found) => Ok(found.map_err(|why| format!("{path} {why}"))),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Err(format!(
                "there is no {path}; for a save of an earlier run, name its folder as `saves` in \
                 the federation file, or with `serve --saves`"
            ))),
            Err(error) => Err(failed("read", &path)(error)),
        },
    }
}

fn write(disk: &dyn Disk, path: &str, format: Format, content: &[u8]) -> io::Result<()> {
    let mut bytes = [MAGIC, &[0; HEADER_BYTES], content].concat();
    record::seal(&mut bytes[MAGIC.len()..], format, 0, 0);
    disk.create_folder(SAVES)?;
    // Several runs may share the folder.
    let draft = format!("{path}.{}.draft", std::process::id());
    let publish = || {
        let file = disk.open(&draft, true)?;
        file.truncate(0)?;
        file.write(0, &bytes)?;
        file.sync()?;
        disk.rename(&draft, path)
    };
    publish().inspect_err(|_| drop(disk.remove(&draft)))?;
    disk.sync_folder(SAVES)
}

fn read(disk: &dyn Disk, path: &str, run: Format) -> io::Result<Found> {
    const START: usize = MAGIC.len() + HEADER_BYTES;
    let damaged = || Ok(Err("is damaged; restore that file from a backup".into()));
    let file = disk.open_to_read(path)?;
    let size = file.size()?;
    let mut start = vec![0; size.min(START as u64) as usize];
    file.read(0, &mut start)?;
    let Some(header) = start.strip_prefix(MAGIC) else {
        return Ok(Err("is not a Standfast save".into()));
    };
    let Some(header) = Header::parse(header, 0) else { return damaged() };
    let saved = match header.format() {
        Ok(format) => format,
        Err(unknown) => return Ok(Err(unknown.to_string())),
    };
    let len = header.len as usize;
    if size != (START + len) as u64 || len > MAX_SAVE_BYTES {
        return damaged();
    }
    let mut content = vec![0; len];
    file.read(START as u64, &mut content)?;
    if crc32fast::hash(&content) != header.checksum {
        return damaged();
    }
    Ok(stored::save::migrate(content, saved, run))
}

/// Any text as a part of a file name. A long one is cut, and ends in a hash of the whole.
fn escape(text: &str) -> String {
    let mut name = String::new();
    for letter in text.chars() {
        if letter.is_alphanumeric() || matches!(letter, '-' | '_') {
            name.push(letter);
        } else {
            name.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(|it| format!("%{it:02X}")));
        }
    }
    if name.len() <= MAX_NAME_BYTES {
        return name;
    }
    let fnv = |sum: u64, byte| (sum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let hash = format!("~{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, fnv));
    while name.len() + hash.len() > MAX_NAME_BYTES {
        name.pop();
    }
    name + &hash
}

#[cfg(test)]
mod tests {
    use std::fs;

    use standfast_hla::ConnectionId;

    use super::*;
    use crate::storage::Folder;

    fn errand(label: &str, content: Option<&[u8]>) -> Errand {
        let (federation, content) = ("a/b".into(), content.map(|it| it.to_vec().into()));
        Errand { round: 1, requester: ConnectionId(0), federation, label: label.into(), content }
    }

    #[test]
    fn any_text_is_a_label_of_its_own_inside_the_folder() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Folder::open(folder.path().into()).unwrap();
        let long = ["é".repeat(500) + "1", "é".repeat(500) + "2"];
        let labels = ["", ".", "../up", "/", "%2F", "a\0b\n", "día 1", &long[0], &long[1]];
        for label in labels {
            run(&disk, Format::CURRENT, &errand(label, Some(b"replaced"))).unwrap().unwrap();
            run(&disk, Format::CURRENT, &errand(label, Some(label.as_bytes()))).unwrap().unwrap();
        }
        for label in labels {
            assert_eq!(run(&disk, Format::CURRENT, &errand(label, None)), Ok(Ok(label.into())));
        }
        assert_eq!(disk.list(SAVES).unwrap().len(), labels.len());
        assert!(folder.path().join("saves/a%2Fb@día%201.save").is_file());
    }

    #[test]
    fn a_save_is_restored_in_its_own_format_or_a_later_one() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Folder::open(folder.path().into()).unwrap();
        run(&disk, Format::V1, &errand("old", Some(b"1"))).unwrap().unwrap();
        run(&disk, Format::V2, &errand("new", Some(b"2"))).unwrap().unwrap();
        assert_eq!(run(&disk, Format::V2, &errand("old", None)), Ok(Ok(b"1".into())));
        let why = run(&disk, Format::V1, &errand("new", None)).unwrap().unwrap_err();
        assert!(why.ends_with("this run keeps version 1; restore it in a new run"), "{why}");
    }

    #[test]
    fn every_change_of_a_file_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Folder::open(folder.path().into()).unwrap();
        let why = || run(&disk, Format::CURRENT, &errand("x", None)).unwrap().unwrap_err();
        assert!(why().starts_with("there is no saves/a%2Fb@x.save"));
        run(&disk, Format::CURRENT, &errand("x", Some(b"content"))).unwrap().unwrap();
        let path = folder.path().join("saves/a%2Fb@x.save");
        let whole = fs::read(&path).unwrap();
        for index in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[index] ^= 4;
            for bytes in [&flipped, &whole[..index]] {
                fs::write(&path, bytes).unwrap();
                let fault = if index < MAGIC.len() { "not a Standfast save" } else { "damaged" };
                assert!(why().starts_with(&format!("saves/a%2Fb@x.save is {fault}")), "{}", why());
            }
        }
    }
}
