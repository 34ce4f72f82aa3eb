//! Small text files, read whole.

use std::{io::Read, path::Path};

use wsindy_model::{Error, Result};

use super::encoding::{decode_narrow, narrowed};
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
        let mut narrow = Vec::new();
        narrowed(&bytes[..], &bytes).read_to_end(&mut narrow).map_err(fault::unreadable)?;
        let text = decode_narrow(&narrow);
        let text = text.trim_end_matches(['\0', '\u{1a}']);
        if text.contains('\0') {
            return Err(Error::input("this is not a text file", "Give a text file in UTF-8"));
        }
        Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
    };
    read().map_err(|error| error.about(path.as_ref().display()))
}
