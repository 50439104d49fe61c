//! Text files as people save them.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A file's bytes are not text in the encoding that it is marked with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
#[non_exhaustive]
pub struct DecodeError {
    /// The line of the first invalid byte, from 1.
    pub line: u32,
    /// Its column in characters, from 1.
    pub column: u32,
    /// The encoding that the file was read in.
    pub encoding: &'static str,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, which is dropped.
///
/// A legacy code page is never guessed: its first byte outside ASCII is an error.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    decode_or(UTF_8, bytes)
}

/// Like [`decode`], with the encoding for files that have no mark and are not UTF-16.
pub(crate) fn decode_or(unmarked: &'static Encoding, bytes: &[u8]) -> Result<String, DecodeError> {
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_utf16(bytes).unwrap_or(unmarked), 0));
    let mut rest = &bytes[mark..];
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::new();
    loop {
        text.reserve(rest.len() + 4);
        let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut text, true);
        rest = &rest[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let line = text.split('\n').count() as u32;
                let before = text.rsplit('\n').next().unwrap_or_default().chars().count() as u32;
                return Err(DecodeError { line, column: before + 1, encoding: encoding.name() });
            }
        }
    }
}

/// Every format we read starts with an ASCII character, which UTF-16 pairs with a zero byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let text = "name = \"Café 工場工場工場工場工場工場工場工場工場工場工場工場\"\r\n";
        for mark in ["", "\u{feff}"] {
            let marked = format!("{mark}{text}");
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, marked.into_bytes()] {
                assert_eq!(decode(&bytes).unwrap(), text);
            }
        }
    }

    #[test]
    fn an_invalid_byte_is_placed() {
        let error = decode(b"one\ntwo\nCaf\xe9\n").unwrap_err();
        assert_eq!((error.line, error.column, error.encoding), (3, 4, "UTF-8"));
    }
}
