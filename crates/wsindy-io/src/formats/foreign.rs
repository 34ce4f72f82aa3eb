//! Formats that are not read, but named, each with a way out.

use wsindy_model::{Error, Result};

use super::numpy::OBJECTS;
use crate::{
    fault::{RESAVE_MATLAB, refusal},
    variable::Arrays,
};

const TIFF: &str =
    "Convert it in Python, with `numpy.save(NEW, tifffile.imread(OLD))`, and give the steps";
const WAV: &str =
    "Convert it in Python, with `Fs, u = scipy.io.wavfile.read(OLD); numpy.savez(NEW, u=u, Fs=Fs)`";
const SOUND: &str =
    "Convert it in Python, with `u, Fs = soundfile.read(OLD); numpy.savez(NEW, u=u, Fs=Fs)`";
const IMAGES: &str =
    "Convert it in Python, with `numpy.save(NEW, imageio.v3.imread(OLD))`, and give the steps";
const FEATHER: &str = "Convert it in Python, with `pandas.read_feather(OLD).to_parquet(NEW)`";
const PICKLE: &str = "If you trust it, load it in Python, and save a data frame with `.to_parquet(NEW)` or arrays with `numpy.savez(NEW, …)`";
const RDATA: &str = "In R, run `load(OLD)`, and then `write.csv(NAME, NEW)` for the data frame";
const RDS: &str = "Convert it in R, with `write.csv(readRDS(OLD), NEW)`";
const STATA: &str = "Convert it in Python, with `pandas.read_stata(OLD).to_parquet(NEW)`";
const BAG: &str = "Export the topic as CSV, with `rostopic echo -b OLD -p TOPIC` or PlotJuggler";

/// First bytes, what they are, and the way out. A `?` stands for any byte.
const MARKED: &[(&[u8], &str, &str)] = &[
    (b"ARROW1", "Feather", FEATHER),
    (b"FEA1", "Feather", FEATHER),
    (b"ORC", "ORC", "Convert it in Python, with `pandas.read_orc(OLD).to_parquet(NEW)`"),
    (b"Obj\x01", "Avro", "Convert it in Python, with `polars.read_avro(OLD).write_parquet(NEW)`"),
    (
        b"SQLite format 3\0",
        "an SQLite database",
        "Export a table, with `sqlite3 -header -csv OLD 'select * from TABLE' > NEW`",
    ),
    (b"II*\0", "TIFF", TIFF),
    (b"MM\0*", "TIFF", TIFF),
    (b"II+\0", "TIFF", TIFF),
    (b"MM\0+", "TIFF", TIFF),
    (b"\x89PNG", "a PNG image", IMAGES),
    (b"\xff\xd8\xff", "a JPEG image", IMAGES),
    (b"GIF8?a", "a GIF image", IMAGES),
    (b"RIFF????AVI ", "an AVI video", IMAGES),
    (b"\0???ftyp", "an MP4 or QuickTime video", IMAGES),
    (b"RIF?????WAVE", "WAV", WAV),
    (b"RF64????WAVE", "WAV", WAV),
    (b"fLaC", "FLAC", SOUND),
    (b"OggS", "Ogg", SOUND),
    (b"ID3", "MP3", SOUND),
    (
        b"TDS?",
        "LabVIEW's TDMS",
        "Convert it in Python, with `nptdms.TdmsFile(OLD).as_dataframe(time_index=True).to_csv(NEW)`",
    ),
    (b"\x80\x02", "a Python pickle", PICKLE),
    (b"\x80\x03", "a Python pickle", PICKLE),
    (b"\x80\x04", "a Python pickle", PICKLE),
    (b"\x80\x05", "a Python pickle", PICKLE),
    (b"RD??\n?\n", "R's RData", RDATA),
    (b"X\n\0\0\0", "R's RDS", RDS),
    (b"B\n?\0\0\0", "R's RDS", RDS),
    (b"<stata_dta>", "Stata's dta", STATA),
    (
        b"$FL?@(#)",
        "SPSS's sav",
        "Convert it in Python, with `pandas.read_spss(OLD).to_parquet(NEW)`",
    ),
    (
        b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60",
        "SAS's sas7bdat",
        "Convert it in Python, with `pandas.read_sas(OLD).to_parquet(NEW)`",
    ),
    (
        b"SIMPLE  =",
        "FITS",
        "Convert it in Python, with `numpy.save(NEW, astropy.io.fits.getdata(OLD))`",
    ),
    (
        b"GRIB",
        "GRIB",
        "Convert it in Python, with `xarray.open_dataset(OLD, engine='cfgrib').to_netcdf(NEW)`",
    ),
    (
        b"root\0",
        "a ROOT file",
        "Convert it in Python, with `numpy.savez(NEW, **uproot.open(OLD)[TREE].arrays(library='np'))`",
    ),
    (b"#ROSBAG V", "a ROS bag", BAG),
    (b"\x89MCAP", "an MCAP log", BAG),
    (
        b"MDF     ",
        "ASAM's MDF",
        "Convert it in Python, with `asammdf.MDF(OLD).to_dataframe().to_parquet(NEW)`",
    ),
    (b"Octave-1-", "in Octave's binary format", RESAVE_MATLAB),
    (b"\x0e\x03\x13\x01", "HDF4", "Convert it with `h4toh5 OLD NEW`"),
    (b"BZh?1AY&SY", "compressed with bzip2", "Unpack it with bunzip2"),
    (b"\xfd7zXZ\0", "compressed with xz", "Unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard", "Unpack it with unzstd"),
    (b"7z\xbc\xaf", "a 7-Zip archive", "Unpack it with `7z x OLD`"),
    (b"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`"),
];
/// A shorter mark may as well be a table's first heading, and so counts only in binary files.
const SURE_LENGTH: usize = 8;

const TABLE: &str = "In MATLAB, run `writetable(NAME, 'NEW.csv')`";
const SIGNALS: &str = "In MATLAB, save its `Time` and `Data` as plain arrays";
/// MATLAB's objects that hold data, and the way out.
const CLASSES: &[(&str, &str)] = &[
    ("table", TABLE),
    ("timetable", "In MATLAB, run `writetimetable(NAME, 'NEW.csv')`"),
    ("timeseries", SIGNALS),
    (
        "Simulink.SimulationData.Dataset",
        "In MATLAB, run `writetimetable(extractTimetable(NAME), 'NEW.csv')`",
    ),
    ("Simulink.SimulationOutput", "In MATLAB, save its `tout` and its signals as plain arrays"),
    ("datetime", "In MATLAB, save `seconds(NAME - NAME(1))` in its place"),
    ("duration", "In MATLAB, save `seconds(NAME)` in its place"),
];

/// Whether some of a file's first bytes are no text in any narrow encoding.
pub(super) fn is_binary(start: &[u8]) -> bool {
    start.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
}

pub(super) fn check_start(start: &[u8]) -> Result<()> {
    let matches = |mark: &[u8]| {
        start.len() >= mark.len()
            && mark.iter().zip(start).all(|(own, byte)| own == byte || *own == b'?')
            && (mark.len() >= SURE_LENGTH || is_binary(start))
    };
    match MARKED.iter().find(|(mark, ..)| matches(mark)) {
        Some((_, what, remedy)) => Err(refusal(what, remedy)),
        None if is_matlab_4(start) => Err(refusal("MATLAB v4", RESAVE_MATLAB)),
        // Before version 117: the version, the byte order, and then 1 and 0.
        None if matches!(start, [113..=115, 1 | 2, 1, 0, ..]) => Err(refusal("Stata's dta", STATA)),
        None if start.get(257..262) == Some(b"ustar") && is_binary(start) => {
            Err(refusal("a tar archive", "Unpack it with `tar xf OLD`"))
        }
        None => Ok(()),
    }
}

/// `names` are those of a zip archive's entries.
pub(super) fn check_archive(names: &[String]) -> Result<()> {
    let has = |wanted: &str| names.iter().any(|name| name.rsplit('/').next() == Some(wanted));
    if has("data.pkl") {
        Err(refusal(
            "a PyTorch pickle",
            "If you trust it, load it with `torch.load`, and save its tensors with `numpy.savez(NEW, …)`",
        ))
    } else if has("mimetype") && has("content.xml") {
        Err(refusal("an OpenDocument spreadsheet", "Save it as xlsx or CSV"))
    } else {
        Ok(())
    }
}

/// Tells of the objects that were skipped and may be the data. With no array beside them, they are.
pub(super) fn check_objects(found: &mut Arrays) {
    for (path, kind) in &found.skipped {
        let (cause, remedy) = match CLASSES.iter().find(|(class, _)| class == kind) {
            Some((_, remedy)) => (
                format!("{path} is a MATLAB {kind}, which wsindy does not read"),
                remedy.replace("NAME", path),
            ),
            None if kind == OBJECTS => (
                format!(
                    "{path} holds pickled objects or nested records, which wsindy does not read"
                ),
                PICKLE.into(),
            ),
            None => continue,
        };
        if found.variables.iter().all(|variable| variable.shape.is_empty()) {
            found.question.get_or_insert(Error::input(cause, remedy));
        } else if kind != OBJECTS {
            found.warnings.push(format!("{cause} ({remedy})"));
        }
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
