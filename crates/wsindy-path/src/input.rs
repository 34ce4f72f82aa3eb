//! An input between its samples, and how well it is known there.

use std::ops::Range;

use wsindy_survey::{MINOR, levels};

use crate::{
    cubic::{Cubic, NEIGHBOURS},
    record::{Binned, Stretch},
};

/// Over an interval of this many samples, the three points of the mesh no longer show an input's integral.
const MANY: usize = 4;

/// An input on a mesh.
#[derive(Debug)]
pub(crate) struct Driver {
    /// Its value at each point.
    pub values: Vec<f64>,
    /// For each interval, the variance of its integral: what its noise and its steps leave unknown.
    pub variances: Vec<f64>,
}

impl Driver {
    /// At the `times` of a mesh's points, given the nodes of each stretch.
    pub fn new(
        (times, stretches): (&[f64], &[Range<usize>]),
        record: &Binned,
        variable: usize,
    ) -> Self {
        let all: Vec<_> =
            record.stretches.iter().map(|s| Stepping::new(record, s, variable)).collect();
        let mut values = vec![0.0; times.len()];
        let mut variances = vec![0.0; times.len().div_ceil(2)];
        for (stepping, nodes) in all.iter().zip(stretches) {
            for point in (2 * nodes.start).saturating_sub(1)..2 * nodes.end - 1 {
                values[point] = stepping.level(times[point]).at(times[point]);
            }
            for node in nodes.clone().skip(1) {
                let ([from, middle, to], h) =
                    ([2, 1, 0].map(|back| 2 * node - back), times[2 * node] - times[2 * node - 2]);
                let (known, ends) = (stepping.level(times[middle]), [times[from], times[to]]);
                variances[node] =
                    h * known.intensity(times[middle], record.noise[variable].variance);
                if let Ok(edge) =
                    stepping.edges.binary_search_by(|(end, _)| end.total_cmp(&ends[1]))
                {
                    // The moment may lie anywhere between two samples, or a minor part of that time off the later.
                    variances[node] =
                        ((values[to] - values[from]) * stepping.edges[edge].1).powi(2) / 12.0
                            * if record.is_held { MINOR * MINOR } else { 1.0 };
                    values[middle] = values[from];
                } else if let Some(mean) = known.mean(ends) {
                    values[middle] = (6.0 * mean - values[from] - values[to]) / 4.0;
                }
            }
        }

        Self { values, variances }
    }
}

/// An input in one stretch.
struct Stepping {
    /// Its samples between two steps.
    levels: Vec<Known>,
    /// The moment at which each step is complete, and the time between its samples.
    edges: Vec<(f64, f64)>,
}

impl Stepping {
    fn new(record: &Binned, stretch: &Stretch, variable: usize) -> Self {
        let (steps, t) =
            (stretch.steps.get(variable).map_or(&[][..], Vec::as_slice), &stretch.times);
        let known =
            |level: Range<usize>| Known::new(&t[level.clone()], &stretch.values[variable][level]);
        Self {
            levels: levels(steps, t.len()).map(known).collect(),
            edges: steps.iter().map(|&k| (record.edge(stretch, k)[1], t[k] - t[k - 1])).collect(),
        }
    }

    fn level(&self, time: f64) -> &Known {
        &self.levels[self.edges.partition_point(|(end, _)| *end <= time)]
    }
}

/// The samples of a variable that are not missing.
pub(crate) struct Known {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Known {
    fn new(times: &[f64], values: &[f64]) -> Self {
        let pairs = times.iter().zip(values);
        let (times, values) = pairs.filter(|(_, u)| u.is_finite()).map(|(t, u)| (*t, *u)).unzip();
        Self { times, values }
    }

    /// The value at a time. Before the first sample and after the last it is held.
    pub fn at(&self, time: f64) -> f64 {
        let (Some(&first), Some(&last)) = (self.times.first(), self.times.last()) else {
            return f64::NAN;
        };
        Cubic::new(&self.times, 0..self.times.len(), time.clamp(first, last)).of(&self.values)
    }

    /// The mean between two times, by Simpson's rule between the samples, if there are many.
    fn mean(&self, [from, to]: [f64; 2]) -> Option<f64> {
        let inner =
            self.times.partition_point(|&t| t <= from)..self.times.partition_point(|&t| t < to);
        let times =
            [&[from], self.times.get(inner).filter(|inner| inner.len() >= MANY)?, &[to]].concat();
        let integral = |t: &[f64]| {
            (t[1] - t[0]) * (self.at(t[0]) + 4.0 * self.at(t[0].midpoint(t[1])) + self.at(t[1]))
                / 6.0
        };
        Some(times.windows(2).map(integral).sum::<f64>() / (to - from))
    }

    /// How far a sample lies from the cubic through its neighbours.
    fn surprise(&self, sample: usize) -> f64 {
        let first = sample.saturating_sub(2).min(self.times.len().saturating_sub(NEIGHBOURS + 1));
        let others = (first..self.times.len()).filter(|&k| k != sample).take(NEIGHBOURS);
        let (times, values): (Vec<_>, Vec<_>) =
            others.map(|k| (self.times[k], self.values[k])).unzip();
        let expected = Cubic::new(&times, 0..times.len(), self.times[sample]).of(&values);
        (self.values[sample] - expected).abs()
    }

    /// The variance per unit of time of the integral, between the two samples around a time. Where
    /// both are surprising, the input has stepped at an unknown moment between them.
    fn intensity(&self, time: f64, noise: f64) -> f64 {
        if self.times.len() < 2 {
            return 0.0;
        }
        let after = self.times.partition_point(|&t| t < time).clamp(1, self.times.len() - 1);
        let error = self.surprise(after - 1).min(self.surprise(after));
        noise.max(error * error) * (self.times[after] - self.times[after - 1])
    }
}
