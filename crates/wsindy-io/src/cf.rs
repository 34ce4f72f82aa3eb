//! What netCDF's attributes say about a variable, by the netCDF User's Guide and the CF conventions.

use serde_json::{Map, Value};

use crate::scalar::{Class, Scalar};

/// What netCDF leaves where a float was never written.
const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;

/// What a file declares a variable's values to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Time,
    Place,
    /// The numbers of trajectories.
    Runs,
}

/// The attributes of one variable.
pub(crate) trait Attributes {
    fn text(&self, name: &str) -> Option<String>;

    /// The numbers in an attribute, which are none if it is absent.
    fn numbers(&self, name: &str) -> Vec<f64>;

    fn is_float(&self, name: &str) -> bool;

    fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }
}

impl Attributes for Map<String, Value> {
    fn text(&self, name: &str) -> Option<String> {
        self.get(name)?.as_str().map(str::to_owned)
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        items(self.get(name)).iter().filter_map(Value::as_f64).collect()
    }

    fn is_float(&self, name: &str) -> bool {
        items(self.get(name)).iter().any(Value::is_f64)
    }
}

fn items(value: Option<&Value>) -> &[Value] {
    value.map_or(&[], |value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice))
}

/// The kind of axis that a variable is declared to be.
pub(crate) fn meaning(attributes: &impl Attributes) -> Option<Meaning> {
    let lower = |name| attributes.text(name).unwrap_or_default().trim().to_lowercase();
    match lower("axis").as_str() {
        "t" => return Some(Meaning::Time),
        "x" | "y" | "z" => return Some(Meaning::Place),
        _ => {}
    }
    let units = lower("units");
    match lower("standard_name").as_str() {
        "time" | "forecast_period" => Some(Meaning::Time),
        "realization" => Some(Meaning::Runs),
        "latitude"
        | "longitude"
        | "grid_latitude"
        | "grid_longitude"
        | "depth"
        | "height"
        | "altitude"
        | "projection_x_coordinate"
        | "projection_y_coordinate" => Some(Meaning::Place),
        _ if units.contains(" since ") => Some(Meaning::Time),
        _ if units.starts_with("degrees_") && units.ends_with(['h', 't']) => Some(Meaning::Place),
        _ => ["up", "down"].contains(&lower("positive").as_str()).then_some(Meaning::Place),
    }
}

/// How stored numbers become values.
#[derive(Debug)]
pub(crate) struct Packing {
    missing: Vec<f64>,
    /// The stored number where nothing was written, unless that is among the missing ones.
    unwritten: f64,
    /// The valid stored numbers, and the valid values. A number that passes either is valid.
    valid_stored: Option<[f64; 2]>,
    valid_values: Option<[f64; 2]>,
    scale: f64,
    offset: f64,
}

impl Packing {
    /// The packing, and the type to read the numbers as. `netcdf` tells that whole numbers have
    /// default fills; that of floats is no value in any file.
    pub fn new(attributes: &impl Attributes, mut scalar: Scalar, netcdf: bool) -> (Self, Scalar) {
        let unsigned = scalar.class == Class::Signed
            && attributes.text("_Unsigned").is_some_and(|text| text.eq_ignore_ascii_case("true"));
        let mut missing = attributes.numbers("_FillValue");
        let mut unwritten = 0.0;
        if missing.is_empty() && (scalar.class == Class::Float || netcdf) {
            match scalar.size {
                // Bytes use their whole range, so only whole frames of the fill are no data.
                1 => unwritten = default_fill(scalar),
                _ => missing.push(default_fill(scalar)),
            }
        }
        missing.extend(attributes.numbers("missing_value"));
        missing.retain(|fill| !fill.is_nan());
        missing.iter_mut().for_each(|fill| *fill = scalar.rounded(*fill));

        let scale = attributes.number("scale_factor");
        let offset = attributes.number("add_offset");
        let range = valid_range(attributes);
        // A range in the type of the values, and not of the stored numbers, is in their units.
        let is_unpacked = scale.or(offset).is_some()
            && scalar.class != Class::Float
            && ["valid_range", "valid_min", "valid_max"]
                .iter()
                .any(|name| attributes.is_float(name));
        let may_be_stored = |range: &[f64; 2]| range.iter().all(|bound| bound.trunc() == *bound);
        let mut valid_stored = range.filter(|range| !is_unpacked || may_be_stored(range));
        let scale = scale.unwrap_or(1.0);
        let rounding = scale.abs() / 2.0;
        let valid_values =
            range.filter(|_| is_unpacked).map(|[low, high]| [low - rounding, high + rounding]);
        if unsigned {
            scalar.class = Class::Unsigned;
            let stored = missing.iter_mut().chain(valid_stored.iter_mut().flatten());
            for number in stored.chain([&mut unwritten]).filter(|number| number.is_finite()) {
                *number = number.rem_euclid(2f64.powi(8 * scalar.size as i32));
            }
        }
        let offset = offset.unwrap_or(0.0);
        (Self { missing, unwritten, valid_stored, valid_values, scale, offset }, scalar)
    }

    /// Takes the number that a store gives where nothing was written. Any but the usual first
    /// values, 0 and 1, was chosen to mark that.
    pub fn fill_with(&mut self, fill: f64) {
        self.unwritten = fill;
        if !fill.is_nan() && !self.missing.iter().chain(&[0.0, 1.0]).any(|&known| known == fill) {
            self.missing.push(fill);
        }
    }

    /// The value where nothing was written.
    pub fn unwritten(&self) -> f64 {
        let mut value = [self.unwritten];
        self.unpack(&mut value);
        value[0]
    }

    /// Whether the stored numbers are the values, where they are not missing.
    pub fn is_plain(&self) -> bool {
        (self.scale, self.offset) == (1.0, 0.0)
    }

    pub fn unpack(&self, values: &mut [f64]) {
        let unlimited = self.valid_stored.or(self.valid_values).is_none();
        if let (true, &[fill], 1.0, 0.0) = (unlimited, &self.missing[..], self.scale, self.offset) {
            // Plain floats, in a loop that vectorises.
            values.iter_mut().for_each(|x| *x = if *x == fill { f64::NAN } else { *x });
            return;
        }
        for number in values {
            let value = *number * self.scale + self.offset;
            let is_valid =
                unlimited || within(self.valid_stored, *number) || within(self.valid_values, value);
            *number = if is_valid && !self.missing.contains(number) { value } else { f64::NAN };
        }
    }
}

fn within(range: Option<[f64; 2]>, number: f64) -> bool {
    range.is_some_and(|[low, high]| (low..=high).contains(&number))
}

fn valid_range(attributes: &impl Attributes) -> Option<[f64; 2]> {
    let range = attributes.numbers("valid_range");
    let low = range.first().copied().or_else(|| attributes.number("valid_min"));
    let high = range.get(1).copied().or_else(|| attributes.number("valid_max"));
    low.or(high).map(|_| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)])
}

/// The `NC_FILL_*` of netcdf.h. Those of 64 bits differ from these by less than an f64 shows.
fn default_fill(scalar: Scalar) -> f64 {
    let values = 2f64.powi(8 * scalar.size as i32);
    match scalar.class {
        Class::Float => FLOAT_FILL,
        Class::Signed => 1.0 - values / 2.0,
        Class::Unsigned => values - 1.0,
    }
}
