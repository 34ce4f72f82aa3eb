//! Weak derivatives against B-splines whose knots are the samples.
//!
//! Let M_i be the B-spline of order q on the knots `x_i … x_(i+q)`, with integral 1. Then
//! `∫ M_i f^(q) = q! f[x_i, …, x_(i+q)]` exactly, for any spacing (the Peano form of a divided
//! difference). Lower derivatives reduce, by the same recurrence, to integrals of f against splines
//! of lower order, which a local interpolant gives. For q = 1 this is the equation in integral
//! form over each interval, so n samples give n − 1 rows.

use std::ops::Range;

use crate::{quadrature, warp::Warp};

/// A stretch needs this many more samples than the order, so that its interpolant is cubic for a
/// first derivative, and another one of lower degree can check it.
pub const SPARE_POINTS: usize = 3;

/// Weights on consecutive samples.
#[derive(Clone)]
struct Weights {
    first: usize,
    values: Vec<f64>,
}

impl Weights {
    fn sum<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone, span: Range<usize>) -> Self {
        let mut values = vec![0.0; span.len()];
        for (factor, part) in parts {
            let out = values[part.first - span.start..].iter_mut();
            out.zip(&part.values).for_each(|(out, value)| *out += factor * value);
        }
        Self { first: span.start, values }
    }

    fn span<'a>(parts: impl Iterator<Item = &'a Self>) -> Range<usize> {
        let spans = parts.map(|part| part.first..part.first + part.values.len());
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    }
}

/// The weak derivatives against each spline of one stretch.
pub(crate) struct Basis {
    /// `rows[p][i]` gives `∫ M_i f^(p)`.
    rows: Vec<Vec<Weights>>,
    /// The factors that make the splines sum to 1.
    widths: Vec<f64>,
}

impl Basis {
    /// Splines of `order` on the samples `x`, with lengths in `unit`s and interpolants of `nodes`.
    pub(crate) fn new(x: &[f64], order: usize, unit: f64, nodes: usize, is_graded: bool) -> Self {
        let x: Vec<_> = x.iter().map(|at| (at - x[0]) / unit).collect();
        let warp = if is_graded { Warp::most_even(&x) } else { Warp::linear(&x) };
        let derivative = |p: usize| {
            (order - p + 1..=order)
                .fold(means(&warp, order - p, nodes), |rows, q| difference(&x, &rows, q))
        };
        let width =
            |knots: &[f64]| if order == 0 { 1.0 } else { (knots[order] - knots[0]) / order as f64 };
        Self {
            rows: (0..=order).map(derivative).collect(),
            widths: x.windows(order + 1).map(width).collect(),
        }
    }

    /// The first sample and the weights of each order, for a weighted sum of the splines `under`.
    pub(crate) fn sum(
        &self,
        under: Range<usize>,
        weight: impl Fn(usize) -> f64,
    ) -> (usize, Vec<Vec<f64>>) {
        let under = under.start..under.end.min(self.widths.len());
        let factors: Vec<_> = under.clone().map(|i| weight(i) * self.widths[i]).collect();
        let span = Weights::span(self.rows.iter().flat_map(|rows| &rows[under.clone()]));
        let of_order = |rows: &Vec<Weights>| {
            Weights::sum(factors.iter().copied().zip(&rows[under.clone()]), span.clone()).values
        };
        (span.start, self.rows.iter().map(of_order).collect())
    }
}

/// `∫ M_i f` for each spline of an order. Order 0 is the value at a knot.
fn means(warp: &Warp, order: usize, nodes: usize) -> Vec<Weights> {
    let mean = |(i, knots): (usize, &[f64])| {
        if order == 0 {
            return Weights { first: i, values: vec![1.0] };
        }
        let kernel = |at: f64, out: &mut [f64]| out[0] = spline(knots, at);
        let window = knots[0]..knots[order];
        let (first, mut weights) =
            quadrature::weights(warp, window, f64::INFINITY, [1, nodes], kernel);
        Weights { first, values: weights.swap_remove(0) }
    };
    warp.x.windows(order + 1).enumerate().map(mean).collect()
}

/// From `∫ M f` at order q − 1 to `∫ M f′` at order q.
fn difference(x: &[f64], rows: &[Weights], q: usize) -> Vec<Weights> {
    let row = |(pair, knots): (&[Weights], &[f64])| {
        let factor = q as f64 / (knots[q] - knots[0]);
        Weights::sum([-factor, factor].into_iter().zip(pair), Weights::span(pair.iter()))
    };
    rows.windows(2).zip(x.windows(q + 1)).map(row).collect()
}

/// The B-spline with integral 1, by the recurrence of Cox and de Boor.
fn spline(knots: &[f64], at: f64) -> f64 {
    let order = knots.len() - 1;
    let mut values: Vec<_> = knots
        .windows(2)
        .map(|ends| f64::from((ends[0]..ends[1]).contains(&at)) / (ends[1] - ends[0]))
        .collect();
    for q in 2..=order {
        for i in 0..=order - q {
            let blend = (at - knots[i]) * values[i] + (knots[i + q] - at) * values[i + 1];
            values[i] = q as f64 / (q - 1) as f64 * blend / (knots[i + q] - knots[i]);
        }
    }
    values[0]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst relative mismatch between the weak derivatives of `e^x`, which are all equal.
    fn error(points: usize, order: usize) -> f64 {
        let x: Vec<_> = (0..points).map(|i| 4f64.powf(i as f64 / (points - 1) as f64)).collect();
        let basis = Basis::new(&x, order, 1.0, quadrature::NODES, false);
        let mismatch = |i: usize| {
            let (first, weights) = basis.sum(i..i + 1, |_| 1.0);
            let sum = |p: usize| {
                weights[p].iter().zip(&x[first..]).map(|(w, x)| w * x.exp()).sum::<f64>()
            };
            (0..order).map(|p| (sum(p) / sum(order) - 1.0).abs()).fold(0.0, f64::max)
        };
        (0..points - order).map(mismatch).fold(0.0, f64::max)
    }

    #[test]
    fn a_decay_is_integrated_from_four_samples_a_decade() {
        let times: Vec<_> =
            [0.0].into_iter().chain((-7..=5).map(|i| 10f64.powf(f64::from(i) / 4.0))).collect();
        let worst = |is_graded: bool| {
            let basis = Basis::new(&times, 1, 1.0, quadrature::NODES, is_graded);
            let error = |i: usize| {
                let (first, weights) = basis.sum(i..i + 1, |_| 1.0);
                let decay = times[first..].iter().map(|t| (-t / 3.0).exp());
                let found: f64 = weights[0].iter().zip(decay).map(|(w, u)| w * u).sum();
                (found / 3.0 - (-times[i] / 3.0).exp() + (-times[i + 1] / 3.0).exp()).abs()
            };
            (0..times.len() - 1).map(error).fold(0.0, f64::max)
        };
        assert!(
            worst(true) < 0.004 && worst(true) < worst(false) / 4.0,
            "{} {}",
            worst(true),
            worst(false)
        );
    }

    #[test]
    fn log_spaced_samples_converge_at_sixth_order_less_one_for_each_further_derivative() {
        for order in 1..=4 {
            let rate = (error(77, order) / error(153, order)).log2();
            assert!((rate - (7 - order) as f64).abs() < 0.4, "{order}: {rate}");
        }
    }
}
