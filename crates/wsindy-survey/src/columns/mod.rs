//! What the columns of a record are, as far as that shows before any law is tried.

mod derived;
mod rough;

use faer::{Col, Mat};
use wsindy_model::Dataset;

use crate::steps::{levels, steps};

/// A level of so few samples may be a flicker of the last digit.
const BRIEF: usize = 3;
/// The ridge on unit columns, for those that repeat others.
const RIDGE: f64 = 1e-9;

/// What a column's own samples show of it.
#[derive(Clone, Debug, PartialEq)]
pub enum Nature {
    /// It may have a law.
    Smooth,
    Constant,
    /// Whole numbers that rise evenly.
    Counter,
    /// It keeps a level between steps, or within each run.
    Stepped,
    /// It is noise or a random walk, and helps to foretell no smooth column.
    Idle,
    /// It is as rough, but does help.
    Driving,
    /// It was computed from these columns, noise and all.
    Derived(Vec<usize>),
}

/// The series of a record that is in memory: for each run its times, and each variable's values.
struct Series<'a>(Vec<(&'a [f64], Vec<&'a [f64]>)>);

/// The nature of each field of an ODE's record. `None` for other data.
pub fn natures(data: &Dataset) -> Option<Vec<Nature>> {
    let runs = data.trajectories().iter().map(|run| {
        let [time] = run.axes() else { return None };
        Some((
            time.coordinates(),
            run.arrays()?.iter().map(|array| array.as_slice()).collect::<Option<_>>()?,
        ))
    });
    let series = Series(runs.collect::<Option<_>>()?);
    let mut natures: Vec<_> = (0..data.names().fields().len()).map(|v| series.nature(v)).collect();
    series.find_derived(&mut natures);
    let smooth: Vec<_> = (0..natures.len()).filter(|&v| natures[v] == Nature::Smooth).collect();
    for (variable, nature) in natures.iter_mut().enumerate() {
        if *nature == Nature::Idle && series.drives(variable, &smooth) {
            *nature = Nature::Driving;
        } else if *nature == Nature::Stepped
            && series.flickers(variable)
            && !series.drives(variable, &smooth)
        {
            *nature = Nature::Idle;
        }
    }
    Some(natures)
}

impl Series<'_> {
    /// One variable in each run.
    fn of(&self, variable: usize) -> impl Iterator<Item = &[f64]> + Clone {
        self.0.iter().map(move |(_, values)| values[variable])
    }

    /// Whether a good part of a stepped variable's levels are brief.
    fn flickers(&self, variable: usize) -> bool {
        let lengths = |u: &[f64]| {
            Vec::from_iter(levels(&steps(u).unwrap_or_default(), u.len()).map(|level| level.len()))
        };
        let all: Vec<_> =
            self.of(variable).map(lengths).filter(|own| own.len() > 1).flatten().collect();
        4 * all.iter().filter(|&&length| length <= BRIEF).count() > all.len()
    }

    fn nature(&self, variable: usize) -> Nature {
        let mut known = self.of(variable).flatten().filter(|u| u.is_finite());
        let first = known.next();
        let counts = |u: &[f64]| {
            u.len() > 3
                && u[0].fract() == 0.0
                && u[1] > u[0]
                && u[1].fract() == 0.0
                && u.windows(2).all(|pair| pair[1] - pair[0] == u[1] - u[0])
        };
        if known.all(|u| Some(u) == first) {
            Nature::Constant
        } else if self.of(variable).all(counts) {
            Nature::Counter
        } else if self.of(variable).all(|u| steps(u).is_some()) {
            Nature::Stepped
        } else if self.is_rough(variable) {
            Nature::Idle
        } else {
            Nature::Smooth
        }
    }
}

/// The share of the square of the last entry of some `rows` that least squares on the first `size` leaves.
fn unexplained(rows: &[Vec<f64>], size: usize) -> f64 {
    let entry = |i: usize, j: usize| rows[i][if j < size { j } else { rows[i].len() - 1 }];
    let lengths: Vec<_> = (0..=size)
        .map(|j| Col::from_fn(rows.len(), |i| entry(i, j)).norm_l2().max(f64::MIN_POSITIVE))
        .collect();
    let z = Mat::from_fn(rows.len() + size + 1, size + 1, |i, j| match i.checked_sub(rows.len()) {
        None => entry(i, j) / lengths[j],
        Some(extra) => RIDGE * f64::from(extra == j),
    });
    z.qr().thin_R()[(size, size)].powi(2)
}

/// The correlation of some values with those `lag` later, from their signs alone, and the number of pairs. A few
/// sharp fronts do not sway it.
fn correlation<'a>(runs: impl Iterator<Item = &'a [f64]>, lag: usize) -> (f64, usize) {
    let products = runs.flat_map(|u| u.iter().zip(u.iter().skip(lag)).map(|(a, b)| a * b));
    let (sum, count) = products
        .filter(|p| p.abs() > 0.0)
        .fold((0.0, 0), |(sum, count), p| (sum + p.signum(), count + 1));
    ((std::f64::consts::FRAC_PI_2 * sum / count as f64).sin(), count)
}
