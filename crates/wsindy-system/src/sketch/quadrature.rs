//! The weak derivatives along one axis, from every few samples.
//!
//! The samples between those nodes are interpolated, and the interpolation is folded into the
//! test functions' weights. With every sample a node, the sums are the weak system's own.

use std::{collections::VecDeque, ops::Range};

use wsindy_model::lagrange;
use wsindy_survey::Sampling;
use wsindy_weak::Stencils;

/// The nodes of one interpolation. At five nodes a cycle, it keeps a wave to 1%.
const NEIGHBOURS: usize = 6;

/// Some queries of an axis, as sums over its nodes.
pub(super) struct Quadrature {
    /// The samples that the sums need, rising.
    pub nodes: Vec<usize>,
    /// Each query's first node, and its weights for each order.
    rows: Vec<(usize, Vec<Vec<f64>>)>,
}

impl Quadrature {
    pub fn new(sampling: &Sampling, stencils: &Stencils, queries: &[usize], stride: usize) -> Self {
        let (x, stretches) = (sampling.coordinates(), sampling.unbroken());
        let mut all = Vec::new();
        let mut of_stretch = Vec::new();
        for stretch in &stretches {
            let (first, steps) = (all.len(), stretch.len() - 1);
            let gaps = steps.div_ceil(stride).max(steps.min(NEIGHBOURS - 1));
            all.extend((0..=gaps).map(|i| stretch.start + i * steps / gaps.max(1)));
            of_stretch.push(first..all.len());
        }
        let at: Vec<_> = all.iter().map(|&sample| x[sample]).collect();
        let around = |sample: usize| -> Range<usize> {
            let after = all.partition_point(|&node| node < sample);
            if all[after] == sample {
                return after..after + 1;
            }
            let own = &of_stretch[stretches.partition_point(|stretch| stretch.end <= sample)];
            let start = after.saturating_sub(NEIGHBOURS / 2).clamp(own.start, own.end - NEIGHBOURS);
            start..start + NEIGHBOURS
        };
        let interpolation = |sample: usize| {
            let reach = around(sample);
            let share = |node: usize| lagrange::weight(&at[reach.clone()], node, x[sample]);
            (sample, reach.clone(), (0..reach.len()).map(share).collect::<Vec<_>>())
        };
        // Windows overlap, so those of the last one's samples are kept.
        let mut under: VecDeque<(usize, Range<usize>, Vec<f64>)> = VecDeque::new();
        let row = |&query: &usize| {
            let span = stencils.span(query);
            under.drain(..under.partition_point(|(sample, ..)| *sample < span.start));
            under.extend((span.start + under.len()..span.end).map(interpolation));
            let first = under.iter().map(|(_, reach, _)| reach.start).min().unwrap_or(0);
            let end = under.iter().map(|(_, reach, _)| reach.end).max().unwrap_or(0);
            let mut weights = vec![vec![0.0; end - first]; stencils.orders()];
            for (order, weights) in weights.iter_mut().enumerate() {
                for ((_, reach, shares), weight) in under.iter().zip(stencils.weights(order, query))
                {
                    let nodes = weights[reach.start - first..].iter_mut();
                    nodes.zip(shares).for_each(|(sum, share)| *sum += share * weight);
                }
            }
            (first, weights)
        };
        let mut rows: Vec<_> = queries.iter().map(row).collect();

        let mut is_used = vec![false; all.len()];
        rows.iter().for_each(|(first, weights)| is_used[*first..][..weights[0].len()].fill(true));
        let nodes: Vec<_> =
            all.iter().zip(is_used).filter(|(_, is)| *is).map(|(&n, _)| n).collect();
        rows.iter_mut().for_each(|(first, _)| *first = nodes.partition_point(|&n| n < all[*first]));
        Self { nodes, rows }
    }

    /// For smooth functions on an even axis, where the trapezoid rule holds on the nodes as well.
    pub fn of_smooth(stencils: &Stencils, queries: &[usize], stride: usize) -> Self {
        let row = |&query: &usize| {
            let span = stencils.span(query);
            let first = span.start.div_ceil(stride);
            let of_order = |order: usize| {
                let all = stencils.weights(order, query).iter().take(span.len());
                let at_nodes = all.skip(first * stride - span.start).step_by(stride);
                at_nodes.map(|weight| weight * stride as f64).collect()
            };
            (first, (0..stencils.orders()).map(of_order).collect())
        };
        let nodes = (0..stencils.points()).step_by(stride).collect();
        Self { nodes, rows: queries.iter().map(row).collect() }
    }

    pub fn queries(&self) -> usize {
        self.rows.len()
    }

    /// The highest derivative order that it gives.
    pub fn top(&self) -> u32 {
        self.rows[0].1.len() as u32 - 1
    }

    /// Sums a row-major array along this axis, after which come axes of `inner` points in all.
    pub fn apply(&self, order: u32, values: &[f64], inner: usize) -> Vec<f64> {
        let mut out = Vec::with_capacity(values.len() / self.nodes.len() * self.rows.len());
        for block in values.chunks_exact(self.nodes.len() * inner) {
            for (first, weights) in &self.rows {
                let (weights, under) = (&weights[order as usize], &block[first * inner..]);
                if inner == 1 {
                    out.push(dot(weights, &under[..weights.len()]));
                    continue;
                }
                let start = out.len();
                out.resize(start + inner, 0.0);
                for (weight, slice) in weights.iter().zip(under.chunks_exact(inner)) {
                    out[start..].iter_mut().zip(slice).for_each(|(sum, v)| *sum += weight * v);
                }
            }
        }
        out
    }
}

/// In four sums, which need not wait for each other. The slices are too short for a library's set-up.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[cfg(test)]
mod tests {
    use wsindy_model::Axis;
    use wsindy_weak::{Rule, TestFunction, Windows};

    use super::*;

    fn windows() -> Windows {
        Windows {
            test_function: TestFunction::Polynomial,
            power: 10,
            half_width: 120,
            queries: 9,
            longest_gap: 4.0,
            may_snap: false,
            splines: None,
        }
    }

    #[test]
    fn a_smooth_function_on_an_even_axis_needs_no_interpolation() {
        let sampling = Sampling::new(&Axis::uniform(0.0, 0.01, 900).unwrap());
        let stencils = windows().stencils(&sampling, 2, 1.0, Rule::Best);
        let sums = |quadrature: Quadrature| {
            let wave = quadrature.nodes.iter().map(|&i| (0.03 * i as f64).sin());
            quadrature.apply(2, &Vec::from_iter(wave), 1)
        };
        let plain = sums(Quadrature::new(&sampling, &stencils, &[0, 3, 8], 1));
        for stride in [1, 7, 10] {
            let thinned = sums(Quadrature::of_smooth(&stencils, &[0, 3, 8], stride));
            assert!(
                thinned.iter().zip(&plain).all(|(a, b)| (a / b - 1.0).abs() < 1e-5),
                "{stride}"
            );
        }
    }

    #[test]
    fn thinned_sums_converge_to_those_over_every_sample() {
        let x: Vec<_> =
            (0..900).map(|i| 0.01 * (f64::from(i) + 0.2 * f64::from(i * i).sin())).collect();
        let sampling = Sampling::new(&Axis::new(x.clone()).unwrap());
        let stencils = windows().stencils(&sampling, 2, 1.0, Rule::Best);
        let queries = [0, 3, 8];
        let plain = |query: usize| {
            let wave = stencils.span(query).map(|i| (3.0 * x[i]).sin());
            wave.zip(stencils.weights(2, query)).map(|(value, weight)| value * weight).sum::<f64>()
        };
        let errors = [1, 8, 16].map(|stride| {
            let quadrature = Quadrature::new(&sampling, &stencils, &queries, stride);
            let values: Vec<_> = quadrature.nodes.iter().map(|&i| (3.0 * x[i]).sin()).collect();
            let sums = quadrature.apply(2, &values, 1).into_iter().zip(queries);
            sums.map(|(sum, query)| (sum - plain(query)).abs()).fold(0.0, f64::max)
        });
        // Six nodes make it of sixth order.
        assert!(
            errors[0] < 1e-12 && errors[2] < 1e-3 && errors[1] < errors[2] / 30.0,
            "{errors:?}"
        );
    }
}
