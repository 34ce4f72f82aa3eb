//! Bytes to text, in the encodings that editors and spreadsheets save.

use std::{borrow::Cow, io::Read};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The stream without its byte-order mark, and with UTF-16 turned into UTF-8.
///
/// `start` is a copy of its first bytes. With no mark, the zeros of Latin letters there show UTF-16.
pub(crate) fn narrowed<R: Read>(from: R, start: &[u8]) -> impl Read + use<R> {
    let pairs = || start.chunks_exact(2).take(256);
    let mostly = |zero: usize| {
        4 * pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count()
            > 3 * pairs().count()
    };
    let unmarked = [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| mostly(zero));
    DecodeReaderBytesBuilder::new()
        .encoding(unmarked.map(|(_, encoding)| encoding))
        .bom_override(true)
        .strip_bom(true)
        .utf8_passthru(true)
        .build(from)
}

/// UTF-8, or else Windows-1252. Digits and separators are the same in every such code page.
pub(crate) fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    // Files that were joined end to end have marks on later lines too.
    match UTF_8.decode_with_bom_removal(bytes) {
        (text, false) => text,
        (_, true) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
