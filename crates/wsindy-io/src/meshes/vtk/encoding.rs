//! The bytes of a binary array in VTK's XML: base64 or raw, after a header, and perhaps in compressed blocks.

use std::{borrow::Cow, io::Read};

use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::bufread::ZlibDecoder;
use wsindy_model::{Error, Result};

use crate::{
    fault::{damaged, unreadable},
    limits::Budget,
    meshes::{numbers::decode, xml::Element},
    naming::excerpt,
    scalar::{Class, Scalar},
};

/// Neither zlib nor LZ4 packs more bytes into one.
const MAX_RATIO: usize = 1100;

#[derive(Clone, Copy)]
enum Compressor {
    Zlib,
    Lz4,
}

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    /// The type of the numbers in a header.
    header: Scalar,
    compressor: Option<Compressor>,
}

impl Encoding {
    pub fn of(root: &Element) -> Result<Self> {
        let compressor = match root.get("compressor").unwrap_or_default() {
            "" => None,
            "vtkZLibDataCompressor" => Some(Compressor::Zlib),
            "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
            other => {
                return Err(Error::input(
                    format!("its arrays are packed by {}, which is not read", excerpt(other)),
                    "Save it with zlib or LZ4, or with no compression",
                ));
            }
        };
        let size = if root.get("header_type") == Some("UInt64") { 8 } else { 4 };
        let big_endian = root.get("byte_order") == Some("BigEndian");
        Ok(Self { header: Scalar { class: Class::Unsigned, size, big_endian }, compressor })
    }

    /// A type such as `Float32`, if it is one of numbers.
    pub fn scalar(self, name: &str) -> Option<Scalar> {
        let classes = [("Float", Class::Float), ("Int", Class::Signed), ("UInt", Class::Unsigned)];
        classes.into_iter().find_map(|(start, class)| {
            let bits: usize = name.strip_prefix(start)?.parse().ok()?;
            Scalar::new(class, bits / 8, self.header.big_endian)
        })
    }

    pub fn decode(self, source: &[u8], is_base64: bool, scalar: Scalar) -> Result<Vec<f64>> {
        let bytes = if is_base64 { Cow::Owned(from_base64(source)?) } else { source.into() };
        let mut rest = &bytes[..];
        let first = self.sizes(&mut rest, 1)?[0];
        let Some(compressor) = self.compressor else {
            return Ok(decode(take(&mut rest, first)?, scalar));
        };
        let sizes = self.sizes(&mut rest, first.saturating_add(2))?;
        let (usual, last) = (sizes[0], sizes[1]);
        let size = |block: usize| if block + 1 == first && last > 0 { last } else { usual };
        let total = (0..first).map(size).fold(0, usize::saturating_add);
        Budget::new().spend("one array", (total / scalar.size) as u64)?;
        if total > rest.len().saturating_mul(MAX_RATIO) {
            return Err(damaged(format!("an array claims {total} bytes")));
        }
        let mut unpacked = vec![0; total];
        let mut free = &mut unpacked[..];
        for (block, &packed) in sizes[2..].iter().enumerate() {
            let packed = take(&mut rest, packed)?;
            let out = free.split_off_mut(..size(block)).expect("the sizes add up to the total");
            let is_whole = match compressor {
                Compressor::Zlib => {
                    let mut stream = ZlibDecoder::new(packed);
                    stream.read_exact(out).map_err(unreadable)?;
                    // Reading to the end checks the checksum.
                    stream.read(&mut [0]).map_err(unreadable)? == 0
                }
                Compressor::Lz4 => {
                    lz4_flex::decompress_into(packed, out).map_err(damaged)? == out.len()
                }
            };
            is_whole.then_some(()).ok_or_else(|| damaged("a block has the wrong size"))?;
        }
        Ok(decode(&unpacked, scalar))
    }

    fn sizes(self, rest: &mut &[u8], count: usize) -> Result<Vec<usize>> {
        let header = take(rest, count.saturating_mul(self.header.size))?;
        Ok(decode(header, self.header).into_iter().map(|size| size as usize).collect())
    }
}

fn take<'a>(rest: &mut &'a [u8], bytes: usize) -> Result<&'a [u8]> {
    rest.split_off(..bytes).ok_or_else(|| damaged("an array ends too soon"))
}

/// Writers may encode the header and the data apart, each with its own padding, and break lines.
fn from_base64(text: &[u8]) -> Result<Vec<u8>> {
    let text = str::from_utf8(text).map_err(damaged)?.trim();
    let joined: Cow<str> = match text.contains('\n') || text.contains(' ') {
        true => text.split_ascii_whitespace().collect::<String>().into(),
        false => text.into(),
    };
    let (mut rest, mut bytes) = (&joined[..], Vec::new());
    while !rest.is_empty() {
        let end = rest.find('=').map_or(rest.len(), |at| (at / 4 + 1) * 4);
        let (part, after) = rest.split_at_checked(end).unwrap_or((rest, ""));
        STANDARD.decode_vec(part, &mut bytes).map_err(damaged)?;
        rest = after;
    }
    Ok(bytes)
}
