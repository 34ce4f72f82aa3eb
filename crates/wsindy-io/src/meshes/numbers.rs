//! An array in a file, which is decoded only when it is needed.

use std::{
    fmt,
    io::Read,
    ops::{Deref, Range},
    path::Path,
    sync::Arc,
};

use wsindy_model::{Error, Result};

use crate::{
    fault::{self, damaged, unreadable},
    limits::{MAX_MESH_BYTES, gibibytes},
    naming::excerpt,
    scalar::Scalar,
};

/// A part of a file that is in memory.
#[derive(Clone)]
pub(super) struct Bytes {
    all: Arc<Vec<u8>>,
    range: Range<usize>,
}

impl Bytes {
    pub fn of_file(path: &Path) -> Result<Self> {
        let mut file = fault::open(path)?;
        let size = file.metadata().map_err(unreadable)?.len();
        if size > MAX_MESH_BYTES {
            let [size, limit] = [size, MAX_MESH_BYTES].map(|bytes| gibibytes(bytes as f64));
            return Err(Error::input(
                format!("the file has {size}, and the limit for one file of a mesh is {limit}"),
                "Save the mesh in parts, or as XDMF with HDF5",
            ));
        }
        let mut all = Vec::new();
        file.read_to_end(&mut all).map_err(unreadable)?;
        Ok(all.into())
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self { all: self.all.clone(), range: start + range.start..start + range.end }
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(all: Vec<u8>) -> Self {
        Self { range: 0..all.len(), all: Arc::new(all) }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.all[self.range.clone()]
    }
}

#[derive(Clone)]
pub(super) struct Numbers {
    /// What it is decoded from. Frames repeat their mesh, and comparing this spares decoding it.
    sources: Vec<Bytes>,
    decode: Arc<dyn Fn() -> Result<Vec<f64>> + Send + Sync>,
}

impl fmt::Debug for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Numbers")
    }
}

impl Numbers {
    pub fn new(
        source: Bytes,
        decode: impl Fn(&[u8]) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self { sources: vec![source.clone()], decode: Arc::new(move || decode(&source)) }
    }

    /// Numbers that are computed from the `parts`, in a way that `recipe` describes in full.
    pub fn derived(
        recipe: impl fmt::Debug,
        parts: Vec<Self>,
        compute: impl Fn(Vec<Vec<f64>>) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        let own = Bytes::from(format!("{recipe:?}").into_bytes());
        let sources = parts.iter().flat_map(|part| part.sources.clone()).chain([own]).collect();
        let decode = move || compute(parts.iter().map(Self::read).collect::<Result<_>>()?);
        Self { sources, decode: Arc::new(decode) }
    }

    pub fn none() -> Self {
        Self::derived("none", Vec::new(), |_| Ok(Vec::new()))
    }

    /// Numbers as text, with blanks between them.
    pub fn text(source: Bytes) -> Self {
        Self::new(source, parse)
    }

    pub fn binary(source: Bytes, scalar: Scalar) -> Self {
        Self::new(source, move |bytes| Ok(decode(bytes, scalar)))
    }

    pub fn read(&self) -> Result<Vec<f64>> {
        (self.decode)()
    }

    pub fn has_source_of(&self, other: &Self) -> bool {
        self.sources.iter().map(Deref::deref).eq(other.sources.iter().map(Deref::deref))
    }

    /// Whether they are the same but for the last digits, as one mesh is in text and in binary.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        if self.has_source_of(other) {
            return Ok(true);
        }
        let (ours, theirs) = (self.read()?, other.read()?);
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-11 * a.abs();
        Ok(ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_close))
    }
}

pub(super) fn decode(bytes: &[u8], scalar: Scalar) -> Vec<f64> {
    let mut values = Vec::new();
    scalar.decode(bytes, scalar.size, 0, &mut values);
    values
}

pub(super) fn parse(text: &[u8]) -> Result<Vec<f64>> {
    let number = |word: &str| {
        word.parse().map_err(|_| damaged(format!("{:?} is not a number", excerpt(word))))
    };
    str::from_utf8(text).map_err(damaged)?.split_ascii_whitespace().map(number).collect()
}

/// A number from a file as an index below `length`.
pub(super) fn index(number: f64, length: usize) -> Result<usize> {
    match number >= 0.0 && (number as usize) < length {
        true => Ok(number as usize),
        false => Err(damaged(format!("an index is {number}, in a list of {length}"))),
    }
}
