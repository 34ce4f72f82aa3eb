//! What `zarr.json` in version 3, or `.zarray` and `.zattrs` in version 2, say of an array.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Map, Value};
use wsindy_model::Result;

use super::codecs::{Codec, unsupported};
use crate::{
    fault::damaged,
    formats::npy_header::{self, Member},
    limits::{Budget, MAX_RANK, count},
    scalar::Class,
};

pub(super) struct Metadata {
    pub shape: Vec<usize>,
    /// Its type, unless that is none of NumPy's plain ones.
    pub element: Option<Member>,
    /// The real and the imaginary part of what a chunk that is absent holds.
    pub fill: [f64; 2],
    pub dimensions: Vec<Option<String>>,
    pub attributes: Map<String, Value>,
    /// A fault here matters only if the array is read.
    pub layout: Result<Layout>,
}

#[derive(Debug)]
pub(super) struct Layout {
    /// The shape of what is decoded at once.
    pub chunk: Vec<usize>,
    /// The dimensions of a chunk, from the slowest.
    pub order: Vec<usize>,
    pub codecs: Vec<Codec>,
    pub shard: Option<Shard>,
    /// What a file's name has before its numbers, and between them.
    pub prefix: Option<&'static str>,
    pub separator: &'static str,
}

/// Several chunks in one file, with an index of where each lies.
#[derive(Debug)]
pub(super) struct Shard {
    /// The chunks along each dimension.
    pub chunks: Vec<usize>,
    pub index_is_first: bool,
    pub index_codecs: Vec<Codec>,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn lengths(value: &Value) -> Result<Vec<usize>> {
    let all = value.as_array().filter(|all| all.len() <= MAX_RANK);
    all.and_then(|all| all.iter().map(|n| n.as_u64()?.try_into().ok()).collect())
        .ok_or_else(|| damaged("a shape is no list of lengths"))
}

fn chunk_shape(value: &Value, rank: usize) -> Result<Vec<usize>> {
    let chunk = lengths(value)?;
    if chunk.len() != rank || chunk.contains(&0) {
        return Err(damaged("the shape of its chunks does not match its own"));
    }
    Ok(chunk)
}

fn fill(value: &Value) -> [f64; 2] {
    let number = |value: &Value| match value {
        Value::Bool(truth) => f64::from(u8::from(*truth)),
        Value::String(text) if text == "NaT" => i64::MIN as f64,
        // A hexadecimal string is for the kinds of NaN.
        Value::String(text) => text.parse().unwrap_or(f64::NAN),
        other => other.as_f64().unwrap_or(0.0),
    };
    value.as_array().map_or([number(value), 0.0], |_| [number(&value[0]), number(&value[1])])
}

fn names(value: &Value) -> Vec<Option<String>> {
    list(value).iter().map(|name| name.as_str().map(Into::into)).collect()
}

fn separator(value: &Value, usual: &'static str) -> &'static str {
    [".", "/"].into_iter().find(|separator| value == separator).unwrap_or(usual)
}

impl Metadata {
    pub fn version_2(array: &Value, mut attributes: Map<String, Value>) -> Result<Self> {
        let shape = lengths(&array["shape"])?;
        let element = array["dtype"].as_str().and_then(|dtype| npy_header::member("", dtype));
        let is_whole = element
            .as_ref()
            .and_then(|element| element.parts)
            .is_some_and(|(kind, _)| kind.class != Class::Float);
        // Here xarray keeps `_FillValue`, which may be 0 for packed numbers.
        if is_whole && attributes.contains_key("scale_factor") {
            attributes.entry("_FillValue").or_insert(array["fill_value"].clone());
        }
        let layout = || {
            let steps = list(&array["filters"])
                .iter()
                .chain([&array["compressor"]])
                .filter(|step| !step.is_null());
            let codecs = steps.filter_map(|step| {
                Codec::named(step["id"].as_str().unwrap_or_default(), step).transpose()
            });
            let mut order: Vec<_> = (0..shape.len()).collect();
            if array["order"] == "F" {
                order.reverse();
            }
            Layout {
                chunk: chunk_shape(&array["chunks"], shape.len())?,
                order,
                codecs: codecs.collect::<Result<_>>()?,
                shard: None,
                prefix: None,
                separator: separator(&array["dimension_separator"], "."),
            }
            .checked()
        };
        let dimensions = attributes.get("_ARRAY_DIMENSIONS").map(names).unwrap_or_default();
        Ok(Self {
            layout: layout(),
            shape,
            element,
            fill: fill(&array["fill_value"]),
            dimensions,
            attributes,
        })
    }

    pub fn version_3(array: &Value, mut attributes: Map<String, Value>) -> Result<Self> {
        let shape = lengths(&array["shape"])?;
        let sharding = match list(&array["codecs"]) {
            [only] if only["name"] == "sharding_indexed" => Some(&only["configuration"]),
            _ => None,
        };
        let steps = list(&sharding.unwrap_or(array)["codecs"]);
        let big_endian = steps.iter().any(|step| step["configuration"]["endian"] == "big");
        let dtype = numpy_type(&array["data_type"])
            .map(|code| format!("{}{code}", if big_endian { '>' } else { '<' }));
        // xarray writes a float here as its eight bytes.
        if let Some(mark @ Value::String(_)) = attributes.get_mut("_FillValue") {
            let bytes =
                mark.as_str().and_then(|text| BASE64_STANDARD.decode(text).ok()?.try_into().ok());
            *mark = bytes.map(f64::from_le_bytes).into();
        }
        Ok(Self {
            layout: Layout::version_3(array, sharding, steps, shape.len()),
            shape,
            element: dtype.and_then(|dtype| npy_header::member("", &dtype)),
            fill: fill(&array["fill_value"]),
            dimensions: names(&array["dimension_names"]),
            attributes,
        })
    }
}

/// NumPy's code for a type, as `f8` for `float64`.
fn numpy_type(data_type: &Value) -> Option<String> {
    let name = data_type.as_str().or(data_type["name"].as_str())?;
    let class = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let bytes = name[class.len()..].parse().map_or(1, |bits: usize| bits / 8);
    let tick = || {
        let about = &data_type["configuration"];
        Some(format!("[{}{}]", about["scale_factor"].as_u64()?, about["unit"].as_str()?))
    };
    match class {
        "bool" | "int" | "uint" | "float" | "complex" => Some(format!("{}{bytes}", &class[..1])),
        "numpy.datetime" => Some(format!("M8{}", tick()?)),
        "numpy.timedelta" => Some(format!("m8{}", tick()?)),
        _ => None,
    }
}

impl Layout {
    fn version_3(
        array: &Value,
        sharding: Option<&Value>,
        steps: &[Value],
        rank: usize,
    ) -> Result<Self> {
        if array["chunk_grid"]["name"] != "regular"
            || !list(&array["storage_transformers"]).is_empty()
        {
            return Err(unsupported("an extension for its chunks"));
        }
        let file = chunk_shape(&array["chunk_grid"]["configuration"]["chunk_shape"], rank)?;
        let chunk =
            sharding.map_or(Ok(file.clone()), |about| chunk_shape(&about["chunk_shape"], rank))?;
        let mut order: Vec<_> = (0..rank).collect();
        for step in steps.iter().filter(|step| step["name"] == "transpose") {
            let moved = lengths(&step["configuration"]["order"])?;
            if moved.len() != rank || !(0..rank).all(|d| moved.contains(&d)) {
                return Err(damaged("its order of dimensions is no permutation"));
            }
            order = moved.iter().map(|&d| order[d]).collect();
        }
        let shard = |about: &Value| {
            Ok(Shard {
                chunks: file
                    .iter()
                    .zip(&chunk)
                    .map(|(file, chunk)| file.div_ceil(*chunk))
                    .collect(),
                index_is_first: about["index_location"] == "start",
                index_codecs: byte_codecs(list(&about["index_codecs"]))?,
            })
        };
        let keys = &array["chunk_key_encoding"];
        let (prefix, usual) = if keys["name"] == "v2" { (None, ".") } else { (Some("c"), "/") };
        Self {
            shard: sharding.map(shard).transpose()?,
            chunk,
            order,
            codecs: byte_codecs(steps)?,
            prefix,
            separator: separator(&keys["configuration"]["separator"], usual),
        }
        .checked()
    }

    fn checked(self) -> Result<Self> {
        let index = self.shard.as_ref().map_or(0, |shard| count(&shard.chunks).saturating_mul(2));
        Budget::new().spend("one chunk", count(&self.chunk).saturating_add(index))?;
        Ok(self)
    }
}

fn byte_codecs(steps: &[Value]) -> Result<Vec<Codec>> {
    let codec = |step: &Value| match step["name"].as_str().or(step.as_str()).unwrap_or_default() {
        "bytes" | "transpose" => None,
        name => Codec::named(name, &step["configuration"]).transpose(),
    };
    steps.iter().filter_map(codec).collect()
}
