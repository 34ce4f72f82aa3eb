//! Which dimension scales belong to an array.
//!
//! Each scale lists the address of every array that uses it, and on which dimension. The library
//! does not give an array's address, so the address is the one whose scales fit the array's shape.
//! Where several fit and disagree, nothing is claimed, and the user is asked. Of several scales on
//! one dimension, the one that its label names is taken, and a physical one before a counter.

use std::collections::BTreeMap;

use rust_hdf5::DatatypeMessage;

use crate::{
    axis::is_count,
    cf,
    hdf5::{Reader, guarded, scalar},
    naming::{axis_like, bookkeeping, shared_groups, wall_clock},
    variable::Dimension,
};

struct Scale {
    path: String,
    /// What the file calls it, which need not be the end of its path.
    name: String,
    length: usize,
    /// Whether it is netCDF's unlimited dimension, along which variables may differ in length.
    unlimited: bool,
    /// Whether it is more than a counter or a wall clock, and whether it is called an axis.
    merit: (bool, bool),
    /// netCDF's number for the dimension.
    id: Option<f64>,
}

impl Scale {
    fn is_called(&self, label: Option<&String>) -> bool {
        let label = label.filter(|label| !label.is_empty());
        label.is_some_and(|label| *label == self.name || label == last_part(&self.path))
    }

    /// Its claim to a dimension with this label.
    fn rank(&self, label: Option<&String>) -> (bool, bool, bool) {
        (self.merit.0, self.is_called(label), self.merit.1)
    }
}

fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub(super) struct Scales {
    scales: Vec<Scale>,
    /// For each array's address, its `(dimension, scale)` pairs.
    users: BTreeMap<Vec<u8>, Vec<(usize, usize)>>,
}

impl Scales {
    pub fn new(file: &Reader, paths: &[String], netcdf: bool) -> Self {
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
                let last = last_part(path);
                let name = file.attribute_text(path, "NAME").unwrap_or_default();
                let declared = cf::meaning(&file.attributes(path)).is_some();
                let is_index = || {
                    !axis_like(last)
                        && !axis_like(&name)
                        && file.floats(path).is_ok_and(|v| is_count(&v))
                };
                let physical =
                    !wall_clock(last) && (declared || !(bookkeeping(last) || is_index()));
                let merit = (physical, declared || axis_like(last) || axis_like(&name));
                let most = guarded(|| file.file.dataset(path)?.max_shape());
                let unlimited = netcdf && most.is_ok_and(|most| most == [None]);
                found.scales.push(Scale { path: path.clone(), name, length, unlimited, merit, id });
            }
        }
        found
    }

    pub fn contains(&self, path: &str) -> bool {
        self.scales.iter().any(|scale| scale.path == path)
    }

    /// The paths of netCDF's unlimited dimensions.
    pub fn unlimited(&self) -> impl Iterator<Item = &str> {
        self.scales.iter().filter(|scale| scale.unlimited).map(|scale| scale.path.as_str())
    }

    /// The label and scale of each dimension of an array.
    pub fn dimensions(&self, file: &Reader, path: &str, shape: &[usize]) -> Vec<Dimension> {
        let labels = file.attribute_texts(path, "DIMENSION_LABELS").unwrap_or_default();
        let attached = file.attribute(path, "DIMENSION_LIST").and_then(|_| {
            self.by_netcdf_ids(file, path).or_else(|| self.by_shape(path, shape, &labels))
        });
        let dimension = |d: usize| {
            let scale = attached.as_ref().and_then(|list| list.get(d).copied()?);
            let scale = scale.map(|index| self.scales[index].path.clone());
            let name = scale.as_deref().map(last_part);
            let label = labels.get(d).map(String::as_str).filter(|label| !label.is_empty());
            Dimension { label: label.or(name).map(str::to_owned), scale }
        };
        (0..shape.len()).map(dimension).collect()
    }

    fn by_netcdf_ids(&self, file: &Reader, path: &str) -> Option<Vec<Option<usize>>> {
        let scale = |&id: &f64| self.scales.iter().position(|scale| scale.id == Some(id)).map(Some);
        file.attribute_numbers(path, "_Netcdf4Coordinates")?.iter().map(scale).collect()
    }

    fn by_shape(
        &self,
        path: &str,
        shape: &[usize],
        labels: &[String],
    ) -> Option<Vec<Option<usize>>> {
        let fitting = self.users.values().filter_map(|pairs| {
            let mut list: Vec<Option<usize>> = vec![None; shape.len()];
            for &(d, index) in pairs {
                let scale = &self.scales[index];
                (*shape.get(d)? == scale.length || scale.unlimited).then_some(())?;
                let rank = scale.rank(labels.get(d));
                if list[d].is_none_or(|best| self.scales[best].rank(labels.get(d)) < rank) {
                    list[d] = Some(index);
                }
            }
            let chosen = || (0..shape.len()).filter_map(|d| Some((d, &self.scales[list[d]?])));
            let fit = (
                chosen().count(),
                chosen().filter(|(d, scale)| scale.length == shape[*d]).count(),
                chosen().filter(|(d, scale)| scale.is_called(labels.get(*d))).count(),
                chosen().map(|(_, scale)| shared_groups(path, &scale.path)).sum::<usize>(),
            );
            Some((fit, list))
        });
        let fitting: Vec<_> = fitting.collect();
        let (best, list) = fitting.iter().max()?;
        fitting.iter().all(|(fit, other)| fit < best || other == list).then(|| list.clone())
    }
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
