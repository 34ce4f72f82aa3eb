//! The constants that a user declares, as in `K, w=1.3, k=0.01:100`.

use crate::{
    Error, Names, Result,
    expression::{Expression, Scope},
    lists::items,
};

const REMEDY: &str = "List names of letters and digits, each with a start or a range if wanted, as in K,w=1.3,k=0.01:100";

/// A constant that is to be estimated.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    /// Its name.
    pub name: String,
    /// The value to start from, if one is given.
    pub start: Option<f64>,
    /// The least and the greatest value that it may have.
    pub range: [f64; 2],
}

impl Declared {
    /// The range of a constant that may be anything.
    pub const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    /// Reads a list of `NAME`, `NAME=START`, `NAME=LOW:HIGH` and `NAME=LOW:START:HIGH`. An end may be left out.
    pub fn list(text: &str) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for entry in items(text) {
            let this = Self::new(entry)?;
            if all.iter().any(|other| other.name == this.name) {
                return Err(refusal(&this.name, "is listed twice"));
            }
            all.push(this);
        }
        Ok(all)
    }

    fn new(entry: &str) -> Result<Self> {
        let (name, values) =
            entry.split_once('=').map_or((entry, None), |(n, s)| (n.trim(), Some(s)));
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word || ["sin", "cos"].contains(&name) {
            return Err(refusal(name, "cannot be the name of a parameter"));
        }
        let number = |text: &str| {
            Expression::parse(text, Scope::new(&[], &[])).ok()?.constant().filter(|v| v.is_finite())
        };
        let (start, ends) =
            match values.iter().flat_map(|text| text.split(':')).collect::<Vec<_>>()[..] {
                [] => (None, ["", ""]),
                [start] => (Some(start), ["", ""]),
                [low, high] => (None, [low, high]),
                [low, start, high] => (Some(start), [low, high]),
                _ => return Err(refusal(name, "has more than three numbers")),
            };
        let start = start
            .map(|text| {
                number(text).ok_or_else(|| refusal(name, "has a start that is no finite number"))
            })
            .transpose()?;
        let end = |side: usize| match ends[side].trim() {
            "" | "inf" | "-inf" => Ok(Self::ANY[side]),
            text => number(text).ok_or_else(|| refusal(name, "has a range whose end is no number")),
        };
        let range = [end(0)?, end(1)?];
        if range[0] >= range[1] {
            return Err(refusal(name, "has a range that does not rise"));
        }
        if start.is_some_and(|start| !(range[0]..=range[1]).contains(&start)) {
            return Err(refusal(name, "starts outside its range"));
        }
        Ok(Self { name: name.into(), start, range })
    }

    /// Refuses a name that means something else among `names`.
    pub fn check_against(&self, names: &Names) -> Result<()> {
        match Expression::parse(&self.name, names.into()) {
            Ok(meaning) if meaning.constant().is_none() => Err(refusal(
                &self.name,
                "is already a field, an input, a coordinate or a derivative",
            )),
            _ => Ok(()),
        }
    }
}

fn refusal(name: &str, why: &str) -> Error {
    Error::input(format!("{name:?} {why}"), REMEDY)
}
