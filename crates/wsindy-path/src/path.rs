//! Each state at each point of a mesh.

use std::sync::Arc;

use wsindy_model::Kind;

use crate::{
    input::Known,
    mesh::Mesh,
    record::{Binned, Stretch},
};

/// An interval is cut into at most so many pieces at once, since its error is known only roughly.
const MOST_PIECES: usize = 4;
/// A mesh has at most this many nodes for each bin, and some more. That resolves a relaxation
/// oscillator at six samples a cycle; a law that needs more is close to singular.
const MOST_NODES_A_BIN: usize = 8;
const SPARE_NODES: usize = 400;

/// The fields and their lower time derivatives, over all stretches of a record.
#[derive(Clone, Debug)]
pub struct Path {
    pub(crate) mesh: Arc<Mesh>,
    /// By field, by the order of the derivative, and by point.
    pub(crate) states: Vec<Vec<Vec<f64>>>,
}

/// How far some samples lie from a path.
pub struct Distances {
    /// The number of samples.
    pub count: usize,
    /// The mean of their squared distances.
    pub mean_square: f64,
    /// The same if all were as noisy as a typical sample.
    pub standardised: f64,
}

impl Path {
    /// The path through the bins' means.
    pub fn through(record: &Binned) -> Self {
        let mesh = Mesh::new(record);
        let of_field = |field: usize| {
            let bins = record.bins.chunk_by(|a, b| a.stretch == b.stretch);
            let means = bins.map(|bins| record.means(bins, field));
            let known: Vec<_> = means.map(|(times, values)| Known { times, values }).collect();
            let spare = known.iter().find_map(|known| known.values.first()).copied().unwrap_or(0.0);
            let at = |stretch: usize, time| Some(known[stretch].at(time)).filter(|u| u.is_finite());
            let earlier = |stretch: usize, time: f64| {
                let Known { times, values } = &known[stretch];
                values.get(times.partition_point(|&other| other < time).saturating_sub(1)).copied()
            };
            // Only an ODE's path runs smoothly between the samples.
            vec![mesh.map(|stretch, time| {
                match record.kind {
                    Kind::Ode => at(stretch, time),
                    Kind::Map => earlier(stretch, time.next_up()),
                    Kind::Sde => earlier(stretch, time),
                }
                .unwrap_or(spare)
            })]
        };
        Self { states: (0..record.fields.len()).map(of_field).collect(), mesh: Arc::new(mesh) }
    }

    /// The same with each field's derivatives below these orders. New ones are differences, or 0 where the path is rough.
    pub fn with_orders(&self, orders: &[u32]) -> Self {
        let mut this = self.clone();
        for (states, &order) in this.states.iter_mut().zip(orders) {
            states.truncate(order as usize);
            while states.len() < order as usize {
                let last = &states[states.len() - 1];
                states.push(if self.mesh.kind == Kind::Ode {
                    self.differences(last)
                } else {
                    vec![0.0; last.len()]
                });
            }
        }
        this
    }

    fn differences(&self, values: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; values.len()];
        for points in (0..self.mesh.stretches.len()).map(|stretch| self.mesh.points(stretch)) {
            for point in points.clone() {
                let [a, b] =
                    [point.saturating_sub(2).max(points.start), (point + 2).min(points.end - 1)];
                slopes[point] = (values[b] - values[a]) / (self.mesh.times[b] - self.mesh.times[a]);
            }
            // The point between two stretches must lie in every term's domain too.
            slopes[points.start.saturating_sub(1)] = slopes[points.start];
        }
        slopes
    }

    /// The same values in new company: each state is shifted in time by its own
    /// amount. Two formulas that agree on this are one function over the data's range, and not only along
    /// the path.
    pub fn scrambled(&self) -> Self {
        let mut this = self.clone();
        for (i, state) in this.states.iter_mut().flatten().enumerate().skip(1) {
            let turn = (i as f64 * std::f64::consts::GOLDEN_RATIO).fract() * state.len() as f64;
            state.rotate_left(turn as usize);
        }
        this
    }

    /// The time of each point.
    pub fn times(&self) -> &[f64] {
        if self.mesh.clock.is_empty() { &self.mesh.times } else { &self.mesh.clock }
    }

    /// A field's derivative of some order at each point, if that is a state.
    pub fn state(&self, field: usize, order: u32) -> Option<&[f64]> {
        self.states[field].get(order as usize).map(Vec::as_slice)
    }

    /// An input at each point, by its place among the record's inputs.
    pub fn input(&self, input: usize) -> &[f64] {
        &self.mesh.inputs[input].values
    }

    /// A function of the stretch and the time, at each point.
    pub fn map(&self, f: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        self.mesh.map(f)
    }

    /// Under process noise, the two states that the earlier samples expect in the middle of the interval that ends at a
    /// sample of a stretch.
    pub fn expected(&self, stretch: usize, sample: usize) -> [Vec<f64>; 2] {
        let node = self.mesh.stretches[stretch].start + sample;
        [2 * node - 1, 2 * node]
            .map(|point| self.states.iter().flatten().map(|values| values[point]).collect())
    }

    /// Each state at a time of a stretch, field by field.
    pub fn at(&self, stretch: usize, time: f64) -> Vec<f64> {
        let cubic = self.mesh.cubic(stretch, time);
        self.states.iter().flatten().map(|values| cubic.of(values)).collect()
    }

    /// For each stretch, how far the fields have moved by each of its samples, in spreads.
    pub fn movement(&self, record: &Binned) -> Vec<Vec<f64>> {
        let of_stretch = |(s, stretch): (usize, &Stretch)| {
            let mut totals = vec![0.0; stretch.times.len()];
            for (states, spread) in self.states.iter().zip(&record.spreads) {
                let mut curve = self.mesh.curve(s, &states[0]);
                let (mut before, mut sum) = (curve(stretch.times[0]), 0.0);
                for (total, &time) in totals.iter_mut().zip(&stretch.times) {
                    let now = curve(time);
                    sum += (now - std::mem::replace(&mut before, now)).abs() / spread;
                    *total += sum;
                }
            }
            totals
        };
        record.stretches.iter().enumerate().map(of_stretch).collect()
    }

    /// The samples of a field less the path.
    pub fn residuals(&self, record: &Binned, field: usize) -> Distances {
        let (variable, mut count, mut squares, mut standardised) =
            (record.fields[field], 0, 0.0, 0.0);
        for (s, stretch) in record.stretches.iter().enumerate() {
            let mut curve = self.mesh.curve(s, &self.states[field][0]);
            for (k, value) in
                stretch.values[variable].iter().enumerate().filter(|(_, u)| u.is_finite())
            {
                let square = (value - curve(stretch.times[k])).powi(2);
                count += 1;
                squares += square;
                standardised += square / stretch.variance(variable, k);
            }
        }
        Distances {
            count,
            mean_square: squares / count as f64,
            standardised: standardised / count as f64,
        }
    }

    /// The path on a finer mesh, if some interval errs by more than its `tolerance`, which is given
    /// the field, the order and the interval's length.
    ///
    /// The cubic of an interval of length h errs by `h⁴ |x''''| / 384`.
    pub(crate) fn refined(
        &self,
        record: &Binned,
        tolerance: impl Fn(usize, usize, f64) -> f64,
    ) -> Option<Self> {
        let mesh = &*self.mesh;
        let mut excess = vec![0.0_f64; mesh.nodes()];
        for (field, states) in self.states.iter().enumerate() {
            for (order, x) in states.iter().enumerate() {
                for (k, &h) in mesh.steps.iter().enumerate().filter(|(_, h)| **h > 0.0) {
                    let error = mesh.stencils[k].of(x)[1].abs() / 384.0;
                    excess[k] = excess[k].max(error / tolerance(field, order, h));
                }
            }
        }
        // One that is cut aims well under the tolerance, so that it is seldom cut again.
        let pieces = |&excess: &f64| match excess > 1.0 {
            true => ((4.0 * excess).sqrt().sqrt().ceil() as usize).min(MOST_PIECES),
            false => 1,
        };
        let pieces: Vec<_> = excess.iter().map(pieces).collect();
        let nodes: usize = pieces.iter().sum();
        let most = MOST_NODES_A_BIN * record.bins.len() + SPARE_NODES;
        (nodes > mesh.nodes() && mesh.nodes() < most)
            .then(|| self.on(mesh.refined(record, &pieces)))
    }

    fn on(&self, mesh: Mesh) -> Self {
        let cubics = mesh.map(|stretch, time| self.mesh.cubic(stretch, time));
        let moved = |values: &Vec<f64>| cubics.iter().map(|cubic| cubic.of(values)).collect();
        let states = self.states.iter().map(|states| states.iter().map(moved).collect());
        Self { states: states.collect(), mesh: Arc::new(mesh) }
    }
}
