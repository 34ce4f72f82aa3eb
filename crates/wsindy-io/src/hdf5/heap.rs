//! Attributes that hold several strings, of which the library decodes only the first.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::Path,
};

use rust_hdf5::format::{
    FormatContext,
    global_heap::{GlobalHeapCollection, decode_vlen_reference, vlen_reference_size},
};

/// Far above the heaps that hold names.
const MAX_HEAP_BYTES: usize = 64 << 20;

/// The strings that `references` point to in the global heap of a file whose addresses start at `base`.
pub(super) fn strings(path: &Path, base: u64, references: &[u8]) -> Option<Vec<String>> {
    let context = FormatContext::default_v3();
    let mut file = File::open(path).ok()?;
    let mut bytes_at = |address: u64, length: usize| {
        file.seek(SeekFrom::Start(base.checked_add(address)?)).ok()?;
        let mut bytes = vec![0; length];
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let mut latest: Option<(u64, GlobalHeapCollection)> = None;
    let string = |reference: &[u8]| {
        let (length, address, index) = decode_vlen_reference(reference, &context).ok()?;
        if length == 0 {
            return Some(String::new());
        }
        if latest.as_ref().is_none_or(|(known, _)| *known != address) {
            let size = GlobalHeapCollection::decode_size(&bytes_at(address, 16)?, &context).ok()?;
            let bytes = bytes_at(address, Some(size).filter(|&size| size <= MAX_HEAP_BYTES)?)?;
            latest = Some((address, GlobalHeapCollection::decode(&bytes, &context).ok()?.0));
        }
        let object = latest.as_ref()?.1.get_object(index.try_into().ok()?)?;
        Some(String::from_utf8_lossy(object).into_owned())
    };
    references.chunks_exact(vlen_reference_size(&context)).map(string).collect()
}
