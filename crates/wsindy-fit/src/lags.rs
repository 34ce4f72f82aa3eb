//! A record's variables at earlier times, which a law with delays takes as further inputs.

use ndarray::Array1;
use wsindy_model::{Axis, Dataset, Error, Lag, Result, Trajectory, significant};
use wsindy_sim::stencil;
use wsindy_survey::{LocalPolynomial, Surveyed, steps};

/// One variable of one run, without its missing samples.
struct Line {
    times: Vec<f64>,
    values: Vec<f64>,
    /// Whether it is an input that is level between steps.
    is_stepped: bool,
}

/// Each variable of each run of an ODE, with the fields smoothed.
pub struct Past<'a> {
    data: &'a Dataset,
    lines: Vec<Vec<Line>>,
}

impl<'a> Past<'a> {
    /// `surveyed` is of the same data.
    pub fn new(data: &'a Dataset, surveyed: &Surveyed) -> Result<Self> {
        if data.is_scattered() {
            return Err(Error::input(
                "a law with a delay needs data on a grid",
                "Give a grid, or leave the delay out",
            ));
        }
        if data.trajectories().iter().any(|run| run.arrays().is_none()) {
            return Err(Error::input(
                "a law with a delay needs its data in memory",
                "Raise --memory",
            ));
        }
        let mut lines: Vec<Vec<_>> = data.trajectories().iter().map(|_| Vec::new()).collect();
        for record in surveyed.records.iter() {
            let view = record.measured();
            let (times, smoother) = (
                view.samplings[0].coordinates(),
                LocalPolynomial::new(&view.samplings[0], surveyed.corners(record)[0], 0),
            );
            let line = |variable: usize| {
                let (given, is_field) =
                    (view.survey.lines(0, variable), variable < data.names().fields().len());
                let smooth = if is_field {
                    smoother.apply(0, given, &[given.len()], (0, 0))
                } else {
                    given.to_vec()
                };
                let (times, values) =
                    times.iter().zip(smooth).filter(|(_, u)| u.is_finite()).unzip();
                Line { times, values, is_stepped: !is_field && steps(given).is_some() }
            };
            lines[record.index] = (0..data.names().variables().len()).map(line).collect();
        }
        Ok(Self { data, lines })
    }

    /// A variable of a run at any time. Before its first sample it has that value.
    pub fn at(&self, run: usize, variable: usize, time: f64) -> f64 {
        let Some(Line { times, values, is_stepped }) =
            self.lines[run].get(variable).filter(|line| line.times.len() > 1)
        else {
            return f64::NAN;
        };
        let time = time.clamp(times[0], times[times.len() - 1]);
        let after = times.partition_point(|&t| t < time).max(1);
        // A straight line keeps the integral of a step that falls between two samples.
        let near = if *is_stepped { after - 1..after + 1 } else { 0..times.len() };
        let (nodes, weights) = stencil::between(&times[near.clone()], time, 0);
        values[near][nodes].iter().zip(weights).map(|(value, weight)| value * weight).sum()
    }

    /// How fast a delayed variable changes with its delay.
    pub(crate) fn slope(&self, run: usize, Lag { variable, delay }: Lag, time: f64) -> f64 {
        let half = self.data.trajectories()[run].axes()[0].mean_step() / 2.0;
        (self.at(run, variable, time - delay - half) - self.at(run, variable, time - delay + half))
            / (2.0 * half)
    }

    /// Refuses a delay that leaves too little of every run.
    pub fn check(&self, delay: f64) -> Result<()> {
        let longest = self
            .data
            .trajectories()
            .iter()
            .map(|run| run.axes()[0].mean_step() * (run.points() as f64 - 4.0))
            .fold(0.0, f64::max);
        (delay > 0.0 && delay < longest).then_some(()).ok_or_else(|| {
            let fault =
                if delay > 0.0 { "is as long as the record, or longer" } else { "is not above 0" };
            Error::input(
                format!("the delay {} {fault}", significant(delay, 4)),
                format!(
                    "Give one between 0 and {}, in the unit of the data's time",
                    significant(longest, 4)
                ),
            )
        })
    }

    /// The data without the first `skipped` of each run's time, and with an input of each of these `names`. Its `value`
    /// is given its place among them, the run and the time.
    pub fn extended(
        &self,
        names: Vec<String>,
        skipped: f64,
        value: &dyn Fn(usize, usize, f64) -> f64,
    ) -> Result<Dataset> {
        let mut runs = Vec::new();
        for (index, run) in self.data.trajectories().iter().enumerate() {
            let all = run.axes()[0].coordinates();
            // A run that is too short keeps its place, so that the others keep their numbers.
            let first = all.partition_point(|&time| time < all[0] + skipped).min(all.len() - 1);
            let own = run
                .arrays()
                .into_iter()
                .flatten()
                .map(|values| Array1::from_iter(values.iter().skip(first).copied()));
            let more = (0..names.len()).map(|place| {
                Array1::from_iter(all[first..].iter().map(|&time| value(place, index, time)))
            });
            let arrays = own.chain(more).map(Array1::into_dyn).collect();
            runs.push(
                Trajectory::new(vec![Axis::new(all[first..].to_vec())?], arrays)?
                    .with_constants(run.constants().to_vec()),
            );
        }
        Dataset::new(self.data.names().with_inputs(names)?, runs)
    }

    /// The same with an input for each of some `lags`, named as in [`Model::plain`](wsindy_model::Model::plain).
    pub fn with_lags(&self, lags: &[Lag], skipped: f64) -> Result<Dataset> {
        let names = self.data.names();
        lags.iter().try_for_each(|lag| self.check(lag.delay))?;
        let value = |place: usize, run: usize, time: f64| {
            self.at(run, lags[place].variable, time - lags[place].delay)
        };
        self.extended(
            lags.iter().map(|lag| lag.expression(names).text(names.into())).collect(),
            skipped,
            &value,
        )
    }
}
