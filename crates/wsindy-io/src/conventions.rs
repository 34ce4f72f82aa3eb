//! What attributes say about a file's arrays, in netCDF, HDF5, Zarr and xarray alike.

use wsindy_model::Result;

use crate::{
    cf::{self, Attributes},
    sampling::{Setting, setting},
    variable::{Arrays, Variable},
};

/// The variables that the attributes of others name.
#[derive(Default)]
pub(crate) struct Mentions {
    /// The ends of a coordinate's cells.
    bounds: Vec<String>,
    coordinates: Vec<String>,
}

impl Mentions {
    /// Gives a variable its unit and meaning, and notes the others that it names.
    pub fn describe(&mut self, variable: &mut Variable, attributes: &impl Attributes) {
        variable.units =
            variable.units.take().or(attributes.text("units").filter(|u| !u.is_empty()));
        variable.meaning = variable.meaning.or(cf::meaning(attributes));
        self.bounds.extend(attributes.text("bounds"));
        let listed = attributes.text("coordinates").unwrap_or_default();
        self.coordinates.extend(listed.split_whitespace().map(str::to_owned));
    }

    /// Marks the variables that were named.
    pub fn apply(self, found: &mut Arrays) {
        for variable in &mut found.variables {
            variable.secondary = self.bounds.contains(&variable.name);
            variable.is_auxiliary = self.coordinates.contains(&variable.name);
        }
    }
}

/// Adds the attributes that tell of the sampling, such as `dt`, as single numbers named `owner@dt`.
///
/// `owner` is an array's path, a group's path with a `/` at its end, or empty for the root.
pub(crate) fn add_settings<'a>(
    found: &mut Arrays,
    owner: &str,
    names: impl IntoIterator<Item = &'a String>,
    attributes: &impl Attributes,
) -> Result<()> {
    for name in names.into_iter().filter(|name| setting(name) != Setting::Other) {
        if let [number] = attributes.numbers(name)[..] {
            let mut variable = Variable::vector(&format!("{owner}@{name}"), vec![number]);
            variable.name = name.clone();
            found.add(variable)?;
        }
    }
    Ok(())
}
