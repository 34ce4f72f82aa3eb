//! The delays of a record whose last inputs are delayed variables. Each is one more number of the law.

use faer::{Col, Mat};
use tracing::debug;
use wsindy_model::{Lag, Parameter, Result};
use wsindy_path::{Binned, Innovations, PathFit, covariance_of};
use wsindy_survey::{MINOR, ROUNDS, steps};

use crate::lags::Past;

#[derive(Clone)]
pub(crate) struct Delays<'a> {
    pub past: &'a Past<'a>,
    pub lags: Vec<Lag>,
    /// The name of each delay that is estimated. Lags of one name share their delay.
    pub names: Vec<Option<String>>,
    pub depth: Depth,
}

/// How far the search for a law with these delays goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// The library alone, on the whole record.
    Library,
    /// Shapes too.
    Shapes,
    /// Also the stretches in which a law holds, as for any ODE.
    Stretches,
}

impl Delays<'_> {
    /// The record with its last inputs at these delays. A delayed field has the field's noise.
    pub fn applied(&self, record: &Binned) -> Binned {
        let (mut stretches, first) =
            (record.stretches.clone(), record.noise.len() - self.lags.len());
        for (input, lag) in (first..).zip(&self.lags) {
            for stretch in &mut stretches {
                stretch.values[input] = stretch
                    .times
                    .iter()
                    .map(|time| self.past.at(stretch.trajectory, lag.variable, time - lag.delay))
                    .collect();
                stretch.steps[input] = steps(&stretch.values[input])
                    .filter(|_| !stretch.steps[input].is_empty())
                    .unwrap_or_default();
            }
        }
        let mut shifted = record.on(stretches);
        (first..)
            .zip(&self.lags)
            .for_each(|(input, lag)| shifted.noise[input] = record.noise[lag.variable]);
        shifted
    }

    /// The names of the delays that are estimated, each once.
    fn free(&self) -> Vec<&String> {
        let names = self
            .names
            .iter()
            .enumerate()
            .filter(|(place, name)| !self.names[..*place].contains(name));
        names.filter_map(|(_, name)| name.as_ref()).collect()
    }

    fn named<'s>(&'s self, name: &'s String) -> impl Iterator<Item = (usize, Lag)> {
        self.lags
            .iter()
            .copied()
            .enumerate()
            .filter(move |(place, _)| self.names[*place].as_ref() == Some(name))
    }

    /// The least-squares change of a law's unknowns and then of the delays, and their covariance.
    pub fn regression(&self, record: &Binned, fit: &PathFit) -> Option<(Col<f64>, Mat<f64>)> {
        let rows = Innovations::new(record, &fit.law, &fit.path, &fit.levels)?;
        let (mut columns, first) = (rows.columns.clone(), record.noise.len() - self.lags.len());
        for name in self.free() {
            let mut column = Col::zeros(columns.nrows());
            for (place, lag) in self.named(name) {
                let input = record.inputs.iter().position(|&input| input == first + place)?;
                column += rows.column_of_input(
                    input,
                    &fit.path.map(|stretch, time| {
                        self.past.slope(record.stretches[stretch].trajectory, lag, time)
                    }),
                );
            }
            columns = faer::concat![[columns, column.as_mat()]];
        }
        let covariance = covariance_of(&columns);
        Some((&covariance * (columns.transpose() * &rows.residual), covariance * fit.dispersion()))
    }

    /// The delays after a step towards their likeliest values, unless that is minor against their errors.
    pub fn moved(&self, record: &Binned, fit: &PathFit) -> Option<Self> {
        let (mut next, (change, covariance)) = (self.clone(), self.regression(record, fit)?);
        // Over one bin, a delayed variable is nearly linear in its delay.
        let reach = std::f64::consts::PI / record.highest_frequency();
        for (i, name) in (fit.law.values().len()..).zip(self.free()) {
            let error = covariance[(i, i)].sqrt();
            for (place, lag) in self
                .named(name)
                .filter(|(_, lag)| change[i].abs() > 2.0 * MINOR * error && error < lag.delay)
            {
                next.lags[place].delay += change[i].clamp(-reach.min(lag.delay / 2.0), reach);
            }
        }
        (next.lags != self.lags).then_some(next)
    }

    /// Moves the delays and fits again, until they come to rest. `refit` is given the new record, and gives its best fit.
    pub fn settle(
        &mut self,
        (record, fit): (&Binned, &PathFit),
        refit: &mut dyn FnMut(Binned) -> Result<Option<PathFit>>,
    ) -> Result<()> {
        let (mut record, mut fit) = (record.clone(), fit.clone());
        for _ in 0..2 * ROUNDS {
            let Some(next) = self.moved(&record, &fit) else { break };
            record = next.applied(&record);
            let Some(again) = refit(record.clone())? else { break };
            debug!(
                "Moving the delays to {:?}",
                Vec::from_iter(next.lags.iter().map(|lag| lag.delay))
            );
            (*self, fit) = (next, again);
        }
        Ok(())
    }

    /// The estimates of the delays, from the covariance of a [`regression`](Self::regression).
    pub fn parameters(&self, covariance: &Mat<f64>) -> Vec<Parameter> {
        let estimate = |(i, name): (usize, &String)| {
            let delay = self.named(name).next().map_or(f64::NAN, |(_, lag)| lag.delay);
            Parameter::new(
                name,
                delay,
                Some(covariance[(i, i)].sqrt()).filter(|error| *error < delay),
            )
        };
        (covariance.nrows() - self.free().len()..).zip(self.free()).map(estimate).collect()
    }
}
