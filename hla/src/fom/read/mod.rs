//! From a file's bytes to a [`Module`].

mod datatypes;
mod element;
mod fed;
mod source;
mod xml;

use encoding_rs::{Encoding, UTF_8};

use super::error::Location;
use super::names::is_privilege_to_delete;
use super::standard::{OBJECT_ROOT, PRIVILEGE_TO_DELETE};
use super::{FomError, Module};
use crate::text;
use source::Source;

impl Module {
    /// Reads IEEE 1516.2 XML of any edition, or an HLA 1.3 `.fed` file. The content decides
    /// which; `name` is only what messages call the file. Nothing else is opened or fetched.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, FomError> {
        if bytes.len() > Self::MAX_BYTES {
            let cause = format!("the file is larger than {} MiB", Self::MAX_BYTES >> 20);
            return Err(FomError::in_file(name, cause, "split it into modules"));
        }
        let text = decode(name, bytes)?.replace("\r\n", "\n").replace('\r', "\n");
        let source = Source::new(name, &text);
        let mut module = match source.text.chars().next() {
            Some('<') => xml::read(&source),
            Some('(' | ';') => fed::read(&source),
            first => Err(source.error(
                0,
                if first.is_some() { "this is not an object model" } else { "the file is empty" },
                "expected IEEE 1516 XML, or an HLA 1.3 file that starts with (FED",
            )),
        }?;
        module.rename_privilege_to_delete();
        Ok(module)
    }

    /// Beside the standard name, an older spelling is an attribute in its own right.
    fn rename_privilege_to_delete(&mut self) {
        for root in self.objects.iter_mut().filter(|class| class.name == OBJECT_ROOT) {
            let spellings = (root.value.members.iter_mut())
                .map(|member| &mut member.name)
                .filter(|name| is_privilege_to_delete(name));
            if let Some(name) = spellings.min_by_key(|name| **name != PRIVILEGE_TO_DELETE) {
                *name = PRIVILEGE_TO_DELETE.into();
            }
        }
    }
}

fn decode(name: &str, bytes: &[u8]) -> Result<String, FomError> {
    let encoding = match declared_encoding(bytes) {
        None => UTF_8,
        // A declaration that is legible as ASCII is not in UTF-16, whatever it claims.
        Some(label) => Encoding::for_label_no_replacement(label)
            .map(Encoding::output_encoding)
            .ok_or_else(|| {
                let cause = format!("unknown encoding {}", label.escape_ascii());
                FomError::at(name, Location::START, cause, "save and declare the file as UTF-8")
            })?,
    };
    text::decode_or(encoding, bytes).map_err(|error| {
        FomError::at(
            name,
            Location { line: error.line, column: error.column },
            format!("this is not valid {}", error.encoding),
            match bytes.trim_ascii_start() {
                [b'<', ..] => "save the file as UTF-8, or name its encoding in the XML declaration",
                _ => "save the file as UTF-8",
            },
        )
    })
}

/// The label in `<?xml ... encoding="label"?>`, which must be known before XML can be parsed.
fn declared_encoding(bytes: &[u8]) -> Option<&[u8]> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = declaration.split(|&byte| byte == b'>').next()?;
    let key = declaration.windows(8).position(|word| word == b"encoding")?;
    declaration[key..].split(|byte| matches!(byte, b'"' | b'\'')).nth(1)
}
