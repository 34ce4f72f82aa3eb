//! The fields among arrays that lie on places and times.

use std::ops::Range;

use wsindy_model::{Error, Result};

use crate::{
    arrays::lookup,
    found::Origin,
    limits::MAX_COMPONENTS,
    naming::{argument, field_name, shape_text},
    points::Frames,
    scalar::Part,
    variable::Variable,
};

pub(super) fn origin(variable: &Variable, name: String) -> Origin {
    Origin { name, source: variable.path.clone(), units: variable.units.clone() }
}

/// How the arrays lie on places and times.
pub(super) struct Layout<'a> {
    /// The number of places, and of times.
    pub lengths: [usize; 2],
    pub time: &'a Variable,
    pub is_time_first: Option<bool>,
}

impl Layout<'_> {
    /// An array's dimension of places and that of time.
    pub fn dimensions(&self, variable: &Variable) -> Result<[Option<usize>; 2]> {
        let first = self.lengths.map(|length| variable.shape.iter().position(|&n| n == length));
        let last = variable.shape.iter().rposition(|&n| n == self.lengths[1]);
        let [Some(a), Some(b)] = [first[0], last].map(|d| d.filter(|_| first[0] == first[1]))
        else {
            return Ok(first);
        };
        let is_time = |d: usize| {
            let label = variable.dimensions[d].label.as_ref()?;
            Some(*label == self.time.name || Some(label) == self.time.dimensions[0].label.as_ref())
        };
        match is_time(a).or(if a == b { Some(true) } else { self.is_time_first }) {
            Some(true) => Ok([(a != b).then_some(b), Some(a)]),
            Some(false) => Ok([Some(a), (a != b).then_some(b)]),
            None => Err(Error::input(
                format!(
                    "{} ({}) has as many places as times",
                    variable.path,
                    shape_text(&variable.shape)
                ),
                format!(
                    "Name its coordinates in --axes, with {} first or last as in the array",
                    argument([&self.time.name])
                ),
            )),
        }
    }

    /// The `chosen` component of an array, or else all.
    pub fn views(
        &self,
        variable: &Variable,
        chosen: Option<usize>,
        name: String,
    ) -> Result<Vec<View>> {
        let dimensions = self.dimensions(variable)?;
        let others = (0..variable.shape.len()).filter(|d| !dimensions.contains(&Some(*d)));
        let count: usize = others.clone().map(|d| variable.shape[d]).product();
        if others.count() > 1
            || count > MAX_COMPONENTS
            || variable.is_complex()
            || chosen >= Some(count)
        {
            let [places, times] = self.lengths;
            return Err(Error::input(
                format!(
                    "{} ({}) holds no such field on {places} places and {times} times",
                    variable.path,
                    shape_text(&variable.shape)
                ),
                "Choose real arrays with a value for each place, each time, or both",
            ));
        }
        let view = |component: usize| {
            let mut origin = origin(variable, name.clone());
            if count > 1 {
                origin.source += &format!("[{}]", component + 1);
                origin.name.extend(chosen.is_none().then(|| (component + 1).to_string()));
            }
            View { variable: variable.clone(), dimensions, component, origin }
        };
        Ok(chosen.map_or(0..count, |chosen| chosen..chosen + 1).map(view).collect())
    }

    pub fn named(&self, record: &[Variable], option: &str, names: &[String]) -> Result<Vec<View>> {
        let mut all = Vec::new();
        for text in names {
            let Some(request) = lookup::request(record, text) else {
                return lookup::unknown(record, option, text);
            };
            let variable = lookup::unambiguous(&request, option, text)?[0];
            let number = request.component.map_or(String::new(), |i| (i + 1).to_string());
            let name = request.name.unwrap_or_else(|| field_name(&variable.name) + &number);
            all.extend(self.views(variable, request.component, name)?);
        }
        Ok(all)
    }
}

/// One component of an array, which is constant along what it lacks.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub variable: Variable,
    pub dimensions: [Option<usize>; 2],
    pub component: usize,
    pub origin: Origin,
}

#[derive(Debug)]
pub(super) struct Views {
    pub views: Vec<View>,
    pub places: usize,
}

impl Frames for Views {
    fn read(&self, frames: Range<usize>, variables: Range<usize>) -> Result<Vec<Vec<Vec<f64>>>> {
        let mut all = vec![Vec::new(); frames.len()];
        for View { variable, dimensions: [place, time], component, .. } in &self.views[variables] {
            let range = |d| match Some(d) {
                d if d == *place => 0..self.places,
                d if d == *time => frames.clone(),
                _ => *component..component + 1,
            };
            let block =
                variable.read(&Vec::from_iter((0..variable.shape.len()).map(range)), Part::Real)?;
            for (index, frame) in all.iter_mut().enumerate() {
                let own = time.map_or(block.view(), |d| block.index_axis(ndarray::Axis(d), index));
                frame.push(own.iter().copied().cycle().take(self.places).collect());
            }
        }
        Ok(all)
    }
}
