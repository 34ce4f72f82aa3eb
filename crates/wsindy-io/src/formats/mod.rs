//! One reader for each format, chosen by a file's first bytes and never by its name.

mod foreign;
mod hdf5;
mod json;
mod matlab;
mod netcdf3;
mod npy_header;
mod numpy;
mod parquet;
mod sheets;
mod workbook;
mod zarr;

use std::{
    fs::File,
    io::{BufReader, Cursor, Read, Seek, SeekFrom},
    path::Path,
};

use flate2::read::MultiGzDecoder;
use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    contents::{Contents, Loaded},
    fault::{self, contained, damaged, unreadable},
    producers,
    text::{delimited, lines::Lines},
};

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const ZIP: &[u8] = b"PK\x03\x04";
const OLE: &[u8] = b"\xd0\xcf\x11\xe0";
const GZIP: &[u8] = b"\x1f\x8b";

/// The formats whose tables `--sheet` chooses among.
pub(crate) const WITH_SHEETS: [&str; 3] = ["xlsx", "xls", hdf5::PANDAS];

/// Reads a file's table, or the list of its arrays.
pub(crate) fn load(path: &Path, options: &ReadOptions) -> Result<Loaded> {
    let (format, mut contents) = decode(path, options)?;
    if let Contents::Arrays(found) = &mut contents {
        foreign::check_objects(found);
        producers::arrange(found, options)?;
    }
    Ok((format, contents))
}

fn decode(path: &Path, options: &ReadOptions) -> Result<Loaded> {
    if let Some(store) = zarr::Store::folder(path) {
        return Ok(("Zarr", Contents::Arrays(zarr::catalogue(store)?)));
    }
    let mut file = fault::open(path)?;
    let start = first_bytes(&mut file)?;
    if start.starts_with(HDF5) || has_user_block(&mut file) {
        return hdf5::catalogue(path, start.starts_with(b"MATLAB"), options);
    }
    if let Some((format, series)) = crate::meshes::open(path, &start)? {
        return Ok((format, Contents::Meshes(series)));
    }
    if start.starts_with(OLE) {
        return Ok(("xls", contained(|| workbook::read_xls(file, options))?));
    }
    if start.starts_with(parquet::MAGIC) && foreign::is_binary(&start) {
        return Ok(("Parquet", Contents::Table(contained(|| parquet::read(file, options))?)));
    }
    if start.starts_with(ZIP) {
        let bytes = file.metadata().map_err(unreadable)?.len();
        let mut archive =
            contained(|| zip::ZipArchive::new(BufReader::new(file)).map_err(damaged))?;
        let names: Vec<String> = archive.file_names().flatten().map(Into::into).collect();
        foreign::check_archive(&names)?;
        if let Some(root) = zarr::Store::root_among(&names) {
            let store = zarr::Store::Zip { archive: archive.into(), root, names, bytes };
            return Ok(("Zarr", Contents::Arrays(zarr::catalogue(store)?)));
        }
        if archive.index_for_name("[Content_Types].xml").is_some() {
            return Ok(("xlsx", contained(|| workbook::read_xlsx(archive, options))?));
        }
        return Ok(("npz", Contents::Arrays(contained(|| numpy::read_archive(&mut archive))?)));
    }
    if !start.starts_with(GZIP) {
        return decode_stream(&start, file, options);
    }
    let mut unpacked = MultiGzDecoder::new(Cursor::new(start).chain(file));
    let start = first_bytes(&mut unpacked)?;
    if [HDF5, ZIP, OLE, GZIP, b"PAR1\x15", b"MATLAB 7.3"].iter().any(|mark| start.starts_with(mark))
    {
        return Err(Error::input(
            "the file is compressed with gzip, and its format cannot be read through that",
            "Unpack it with gunzip",
        ));
    }
    let loaded = decode_stream(&start, &mut unpacked, options)?;
    // Reading to the end checks the checksum.
    std::io::copy(&mut unpacked.take(4096), &mut std::io::sink()).map_err(unreadable)?;
    Ok(loaded)
}

fn first_bytes(from: &mut impl Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    from.take(512).read_to_end(&mut start).map_err(unreadable)?;
    if start.is_empty() {
        return Err(Error::input("the file is empty", "Save or copy it again"));
    }
    Ok(start)
}

/// The formats that are read from front to back, so that they may come through a pipe or gzip.
fn decode_stream(start: &[u8], rest: impl Read, options: &ReadOptions) -> Result<Loaded> {
    foreign::check_start(start)?;
    let mut whole = BufReader::with_capacity(256 << 10, start.chain(rest));
    if start.starts_with(npy_header::MAGIC) {
        Ok(("npy", Contents::Arrays(numpy::read(&mut whole)?)))
    } else if netcdf3::is_classic(start) {
        Ok(("netCDF-3", Contents::Arrays(netcdf3::read(&mut whole)?)))
    } else if matlab::is_version_5(start) {
        Ok(("MATLAB v5", Contents::Arrays(matlab::read(&mut whole)?)))
    } else if start.starts_with(b"MATLAB 5") || start.starts_with(b"MATLAB 7.3") {
        Err(damaged("nothing follows its MATLAB header"))
    } else if json::is_json(start) {
        Ok(("JSON", json::read(whole, start, options)?))
    } else {
        let mut lines = Lines::new(whole, start)?;
        let table = match producers::text_reader(lines.sample()) {
            Some(read) => read(&mut lines, options)?,
            None => delimited::read(&mut lines, options)?,
        };
        Ok(("text table", Contents::Table(table)))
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
