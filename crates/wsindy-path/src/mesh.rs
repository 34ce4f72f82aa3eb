//! The times at which a path is known: a node at each bin, more wherever the solution needs them,
//! and the middle of each interval. Node k is point 2k.
//!
//! Under process noise, the two points of an interval are instead two states that its middle may have, as the samples
//! before it tell: their mean, and one standard deviation to either side. A term's mean over the two is then what the past
//! expects of it, which is right for cubics.

use std::ops::Range;

use wsindy_model::Kind;

use crate::{
    cubic::{Cubic, NEIGHBOURS},
    input::Driver,
    record::{Bin, Binned, Stretch},
};

/// The third and fourth derivatives in the middle of an interval, from the five nearest points.
#[derive(Debug, Default)]
pub(crate) struct Stencil {
    first: usize,
    /// The weights, in units of the interval's length.
    weights: [[f64; 5]; 2],
}

impl Stencil {
    /// For the interval of length h that ends at a node. It gives 0 if the stretch has too few points.
    fn new(times: &[f64], points: Range<usize>, node: usize, h: f64) -> Self {
        if h == 0.0 || points.len() < 5 {
            return Self::default();
        }
        let first = (2 * node).saturating_sub(3).clamp(points.start, points.end - 5);
        let t: [f64; 5] = std::array::from_fn(|i| (times[first + i] - times[2 * node - 1]) / h);
        let leading =
            t.map(|a| t.iter().filter(|&&b| b != a).map(|b| a - b).product::<f64>().recip());
        let sum: f64 = t.iter().sum();
        Self {
            first,
            weights: [
                std::array::from_fn(|i| 6.0 * leading[i] * (t[i] - sum)),
                leading.map(|w| 24.0 * w),
            ],
        }
    }

    /// `h³ f'''` and `h⁴ f''''`.
    #[inline(always)]
    pub fn of(&self, f: &[f64]) -> [f64; 2] {
        let Some(f) = f.get(self.first..self.first + 5) else { return [0.0; 2] };
        let sum = |w: &[f64; 5]| {
            w[1] * (f[1] - f[0])
                + w[2] * (f[2] - f[0])
                + w[3] * (f[3] - f[0])
                + w[4] * (f[4] - f[0])
        };
        [sum(&self.weights[0]), sum(&self.weights[1])]
    }
}

#[derive(Debug)]
pub(crate) struct Mesh {
    pub kind: Kind,
    /// The time of each point. Between two stretches lies a point that nothing uses.
    pub times: Vec<f64>,
    /// The time at which a right side is taken at each point, if that is another.
    pub clock: Vec<f64>,
    /// The nodes of each stretch.
    pub stretches: Vec<Range<usize>>,
    /// The length of the interval that ends at each node; 0 where a stretch starts, and else 1 for a map.
    pub steps: Vec<f64>,
    /// The rows that each node holds.
    pub rows: Vec<Range<usize>>,
    /// For the interval that ends at each node.
    pub stencils: Vec<Stencil>,
    pub inputs: Vec<Driver>,
    /// The points at which the path may have a corner, since an input steps. No interpolation spans one.
    corners: Vec<usize>,
    /// The path's mean over each row's samples is a weighted sum of points. These are the ends of
    /// the rows' lists, and the lists.
    ends: Vec<usize>,
    weights: Vec<(usize, f64)>,
}

/// A node's time, and its rows.
type Node = (f64, Range<usize>);

impl Mesh {
    /// The coarsest mesh: the bins, the steps of the inputs, and the ends of each stretch.
    pub fn new(record: &Binned) -> Self {
        let of_stretch = |bins: &[Bin]| {
            let stretch @ Stretch { times, .. } = &record.stretches[bins[0].stretch];
            let mut nodes: Vec<_> = bins.iter().map(|bin| (bin.time, bin.rows.clone())).collect();
            nodes.insert(0, (times[0], 0..0));
            nodes.push((times[times.len() - 1], 0..0));
            let edges = stretch.all_steps().into_iter().flat_map(|k| record.edge(stretch, k));
            nodes.extend(edges.map(|time| (time, 0..0)));
            nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
            nodes.dedup_by(|later, node| {
                let is_same = later.0 == node.0;
                if is_same && node.1.is_empty() {
                    node.1 = later.1.clone();
                }
                is_same
            });
            nodes
        };
        let bins = record.bins.chunk_by(|a, b| a.stretch == b.stretch);
        Self::of_nodes(record, bins.map(of_stretch).collect())
    }

    /// The mesh with the interval that ends at each node cut into so many `pieces`.
    pub fn refined(&self, record: &Binned, pieces: &[usize]) -> Self {
        let up_to = |k: usize| {
            let before = move |i| self.times[2 * k] - self.steps[k] * i as f64 / pieces[k] as f64;
            let inner = (1..pieces[k]).rev().map(move |i| (before(i), 0..0));
            inner.chain([(self.times[2 * k], self.rows[k].clone())])
        };
        let nodes = self.stretches.iter().map(|nodes| nodes.clone().flat_map(up_to).collect());
        Self::of_nodes(record, nodes.collect())
    }

    fn of_nodes(record: &Binned, stretches: Vec<Vec<Node>>) -> Self {
        let (times, steps, rows, stencils, inputs, corners, ends, weights) = Default::default();
        let mut this = Self {
            kind: record.kind,
            clock: Vec::new(),
            times,
            stretches: Vec::new(),
            steps,
            rows,
            stencils,
            inputs,
            corners,
            ends,
            weights,
        };
        for nodes in stretches {
            this.stretches.push(this.rows.len()..this.rows.len() + nodes.len());
            let mut before = nodes[0].0;
            for (time, rows) in nodes {
                this.times.extend((!this.rows.is_empty()).then(|| before.midpoint(time)));
                this.times.push(time);
                this.steps.push(if record.kind == Kind::Map {
                    f64::from(time > before)
                } else {
                    time - before
                });
                this.rows.push(rows);
                before = time;
            }
        }
        for (stretch, given) in record.stretches.iter().enumerate() {
            let points = this.points(stretch);
            let edges = given.all_steps().into_iter().flat_map(|k| record.edge(given, k));
            this.corners.extend(edges.map(|time| {
                points.start + this.times[points.clone()].partition_point(|&t| t < time)
            }));
        }
        for (stretch, nodes) in this.stretches.clone().into_iter().enumerate() {
            for node in nodes {
                if record.kind == Kind::Ode {
                    let smooth = this.smooth(stretch, this.times[2 * node]);
                    this.stencils.push(Stencil::new(&this.times, smooth, node, this.steps[node]));
                }
                this.rows[node].clone().for_each(|row| this.add_mean(record, (stretch, node), row));
            }
        }
        this.inputs = record
            .inputs
            .iter()
            .map(|&input| Driver::new((&this.times, &this.stretches), record, input))
            .collect();
        if record.kind == Kind::Sde {
            this.clock.clone_from(&this.times);
            for values in
                this.inputs.iter_mut().map(|input| &mut input.values).chain([&mut this.clock])
            {
                this.steps
                    .iter()
                    .enumerate()
                    .filter(|(_, h)| **h > 0.0)
                    .for_each(|(k, _)| values[2 * k] = values[2 * k - 1]);
            }
        }
        this
    }

    /// `∫w` and `∫(t_m − t) w` of a force over the interval of length h that ends at a node. A map's force acts once.
    #[inline(always)]
    pub fn integrals(&self, force: &[f64], node: usize, h: f64) -> [f64; 2] {
        let w = &force[2 * node - 2..=2 * node];
        match self.kind {
            Kind::Ode => [h / 6.0 * (w[0] + 4.0 * w[1] + w[2]), h * h / 12.0 * (w[0] - w[2])],
            Kind::Map => [w[0], 0.0],
            Kind::Sde => [h * (w[1] + w[2]) / 2.0, 0.0],
        }
    }

    /// The value that a state's change at a node is counted from.
    #[inline(always)]
    pub fn reference(&self, values: &[f64], node: usize) -> f64 {
        if self.kind == Kind::Sde && self.steps[node] > 0.0 {
            (values[2 * node - 1] + values[2 * node]) / 2.0
        } else {
            values[2 * node]
        }
    }

    fn add_mean(&mut self, record: &Binned, (stretch, node): (usize, usize), row: usize) {
        let start = self.weights.len();
        for &(time, share) in &record.observations[row].quadrature {
            if self.kind == Kind::Sde && self.steps[node] > 0.0 {
                self.weights.extend([(2 * node - 1, share / 2.0), (2 * node, share / 2.0)]);
                continue;
            }
            if time == self.times[2 * node] {
                self.weights.push((2 * node, share));
                continue;
            }
            let Cubic { first, weights } = self.cubic(stretch, time);
            for (point, weight) in (first..).zip(weights).filter(|(_, weight)| *weight != 0.0) {
                match self.weights[start..].iter_mut().find(|(other, _)| *other == point) {
                    Some((_, sum)) => *sum += share * weight,
                    None => self.weights.push((point, share * weight)),
                }
            }
        }
        self.ends.push(self.weights.len());
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.rows.len()
    }

    /// The points of a stretch.
    pub fn points(&self, stretch: usize) -> Range<usize> {
        2 * self.stretches[stretch].start..2 * self.stretches[stretch].end - 1
    }

    /// Those between the corners around a time. At a corner they are the ones before it.
    fn smooth(&self, stretch: usize, time: f64) -> Range<usize> {
        let points = self.points(stretch);
        let own = &self.corners[self.corners.partition_point(|&c| c < points.start)
            ..self.corners.partition_point(|&c| c < points.end)];
        let after = own.partition_point(|&corner| self.times[corner] < time);
        own[..after].last().map_or(points.start, |&corner| corner)
            ..own.get(after).map_or(points.end, |corner| corner + 1)
    }

    /// The interpolation at a time of a stretch.
    pub fn cubic(&self, stretch: usize, time: f64) -> Cubic {
        Cubic::new(&self.times, self.smooth(stretch, time), time)
    }

    /// The same interpolation of some `values`, for rising times. Each cubic is put in Newton's form once, since
    /// a dense record has thousands of samples between two points.
    pub fn curve<'a>(&'a self, stretch: usize, values: &'a [f64]) -> impl FnMut(f64) -> f64 + 'a {
        let (mut until, mut nodes, mut differences) =
            (f64::NEG_INFINITY, [0.0; NEIGHBOURS], [0.0; NEIGHBOURS]);
        move |time| {
            if time > until {
                let points = self.smooth(stretch, time);
                let (first, count) =
                    (self.cubic(stretch, time).first, NEIGHBOURS.min(points.len()));
                differences = [0.0; NEIGHBOURS];
                until = self.times[first..points.end]
                    .iter()
                    .copied()
                    .find(|&t| t >= time)
                    .unwrap_or(f64::INFINITY);
                nodes[..count].copy_from_slice(&self.times[first..first + count]);
                differences[..count].copy_from_slice(&values[first..first + count]);
                for (order, i) in
                    (1..count).flat_map(|order| (order..count).rev().map(move |i| (order, i)))
                {
                    differences[i] =
                        (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order]);
                }
            }
            (0..NEIGHBOURS).rev().fold(0.0, |sum, i| sum * (time - nodes[i]) + differences[i])
        }
    }

    /// A function at each point, given the stretch and the time.
    pub fn map<T>(&self, f: impl Fn(usize, f64) -> T) -> Vec<T> {
        let stretch = |point: usize| self.stretches.partition_point(|s| s.end <= point.div_ceil(2));
        self.times.iter().enumerate().map(|(point, &time)| f(stretch(point), time)).collect()
    }

    /// The mean of some values at the points over the samples of a row.
    pub fn mean(&self, row: usize, values: &[f64]) -> f64 {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.weights[start..self.ends[row]].iter().map(|&(point, w)| w * values[point]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::NoiseLevel;

    #[test]
    fn a_curve_is_the_plain_interpolation() {
        for samples in [2, 3, 700] {
            let times: Vec<_> = (0..samples).map(|k| 0.01 * f64::from(k).powf(1.1)).collect();
            let values = vec![times.iter().map(|t| t.sin()).collect()];
            let stretch = Stretch {
                trajectory: 0,
                times: times.clone(),
                values,
                variances: vec![Vec::new()],
                steps: Vec::new(),
                bandwidth: 0.1,
            };
            let noise = vec![NoiseLevel { variance: 1.0, limits: [1.0; 2] }];
            let mesh = Mesh::new(&Binned::new(vec![stretch], vec![0], Vec::new(), noise));
            let values = mesh.map(|_, time| (3.0 * time).cos());
            let mut curve = mesh.curve(0, &values);
            for time in times {
                assert!((curve(time) - mesh.cubic(0, time).of(&values)).abs() < 1e-12, "at {time}");
            }
        }
    }
}
