//! Writes an HDF5 file under a temporary name.

use std::collections::BTreeSet;

use rust_hdf5::{H5Dataset, H5File, H5Type, VarLenUnicode};
use serde_json::Value;
use tempfile::TempPath;
use wsindy_model::Result;

use crate::{Output, Settings, fault::unwritable};

mod sealed {
    pub trait Sealed: rust_hdf5::H5Type {}
}

/// A number type that files can hold: `f64`, `f32`, and the integers of 8 to 64 bits.
pub trait Element: sealed::Sealed {}

macro_rules! elements {
    ($($number:ty),*) => {$(
        impl sealed::Sealed for $number {}
        impl Element for $number {}
    )*};
}
elements!(f64, f32, i8, u8, i16, u16, i32, u32, i64, u64);

/// A file in the making. It appears under its name only at [`finish`](Self::finish).
///
/// Groups are made as paths need them.
pub struct Writer {
    file: H5File,
    temporary: TempPath,
    output: Output,
    groups: BTreeSet<String>,
    root_attributes: BTreeSet<String>,
}

impl Writer {
    /// Starts a file with the root attributes `format_version` and `wsindy_version`.
    pub fn create(output: &Output, format_version: u32) -> Result<Self> {
        let temporary = output.stage()?;
        // Without time stamps, the same contents give the same bytes.
        let file = H5File::options().no_locking().track_times(false).create(&temporary);
        let file = file.map_err(|error| unwritable(output.path(), error))?;
        let (groups, root_attributes) = Default::default();
        let mut writer = Self { file, temporary, output: output.clone(), groups, root_attributes };
        writer.attribute_number("format_version", format_version)?;
        writer.attribute_text("wsindy_version", env!("CARGO_PKG_VERSION"))?;
        Ok(writer)
    }

    /// A root attribute that holds one number.
    pub fn attribute_number<T: Element>(&mut self, name: &str, value: T) -> Result<()> {
        self.root_attributes.insert(name.into());
        self.checked(self.file.set_attr_numeric(name, &value))
    }

    /// A root attribute that holds one string.
    pub fn attribute_text(&mut self, name: &str, value: &str) -> Result<()> {
        self.root_attributes.insert(name.into());
        self.checked(self.file.set_attr_string(name, value))
    }

    /// A root attribute that holds a list of strings.
    pub fn attribute_texts(&mut self, name: &str, values: &[impl AsRef<str>]) -> Result<()> {
        self.root_attributes.insert(name.into());
        self.checked(self.file.set_attr_string_array(name, &borrowed(values)))
    }

    /// The root attribute `settings` as JSON, and one more for each number or string in it, such
    /// as `seed`, whose name is not yet taken.
    pub fn settings(&mut self, settings: &Settings) -> Result<()> {
        self.attribute_text("settings", &Value::from(settings.clone()).to_string())?;
        for (name, value) in settings {
            match (value, value.as_u64(), value.as_f64()) {
                _ if self.root_attributes.contains(name) => {}
                (Value::String(text), ..) => self.attribute_text(name, text)?,
                (_, Some(whole), _) => self.attribute_number(name, whole)?,
                (_, _, Some(number)) => self.attribute_number(name, number)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// A data set of numbers in row-major order.
    pub fn numbers<T: Element>(&mut self, path: &str, shape: &[usize], values: &[T]) -> Result<()> {
        self.filled(path, shape, values).map(drop)
    }

    /// A data set of numbers that [`rows`](Self::rows) fills a block at a time.
    pub fn allocate<T: Element>(&mut self, path: &str, shape: &[usize]) -> Result<()> {
        let path = self.with_groups(path)?;
        self.checked(self.file.new_dataset::<T>().shape(shape).create(path)).map(drop)
    }

    /// Whole rows of an allocated data set, from row `first` of its first dimension.
    pub fn rows<T: Element>(&mut self, path: &str, first: usize, values: &[T]) -> Result<()> {
        let dataset = self.checked(self.file.dataset_writer(path.trim_start_matches('/')))?;
        let mut counts = dataset.shape();
        if values.is_empty() || counts.is_empty() {
            return Ok(());
        }
        let mut starts = vec![0; counts.len()];
        starts[0] = first;
        counts[0] = values.len() / counts[1..].iter().product::<usize>().max(1);
        self.checked(dataset.write_slice(&starts, &counts, values))
    }

    /// A data set of strings.
    pub fn strings(&mut self, path: &str, values: &[impl AsRef<str>]) -> Result<()> {
        let path = self.with_groups(path)?;
        self.checked(self.file.write_vlen_strings(path, &borrowed(values))).map(drop)
    }

    /// Closes the file, syncs it and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.file.close_no_sync().map_err(|error| unwritable(self.output.path(), error))?;
        self.output.commit(self.temporary)
    }

    /// Coordinates that [`attach`](Self::attach) can tie to the dimensions of arrays.
    pub(crate) fn scale(&mut self, path: &str, name: &str, values: &[f64]) -> Result<Written> {
        let dataset = self.filled(path, &[values.len()], values)?;
        self.checked(dataset.0.set_scale(Some(name)))?;
        Ok(dataset)
    }

    /// Gives each dimension of an array its scale and its label.
    pub(crate) fn attach(&self, to: &Written, scales: &[Written], labels: &[String]) -> Result<()> {
        for (axis, scale) in scales.iter().enumerate() {
            self.checked(to.0.attach_scale(axis, &scale.0))?;
        }
        let attribute = to.0.new_attr::<VarLenUnicode>().shape([labels.len()]);
        let attribute = self.checked(attribute.create("DIMENSION_LABELS"))?;
        self.checked(attribute.write_string_array(&borrowed(labels)))
    }

    /// The attribute `units` of an array.
    pub(crate) fn unit(&self, of: &Written, unit: &str) -> Result<()> {
        let attribute = self.checked(of.0.new_attr::<VarLenUnicode>().shape(()).create("units"))?;
        self.checked(attribute.write_string(unit))
    }

    /// Gives an object one more name, in a group that exists.
    pub(crate) fn link(&self, group: &str, name: &str, target: &str) -> Result<()> {
        let (root, group) = (self.file.root_group(), group.trim_end_matches('/'));
        let group = if group.is_empty() { root } else { self.checked(root.group(group))? };
        self.checked(group.create_soft_link(name, &format!("/{target}")))
    }

    /// An array of f64 to be written a chunk at a time.
    pub(crate) fn chunked(&mut self, path: &str, shape: &[usize], by: &[usize]) -> Result<Written> {
        let path = self.with_groups(path)?;
        self.checked(self.file.new_dataset::<f64>().shape(shape).chunk(by).create(path))
            .map(Written)
    }

    /// One whole chunk as little-endian bytes, at its place in the grid of chunks.
    pub(crate) fn chunk(&self, array: &Written, place: &[usize], bytes: &[u8]) -> Result<()> {
        self.checked(array.0.write_chunk_at(place, bytes))
    }

    pub(crate) fn filled<T: H5Type>(
        &mut self,
        path: &str,
        shape: &[usize],
        values: &[T],
    ) -> Result<Written> {
        let path = self.with_groups(path)?;
        let dataset = self.checked(self.file.new_dataset::<T>().shape(shape).create(path))?;
        if !(values.is_empty() && shape.contains(&0)) {
            self.checked(dataset.write_raw(values))?;
        }
        Ok(Written(dataset))
    }

    fn with_groups<'a>(&mut self, path: &'a str) -> Result<&'a str> {
        let path = path.trim_start_matches('/');
        for (end, _) in path.match_indices('/') {
            if self.groups.insert(path[..end].to_owned()) {
                self.checked(self.file.create_group(&path[..end]))?;
            }
        }
        Ok(path)
    }

    fn checked<T>(&self, result: rust_hdf5::Result<T>) -> Result<T> {
        result.map_err(|error| unwritable(self.output.path(), error))
    }
}

/// A data set in a file that is still open.
pub(crate) struct Written(H5Dataset);

fn borrowed(texts: &[impl AsRef<str>]) -> Vec<&str> {
    texts.iter().map(AsRef::as_ref).collect()
}
