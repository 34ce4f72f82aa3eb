//! Formats that are not read, but named, each with a way out.

use std::path::Path;

use wsindy_model::{Error, Result};

use crate::fault::{RESAVE_MATLAB, refusal};

const ZARR: &str = "Convert it in Python, with `xarray.open_zarr(OLD).to_netcdf(NEW)`";
const TIFF: &str =
    "Convert it in Python, with `numpy.save(NEW, tifffile.imread(OLD))`, and give the steps";

/// First bytes, what they are, and the way out.
const MARKED: &[(&[u8], &str, &str)] = &[
    (b"PAR1", "Parquet", "Convert it in Python, with `pandas.read_parquet(OLD).to_csv(NEW)`"),
    (b"ARROW1", "Feather", "Convert it in Python, with `pandas.read_feather(OLD).to_csv(NEW)`"),
    (b"II*\0", "TIFF", TIFF),
    (b"MM\0*", "TIFF", TIFF),
    (b"II+\0", "TIFF", TIFF),
    (b"MM\0+", "TIFF", TIFF),
    (b"TDSm", "LabVIEW's TDMS", "Save it as lvm or CSV"),
    (b"Octave-1-", "in Octave's binary format", RESAVE_MATLAB),
    (b"\x0e\x03\x13\x01", "HDF4", "Convert it with `h4toh5 OLD NEW`"),
    (b"BZh91AY", "compressed with bzip2", "Unpack it with bunzip2"),
    (b"\xfd7zXZ\0", "compressed with xz", "Unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard", "Unpack it with unzstd"),
    (b"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`"),
];
const ZARR_FILES: [&str; 3] = ["zarr.json", ".zgroup", ".zarray"];

pub(super) fn check_start(start: &[u8]) -> Result<()> {
    match MARKED.iter().find(|(mark, ..)| start.starts_with(mark)) {
        Some((_, what, remedy)) => Err(refusal(what, remedy)),
        None if is_matlab_4(start) => Err(refusal("MATLAB v4", RESAVE_MATLAB)),
        None => Ok(()),
    }
}

pub(super) fn check_folder(path: &Path) -> Result<()> {
    if ZARR_FILES.iter().any(|name| path.join(name).is_file()) {
        return Err(Error::input("this is a Zarr store, which wsindy does not read", ZARR));
    }
    Ok(())
}

/// `has` tells whether a zip archive has an entry of some name.
pub(super) fn check_archive(has: impl Fn(&str) -> bool) -> Result<()> {
    if ZARR_FILES.into_iter().any(&has) {
        Err(refusal("a Zarr store", ZARR))
    } else if has("mimetype") && has("content.xml") {
        Err(refusal("an OpenDocument spreadsheet", "Save it as xlsx or CSV"))
    } else {
        Ok(())
    }
}

/// It has no mark, but starts with five words: a type code, rows, columns, whether it is complex,
/// and the length of the name that follows.
fn is_matlab_4(start: &[u8]) -> bool {
    let Some((words, name)) = start.split_first_chunk::<20>() else { return false };
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|decode| {
        let words: Vec<_> = words.as_chunks().0.iter().map(|&word| decode(word)).collect();
        let name = name.get(..words[4] as usize).and_then(|name| name.strip_suffix(b"\0"));
        words[0] % 1000 <= 52
            && words[0] < 2000
            && words[3] <= 1
            && name.is_some_and(|name| name.first().is_some_and(u8::is_ascii_alphabetic))
    })
}
