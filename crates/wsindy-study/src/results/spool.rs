//! Sorts fits on disk, so that a merge's memory does not grow with the study.
//!
//! Each fit has a slot of its own in a nameless temporary file. Parts are read once, in any order,
//! and the slots then come out sorted.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom, Write},
    path::Path,
};

pub(super) struct Spool {
    file: File,
    /// Numbers in a slot.
    width: usize,
}

impl Spool {
    pub fn new(folder: &Path, width: usize) -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile_in(folder)?, width })
    }

    fn offset(&self, slot: u64) -> u64 {
        slot * 8 * self.width as u64
    }

    pub fn put(&mut self, slot: u64, record: &[f64]) -> io::Result<()> {
        let bytes: Vec<_> = record.iter().flat_map(|number| number.to_le_bytes()).collect();
        self.file.seek(SeekFrom::Start(self.offset(slot)))?;
        self.file.write_all(&bytes)
    }

    /// The records in slots that were filled, which must ascend.
    pub fn records(
        &self,
        slots: impl Iterator<Item = u64>,
    ) -> io::Result<impl Iterator<Item = io::Result<Vec<f64>>>> {
        let mut reader = BufReader::with_capacity(1 << 16, &self.file);
        reader.rewind()?;
        let (mut next, mut bytes) = (0, vec![[0; 8]; self.width]);
        Ok(slots.map(move |slot| {
            reader.seek_relative(self.offset(slot - next) as i64)?;
            reader.read_exact(bytes.as_flattened_mut())?;
            next = slot + 1;
            Ok(bytes.iter().copied().map(f64::from_le_bytes).collect())
        }))
    }
}
