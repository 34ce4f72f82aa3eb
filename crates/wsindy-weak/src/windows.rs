//! Where the test functions sit on one axis, and the weak derivatives that they give.

use std::{borrow::Cow, ops::Range, sync::OnceLock};

use rayon::prelude::*;
use wsindy_survey::{SAME_STEP, SUBSTANTIAL, Sampling, is_even};

use crate::{quadrature, splines, stencils::Stencils, test_function::TestFunction, warp::Warp};

/// A test function with a half-width of this many of its longest steps is interpolated with the data to 1e-8.
const DENSE: f64 = 64.0;

/// The test functions along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Windows {
    /// φ.
    pub test_function: TestFunction,
    /// p of the polynomial test function.
    pub power: u32,
    /// h, in steps: a window covers 2h + 1 evenly spaced points.
    pub half_width: usize,
    /// The number of centres asked for. Fewer are placed if fewer fit.
    pub queries: usize,
    /// No window spans a gap of more steps than this.
    pub longest_gap: f64,
    /// Whether a window in an even part of an uneven axis may move to the nearest sample. All those
    /// then share their weights, so that a few gaps cost a long record no time or memory.
    pub may_snap: bool,
    /// Build the test functions from splines of this order, and count widths in samples. That
    /// serves axes that are too short or too graded for φ, and reaches their ends.
    pub splines: Option<usize>,
}

/// How the integrals are summed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// As accurately as the samples allow.
    Best,
    /// Less accurately, so that the difference shows the error.
    Rough,
}

/// A centre, `offset` steps into a stretch of samples.
struct Centre {
    stretch: Range<usize>,
    offset: usize,
}

impl Windows {
    /// The half-width that covers the share `support` of an axis.
    pub fn half_width_for(sampling: &Sampling, support: f64) -> usize {
        let steps = sampling.steps(&(0..sampling.coordinates().len()));
        ((support * steps as f64 / 2.0 + 0.5) as usize).max(1)
    }

    /// Each stretch that holds a window, with the number of whole-step positions in it.
    fn room(&self, sampling: &Sampling) -> Vec<(Range<usize>, usize)> {
        let stretches = match self.splines {
            Some(_) if sampling.is_graded() => sampling.unbroken(),
            _ => sampling.stretches(self.longest_gap),
        };
        let room = stretches.into_iter().map(|s| match self.splines {
            Some(order) if s.len() < order + splines::SPARE_POINTS => (0, s),
            Some(order) => (s.len() - order, s),
            None => ((sampling.steps(&s) + 1).saturating_sub(2 * self.half_width), s),
        });
        room.filter(|(positions, _)| *positions > 0).map(|(positions, s)| (s, positions)).collect()
    }

    /// The most centres that fit.
    pub fn positions(&self, sampling: &Sampling) -> usize {
        self.room(sampling).iter().map(|(_, positions)| positions).sum()
    }

    fn place(&self, sampling: &Sampling) -> Vec<Centre> {
        let total = self.positions(sampling);
        let margin = if self.splines.is_some() { 0 } else { self.half_width };
        let mut centres = Vec::new();
        for (stretch, positions) in self.room(sampling) {
            let count = (self.queries.min(total) * positions).div_ceil(total);
            let gaps = count.saturating_sub(1).max(1);
            centres.extend((0..count).map(|i| Centre {
                stretch: stretch.clone(),
                offset: margin + (2 * i * (positions - 1) + gaps) / (2 * gaps),
            }));
        }
        centres
    }

    /// The coordinates of the centres.
    pub fn centres(&self, sampling: &Sampling) -> Vec<f64> {
        let coordinate = |centre: &Centre| match self.splines {
            Some(order) => {
                let knots = &sampling.coordinates()[centre.stretch.start + centre.offset..];
                knots[0].midpoint(knots[order])
            }
            None => centre.coordinate(sampling),
        };
        self.place(sampling).iter().map(coordinate).collect()
    }

    /// The samples under each window, as plain sums.
    pub fn footprints(&self, sampling: &Sampling) -> Stencils {
        let x = sampling.coordinates();
        if let Some(order) = self.splines {
            let stencils = self.stencils(sampling, order as u32, 1.0, Rule::Best);
            return Stencils::sums(
                x.len(),
                (0..stencils.rows()).map(|k| stencils.span(k)).collect(),
            );
        }
        let reach = (self.half_width as f64 + 0.25) * sampling.step();
        let index = |at: f64| x.partition_point(|&x| x < at);
        let spans = self.centres(sampling).into_iter().map(|c| index(c - reach)..index(c + reach));
        Stencils::sums(x.len(), spans.collect())
    }

    /// The weak derivatives of orders 0 to `top`, with lengths measured in `unit`s.
    pub fn stencils(&self, sampling: &Sampling, top: u32, unit: f64, rule: Rule) -> Stencils {
        let lower = u32::from(rule == Rule::Rough);
        if let Some(order) = self.splines {
            return self.spline_stencils(sampling, order, unit, lower as usize);
        }
        let (shape, power) = match rule {
            Rule::Best => (self.test_function, self.power),
            // The error of a power oscillates with the width, in step with that of two powers less.
            Rule::Rough => (TestFunction::Polynomial, (self.power - 2).max(top + 1)),
        };
        let count = quadrature::NODES - lower as usize;
        let (x, step) = (sampling.coordinates(), sampling.step());
        let (h, orders) = (self.half_width, top as usize + 1);
        let half = h as f64 * step;
        // The minus sign comes from integration by parts.
        let factors = |half: f64| (0..=top).map(|q| (-unit / half).powi(q as i32) / unit).collect();
        let kernels = |v: f64, factors: &[f64], out: &mut [f64]| {
            shape.derivatives(power, v, out);
            out.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        };
        let trapezoid = |places: &mut dyn Iterator<Item = f64>, half: f64, spacing: f64| {
            let factors: Vec<_> = factors(half);
            let mut weights =
                Vec::from_iter((0..orders).map(|_| Vec::with_capacity(places.size_hint().0)));
            let mut values = vec![0.0; orders];
            for v in places {
                kernels(v, &factors, &mut values);
                weights.iter_mut().zip(&values).for_each(|(w, value)| w.push(value * spacing));
            }
            weights
        };
        let on_samples = |step: f64| {
            let mut places = (0..=2 * h).map(|i| (i as f64 - h as f64) / h as f64);
            trapezoid(&mut places, h as f64 * step, step)
        };

        let centres = self.place(sampling);
        if sampling.is_even() {
            let mut weights = on_samples(step);
            let idle = negligible_ends(&weights);
            weights.iter_mut().for_each(|w| *w = w[idle..w.len() - idle].to_vec());
            let starts: Vec<_> = centres.iter().map(|centre| centre.offset - h + idle).collect();
            return Stencils::shifted(x.len(), &starts, &weights);
        }
        let usual = on_samples(sampling.usual_step());
        let factors = factors(half);
        let row = |centre: &Centre, shares: &OnceLock<Vec<f64>>| {
            if let Some(start) = self.snapped(centre, sampling) {
                return (start, Cow::Borrowed(&usual[..]));
            }
            let (c, x) = (centre.coordinate(sampling), &x[centre.stretch.clone()]);
            let from = x.partition_point(|&x| x <= c - half).saturating_sub(1);
            let under = &x[from..=x.partition_point(|&x| x < c + half).min(x.len() - 1)];
            let spacing = (under[under.len() - 1] - under[0]) / (under.len() - 1) as f64;
            let (first, weights) = if is_even(under, SAME_STEP)
                && spacing <= (1.0 + SUBSTANTIAL) * step
            {
                (from, trapezoid(&mut under.iter().map(|x| (x - c) / half), half, spacing))
            } else if under.windows(2).all(|pair| DENSE * (pair[1] - pair[0]) < half) {
                // One rule for the whole stretch then serves every window.
                let shares = &shares.get_or_init(|| quadrature::shares(x, step, count))[from..];
                let mut weights = trapezoid(&mut under.iter().map(|x| (x - c) / half), half, 1.0);
                for weights in &mut weights {
                    weights.iter_mut().zip(shares).for_each(|(weight, share)| *weight *= share);
                }
                (from, weights)
            } else {
                let kernels = |at: f64, out: &mut [f64]| kernels((at - c) / half, &factors, out);
                quadrature::weights(
                    &Warp::linear(x),
                    c - half..c + half,
                    step,
                    [orders, count],
                    kernels,
                )
            };
            (centre.stretch.start + first, weights.into())
        };
        let stretches = centres.par_chunk_by(|a, b| a.stretch == b.stretch);
        let rows = stretches.flat_map_iter(|centres| {
            let shares = OnceLock::new();
            centres.par_iter().map(|centre| row(centre, &shares)).collect::<Vec<_>>()
        });
        Stencils::distinct(x.len(), orders, rows.collect())
    }

    /// The first sample of a window, if it can lie on samples at the usual step. Its centre moves by
    /// at most half a step, and its half-width changes by no more.
    fn snapped(&self, centre: &Centre, sampling: &Sampling) -> Option<usize> {
        let (step, h) = (sampling.usual_step(), self.half_width);
        if !self.may_snap || (step - sampling.step()).abs() * h as f64 > step / 2.0 {
            return None;
        }
        let at = centre.coordinate(sampling) - step / 2.0;
        let nearest = sampling.coordinates().partition_point(|&x| x < at);
        let samples = nearest.checked_sub(h)?..nearest + h + 1;
        let is_inside = centre.stretch.start <= samples.start && samples.end <= centre.stretch.end;
        (is_inside && sampling.has_usual_step(samples.clone())).then_some(samples.start)
    }

    /// Each test function is a sum of splines, weighted by φ.
    fn spline_stencils(
        &self,
        sampling: &Sampling,
        order: usize,
        unit: f64,
        lower: usize,
    ) -> Stencils {
        let x = sampling.coordinates();
        let mut rows = Vec::new();
        for centres in self.place(sampling).chunk_by(|a, b| a.stretch == b.stretch) {
            let stretch = centres[0].stretch.clone();
            let count = quadrature::NODES.min(stretch.len()) - lower;
            let basis =
                splines::Basis::new(&x[stretch.clone()], order, unit, count, sampling.is_graded());
            rows.extend(centres.iter().map(|centre| {
                let reach = self.half_width.saturating_sub(1);
                let under = centre.offset.saturating_sub(reach)..centre.offset + reach + 1;
                let (first, weights) = basis.sum(under, |i| {
                    let v = (i as f64 - centre.offset as f64) / (reach + 1) as f64;
                    self.test_function.value(self.power, v)
                });
                (stretch.start + first, weights.into())
            }));
        }
        Stencils::distinct(x.len(), order + 1, rows)
    }
}

/// The samples at each end of a symmetric window whose weights are lost in rounding at every order.
fn negligible_ends(weights: &[Vec<f64>]) -> usize {
    let idle = |weights: &Vec<f64>| {
        let limit = 0.1 * f64::EPSILON * weights.iter().fold(0.0, |most, w| w.abs().max(most));
        weights.iter().position(|w| w.abs() > limit).unwrap_or(usize::MAX)
    };
    weights.iter().map(idle).min().unwrap_or(0).min(weights[0].len() / 2)
}

impl Centre {
    fn coordinate(&self, sampling: &Sampling) -> f64 {
        let x = sampling.coordinates();
        if sampling.is_even() {
            x[self.offset]
        } else {
            x[self.stretch.start] + self.offset as f64 * sampling.step()
        }
    }
}
