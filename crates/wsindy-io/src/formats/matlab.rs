//! MATLAB's level 5 format, which `save` writes up to `-v7`.
//!
//! A file is a run of tagged elements, each a matrix or a zlib stream that holds one. Cells and
//! structs hold further matrices. Everything is decoded as it streams past.

use std::io::{self, BufRead, Read};

use flate2::bufread::ZlibDecoder;
use ndarray::{ArrayD, ShapeBuilder};
use wsindy_model::{Error, Result};

use crate::{
    fault::{damaged, unreadable},
    limits::{Budget, MAX_DEPTH, MAX_LABEL_LENGTH, MAX_RANK, count},
    scalar::{Class, Scalar, read_records},
    variable::{Arrays, Variable},
};

const HEADER_BYTES: usize = 128;
const UINT16: u32 = 4;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF16: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
/// Far above the 64 bytes of each name in a struct.
const MAX_NAME_BYTES: u32 = 1 << 20;

pub(super) fn is_version_5(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub(super) fn read(from: &mut impl BufRead) -> Result<Arrays> {
    let mut header = [0; HEADER_BYTES];
    from.read_exact(&mut header).map_err(unreadable)?;
    let big_endian = header.ends_with(b"MI");
    let mut parser = Parser { big_endian, budget: Budget::new(), found: Arrays::default() };
    while !from.fill_buf().map_err(unreadable)?.is_empty() {
        let (kind, bytes) = (parser.word(from)?, parser.word(from)?);
        let mut element = from.take(bytes.into());
        match kind {
            MATRIX => parser.matrix(&mut element, None)?,
            COMPRESSED => {
                let mut stream = ZlibDecoder::new(&mut element);
                parser.nested(&mut stream, None)?;
                // Reading to the end checks the stream's checksum.
                io::copy(&mut stream.take(8), &mut io::sink()).map_err(unreadable)?;
            }
            0 if bytes == 0 => break,
            _ => return Err(damaged(format!("it has an element of the unknown type {kind}"))),
        }
        drain(&mut element)?;
    }
    Ok(parser.found)
}

/// Where a value lies among cells and structs.
#[derive(Clone, Default)]
pub(super) struct Place {
    pub path: String,
    name: String,
    key: String,
    cell: Option<u64>,
    in_struct: bool,
    depth: usize,
}

impl Place {
    pub fn top(name: &str) -> Self {
        Self { path: name.into(), name: name.into(), ..Self::default() }
    }

    /// Cell `index` of `cells`. A cell array of one cell is the same as its contents.
    pub fn cell(&self, index: u64, cells: u64) -> Result<Self> {
        let place =
            self.inside(if cells == 1 { String::new() } else { format!("{{{}}}", index + 1) })?;
        Ok(Self { cell: Some(index), ..place })
    }

    /// A member of element `index` of a struct array.
    pub fn member(&self, name: &str, index: u64, elements: u64) -> Result<Self> {
        let place =
            self.inside(if elements == 1 { String::new() } else { format!("({})", index + 1) })?;
        Ok(Self {
            path: format!("{}.{name}", place.path),
            name: name.into(),
            cell: None,
            in_struct: true,
            ..place
        })
    }

    fn inside(&self, index: String) -> Result<Self> {
        if self.depth == MAX_DEPTH {
            return Err(Error::input(
                format!("its cells or structs are nested past the limit of {MAX_DEPTH} levels"),
                "Save the arrays as variables of their own",
            ));
        }
        let (path, key) = (self.path.clone() + &index, self.key.clone() + &index);
        Ok(Self { path, key, depth: self.depth + 1, ..self.clone() })
    }

    pub fn holding(self, mut variable: Variable) -> Variable {
        (variable.name, variable.key, variable.secondary) = (self.name, self.key, self.in_struct);
        variable.cell = self.cell;
        variable
    }
}

struct Parser {
    big_endian: bool,
    budget: Budget,
    found: Arrays,
}

/// An element's type and length, and its bytes if they fit in the tag.
struct Tag {
    kind: u32,
    bytes: u32,
    inline: Option<[u8; 4]>,
}

impl Parser {
    fn word(&self, from: &mut dyn Read) -> Result<u32> {
        let mut bytes = [0; 4];
        from.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn tag(&self, from: &mut dyn Read) -> Result<Tag> {
        let first = self.word(from)?;
        if first >> 16 == 0 {
            return Ok(Tag { kind: first, bytes: self.word(from)?, inline: None });
        }
        let mut inline = [0; 4];
        from.read_exact(&mut inline).map_err(unreadable)?;
        Ok(Tag { kind: first & 0xffff, bytes: (first >> 16).min(4), inline: Some(inline) })
    }

    /// Reads an element's bytes through `read`, and then its padding.
    fn body<T>(
        from: &mut dyn Read,
        tag: &Tag,
        read: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        if let Some(bytes) = tag.inline {
            return read(&mut &bytes[..]);
        }
        let value = read(from)?;
        let padding = tag.bytes.wrapping_neg() % 8;
        io::copy(&mut from.take(padding.into()), &mut io::sink()).map_err(unreadable)?;
        Ok(value)
    }

    /// A short element: flags, dimensions or names.
    fn bytes(&self, from: &mut dyn Read) -> Result<Vec<u8>> {
        let tag = self.tag(from)?;
        Self::short_body(from, &tag)
    }

    fn short_body(from: &mut dyn Read, tag: &Tag) -> Result<Vec<u8>> {
        if tag.bytes > MAX_NAME_BYTES {
            return Err(damaged("a variable's header is too long"));
        }
        let mut bytes = vec![0; tag.bytes as usize];
        Self::body(from, tag, |from| from.read_exact(&mut bytes).map_err(unreadable))?;
        Ok(bytes)
    }

    /// A short text, which is stored as UTF-8 or as 16-bit units.
    fn label(&self, from: &mut dyn Read) -> Result<String> {
        let tag = self.tag(from)?;
        let bytes = Self::short_body(from, &tag)?;
        let encoding = match tag.kind {
            UINT16 | UTF16 if self.big_endian => encoding_rs::UTF_16BE,
            UINT16 | UTF16 => encoding_rs::UTF_16LE,
            _ => encoding_rs::UTF_8,
        };
        Ok(encoding.decode_without_bom_handling(&bytes).0.into_owned())
    }

    fn words(&self, from: &mut dyn Read) -> Result<Vec<u32>> {
        self.bytes(from)?.chunks_exact(4).map(|mut word| self.word(&mut word)).collect()
    }

    /// A matrix with its tag.
    fn nested(&mut self, from: &mut dyn Read, place: Option<Place>) -> Result<()> {
        let Tag { kind: MATRIX, bytes, inline: None } = self.tag(from)? else {
            return Err(damaged("a matrix is missing"));
        };
        let mut element = from.take(bytes.into());
        match (bytes, place) {
            (0, place) => self.found.skip(&place.unwrap_or_default().path, "empty")?,
            (_, place) => self.matrix(&mut element, place)?,
        }
        // What is skipped must still be decompressed, so it counts too.
        self.budget.spend("what is not numeric", element.limit() / 8)?;
        drain(&mut element)
    }

    fn matrix(&mut self, from: &mut dyn Read, place: Option<Place>) -> Result<()> {
        let flags = self.words(from)?.first().copied().unwrap_or(0);
        let class = flags & 0xff;
        // Objects such as strings and tables have no dimensions.
        let shape = if class == 17 { Vec::new() } else { self.words(from)? };
        if shape.len() > MAX_RANK {
            return Err(damaged(format!("an array has {} dimensions", shape.len())));
        }
        let shape: Vec<_> = shape.iter().map(|&length| length as usize).collect();
        let name = text(&self.bytes(from)?);
        let place = place.unwrap_or_else(|| Place::top(&name));
        match class {
            // The nameless array at the end is the workspace of function handles and objects.
            _ if place.path.is_empty() => Ok(()),
            1 => (0..count(&shape))
                .try_for_each(|i| self.nested(from, Some(place.cell(i, count(&shape))?))),
            2 => self.members(from, &place, count(&shape)),
            4 if (1..=MAX_LABEL_LENGTH).contains(&count(&shape)) => {
                let label = self.label(from)?;
                self.found.labels.insert(place.path.clone(), label);
                self.found.skip(&place.path, "text")
            }
            4 => self.found.skip(&place.path, "text"),
            5 => self.found.skip(&place.path, "sparse matrix"),
            6..=15 if count(&shape) == 0 => self.found.skip(&place.path, "empty"),
            6..=15 => {
                let parts = if flags & COMPLEX_FLAG == 0 { 1 } else { 2 };
                let parts = (0..parts).map(|_| self.numbers(from, &place.path, &shape));
                let parts = parts.collect::<Result<_>>()?;
                let kinds = [
                    "double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32",
                    "int64", "uint64",
                ];
                let variable = Variable::in_memory(&place.path, kinds[class as usize - 6], parts);
                self.found.add(place.holding(variable))
            }
            16 => self.found.skip(&place.path, "function handle"),
            17 => {
                // The name of the system of types comes before that of the class.
                self.bytes(from)?;
                let class = text(&self.bytes(from)?);
                self.found.skip(&place.path, class)
            }
            _ => self.found.skip(&place.path, "object"),
        }
    }

    fn members(&mut self, from: &mut dyn Read, place: &Place, elements: u64) -> Result<()> {
        let width = self.words(from)?.first().map_or(1, |&width| width.max(1) as usize);
        let names: Vec<_> = self.bytes(from)?.chunks(width).map(text).collect();
        if names.is_empty() || elements == 0 {
            return self.found.skip(&place.path, "empty");
        }
        for element in 0..elements {
            for name in &names {
                self.nested(from, Some(place.member(name, element, elements)?))?;
            }
        }
        Ok(())
    }

    /// MATLAB stores numbers in the narrowest type that holds them, whatever their class.
    fn numbers(&mut self, from: &mut dyn Read, path: &str, shape: &[usize]) -> Result<ArrayD<f64>> {
        let tag = self.tag(from)?;
        let (class, size) = match tag.kind {
            1 | 3 | 5 => (Class::Signed, 1 << (tag.kind / 2)),
            2 | 4 | 6 => (Class::Unsigned, 1 << (tag.kind / 2 - 1)),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            kind => return Err(damaged(format!("{path} has numbers of the unknown type {kind}"))),
        };
        self.budget.spend(path, count(shape))?;
        let length = count(shape) as usize;
        if length * size != tag.bytes as usize {
            return Err(damaged(format!("the size of {path} does not match its shape")));
        }
        let member = [(Scalar { class, size, big_endian: self.big_endian }, 0)];
        let mut values = Self::body(from, &tag, |from| read_records(from, length, size, &member))?;
        ArrayD::from_shape_vec(shape.f(), values.remove(0)).map_err(damaged)
    }
}

/// Passes over the rest of an element, which must all be there but for its padding.
fn drain(element: &mut io::Take<impl Read>) -> Result<()> {
    io::copy(element, &mut io::sink()).map_err(unreadable)?;
    if element.limit() >= 8 { Err(damaged("it ends too soon")) } else { Ok(()) }
}

/// A name, which MATLAB keeps to 63 characters.
fn text(bytes: &[u8]) -> String {
    let length = bytes.iter().take(256).take_while(|&&byte| byte != 0).count();
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}
