//! The names that give a term's numbers their meaning.

use crate::{Error, Result};

/// The most space axes that data may have.
const MAX_SPACE_AXES: usize = 3;

/// The names of the fields, the inputs and the axes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Names {
    variables: Vec<String>,
    fields: usize,
    axes: Vec<String>,
}

impl Names {
    /// Checks the names. Time is the last axis; inputs appear on right sides only.
    pub fn new<S: AsRef<str>>(fields: &[S], inputs: &[S], axes: &[S]) -> Result<Self> {
        let own = |names: &[S]| names.iter().map(|n| n.as_ref().to_owned()).collect::<Vec<_>>();
        let names = Self {
            variables: [own(fields), own(inputs)].concat(),
            fields: fields.len(),
            axes: own(axes),
        };
        if fields.is_empty() {
            return Err(Error::input("there is no field", "Name at least one field"));
        }
        if axes.is_empty() || axes.len() > MAX_SPACE_AXES + 1 {
            return Err(Error::input(
                format!("there are {} axes", axes.len()),
                format!("Give time and at most {MAX_SPACE_AXES} space axes"),
            ));
        }
        let mut seen = std::collections::HashSet::new();
        for name in names.variables.iter().chain(&names.axes) {
            if name.is_empty() {
                return Err(Error::input("a field or axis has an empty name", "Name it"));
            }
            if !seen.insert(name) {
                return Err(Error::input(
                    format!("the name {name:?} is used twice"),
                    "Give each field, input and axis a name of its own",
                ));
            }
        }
        Ok(names)
    }

    /// The fields: the variables that have an equation.
    pub fn fields(&self) -> &[String] {
        &self.variables[..self.fields]
    }

    /// The inputs: forcing and control.
    pub fn inputs(&self) -> &[String] {
        &self.variables[self.fields..]
    }

    /// The fields, then the inputs. A term's powers and frequencies follow this order.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The axes, time last. A term's derivative orders follow this order.
    pub fn axes(&self) -> &[String] {
        &self.axes
    }

    /// The indices of the fields of an incompressible velocity: one for each space axis, or none.
    pub fn velocity<S: AsRef<str>>(&self, fields: &[S]) -> Result<Vec<usize>> {
        let given: Vec<_> = fields.iter().map(AsRef::as_ref).collect();
        let place = |name: &&str| self.fields().iter().position(|field| field == name);
        let mut found: Vec<_> = given.iter().filter_map(place).collect();
        let velocity = found.clone();
        found.sort_unstable();
        found.dedup();
        let space = &self.axes[..self.space_dimensions()];
        if given.is_empty() || (space.len() > 1 && [given.len(), found.len()] == [space.len(); 2]) {
            return Ok(velocity);
        }
        Err(Error::input(
            format!(
                "the velocity is given as {given:?}, but the fields are {:?} and the space axes {space:?}",
                self.fields()
            ),
            "Name one field for each of two or three space axes, in the order of the axes",
        ))
    }

    /// The number of space axes: 0 for an ODE.
    pub fn space_dimensions(&self) -> usize {
        self.axes.len() - 1
    }
}
