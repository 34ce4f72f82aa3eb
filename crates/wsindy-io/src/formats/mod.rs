//! One reader for each format, chosen by a file's first bytes and never by its name.

mod delimited;
pub(crate) mod matlab;
mod numpy;
mod xlsx;

use std::{
    fs::File,
    io::{BufReader, Cursor, Read, Seek, SeekFrom},
    path::Path,
};

use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    fault::{self, contained, damaged, unreadable},
    hdf5,
    table::Table,
    variable::Arrays,
};

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Formats that are not read: their first bytes, what they are, and the way out.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"CDF\x01", "netCDF-3", NETCDF_REMEDY),
    (b"CDF\x02", "netCDF-3", NETCDF_REMEDY),
    (b"CDF\x05", "netCDF-3", NETCDF_REMEDY),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "Save it as plain xlsx or CSV"),
    (b"\x1f\x8b", "compressed with gzip", "Unpack it with gunzip"),
    (b"PAR1", "Parquet", "Save it as CSV, or give the data frame to the Python module"),
    (b"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`"),
];
const NETCDF_REMEDY: &str = "Convert it with `nccopy -k nc4 OLD NEW`";

/// What a file holds.
#[derive(Clone, Debug)]
pub(crate) enum Contents {
    Arrays(Arrays),
    Table(Table),
}

/// Reads a file's table, or the list of its arrays, and names its format.
pub(crate) fn load(path: &Path, options: &ReadOptions) -> Result<(&'static str, Contents)> {
    let mut file = fault::open(path)?;
    let mut start = Vec::new();
    file.by_ref().take(512).read_to_end(&mut start).map_err(unreadable)?;
    if start.is_empty() {
        return Err(Error::input("the file is empty", "Save or copy it again"));
    }
    if let Some((_, what, remedy)) = FOREIGN.iter().find(|(mark, ..)| start.starts_with(mark)) {
        return Err(Error::input(
            format!("the file is {what}, which wsindy does not read"),
            *remedy,
        ));
    }
    let arrays = |format, arrays| Ok((format, Contents::Arrays(arrays)));
    if start.starts_with(HDF5) || has_user_block(&mut file) {
        let (format, found) = hdf5::catalogue(path, start.starts_with(b"MATLAB"))?;
        return arrays(format, found);
    }
    if start.starts_with(b"PK\x03\x04") {
        let mut archive =
            contained(|| zip::ZipArchive::new(BufReader::new(file)).map_err(damaged))?;
        if archive.index_for_name("[Content_Types].xml").is_some() {
            return Ok(("xlsx", Contents::Table(contained(|| xlsx::read(archive, options))?)));
        }
        return arrays("npz", contained(|| numpy::read_archive(&mut archive))?);
    }
    // The bytes already taken go back in front, so that a pipe can be read too.
    let mut whole = BufReader::with_capacity(256 << 10, Cursor::new(start.clone()).chain(file));
    if start.starts_with(numpy::MAGIC) {
        arrays("npy", numpy::read(&mut whole)?)
    } else if matlab::is_version_5(&start) {
        arrays("MATLAB v5", matlab::read(&mut whole)?)
    } else if start.starts_with(b"MATLAB 5") || start.starts_with(b"MATLAB 7.3") {
        Err(damaged("nothing follows its MATLAB header"))
    } else {
        Ok(("text table", Contents::Table(delimited::read(whole, &start, options)?)))
    }
}

/// Whether HDF5 begins after a block of other bytes, as in MATLAB v7.3. Keeps the file's position.
fn has_user_block(file: &mut File) -> bool {
    let Ok(position) = file.stream_position() else { return false };
    let found = (9..21).any(|power| {
        let mut mark = [0; HDF5.len()];
        let read = file.seek(SeekFrom::Start(1 << power)).and_then(|_| file.read_exact(&mut mark));
        read.is_ok() && mark == HDF5
    });
    file.seek(SeekFrom::Start(position)).is_ok() && found
}
