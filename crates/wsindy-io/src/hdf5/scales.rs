//! Which dimension scales belong to an array.
//!
//! Each scale lists the address of every array that uses it, and on which dimension. The library
//! does not give an array's address, so the address is the one whose scales fit the array's shape.
//! Where several fit and disagree, nothing is claimed, and the user is asked.

use std::collections::BTreeMap;

use rust_hdf5::DatatypeMessage;

use super::{Reader, array::scalar};
use crate::variable::Dimension;

struct Scale {
    path: String,
    length: usize,
    /// netCDF's number for the dimension.
    id: Option<f64>,
}

pub(super) struct Scales {
    scales: Vec<Scale>,
    /// For each array's address, its `(dimension, scale)` pairs.
    users: BTreeMap<Vec<u8>, Vec<(usize, usize)>>,
}

impl Scales {
    pub fn new(file: &Reader, paths: &[String]) -> Self {
        let mut found = Self { scales: Vec::new(), users: BTreeMap::new() };
        for path in paths {
            let class = file.attribute_text(path, "CLASS");
            if let (Some("DIMENSION_SCALE"), Ok(&[length])) =
                (class.as_deref(), file.shape(path).as_deref())
            {
                for (address, dimension) in users(file, path).unwrap_or_default() {
                    found.users.entry(address).or_default().push((dimension, found.scales.len()));
                }
                let id = file.attribute_numbers(path, "_Netcdf4Dimid");
                let id = id.and_then(|id| id.first().copied());
                found.scales.push(Scale { path: path.clone(), length, id });
            }
        }
        found
    }

    pub fn contains(&self, path: &str) -> bool {
        self.scales.iter().any(|scale| scale.path == path)
    }

    /// The label and scale of each dimension of an array.
    pub fn dimensions(&self, file: &Reader, path: &str, shape: &[usize]) -> Vec<Dimension> {
        let attached = file
            .attribute(path, "DIMENSION_LIST")
            .and_then(|_| self.by_netcdf_ids(file, path).or_else(|| self.by_shape(path, shape)));
        let labels = file.attribute_texts(path, "DIMENSION_LABELS").unwrap_or_default();
        let dimension = |d: usize| {
            let scale = attached.as_ref().and_then(|list| list.get(d).copied()?);
            let scale = scale.map(|index| self.scales[index].path.clone());
            let name = scale.as_ref().and_then(|path| path.rsplit('/').next());
            let label = labels.get(d).map(String::as_str).filter(|label| !label.is_empty());
            Dimension { label: label.or(name).map(str::to_owned), scale }
        };
        (0..shape.len()).map(dimension).collect()
    }

    fn by_netcdf_ids(&self, file: &Reader, path: &str) -> Option<Vec<Option<usize>>> {
        let scale = |&id: &f64| self.scales.iter().position(|scale| scale.id == Some(id)).map(Some);
        file.attribute_numbers(path, "_Netcdf4Coordinates")?.iter().map(scale).collect()
    }

    fn by_shape(&self, path: &str, shape: &[usize]) -> Option<Vec<Option<usize>>> {
        let fitting = self.users.values().filter_map(|pairs| {
            let mut list = vec![None; shape.len()];
            for &(dimension, scale) in pairs {
                (shape.get(dimension) == Some(&self.scales[scale].length)).then_some(())?;
                list[dimension].get_or_insert(scale);
            }
            let near = |&scale: &usize| shared_groups(path, &self.scales[scale].path);
            let scales = list.iter().flatten();
            Some(((scales.clone().count(), scales.map(near).sum::<usize>()), list))
        });
        let fitting: Vec<_> = fitting.collect();
        let (best, list) = fitting.iter().max()?;
        fitting.iter().all(|(fit, other)| fit < best || other == list).then(|| list.clone())
    }
}

/// The number of groups, from the root, that hold both objects.
pub(crate) fn shared_groups(a: &str, b: &str) -> usize {
    let separators = ['/', '.'];
    let groups =
        |path| str::split_inclusive(path, separators).filter(|part| part.ends_with(separators));
    groups(a).zip(groups(b)).take_while(|(a, b)| a == b).count()
}

/// A scale's `REFERENCE_LIST`.
fn users(file: &Reader, path: &str) -> Option<Vec<(Vec<u8>, usize)>> {
    let attribute = file.attribute(path, "REFERENCE_LIST")?;
    let DatatypeMessage::Compound { size, members } = attribute.datatype().ok()? else {
        return None;
    };
    let [reference, dimension] = &members[..] else { return None };
    let number = scalar(&dimension.datatype)?;
    let entry = |record: &[u8]| {
        let address = record.get(reference.offset as usize..)?.get(..8)?;
        let bytes = record.get(dimension.offset as usize..)?.get(..number.size)?;
        let mut index = Vec::new();
        number.decode(bytes, number.size, 0, &mut index);
        Some((address.to_vec(), index[0] as usize))
    };
    attribute.read_raw().ok()?.chunks_exact((size as usize).max(1)).map(entry).collect()
}
