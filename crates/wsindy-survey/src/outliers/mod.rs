//! What is not signal. Spikes, dropouts and clipped stretches become missing values, test
//! functions avoid jumps, and hum is subtracted.

mod hum;
mod jumps;
mod scales;
mod spikes;
mod stuck;

use ndarray::ArrayD;
use rayon::prelude::*;
use wsindy_model::{Result, Trajectory};

use crate::{
    lines::{Extent, Sample},
    noise::rounding_step,
    slabs::{LocalChange, advance, derive, for_each_slab},
    statistics::RESOLUTION,
};
use scales::{spread, typical};
use spikes::Spikes;

pub use hum::{Tone, subtract_tones, tones};
pub use jumps::jumps;
pub(crate) use jumps::jumps_in_a_gap;
pub(crate) use scales::is_coarse;
pub use spikes::SHORT_RUN;

/// The places of a flaw that a message gives.
pub const LISTED: usize = 5;

/// Why a sample was set aside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// It stands alone, far from its neighbours.
    Spike,
    /// It has a value at which the instrument sticks: the end of its range, or a dropout's.
    Stuck,
}

impl Flaw {
    /// Any value that is not finite counts as missing, so the infinities can tell why.
    fn mark(self) -> f64 {
        match self {
            Self::Spike => f64::INFINITY,
            Self::Stuck => f64::NEG_INFINITY,
        }
    }
}

/// The samples of one variable that have one flaw.
#[derive(Clone, Debug)]
pub struct SetAside {
    /// The variable.
    pub variable: usize,
    /// The flaw.
    pub flaw: Flaw,
    /// How many there are.
    pub count: usize,
    /// The runs of them, if the variable is clipped.
    pub clipped_runs: usize,
    /// The coordinates of the first few that do not follow another.
    pub places: Vec<Vec<f64>>,
    /// The values at which the variable sticks.
    pub values: Vec<f64>,
}

/// What is looked for in each field.
#[derive(Debug)]
struct Screen {
    stuck: Vec<Vec<f64>>,
    /// The stuck values at which the range of the instrument ends.
    clipped: Vec<Vec<f64>>,
    spikes: Vec<Option<Spikes>>,
    coordinates: Vec<Vec<f64>>,
}

/// The trajectory without the flawed samples of its first `fields` variables, if it has any.
/// Inputs are left alone: a pulse or a plateau is what they are for.
pub fn screen(
    trajectory: &Trajectory,
    sample: Sample,
    fields: usize,
    memory: u64,
) -> Result<Option<(Trajectory, Vec<SetAside>)>> {
    let Sample { survey, samplings } = sample;
    let shape = trajectory.shape();
    let Some(axis) = shape.iter().rposition(|&points| points > 2 * spikes::NEIGHBOURS) else {
        return Ok(None);
    };
    let coordinates: Vec<_> = samplings.iter().map(|s| s.coordinates().to_vec()).collect();
    let of_field = |field: usize| {
        let lines = survey.lines(axis, field);
        let extent = survey.extents[field];
        let step = rounding_step([lines].into_iter());
        let sigma = typical(spikes::ORDER, lines, &samplings[axis]).unwrap_or(0.0);
        let spread = spread(lines);
        let is_noisy = sigma > (RESOLUTION * spread).max(step);
        // A clean field of a PDE may rest at one value, as outside a porous medium's front.
        let may_stick = is_noisy || shape.len() == 1;
        let lengths = lines.chunks(shape[axis]).filter(|_| may_stick);
        // An instrument that changes its range has no single lattice, but it still has a least step.
        let changes =
            lines.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&change| change > 0.0);
        let quantum =
            if shape.len() == 1 { step.max(changes.reduce(f64::min).unwrap_or(0.0)) } else { step };
        let mut stuck = stuck::values(lengths, extent, quantum, is_noisy && sigma > quantum);
        let is_field = is_noisy && shape.len() > 1;
        let blanks = if is_field { stuck::blanks(sample, field) } else { Vec::new() };
        stuck.retain(|value| !blanks.contains(value));
        let ends = [extent.min, extent.max].into_iter();
        let clipped: Vec<_> = ends.filter(|end| stuck.contains(end)).collect();

        // Rounding alone makes lone samples that are one step off.
        let least = sigma.max(step / 2.0).max(RESOLUTION * spread);
        let is_coarse = is_coarse(lines, &samplings[axis]);
        let spikes = Spikes { axis, sigma: least, by_value: Vec::new(), spread, is_coarse };
        let seen = Extent::of(lines);
        let is_beyond = extent.max > seen.max + spread || extent.min < seen.min - spread;
        let x = &coordinates[axis];
        // Most data have none, and are spared the measurement by value.
        let spikes =
            (is_beyond || spikes.any(x, lines)).then(|| spikes.by_value_of(lines, x.len()));
        let spikes = spikes.filter(|spikes| is_beyond || spikes.any(x, lines));
        (([stuck, blanks].concat(), clipped), spikes)
    };
    let tasks = (0..fields).into_par_iter().with_min_len(Sample::variables_in_a_task(&[sample]));
    let ((stuck, clipped), spikes) = tasks.map(of_field).collect();
    let screen = Screen { stuck, clipped, spikes, coordinates };
    if screen.stuck.iter().all(Vec::is_empty) && screen.spikes.iter().all(Option::is_none) {
        return Ok(None);
    }
    let stuck = screen.stuck.clone();
    let clipped = screen.clipped.clone();
    let screened = derive(trajectory, None, screen)?;
    let found = tally(&screened, &stuck, &clipped, memory)?;
    Ok((!found.is_empty()).then_some((screened, found)))
}

fn tally(
    screened: &Trajectory,
    stuck: &[Vec<f64>],
    clipped: &[Vec<f64>],
    memory: u64,
) -> Result<Vec<SetAside>> {
    let empty = |variable: usize| {
        [(Flaw::Spike, Vec::new()), (Flaw::Stuck, stuck[variable].clone())].map(|(flaw, values)| {
            SetAside { variable, flaw, count: 0, clipped_runs: 0, places: Vec::new(), values }
        })
    };
    let mut found: Vec<_> = (0..stuck.len()).flat_map(empty).collect();
    for_each_slab(screened, memory, |slab| {
        for found in &mut found {
            let mut index: Vec<_> = slab.ranges.iter().map(|range| range.start).collect();
            let mut follows = false;
            let is_clipped = found.flaw == Flaw::Stuck && !clipped[found.variable].is_empty();
            for &value in slab.values[found.variable] {
                let is_flawed = value == found.flaw.mark();
                found.count += usize::from(is_flawed);
                found.clipped_runs += usize::from(is_clipped && is_flawed && !follows);
                if is_flawed && !follows && found.places.len() < LISTED {
                    let axes = screened.axes().iter().zip(&index);
                    found.places.push(axes.map(|(axis, &i)| axis.coordinates()[i]).collect());
                }
                follows = is_flawed;
                advance(&mut index, &slab.ranges);
            }
        }
        Ok(())
    })?;
    found.retain(|found| found.count > 0);
    Ok(found)
}

impl LocalChange for Screen {
    fn halo(&self) -> usize {
        if self.spikes.iter().any(Option::is_some) {
            spikes::HALO + stuck::HALO
        } else {
            stuck::HALO
        }
    }

    fn apply(&self, variable: usize, values: &mut ArrayD<f64>, slab_axis: usize, start: usize) {
        let Some(stuck) = self.stuck.get(variable) else { return };
        values.mapv_inplace(|u| if u.is_finite() { u } else { f64::NAN });
        for mut line in values.rows_mut() {
            let line = line.as_slice_mut().expect("slabs are row-major");
            stuck::runs(line, stuck, &self.clipped[variable])
                .for_each(|run| run.fill(Flaw::Stuck.mark()));
        }
        let Some(spikes) = &self.spikes[variable] else { return };
        let along = |(axis, x): (usize, &Vec<f64>)| {
            x[if axis == slab_axis { start } else { 0 }..][..values.shape()[axis]].to_vec()
        };
        let coordinates: Vec<_> = self.coordinates.iter().enumerate().map(along).collect();
        let values = values.as_slice_mut().expect("slabs are row-major");
        for point in spikes.find_on_grid(&coordinates, values) {
            values[point] = Flaw::Spike.mark();
        }
    }
}
