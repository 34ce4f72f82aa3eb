//! One trajectory as an initial-value problem: its periodic grid, its start and its inputs.
//!
//! Between samples an input is `Σ_i f(t_i) ℓ_i(t)`, with Lagrange's polynomials ℓ_i on the nearest
//! four times. A derivative takes more.

use std::cell::RefCell;

use wsindy_model::{
    Axis, Names, Progress, Result,
    first_order::{FirstOrder, Jet},
};
use wsindy_sim::{
    integrate::{Observer, Outcome, Problem},
    stencil,
};

use super::{Obstacle, PredictOptions, periodic::Seam, spatial, spread::spread};

pub(super) struct Record<'a> {
    pub names: &'a Names,
    pub form: &'a FirstOrder,
    /// Each variable, with time fastest.
    pub values: &'a [&'a [f64]],
    pub times: &'a [f64],
    /// The frame that the prediction starts from.
    pub first: usize,
    /// The periodic grid, which leaves out a repeated end.
    pub space: Vec<Axis>,
    pub repeated_end: Vec<bool>,
    /// The data's point for each of the periodic grid's.
    pub points: Vec<usize>,
    /// The inputs with their holes filled.
    inputs: Vec<Vec<f64>>,
    /// The largest of the fields' noise levels over their standard deviations.
    noise_ratio: f64,
}

pub(super) struct Run {
    /// Each field, laid out as the data are.
    pub fields: Vec<Vec<f64>>,
    /// The frames that were reached.
    pub frames: usize,
    pub outcome: Outcome,
}

/// Row-major offsets, from each axis's length and the indices to take along it.
fn offsets(axes: impl Iterator<Item = (usize, Vec<usize>)>) -> Vec<usize> {
    axes.fold(vec![0], |outer, (length, indices)| {
        outer.iter().flat_map(|outer| indices.iter().map(move |i| outer * length + i)).collect()
    })
}

impl<'a> Record<'a> {
    pub fn new(
        names: &'a Names,
        form: &'a FirstOrder,
        axes: &'a [Axis],
        values: &'a [&'a [f64]],
        sigma: &[f64],
        options: &PredictOptions,
    ) -> std::result::Result<Self, Obstacle> {
        let (time, given) = axes.split_last().expect("there is a time axis");
        let (times, (fields, inputs)) = (time.coordinates(), values.split_at(sigma.len()));
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let (mut space, mut repeated_end) = (Vec::new(), Vec::new());
        for (index, axis) in given.iter().enumerate() {
            let (name, x, step) = (
                names.axes()[index].escape_debug().to_string(),
                axis.coordinates(),
                axis.mean_step(),
            );
            if x.iter().enumerate().any(|(i, at)| (at - x[0] - i as f64 * step).abs() > 0.2 * step)
            {
                return Err(Obstacle::Uneven(name));
            }
            let repeated = match Seam::of(fields, sigma, &shape, index) {
                Seam { smooth: false, .. } if !options.periodic => {
                    return Err(Obstacle::NotPeriodic(name));
                }
                Seam { repeated, .. } => repeated,
            };
            let periodic = Axis::uniform(0.0, step, x.len() - usize::from(repeated));
            space.push(
                periodic
                    .ok()
                    .filter(|axis| axis.points() > 1)
                    .ok_or(Obstacle::NotPeriodic(name))?,
            );
            repeated_end.push(repeated);
        }

        let missing = |variable: usize| Obstacle::Missing(names.variable_text(variable));
        let present = |values: &[f64], frame: usize| {
            values[frame..].iter().step_by(times.len()).any(|v| v.is_finite())
        };
        let firsts = fields.iter().enumerate().map(|(field, values)| {
            (0..times.len() - 1).find(|&frame| present(values, frame)).ok_or_else(|| missing(field))
        });
        let first =
            firsts.collect::<std::result::Result<Vec<_>, _>>()?.into_iter().max().unwrap_or(0);
        let inputs = (sigma.len()..).zip(inputs).map(|(variable, values)| {
            let used = form.inputs().iter().any(|jet| jet.variable == variable);
            if used {
                filled(values, times).ok_or_else(|| missing(variable))
            } else {
                Ok(Vec::new())
            }
        });
        Ok(Self {
            inputs: inputs.collect::<std::result::Result<_, _>>()?,
            points: offsets(
                shape.iter().zip(&space).map(|(&n, axis)| (n, (0..axis.points()).collect())),
            ),
            noise_ratio: fields
                .iter()
                .zip(sigma)
                .map(|(values, sigma)| sigma / spread(values.iter()).variance.sqrt())
                .fold(0.0, f64::max),
            names,
            form,
            values,
            times,
            first,
            space,
            repeated_end,
        })
    }

    /// The number of frames from the first on.
    pub fn frames(&self) -> usize {
        self.times.len() - self.first
    }

    /// One variable at one of the data's points, from the first frame on.
    pub fn line(&self, variable: usize, point: usize) -> &'a [f64] {
        &self.values[variable][point * self.times.len()..][self.first..self.times.len()]
    }

    /// The longest stretch of time over which a used input is unknown, if it is many steps long.
    pub fn longest_input_gap(&self) -> Option<[f64; 2]> {
        let times = &self.times[self.first..];
        let step = (times[times.len() - 1] - times[0]) / times.len() as f64;
        let gaps = self.form.inputs().iter().flat_map(|jet| {
            let is_known = |frame: &usize| {
                self.points.iter().any(|&point| self.line(jet.variable, point)[*frame].is_finite())
            };
            let known = (1..times.len() - 1).filter(is_known).chain([times.len() - 1]);
            known
                .scan(0, |last, frame| Some([times[std::mem::replace(last, frame)], times[frame]]))
                .max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
        });
        gaps.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
            .filter(|[from, to]| to - from > 10.0 * step)
    }

    /// An input between its samples.
    pub fn input(&self, jet: Jet, time: f64, out: &mut [f64]) {
        let times = self.times;
        let (nodes, weights) = stencil::between(times, time, jet.order as usize);
        let values = &self.inputs[jet.variable - self.form.last.len()];
        for (out, point) in out.iter_mut().zip(&self.points) {
            *out = values[point * times.len()..][nodes.clone()]
                .iter()
                .zip(&weights)
                .map(|(v, w)| v * w)
                .sum();
        }
    }

    /// Integrates from `start` over this many frames, on a grid `factor` times finer than the data's.
    pub fn run(
        &self,
        start: &[f64],
        frames: usize,
        factor: usize,
        progress: &dyn Progress,
    ) -> Result<Run> {
        let refine = |axis: &Axis| {
            Axis::uniform(0.0, axis.mean_step() / factor as f64, axis.points() * factor)
        };
        let space = self.space.iter().map(refine).collect::<Result<Vec<_>>>()?;
        let refiner =
            (factor > 1).then(|| RefCell::new(spatial::Refiner::new(&self.space, &space)));
        let transfer = |coarse: &[f64], fine: &mut [f64]| match &refiner {
            Some(refiner) => refiner.borrow_mut().apply(coarse, fine),
            None => fine.copy_from_slice(coarse),
        };
        let points: usize = space.iter().map(Axis::points).product();
        let mut fine_start = vec![0.0; points * self.form.states];
        start
            .chunks(self.points.len())
            .zip(fine_start.chunks_mut(points))
            .for_each(|(a, b)| transfer(a, b));
        let coarse = RefCell::new(vec![0.0; self.points.len()]);

        let sources = offsets(space.iter().zip(&self.repeated_end).map(|(axis, &repeated)| {
            (
                axis.points(),
                (0..axis.points()).step_by(factor).chain(repeated.then_some(0)).collect(),
            )
        }));
        let fields = vec![vec![f64::NAN; self.values[0].len()]; self.form.last.len()];
        let run = Run { fields, frames: 0, outcome: Outcome::default() };
        let mut collector = Collector { record: self, sources, progress, run };
        progress.begin("Predicting", frames as u64);
        let problem = Problem {
            form: self.form,
            space: &space,
            times: &self.times[self.first..][..frames],
            start: &fine_start,
            inputs: &|jet, time, out| {
                self.input(jet, time, &mut coarse.borrow_mut());
                transfer(&coarse.borrow(), out);
            },
            tolerance: if points == 1 { 1e-11 } else { 1e-7 },
            max_steps: if points == 1 { 2e7 } else { (3e8 / points as f64).clamp(2e4, 3e5) },
        };
        let mut outcome = problem.solve(&mut collector)?;
        // Short waves that are fainter than the noise are most likely what is left of it.
        outcome.unresolved.take_if(|unresolved| unresolved.share < 0.5 * self.noise_ratio);
        Ok(Run { outcome, ..collector.run })
    }
}

/// Each line with its holes bridged by straight lines, unless one has no value at all.
fn filled(values: &[f64], times: &[f64]) -> Option<Vec<f64>> {
    let mut filled = values.to_vec();
    for line in filled.chunks_mut(times.len()) {
        let known: Vec<_> = (0..line.len()).filter(|&i| line[i].is_finite()).collect();
        let (&first, &last) = known.first().zip(known.last())?;
        let ends = (line[first], line[last]);
        line[..first].fill(ends.0);
        line[last..].fill(ends.1);
        for &[a, b] in known.array_windows() {
            for i in a + 1..b {
                line[i] =
                    line[a] + (line[b] - line[a]) * (times[i] - times[a]) / (times[b] - times[a]);
            }
        }
    }
    Some(filled)
}

struct Collector<'a> {
    record: &'a Record<'a>,
    /// The integrator's point for each of the data's.
    sources: Vec<usize>,
    progress: &'a dyn Progress,
    run: Run,
}

impl Observer for Collector<'_> {
    fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()> {
        let frames = fields.chunks(fields.len() / self.run.fields.len());
        for (all, frame) in self.run.fields.iter_mut().zip(frames) {
            let places =
                all[self.record.first + index..].iter_mut().step_by(self.record.times.len());
            places.zip(&self.sources).for_each(|(place, &source)| *place = frame[source]);
        }
        self.run.frames += 1;
        self.progress.advance(1)
    }

    fn tick(&mut self) -> Result<()> {
        self.progress.advance(0)
    }
}
