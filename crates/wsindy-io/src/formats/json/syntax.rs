//! JSON's text, with the `NaN` and `Infinity` that Python writes.

use std::io::Read;

use serde::de::IgnoredAny;
use serde_json::{Deserializer, Value};
use wsindy_model::{Error, Result};

use crate::{
    fault::{damaged, unreadable},
    limits::{Budget, reserve},
    text::encoding::narrowed,
};

/// Far above any record that is kept as text.
const MAX_BYTES: u64 = 1 << 30;
/// The f64s whose room a parsed value takes, with its key.
const ROOM_OF_A_VALUE: u64 = 20;

/// Whether a file's first bytes are JSON as far as they go. A table may start with `[s]` too.
pub(crate) fn is_json(start: &[u8]) -> bool {
    let Ok(text) = text(narrowed(start, start)) else { return false };
    // The last word may be cut.
    let end = text.iter().rposition(|byte| !byte.is_ascii_alphanumeric() && !b"-+.".contains(byte));
    let mut rest = text[..end.map_or(0, |end| end + 1)].trim_ascii();
    while let [b'{' | b'[', ..] = rest {
        let mut values = Deserializer::from_slice(rest).into_iter::<IgnoredAny>();
        match values.next() {
            Some(Err(error)) => return error.is_eof(),
            _ => rest = rest[values.byte_offset()..].trim_ascii(),
        }
        if rest.is_empty() {
            return true;
        }
    }
    false
}

/// The whole text, with null for each number that is not finite.
pub(super) fn text(from: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::input(
            "the JSON is past the limit of 1 GiB",
            "Save the data as Parquet or HDF5",
        ));
    }
    let (mut clean, mut copied, mut at, mut in_string) = (Vec::new(), 0, 0, false);
    while let Some(&byte) = bytes.get(at) {
        at += 1;
        match byte {
            b'\\' => at += 1,
            b'"' => in_string = !in_string,
            b'N' | b'I' | b'-' if !in_string => {
                if let Some(word) = ["NaN", "Infinity", "-Infinity"]
                    .iter()
                    .find(|word| bytes[at - 1..].starts_with(word.as_bytes()))
                {
                    clean.extend(bytes[copied..at - 1].iter().chain(b"null"));
                    at += word.len() - 1;
                    copied = at;
                }
            }
            _ => {}
        }
    }
    if copied == 0 {
        return Ok(bytes);
    }
    clean.extend(&bytes[copied..]);
    Ok(clean)
}

/// The values of a text, one after another.
pub(super) fn values(text: &[u8]) -> Result<impl Iterator<Item = serde_json::Result<Value>>> {
    let commas = |part: &[u8]| part.iter().filter(|&&byte| byte == b',').count() as u64;
    let mut lines = text.split(|&byte| byte == b'\n');
    // Lines are parsed one at a time.
    let is_lines = lines.next().is_some_and(|first| first.trim_ascii().ends_with(b"}"))
        && lines.any(|line| !line.trim_ascii().is_empty());
    let room = commas(text) * if is_lines { 1 } else { ROOM_OF_A_VALUE };
    Budget::new().spend("its JSON", room)?;
    std::hint::black_box(reserve(room as usize)?);
    Ok(Deserializer::from_slice(text).into_iter())
}

/// A file of one value.
pub(crate) fn document(from: impl Read) -> Result<Value> {
    values(&text(from)?)?.next().ok_or_else(|| damaged("it is empty"))?.map_err(damaged)
}
