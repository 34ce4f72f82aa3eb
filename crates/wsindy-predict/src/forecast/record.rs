//! One trajectory as an initial-value problem: its grid, its start and its inputs.
//!
//! Between samples an input is `Σ_i f(t_i) ℓ_i(t)`, with Lagrange's polynomials ℓ_i on the nearest
//! four times. A derivative takes more. An input that steps between levels is interpolated within each.

use std::cell::RefCell;

use wsindy_model::{
    Axis, Model, Names, Progress, Result,
    first_order::{FirstOrder, Jet},
};
use wsindy_sim::{
    integrate::{Boundary, Differences, Observer, Outcome, Problem, SWITCHING_TOLERANCE},
    stencil,
};

use wsindy_survey::steps;

use super::{
    Obstacle, PredictOptions, edges::Edges, gaps, periodic::Seam, spatial, spread::spread,
};

/// The most points of a grid with edges. The stencils take some 300 bytes for each.
const MOST_BOUNDED: usize = 1 << 20;

pub(super) struct Record<'a> {
    pub names: &'a Names,
    pub form: &'a FirstOrder,
    /// Each variable, with time fastest.
    pub values: &'a [&'a [f64]],
    pub times: &'a [f64],
    /// The frame that the prediction starts from.
    pub first: usize,
    /// The grid. If it is periodic, it leaves out a repeated end.
    pub space: Vec<Axis>,
    pub repeated_end: Vec<bool>,
    /// The boundary values, unless the grid is periodic.
    pub edges: Option<Edges>,
    /// The data's point for each of the grid's.
    pub points: Vec<usize>,
    /// The inputs with their holes filled.
    inputs: Vec<Vec<f64>>,
    /// The frames that follow a step of each input of an ODE, and whether it keeps its level until then.
    steps: Vec<Vec<usize>>,
    pub is_held: bool,
    /// The largest of the fields' noise levels over their standard deviations.
    noise_ratio: f64,
}

type Solve<'a> = &'a dyn Fn(&Problem, &mut dyn Observer) -> Result<Outcome>;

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
        model: &'a Model,
        form: &'a FirstOrder,
        axes: &'a [Axis],
        values: &'a [&'a [f64]],
        sigma: &[f64],
        options: &PredictOptions,
    ) -> std::result::Result<Self, Obstacle> {
        let names = &model.names;
        let (time, given) = axes.split_last().expect("there is a time axis");
        let (times, (fields, inputs)) = (time.coordinates(), values.split_at(sigma.len()));
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let periodic = match given.is_empty() || !options.bounded {
            true => periodic_grid((names, form), axes, fields, sigma, options.periodic),
            false => Err(Obstacle::NotPeriodic(names.axes()[0].escape_debug().to_string())),
        };
        let ((space, repeated_end), edges) = match periodic {
            Ok(grid) => (grid, None),
            Err(obstacle) if options.periodic => return Err(obstacle),
            Err(_) if form.is_implicit() => return Err(Obstacle::Implicit),
            Err(_) if !form.incompressible.is_empty() => return Err(Obstacle::Pressure),
            Err(_) if values[0].len() / times.len() > MOST_BOUNDED => {
                return Err(Obstacle::TooLarge);
            }
            Err(_) => {
                let form = FirstOrder::unnested(model).map_err(|error| {
                    Obstacle::Equations(format!("the data are not periodic, and {}", error.cause()))
                })?;
                let differences = Differences::new(&form, given).map_err(|axis| {
                    Obstacle::TooShort(names.axes()[axis].escape_debug().to_string())
                })?;
                let edges = Edges::new((names, form), differences, axes, fields, sigma)?;
                ((given.to_vec(), vec![false; given.len()]), Some(edges))
            }
        };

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
                gaps::filled(values, times).ok_or_else(|| missing(variable))
            } else {
                Ok(Vec::new())
            }
        });
        let inputs: Vec<_> = inputs.collect::<std::result::Result<_, _>>()?;
        let steps_of = |values: &Vec<f64>| {
            given.is_empty().then(|| steps(values)).flatten().unwrap_or_default()
        };
        Ok(Self {
            steps: inputs.iter().map(steps_of).collect(),
            is_held: model.settings.get("input_steps").is_none_or(|steps| steps == "held"),
            inputs,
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
            edges,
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
        gaps::widest(self.form.inputs().iter().filter_map(|jet| {
            gaps::longest(&self.times[self.first..], |frame| {
                self.points.iter().any(|&point| self.line(jet.variable, point)[frame].is_finite())
            })
        }))
    }

    /// The same for a field at a point of the boundary, where it is missing and not just unsampled.
    pub fn longest_boundary_gap(&self) -> Option<[f64; 2]> {
        let points = &self.edges.as_ref()?.points;
        let lines =
            (0..self.form.last.len()).flat_map(|f| points.iter().map(move |&p| self.line(f, p)));
        gaps::widest(lines.filter(|line| line.iter().any(|u| !u.is_finite())).filter_map(|line| {
            gaps::longest(&self.times[self.first..], |frame| line[frame].is_finite())
        }))
    }

    /// An input between its samples.
    pub fn input(&self, jet: Jet, time: f64, out: &mut [f64]) {
        let (times, input) = (self.times, jet.variable - self.form.last.len());
        let (values, steps) = (&self.inputs[input], &self.steps[input]);
        let moment =
            |k: usize| if self.is_held { times[k] } else { times[k - 1].midpoint(times[k]) };
        let after = steps.partition_point(|&k| moment(k) <= time);
        let (first, end) =
            (steps[..after].last().map_or(0, |&k| k), steps.get(after).map_or(times.len(), |&k| k));
        let (nodes, weights) = match &times[first..end] {
            [_] => (0..1, vec![f64::from(jet.order == 0)]),
            level if steps.is_empty() => stencil::between(level, time, jet.order as usize),
            level => stencil::between(
                level,
                time.clamp(level[0], level[level.len() - 1]),
                jet.order as usize,
            ),
        };
        for (out, point) in out.iter_mut().zip(&self.points) {
            *out = values[point * times.len() + first..][nodes.clone()]
                .iter()
                .zip(&weights)
                .map(|(v, w)| v * w)
                .sum();
        }
    }

    /// The integrator's relative tolerance.
    pub fn tolerance(&self) -> f64 {
        match self.space.is_empty() {
            true => 1e-11,
            false if self.form.has_switches() => SWITCHING_TOLERANCE,
            false => 1e-7,
        }
    }

    /// Integrates from `start` over this many frames, between the boundary values.
    pub fn run_within(
        &self,
        (edges, differences): (&Edges, &Differences),
        start: &[f64],
        frames: usize,
        progress: &dyn Progress,
    ) -> Result<Run> {
        let mut collector = Collector::new(self, self.points.clone(), frames, progress);
        let problem = Problem {
            form: &edges.form,
            space: &self.space,
            times: &self.times[self.first..][..frames],
            start,
            inputs: &|jet, time, out| self.input(jet, time, out),
            tolerance: self.tolerance(),
            // A step of one point takes about 0.1 µs, so this is a minute or two.
            max_steps: (1e9 / start.len() as f64).min(2e6),
        };
        let values = &|jet, time, out: &mut [f64]| edges.at(self.times, jet, time, out);
        let boundary = Boundary { differences, values, sizes: &edges.sizes };
        Ok(Run { outcome: problem.solve_within(&boundary, &mut collector)?, ..collector.run })
    }

    /// Integrates from `start` over this many frames. A periodic grid is made `factor` times finer.
    pub fn run(
        &self,
        start: &[f64],
        frames: usize,
        factor: usize,
        progress: &dyn Progress,
    ) -> Result<Run> {
        if let Some(edges) = &self.edges {
            return self.run_within((edges, &edges.differences), start, frames, progress);
        }
        self.run_by(&|problem, observer| problem.solve(observer), start, (frames, factor), progress)
    }

    /// The same with no boundary values, by some integrator.
    pub fn run_by(
        &self,
        solve: Solve,
        start: &[f64],
        (frames, factor): (usize, usize),
        progress: &dyn Progress,
    ) -> Result<Run> {
        let refine = |axis: &Axis| {
            let step = axis.mean_step() / factor as f64;
            Axis::uniform(axis.coordinates()[0], step, axis.points() * factor)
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
        let mut collector = Collector::new(self, sources, frames, progress);
        let problem = Problem {
            form: self.form,
            space: &space,
            times: &self.times[self.first..][..frames],
            start: &fine_start,
            inputs: &|jet, time, out| {
                self.input(jet, time, &mut coarse.borrow_mut());
                transfer(&coarse.borrow(), out);
            },
            tolerance: self.tolerance(),
            max_steps: if points == 1 { 2e7 } else { (3e8 / points as f64).clamp(2e4, 3e5) },
        };
        let mut outcome = solve(&problem, &mut collector)?;
        // Short waves that are fainter than the noise are most likely what is left of it.
        outcome.unresolved.take_if(|unresolved| unresolved.share < 0.5 * self.noise_ratio);
        Ok(Run { outcome, ..collector.run })
    }
}

/// The space axes without a repeated end, and whether each had one, if all are periodic.
fn periodic_grid(
    (names, form): (&Names, &FirstOrder),
    axes: &[Axis],
    fields: &[&[f64]],
    sigma: &[f64],
    is_forced: bool,
) -> std::result::Result<(Vec<Axis>, Vec<bool>), Obstacle> {
    let shape: Vec<_> = axes.iter().map(Axis::points).collect();
    let (mut space, mut repeated_end) = (Vec::new(), Vec::new());
    for (index, axis) in axes[..axes.len() - 1].iter().enumerate() {
        let (name, x, step) =
            (names.axes()[index].escape_debug().to_string(), axis.coordinates(), axis.mean_step());
        if x.iter().enumerate().any(|(i, at)| (at - x[0] - i as f64 * step).abs() > 0.2 * step) {
            return Err(Obstacle::Uneven(name));
        }
        let repeated = match Seam::of(fields, sigma, &shape, index) {
            Seam { smooth: false, .. } if !is_forced => {
                return Err(Obstacle::NotPeriodic(name));
            }
            Seam { repeated, .. } => repeated,
        };
        // An origin that no term needs would only cost the step some digits.
        let origin = if form.uses_coordinate(index) { x[0] } else { 0.0 };
        let periodic = Axis::uniform(origin, step, x.len() - usize::from(repeated));
        space.push(
            periodic.ok().filter(|axis| axis.points() > 1).ok_or(Obstacle::NotPeriodic(name))?,
        );
        repeated_end.push(repeated);
    }

    Ok((space, repeated_end))
}

struct Collector<'a> {
    record: &'a Record<'a>,
    /// The integrator's point for each of the data's.
    sources: Vec<usize>,
    progress: &'a dyn Progress,
    run: Run,
}

impl<'a> Collector<'a> {
    fn new(
        record: &'a Record,
        sources: Vec<usize>,
        frames: usize,
        progress: &'a dyn Progress,
    ) -> Self {
        progress.begin("Predicting", frames as u64);
        let fields = vec![vec![f64::NAN; record.values[0].len()]; record.form.last.len()];
        Self {
            record,
            sources,
            progress,
            run: Run { fields, frames: 0, outcome: Outcome::default() },
        }
    }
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
