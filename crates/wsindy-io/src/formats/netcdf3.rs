//! netCDF's classic formats: CDF-1, CDF-2 with 64-bit offsets, and CDF-5 with 64-bit data.
//!
//! A header lists dimensions, attributes and variables. The variables of fixed size follow, and
//! then the records, each with one slice of every variable on the unlimited dimension. All is
//! big-endian and padded to four bytes.

use std::io::{self, Read};

use ndarray::ArrayD;
use wsindy_model::Result;

use crate::{
    cf::{Attributes, Packing},
    conventions::{Mentions, add_settings},
    fault::{damaged, unreadable},
    limits::{Budget, MAX_RANK, MAX_VARIABLES, count, reserve},
    scalar::{Class, Scalar},
    unlimited,
    variable::{Arrays, Dimension, Variable},
};

/// Far above any name, or any attribute such as a long history.
const MAX_ITEM_BYTES: u64 = 16 << 20;
const BLOCK_BYTES: u64 = 256 << 10;

pub(super) fn is_classic(start: &[u8]) -> bool {
    matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// A type of number, or none for text.
type Type = Option<Scalar>;

fn width(kind: Type) -> u64 {
    kind.map_or(1, |scalar| scalar.size as u64)
}

struct Attribute {
    name: String,
    kind: Type,
    bytes: Vec<u8>,
}

/// A variable as the header describes it.
struct Stored {
    name: String,
    dimensions: Vec<String>,
    shape: Vec<usize>,
    in_records: bool,
    attributes: Vec<Attribute>,
    kind: Type,
    begin: u64,
    values: Vec<f64>,
}

pub(super) fn read(from: &mut dyn Read) -> Result<Arrays> {
    let mut parser = Parser { from, position: 0, version: 0 };
    parser.version = parser.bytes(4)?[3];
    let records = parser.size()?;
    let dimensions = parser.list(|parser| Ok((parser.name()?, parser.size()?)))?;
    let global = parser.list(Parser::attribute)?;
    let mut stored = parser.list(|parser| parser.variable(&dimensions, records))?;
    let mut budget = Budget::new();
    for variable in &mut stored {
        budget.spend(&variable.name, count(&variable.shape))?;
        if variable.kind.is_some() {
            variable.values = reserve(count(&variable.shape) as usize)?;
        }
    }
    parser.data(&mut stored, records)?;
    let mut found = arrays(stored)?;
    add_settings(&mut found, "", global.iter().map(|attribute| &attribute.name), &global)?;
    Ok(found)
}

fn arrays(stored: Vec<Stored>) -> Result<Arrays> {
    let scales: Vec<_> = stored.iter().filter(|v| v.is_scale()).map(|v| v.name.clone()).collect();
    let mut mentions = Mentions::default();
    let mut found = Arrays::default();
    let mut record_scale = None;
    for mut stored in stored {
        let Some((packing, scalar)) = stored.packing() else {
            found.skip(&stored.name, "text")?;
            continue;
        };
        let mut values = std::mem::take(&mut stored.values);
        packing.unpack(&mut values);
        let written = values.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1);
        let array = ArrayD::from_shape_vec(stored.shape.clone(), values).map_err(damaged)?;
        let mut variable = Variable::in_memory(&stored.name, scalar, vec![array]);
        let dimensions = stored.dimensions.iter().map(|name| Dimension {
            label: Some(name.clone()),
            scale: scales.contains(name).then(|| name.clone()),
        });
        variable.describe(dimensions.collect());
        variable.is_scale = stored.is_scale();
        variable.unwritten = packing.unwritten();
        mentions.describe(&mut variable, &stored.attributes);
        let names = stored.attributes.iter().map(|attribute| &attribute.name);
        add_settings(&mut found, &stored.name, names, &stored.attributes)?;
        // All variables have all records, so a time that was never written is a fill.
        if stored.is_scale() && stored.in_records {
            variable.truncate(0, written);
            record_scale = Some(stored.name);
        }
        found.add(variable)?;
    }
    mentions.apply(&mut found);
    if let Some(time) = record_scale {
        unlimited::even_out(&mut found, &time);
    }
    Ok(found)
}

impl Stored {
    fn is_scale(&self) -> bool {
        self.kind.is_some() && self.dimensions == [self.name.as_str()]
    }

    fn packing(&self) -> Option<(Packing, Scalar)> {
        Some(Packing::new(&self.attributes, self.kind?, true))
    }

    /// The bytes of the whole variable, or of its slice in one record, without padding.
    fn slice_bytes(&self) -> u64 {
        count(&self.shape[usize::from(self.in_records)..]).saturating_mul(width(self.kind))
    }
}

fn find<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    attributes.iter().find(|attribute| attribute.name == name)
}

impl Attributes for Vec<Attribute> {
    fn text(&self, name: &str) -> Option<String> {
        let attribute = find(self, name).filter(|attribute| attribute.kind.is_none())?;
        Some(String::from_utf8_lossy(&attribute.bytes).trim_end_matches(['\0', ' ']).into())
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        let mut numbers = Vec::new();
        if let Some(Attribute { kind: Some(scalar), bytes, .. }) = find(self, name) {
            scalar.decode(bytes, scalar.size, 0, &mut numbers);
        }
        numbers
    }

    fn is_float(&self, name: &str) -> bool {
        let kind = find(self, name).and_then(|attribute| attribute.kind);
        kind.is_some_and(|scalar| scalar.class == Class::Float)
    }
}

struct Parser<'a> {
    from: &'a mut dyn Read,
    position: u64,
    version: u8,
}

impl Parser<'_> {
    fn bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        if length > MAX_ITEM_BYTES {
            return Err(damaged("a name or an attribute is too long"));
        }
        let mut bytes = vec![0; length as usize];
        self.from.read_exact(&mut bytes).map_err(unreadable)?;
        self.position += length;
        Ok(bytes)
    }

    fn padded(&mut self, length: u64) -> Result<Vec<u8>> {
        let bytes = self.bytes(length)?;
        self.bytes(length.wrapping_neg() % 4)?;
        Ok(bytes)
    }

    fn integer(&mut self, width: u64) -> Result<u64> {
        Ok(self.bytes(width)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn size(&mut self) -> Result<u64> {
        self.integer(if self.version == 5 { 8 } else { 4 })
    }

    fn name(&mut self) -> Result<String> {
        let length = self.size()?;
        Ok(String::from_utf8_lossy(&self.padded(length)?).into_owned())
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        // The tag only repeats what the list's place in the header says.
        self.integer(4)?;
        let length = self.size()?;
        if length > MAX_VARIABLES as u64 {
            return Err(damaged(format!("its header has a list of {length} items")));
        }
        (0..length).map(|_| item(self)).collect()
    }

    fn kind(&mut self) -> Result<Type> {
        let (class, size) = match self.integer(4)? {
            1 => (Class::Signed, 1),
            2 => return Ok(None),
            3 => (Class::Signed, 2),
            4 => (Class::Signed, 4),
            5 => (Class::Float, 4),
            6 => (Class::Float, 8),
            7 => (Class::Unsigned, 1),
            8 => (Class::Unsigned, 2),
            9 => (Class::Unsigned, 4),
            10 => (Class::Signed, 8),
            11 => (Class::Unsigned, 8),
            kind => return Err(damaged(format!("it has numbers of the unknown type {kind}"))),
        };
        Ok(Scalar::new(class, size, true))
    }

    fn attribute(&mut self) -> Result<Attribute> {
        let name = self.name()?;
        let kind = self.kind()?;
        let length = self.size()?.saturating_mul(width(kind));
        Ok(Attribute { name, kind, bytes: self.padded(length)? })
    }

    fn variable(&mut self, all: &[(String, u64)], records: u64) -> Result<Stored> {
        let name = self.name()?;
        let rank = self.size()?;
        if rank > MAX_RANK as u64 {
            return Err(damaged(format!("{name} has {rank} dimensions")));
        }
        let mut dimensions = Vec::new();
        let mut shape = Vec::new();
        let mut in_records = false;
        for d in 0..rank {
            let dimension = all.get(self.size()? as usize);
            let (label, length) = dimension.ok_or_else(|| damaged("a dimension is missing"))?;
            let is_unlimited = d == 0 && *length == 0;
            in_records |= is_unlimited;
            dimensions.push(label.clone());
            shape.push(if is_unlimited { records } else { *length } as usize);
        }
        let attributes = self.list(Self::attribute)?;
        let kind = self.kind()?;
        // The stated size overflows for large variables, so the shape gives it.
        self.size()?;
        let begin = self.integer(if self.version == 1 { 4 } else { 8 })?;
        let values = Vec::new();
        Ok(Stored { name, dimensions, shape, in_records, attributes, kind, begin, values })
    }

    /// Reads every variable's numbers in the order of the file, so that it may be a pipe.
    fn data(&mut self, stored: &mut [Stored], records: u64) -> Result<()> {
        let mut filled: Vec<_> = stored.iter_mut().filter(|v| count(&v.shape) > 0).collect();
        filled.sort_by_key(|variable| variable.begin);
        let (sliced, fixed): (Vec<_>, Vec<_>) = filled.into_iter().partition(|v| v.in_records);
        for variable in fixed {
            self.slice(variable, variable.begin, variable.packing().map(|(_, scalar)| scalar))?;
        }
        let stride = match &sliced[..] {
            [] => return Ok(()),
            // A lone variable's records are not padded.
            [only] => only.slice_bytes(),
            all => all.iter().map(|variable| variable.slice_bytes().next_multiple_of(4)).sum(),
        };
        let mut sliced: Vec<_> =
            sliced.into_iter().map(|v| (v.packing().map(|(_, scalar)| scalar), v)).collect();
        for record in 0..records {
            for (kind, variable) in &mut sliced {
                self.slice(variable, variable.begin.saturating_add(record * stride), *kind)?;
            }
        }
        Ok(())
    }

    fn slice(&mut self, variable: &mut Stored, begin: u64, kind: Type) -> Result<()> {
        let gap = begin.checked_sub(self.position).ok_or_else(|| damaged("variables overlap"))?;
        self.position += io::copy(&mut self.from.take(gap), &mut io::sink()).map_err(unreadable)?;
        let mut left = variable.slice_bytes();
        while left > 0 {
            let block = self.bytes(left.min(BLOCK_BYTES))?;
            left -= block.len() as u64;
            if let Some(scalar) = kind {
                scalar.decode(&block, scalar.size, 0, &mut variable.values);
            }
        }
        Ok(())
    }
}
