//! Reads data sets and attributes by their paths.

use std::path::{Path, PathBuf};

use rust_hdf5::{DatatypeMessage, H5Attribute, H5Dataset, H5File, Hdf5Error, format::FormatError};
use wsindy_model::{Error, Result};

use super::heap;
use crate::{
    cf::Attributes,
    fault::{self, contained, damaged},
};

/// The most values that one call reads.
const MAX_VALUES: usize = 1 << 31;

/// An open HDF5 file. Its errors name the file.
pub struct Reader {
    pub(crate) file: H5File,
    path: PathBuf,
}

impl Reader {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::open_unnamed(path).map_err(|error| error.about(path.display()))
    }

    /// Opens a file for a caller that names it in errors.
    pub(crate) fn open_unnamed(path: &Path) -> Result<Self> {
        fault::open(path)?;
        let file = guarded(|| H5File::options().no_locking().open(path))?;
        Ok(Self { file, path: path.to_owned() })
    }

    /// The root attribute `format_version`, which must be there and at most `newest`.
    pub fn format_version(&self, newest: u32) -> Result<u32> {
        match self.attribute_numbers("", "format_version").as_deref() {
            Some(&[version]) if version <= f64::from(newest) => Ok(version as u32),
            Some(&[version]) => Err(too_new(version, newest)),
            _ => Err(Error::input(
                "the file has no format_version attribute",
                "Give a file that wsindy wrote",
            )),
        }
        .map_err(|error| error.about(self.path.display()))
    }

    /// Whether a file that a virtual data set names is in none of the places where HDF5 looks.
    pub(super) fn lacks_source(&self, name: &str) -> bool {
        let source = Path::new(name);
        let base = source.file_name().filter(|_| source.is_absolute()).map_or(source, Path::new);
        let real = self.path.canonicalize().unwrap_or_default();
        let places = [source, base, &self.path.with_file_name(base), &real.with_file_name(base)];
        // A dot is this file, and `%` makes a pattern of as many files as there are.
        name != "."
            && !name.contains('%')
            && std::env::var_os("HDF5_VDS_PREFIX").is_none()
            && !places.iter().any(|place| place.is_file())
    }

    /// The paths of all data sets.
    pub fn datasets(&self) -> Vec<String> {
        let paths = self.file.dataset_names();
        paths.iter().map(|path| path.trim_start_matches('/').to_owned()).collect()
    }

    /// The shape of a data set.
    pub fn shape(&self, path: &str) -> Result<Vec<usize>> {
        self.with(path, |dataset| Ok(dataset.shape()))
    }

    /// A data set of any real type, in row-major order.
    pub fn floats(&self, path: &str) -> Result<Vec<f64>> {
        self.with(path, |dataset| match dataset.datatype()? {
            DatatypeMessage::FloatingPoint { .. } => dataset.read_numeric_as(),
            _ => Ok(dataset.read_numeric_as::<i128>()?.into_iter().map(|n| n as f64).collect()),
        })
    }

    /// A data set of whole numbers that are not negative, in row-major order.
    pub fn integers(&self, path: &str) -> Result<Vec<u64>> {
        self.with(path, H5Dataset::read_numeric_as)
    }

    /// A data set of strings.
    pub fn strings(&self, path: &str) -> Result<Vec<String>> {
        self.with(path, H5Dataset::read_strings_lossy)
    }

    /// The numbers in an attribute of a data set, a group or the root, if it has such a one.
    pub fn attribute_numbers(&self, object: &str, name: &str) -> Option<Vec<f64>> {
        let attribute = self.attribute(object, name)?;
        let whole = || Ok(attribute.read_numeric_as::<i128>()?.iter().map(|&n| n as f64).collect());
        guarded(|| attribute.read_numeric_as().or_else(|_| whole())).ok()
    }

    /// The string in an attribute, or the first of several.
    pub fn attribute_text(&self, object: &str, name: &str) -> Option<String> {
        self.attribute_texts(object, name)?.into_iter().next()
    }

    /// The strings in an attribute.
    pub fn attribute_texts(&self, object: &str, name: &str) -> Option<Vec<String>> {
        let attribute = self.attribute(object, name)?;
        let bytes = attribute.read_raw().ok()?;
        match attribute.datatype().ok()? {
            DatatypeMessage::VarLenString { .. } => {
                let base = self.file.userblock_size();
                contained(|| Ok(heap::strings(&self.path, base, &bytes))).ok()?
            }
            DatatypeMessage::FixedString { size, .. } if size > 0 => {
                let text =
                    |bytes| String::from_utf8_lossy(bytes).trim_end_matches(['\0', ' ']).into();
                Some(bytes.chunks(size as usize).map(text).collect())
            }
            _ => None,
        }
    }

    pub(crate) fn attributes<'a>(&'a self, object: &'a str) -> impl Attributes {
        Object { file: self, path: object }
    }

    /// The names of the attributes of a data set, a group or the root.
    pub(crate) fn attribute_names(&self, object: &str) -> Vec<String> {
        let names = || match self.file.dataset(object) {
            _ if object.is_empty() => self.file.attr_names(),
            Ok(dataset) => dataset.attr_names(),
            Err(_) => self.file.root_group().group(object)?.attr_names(),
        };
        guarded(names).unwrap_or_default()
    }

    /// The file's size.
    pub(super) fn bytes(&self) -> Option<u64> {
        self.path.metadata().ok().map(|metadata| metadata.len())
    }

    pub(crate) fn attribute(&self, object: &str, name: &str) -> Option<H5Attribute> {
        let find = || match object.trim_start_matches('/') {
            "" => self.file.attr(name),
            object => match self.file.dataset(object) {
                Ok(dataset) => dataset.attr(name),
                Err(_) => self.file.root_group().group(object)?.attr(name),
            },
        };
        guarded(find).ok()
    }

    fn with<T>(
        &self,
        path: &str,
        read: impl FnOnce(&H5Dataset) -> rust_hdf5::Result<T>,
    ) -> Result<T> {
        let read = || {
            let dataset = guarded(|| self.file.dataset(path.trim_start_matches('/')))?;
            let shape = dataset.shape();
            if shape.iter().fold(1usize, |all, &n| all.saturating_mul(n)) > MAX_VALUES {
                return Err(damaged(format!("{path} claims the shape {shape:?}")));
            }
            guarded(|| read(&dataset))
        };
        read().map_err(|error| error.about(self.path.display()))
    }
}

struct Object<'a> {
    file: &'a Reader,
    path: &'a str,
}

impl Attributes for Object<'_> {
    fn text(&self, name: &str) -> Option<String> {
        self.file.attribute_text(self.path, name)
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        self.file.attribute_numbers(self.path, name).unwrap_or_default()
    }

    fn is_float(&self, name: &str) -> bool {
        let datatype = self.file.attribute(self.path, name).map(|found| found.datatype());
        matches!(datatype, Some(Ok(DatatypeMessage::FloatingPoint { .. })))
    }
}

/// A file from a later version of the program.
pub(crate) fn too_new(version: f64, newest: u32) -> Error {
    Error::input(
        format!("the file has format version {version}, and this wsindy reads up to {newest}"),
        "Upgrade wsindy",
    )
}

/// Calls the library, and turns its errors and panics into ours.
pub(crate) fn guarded<T>(call: impl FnOnce() -> rust_hdf5::Result<T>) -> Result<T> {
    contained(|| {
        call().map_err(|error| match error {
            Hdf5Error::Unsupported(_) | Hdf5Error::Format(FormatError::UnsupportedFeature(_)) => {
                Error::input(
                    format!("the file uses a part of HDF5 that wsindy cannot read ({error})"),
                    "Rewrite it with `h5repack -f GZIP=1 OLD NEW`",
                )
            }
            _ => damaged(error),
        })
    })
}
