//! Binary numbers of any width and byte order, as f64.

use std::{fmt, io::Read};

use half::f16;
use wsindy_model::Result;

use crate::{fault::unreadable, limits::reserve};

/// A side of a complex number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Real,
    Imaginary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub class: Class,
    pub size: usize,
    pub big_endian: bool,
}

impl Scalar {
    /// The type, unless it has a width that is not read, such as a long double's.
    pub fn new(class: Class, size: usize, big_endian: bool) -> Option<Self> {
        let known = matches!(size, 2 | 4 | 8) || (size == 1 && class != Class::Float);
        known.then_some(Self { class, size, big_endian })
    }

    /// The exact number at `offset` in each record, if this is an integer of 64 bits.
    pub fn integers(self, records: &[u8], stride: usize, offset: usize) -> Option<Vec<i64>> {
        let decode = if self.big_endian { i64::from_be_bytes } else { i64::from_le_bytes };
        let number = |record: &[u8]| Some(decode(*record[offset..].first_chunk()?));
        self.is_long().then(|| records.chunks_exact(stride).filter_map(number).collect())
    }

    /// A number as this type holds it, if it is a float.
    pub fn rounded(self, number: f64) -> f64 {
        match (self.class, self.size) {
            (Class::Float, 2) => f16::from_f64(number).into(),
            (Class::Float, 4) => (number as f32).into(),
            _ => number,
        }
    }

    /// Whether it is an integer with more digits than an f64 has.
    pub fn is_long(self) -> bool {
        self.class != Class::Float && self.size == 8
    }

    /// Appends the number at `offset` in each record of `stride` bytes.
    pub fn decode(self, records: &[u8], stride: usize, offset: usize, out: &mut Vec<f64>) {
        macro_rules! all {
            ($number:ty, $widen:expr) => {{
                let bytes = records.chunks_exact(stride).map(|record| {
                    *record[offset..].first_chunk().expect("a member lies inside its record")
                });
                if self.big_endian {
                    out.extend(bytes.map(<$number>::from_be_bytes).map($widen));
                } else {
                    out.extend(bytes.map(<$number>::from_le_bytes).map($widen));
                }
            }};
        }
        match (self.class, self.size) {
            (Class::Float, 2) => all!(f16, f64::from),
            (Class::Float, 4) => all!(f32, f64::from),
            (Class::Float, _) => all!(f64, f64::from),
            (Class::Signed, 1) => all!(i8, f64::from),
            (Class::Signed, 2) => all!(i16, f64::from),
            (Class::Signed, 4) => all!(i32, f64::from),
            (Class::Signed, _) => all!(i64, |n| n as f64),
            (Class::Unsigned, 1) => all!(u8, f64::from),
            (Class::Unsigned, 2) => all!(u16, f64::from),
            (Class::Unsigned, 4) => all!(u32, f64::from),
            (Class::Unsigned, _) => all!(u64, |n| n as f64),
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let class = match self.class {
            Class::Float => "float",
            Class::Signed => "int",
            Class::Unsigned => "uint",
        };
        write!(f, "{class}{}", 8 * self.size)
    }
}

/// Reads `count` records of `stride` bytes, and gives the values of each `(type, offset)` member.
pub(crate) fn read_records(
    from: &mut dyn Read,
    count: usize,
    stride: usize,
    members: &[(Scalar, usize)],
) -> Result<Vec<Vec<f64>>> {
    let mut columns = members.iter().map(|_| reserve(count)).collect::<Result<Vec<_>>>()?;
    let block = ((256 << 10) / stride).clamp(1, count.max(1));
    let mut buffer = vec![0; block * stride];
    for first in (0..count).step_by(block) {
        let bytes = &mut buffer[..block.min(count - first) * stride];
        from.read_exact(bytes).map_err(unreadable)?;
        for (&(scalar, offset), column) in members.iter().zip(&mut columns) {
            scalar.decode(bytes, stride, offset, column);
        }
    }
    Ok(columns)
}
