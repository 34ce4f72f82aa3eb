//! Lists the arrays of any HDF5 file, netCDF-4 and MATLAB v7.3 included, without reading them.

use std::{collections::BTreeSet, path::Path};

use ndarray::ArrayD;
use rust_hdf5::DatatypeMessage;
use wsindy_model::{Error, Result};

use super::{PANDAS, links, pandas, scales::Scales};
use crate::{
    DATA_FORMAT, ReadOptions,
    contents::{Contents, Loaded},
    conventions::{Mentions, add_settings},
    fault::damaged,
    formats::matlab::Place,
    hdf5::{DiskArray, Reader, guarded, scalar, too_new},
    layout::object_name,
    limits::{Budget, MAX_LABEL_LENGTH, MAX_VARIABLES, check_variables, count},
    naming::{TimeLike, argument, time_like},
    scalar::read_records,
    unlimited,
    variable::{Arrays, Declared, Variable},
};

/// How netCDF names a dimension that has no coordinates.
const BARE_DIMENSION: &str = "This is a netCDF dimension";
/// The attributes with text that a producer reads.
const LABELS: [&str; 2] = ["field_attributes", "spatial_dims"];

pub(crate) fn catalogue(path: &Path, matlab: bool, options: &ReadOptions) -> Result<Loaded> {
    let file = Reader::open_unnamed(path)?;
    let mut paths = file.datasets();
    check_variables(paths.len())?;
    let mut found = Arrays::default();
    for key in pandas::keys(&file, &paths) {
        paths.retain(|path| !path.starts_with(&format!("{key}/")));
        found.skip(&key, format!("a pandas table, which --sheet {} reads", argument([&key])))?;
    }
    if !found.skipped.is_empty() && (paths.is_empty() || options.sheet.is_some()) {
        return Ok((PANDAS, pandas::read(&file, options)?));
    }
    let netcdf = !matlab && is_netcdf(&file, &paths);
    let mut lister = Lister { file, paths, netcdf, budget: Budget::new(), found };
    if matlab {
        lister.matlab_group("", None)?;
        return Ok(("MATLAB v7.3", Contents::Arrays(lister.found)));
    }
    lister.declarations()?;
    lister.datasets()?;
    lister.settings()?;
    lister.stamps();
    // The links that wsindy writes are only for netCDF.
    if lister.file.attribute("", "wsindy_version").is_none() {
        links::list(&lister.file, &mut lister.found)?;
    }
    Ok((if netcdf { "netCDF-4" } else { "HDF5" }, Contents::Arrays(lister.found)))
}

/// Files from before netCDF 4.4.1 have no mark of their own, but their dimensions give them away.
fn is_netcdf(file: &Reader, paths: &[String]) -> bool {
    ["_NCProperties", "_nc3_strict"].iter().any(|name| file.attribute("", name).is_some())
        || paths.iter().any(|path| {
            file.attribute_names(path).iter().any(|name| name.starts_with("_Netcdf4"))
                || is_bare_dimension(file, path)
        })
}

fn is_bare_dimension(file: &Reader, path: &str) -> bool {
    file.attribute_text(path, "NAME").is_some_and(|name| name.starts_with(BARE_DIMENSION))
}

struct Lister {
    file: Reader,
    paths: Vec<String>,
    netcdf: bool,
    budget: Budget,
    found: Arrays,
}

impl Lister {
    /// The root attributes of the data layout.
    fn declarations(&mut self) -> Result<()> {
        let in_group = |group: &str| {
            let prefix = format!("{group}/");
            let names = self.paths.iter().filter_map(|path| path.strip_prefix(&prefix));
            names.map(str::to_owned).collect::<Vec<_>>()
        };
        let ours = self.file.attribute("", "wsindy_version").is_some();
        let has_fields =
            self.paths.iter().any(|path| path.split('/').rev().nth(1) == Some("fields"));
        if ours && !has_fields && self.netcdf {
            // xarray has saved our data again, with the attributes, and perhaps without some arrays.
            let [fields, inputs] = ["fields", "inputs"].map(|attribute| {
                let names = self.file.attribute_texts("", attribute).into_iter().flatten();
                names.filter(|name| self.paths.contains(&object_name(name))).collect()
            });
            self.found.declared = Declared { fields, inputs, ..Declared::default() };
        } else if ours && !has_fields {
            return Err(Error::input(
                "the file holds a weak system or results from wsindy, and no data",
                "Give the data file that it was made from",
            ));
        }
        if !has_fields {
            return Ok(());
        }
        if let Some(&[version]) = self.file.attribute_numbers("", "format_version").as_deref()
            && version > f64::from(DATA_FORMAT)
        {
            return Err(too_new(version, DATA_FORMAT));
        }
        let list = |attribute| match self.file.attribute_texts("", attribute) {
            Some(names) if names.len() == 1 && !ours => {
                names[0].split([',', ' ']).filter(|name| !name.is_empty()).map(Into::into).collect()
            }
            names => names.unwrap_or_default(),
        };
        let (mut fields, inputs, axes) = (list("fields"), list("inputs"), list("axes"));
        if fields.is_empty() && !in_group("axes").is_empty() {
            fields = in_group("fields").into_iter().filter(|name| !inputs.contains(name)).collect();
        }
        self.found.declared = Declared { fields, inputs, axes };
        Ok(())
    }

    fn datasets(&mut self) -> Result<()> {
        let scales = Scales::new(&self.file, &self.paths, self.netcdf);
        let Declared { fields, inputs, axes } = self.found.declared.clone();
        let mut mentions = Mentions::default();
        for path in self.paths.clone() {
            if is_bare_dimension(&self.file, &path) {
                continue;
            }
            let Some(array) = DiskArray::open(&self.file, &path, false, self.netcdf) else {
                self.records(&path)?;
                continue;
            };
            let is_read_whole = array.is_read_whole();
            let mut variable = Variable::on_disk(&path, array);
            if is_read_whole {
                self.budget.spend(&path, variable.size().saturating_mul(2))?;
                variable = variable.loaded()?;
            }
            let mut declared = fields.iter().chain(&inputs).chain(&axes);
            if let Some(name) = declared.find(|name| object_name(name) == variable.name) {
                variable.name = name.clone();
            }
            variable.describe(scales.dimensions(&self.file, &path, &variable.stored_shape));
            variable.is_scale = scales.contains(&path);
            mentions.describe(&mut variable, &self.file.attributes(&path));
            variable.keep_digits()?;
            self.found.add(variable)?;
        }
        for dimension in scales.unlimited() {
            unlimited::even_out(&mut self.found, dimension);
        }
        mentions.apply(&mut self.found);
        Ok(())
    }

    /// The attributes that tell of the sampling, and those that describe a known layout.
    fn settings(&mut self) -> Result<()> {
        let owners = self.paths.iter().flat_map(|path| {
            path.match_indices('/').map(|(end, _)| &path[..=end]).chain([path.as_str()])
        });
        for owner in owners.chain([""]).collect::<BTreeSet<_>>() {
            let object = owner.trim_end_matches('/');
            let names = self.file.attribute_names(object);
            add_settings(&mut self.found, owner, &names, &self.file.attributes(object))?;
            for name in names.iter().filter(|name| LABELS.contains(&name.as_str())) {
                let texts = self.file.attribute_texts(object, name);
                self.found
                    .labels
                    .extend(texts.map(|all| (format!("{object}@{name}"), all.join(","))));
            }
        }
        Ok(())
    }

    /// The times in the attributes of what may be frames: groups and arrays with a number.
    fn stamps(&mut self) {
        let objects = self.paths.iter().flat_map(|path| {
            path.match_indices('/').map(|(end, _)| &path[..end]).chain([path.as_str()])
        });
        let numbered: BTreeSet<_> =
            objects.filter(|path| path.contains(|c: char| c.is_ascii_digit())).collect();
        for object in numbered {
            let names = self.file.attribute_names(object);
            for name in names.iter().filter(|name| time_like(name) > TimeLike::Perhaps) {
                let written = || self.file.attribute_text(object, name)?.trim().parse().ok();
                let numbers = self.file.attribute_numbers(object, name);
                if let Some(time) = numbers.or_else(|| Some(vec![written()?])) {
                    let mut stamp = Variable::vector(&format!("{object}@{name}"), time);
                    stamp.name = name.clone();
                    self.found.stamps.extend(Some(stamp).filter(|stamp| stamp.size() == 1));
                }
            }
        }
    }

    /// The numeric members of a data set of records, as a table's columns.
    fn records(&mut self, path: &str) -> Result<()> {
        let dataset = guarded(|| self.file.file.dataset(path))?;
        let (stride, members) = match guarded(|| dataset.datatype())? {
            DatatypeMessage::Compound { size, members } if !dataset.is_null() => {
                (size as usize, members)
            }
            DatatypeMessage::FixedString { .. } | DatatypeMessage::VarLenString { .. } => {
                return self.found.skip(path, "text");
            }
            _ => return self.found.skip(path, "not numeric"),
        };
        let numeric = members.iter().filter_map(|member| {
            let (kind, offset) = (scalar(&member.datatype)?, member.offset as usize);
            (offset + kind.size <= stride).then_some((&member.name, (kind, offset)))
        });
        let (names, wanted): (Vec<_>, Vec<_>) = numeric.unzip();
        let shape = dataset.shape();
        let values = count(&shape).saturating_mul(wanted.len().max(stride.div_ceil(8)) as u64);
        if wanted.is_empty() || values == 0 || self.budget.spend(path, values).is_err() {
            return self.found.skip(path, "records that are empty, not numeric or too many");
        }
        for member in members.iter().filter(|member| !names.contains(&&member.name)) {
            self.found.skip(&format!("{path}/{}", member.name), "not one number in each record")?;
        }
        let bytes = guarded(|| dataset.read_raw_bytes())?;
        let columns = read_records(&mut &bytes[..], count(&shape) as usize, stride, &wanted)?;
        for ((name, (kind, _)), column) in names.into_iter().zip(wanted).zip(columns) {
            let array = ArrayD::from_shape_vec(shape.clone(), column).map_err(damaged)?;
            self.found.add(Variable::in_memory(&format!("{path}/{name}"), kind, vec![array]))?;
        }
        Ok(())
    }

    /// The variables of the root, or the members of a struct.
    fn matlab_group(&mut self, group: &str, place: Option<&Place>) -> Result<()> {
        let root = self.file.file.root_group();
        let names = guarded(|| {
            if group.is_empty() { root.link_names() } else { root.group(group)?.link_names() }
        })?;
        for name in names.iter().filter(|name| !name.starts_with('#')) {
            let path = if group.is_empty() { name.clone() } else { format!("{group}/{name}") };
            let Some(place) = place else {
                self.matlab_value(&path, Place::top(name))?;
                continue;
            };
            // A struct array keeps each member as references with no class.
            let class = self.file.attribute(&path, "MATLAB_class");
            match class.is_none().then(|| self.references(&path)).flatten() {
                None => self.matlab_value(&path, place.member(name, 0, 1)?)?,
                Some(targets) => {
                    for (i, target) in targets.iter().enumerate() {
                        self.matlab_value(
                            target,
                            place.member(name, i as u64, targets.len() as u64)?,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    fn matlab_value(&mut self, path: &str, place: Place) -> Result<()> {
        let class = self.file.attribute_text(path, "MATLAB_class").unwrap_or_default();
        let has = |attribute| self.file.attribute(path, attribute).is_some();
        let numeric = ["", "double", "single", "logical"].contains(&class.as_str())
            || class.trim_start_matches('u').starts_with("int");
        if has("MATLAB_empty") {
            self.found.skip(&place.path, "empty")
        } else if has("MATLAB_sparse") {
            self.found.skip(&place.path, "sparse matrix")
        } else if class == "struct" {
            let before = self.found.variables.len() + self.found.skipped.len();
            self.matlab_group(path, Some(&place))?;
            let empty = before == self.found.variables.len() + self.found.skipped.len();
            if empty { self.found.skip(&place.path, "empty") } else { Ok(()) }
        } else if let Some(targets) = (class == "cell").then(|| self.references(path)).flatten() {
            targets.iter().enumerate().try_for_each(|(i, target)| {
                self.matlab_value(target, place.cell(i as u64, targets.len() as u64)?)
            })
        } else if let Some(array) =
            DiskArray::open(&self.file, path, true, false).filter(|_| numeric)
        {
            let variable = Variable::on_disk(&place.path, array);
            self.found.add(place.holding(variable))
        } else if class == "char" {
            self.found.labels.extend(self.label(path).map(|label| (place.path.clone(), label)));
            self.found.skip(&place.path, "text")
        } else {
            self.found.skip(&place.path, &class)
        }
    }

    /// A short text, which MATLAB stores as UTF-16.
    fn label(&self, path: &str) -> Option<String> {
        (count(&self.file.shape(path).ok()?) <= MAX_LABEL_LENGTH).then_some(())?;
        let units: Vec<_> =
            self.file.integers(path).ok()?.iter().map(|&unit| unit as u16).collect();
        Some(String::from_utf16_lossy(&units))
    }

    /// The paths that a data set of references points to.
    fn references(&self, path: &str) -> Option<Vec<String>> {
        let dataset = guarded(|| self.file.file.dataset(path)).ok()?;
        (1..=MAX_VARIABLES as u64).contains(&count(&dataset.shape())).then_some(())?;
        let references = guarded(|| dataset.read_references()).ok()?;
        references.iter().map(|to| Some(to.path()?.trim_start_matches('/').to_owned())).collect()
    }
}
