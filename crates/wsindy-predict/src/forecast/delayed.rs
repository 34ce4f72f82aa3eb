//! A law with delays: the data give its past over the longest delay, and from there on it feeds on its own solution.

use ndarray::Array1;
use wsindy_fit::Past;
use wsindy_model::{Dataset, Progress, Result, Trajectory, first_order::Jet};
use wsindy_sim::integrate::{Integrator, Problem, Surroundings};

use super::record::{Record, Run};

/// What a solution needs beside the model's plain form.
pub(crate) struct Delayed<'a> {
    pub integrator: Integrator,
    pub past: Past<'a>,
}

impl Delayed<'_> {
    /// The solution of one trajectory, whose record has the delayed variables as inputs.
    pub(super) fn run(
        &self,
        (index, record): (usize, &Record),
        start: &[f64],
        progress: &dyn Progress,
    ) -> Result<Run> {
        let inputs = |jet: Jet, time: f64, out: &mut [f64]| match time >= record.times[0]
            && record.form.inputs().contains(&jet)
        {
            true => record.input(jet, time, out),
            false => out[0] = self.past.at(index, jet.variable, time),
        };
        let around =
            Surroundings { past: &|field, time| self.past.at(index, field, time), key: &[] };
        record.run_by(
            &|problem, observer| {
                self.integrator.solve(&Problem { inputs: &inputs, ..*problem }, around, observer)
            },
            start,
            (record.frames(), 1),
            progress,
        )
    }
}

/// The fields of a `solution` that starts later, on the times of the `data` and with their inputs.
pub(crate) fn padded(solution: &Dataset, data: &Dataset) -> Result<Dataset> {
    let fields = data.names().fields().len();
    let run = |(own, given): (&Trajectory, &Trajectory)| {
        let (before, solved, measured) =
            (given.points() - own.points(), own.whole()?, given.whole()?);
        let late = solved[..fields].iter().map(|values| {
            Array1::from_iter(std::iter::repeat_n(f64::NAN, before).chain(values.iter().copied()))
                .into_dyn()
        });
        Trajectory::new(
            given.axes().to_vec(),
            late.chain(measured[fields..].iter().map(|a| a.to_owned())).collect(),
        )
    };
    Dataset::new(
        data.names().clone(),
        solution.trajectories().iter().zip(data.trajectories()).map(run).collect::<Result<_>>()?,
    )
}
