//! Zarr 2 and 3: a tree of folders, in which each array has its description as JSON and a file for each chunk.

mod array;
mod codecs;
mod metadata;
mod store;

use std::{collections::BTreeMap, sync::Arc};

use ndarray::ArrayD;
use serde_json::Value;
use wsindy_model::Result;

pub(super) use self::store::Store;
use self::{array::Array, metadata::Metadata};
use super::json;
use crate::{
    cf::Packing,
    conventions::{Mentions, add_settings},
    fault::damaged,
    limits::{MAX_DEPTH, check_variables},
    stored::Stored,
    ticks,
    time_units::Tick,
    variable::{Arrays, Dimension, Variable},
};

/// Lists a store's arrays without reading them.
pub(super) fn catalogue(store: Store) -> Result<Arrays> {
    let (store, mut found) = (Arc::new(store), Arrays::default());
    let (mut folders, mut arrays, mut seen) = (vec![String::new()], BTreeMap::new(), 0);
    while let Some(folder) = folders.pop() {
        seen += 1;
        check_variables(seen)?;
        let document = |name: &str| {
            let key = format!("{folder}{name}");
            store
                .open(&key)?
                .map(|piece| json::document(piece).map_err(|error| error.about(&key)))
                .transpose()
        };
        let (about, attributes) = match document("zarr.json")? {
            Some(about) => (about.clone(), about["attributes"].clone()),
            None => match document(".zarray")?.or(document(".zgroup")?) {
                Some(about) => (about, document(".zattrs")?.unwrap_or_default()),
                None => continue,
            },
        };
        let attributes = attributes.as_object().cloned().unwrap_or_default();
        if about["shape"] == Value::Null {
            add_settings(&mut found, &folder, attributes.keys(), &attributes)?;
            if folder.matches('/').count() < MAX_DEPTH {
                folders.extend(
                    store.children(&folder)?.iter().map(|child| format!("{folder}{child}/")),
                );
            }
            continue;
        }
        let read =
            if about["zarr_format"] == 2 { Metadata::version_2 } else { Metadata::version_3 };
        let path = folder.strip_suffix('/').unwrap_or("u").to_owned();
        let metadata = read(&about, attributes).map_err(|error| error.about(&path))?;
        arrays.insert(path, (folder, metadata));
    }
    let paths: Vec<_> = arrays.keys().cloned().collect();
    let mut mentions = Mentions::default();
    for (path, (folder, metadata)) in arrays {
        let Metadata { shape, element, mut fill, dimensions, attributes, layout } = metadata;
        let Some(((scalar, parts), element)) =
            element.and_then(|element| Some((element.parts?, element)))
        else {
            found.skip(&path, "not numeric")?;
            continue;
        };
        let (mut packing, scalar) = Packing::new(&attributes, scalar, false);
        // JSON has the fill in decimals, and the chunks have it rounded to their type.
        fill[0] = scalar.rounded(fill[0]);
        packing.fill_with(fill[0]);
        let anonymous = folder.is_empty();
        let (store, is_written) = (store.clone(), Default::default());
        let array = Array {
            store,
            path: path.clone(),
            folder,
            shape,
            scalar,
            parts,
            fill,
            packing,
            layout,
            is_written,
        };
        let mut variable = match Tick::read(&element.descr) {
            Some(tick) => times(&array, tick, element.is_date())?,
            None => Variable::on_disk(&path, array),
        };
        let dimension = |name: &Option<String>| match name {
            Some(name) => {
                Dimension { scale: Some(scale(&path, name, &paths)), ..Dimension::labelled(name) }
            }
            None => Dimension::default(),
        };
        variable.describe(dimensions.iter().map(dimension).collect());
        variable.is_scale = dimensions == [Some(variable.name.clone())];
        variable.anonymous = anonymous;
        mentions.describe(&mut variable, &attributes);
        variable.keep_digits()?;
        found.add(variable)?;
        add_settings(&mut found, &path, attributes.keys(), &attributes)?;
    }
    mentions.apply(&mut found);
    Ok(found)
}

/// An array of NumPy's dates or durations.
fn times(array: &Array, tick: Tick, are_dates: bool) -> Result<Variable> {
    let counts = array.integers()?.unwrap_or_default();
    let (values, unit) =
        if are_dates { ticks::dates(&counts, tick) } else { ticks::durations(&counts, tick) };
    let values = ArrayD::from_shape_vec(array.shape(), values).map_err(damaged)?;
    let mut variable = Variable::in_memory(&array.path, array.kind(), vec![values]);
    variable.units = Some(unit);
    Ok(variable)
}

/// The path of a dimension's coordinates, which lie beside the array or in a group above it.
fn scale(array: &str, name: &str, sorted: &[String]) -> String {
    let groups = array.rmatch_indices('/').map(|(end, _)| format!("{}{name}", &array[..=end]));
    groups.into_iter().find(|path| sorted.binary_search(path).is_ok()).unwrap_or(name.into())
}
