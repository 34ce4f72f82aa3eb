//! Text in the encodings that editors and spreadsheets save.

use std::{borrow::Cow, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use wsindy_model::{Error, Result};

use crate::fault;

/// The largest system, study or model file.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// Reads a small text file, such as TOML or JSON, with `\n` for every kind of line end.
///
/// A byte-order mark is obeyed and dropped, UTF-16 is recognised without one, and text that is
/// not UTF-8 is read as Windows-1252.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        let file = fault::open(path.as_ref())?;
        file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes).map_err(fault::unreadable)?;
        if bytes.len() as u64 > MAX_TEXT_BYTES {
            return Err(Error::input(
                format!("the file is over the limit of {} MiB for text", MAX_TEXT_BYTES >> 20),
                "Check that this is the file that you meant",
            ));
        }
        let text = match wide_encoding(&bytes) {
            Some(encoding) => encoding.decode(&bytes).0,
            None => decode_narrow(&bytes),
        };
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
        if text.contains('\0') {
            return Err(Error::input("this is not a text file", "Give a text file in UTF-8"));
        }
        Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
    };
    read().map_err(|error| error.about(path.as_ref().display()))
}

/// The UTF-16 variant that a file's first bytes show, by a mark or by the zeros of Latin letters.
pub(crate) fn wide_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = || start.chunks_exact(2).take(256);
    let mostly = |zero: usize| {
        4 * pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count()
            > 3 * pairs().count()
    };
    match start {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly(1) => Some(UTF_16LE),
        _ if mostly(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8, or else Windows-1252. Digits and separators are the same in every such code page.
pub(crate) fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
