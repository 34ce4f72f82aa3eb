//! Derivatives of noisy samples, by a filter that is flat over the signal's band.
//!
//! Each is that of the weighted least-squares polynomial through the nearest samples (Savitzky and
//! Golay, 1964), so one rule serves uneven steps, ends and gaps. With p_n the polynomials that are
//! orthogonal under the weights ω, sample j has the share `ω_j Σ_n p_n(x_j) p_n^(q)(x) / ‖p_n‖²`.

use std::{collections::HashMap, ops::Range, rc::Rc};

use faer::Mat;

use crate::sampling::{SAME_STEP, Sampling, is_even};

/// The polynomial's degree, unless the derivative's order calls for more.
const DEGREE: usize = 10;
/// The least degree over the order.
const SPARE_DEGREE: usize = 6;
/// The half-width times k*. Up to that wavenumber, a first derivative is right to 1e-4.
const FLAT: f64 = 4.0;
/// A wider window would cost more than the weak form, to remove noise of second order.
const MOST_HALF_WIDTH: usize = 400;

/// The filters along one axis.
#[derive(Clone, Debug)]
pub struct LocalPolynomial {
    sampling: Sampling,
    stretches: Vec<Range<usize>>,
    half_width: usize,
    degree: usize,
}

/// What the windows that were met so far have in common with later ones.
#[derive(Default)]
struct Shapes {
    /// Weights, by the window's length and the place in it.
    weights: HashMap<(usize, usize), Rc<Vec<f64>>>,
    /// The last window that needed new weights. All samples near an end share one.
    last: Option<(Range<usize>, Basis)>,
}

impl LocalPolynomial {
    /// For a signal that ends at `corner` radians a step, and derivatives up to `order`.
    pub fn new(sampling: &Sampling, corner: f64, order: u32) -> Self {
        let degree = DEGREE.max((order as usize + SPARE_DEGREE).next_multiple_of(2));
        // On a graded axis, the mean step says nothing of the local one.
        let flat = if sampling.is_graded() { 0.0 } else { FLAT / corner };
        let half_width = (flat as usize).clamp(degree / 2 + 1, MOST_HALF_WIDTH);
        Self { sampling: sampling.clone(), stretches: sampling.unbroken(), half_width, degree }
    }

    /// How far a result depends on other samples.
    pub fn reach(&self) -> usize {
        2 * self.half_width
    }

    /// The derivative of this order along `axis` of a row-major array, which starts at the sample
    /// `first` of that axis. Order 0 smooths. A value stays missing, and ends the windows beside it.
    pub fn apply(
        &self,
        order: u32,
        values: &[f64],
        shape: &[usize],
        (axis, first): (usize, usize),
    ) -> Vec<f64> {
        let all: Vec<_> = (first..first + shape[axis]).collect();
        self.apply_at(order, values, shape, (axis, first), &all)
    }

    /// The same at some rising `samples` of the axis alone.
    pub fn apply_at(
        &self,
        order: u32,
        values: &[f64],
        shape: &[usize],
        (axis, first): (usize, usize),
        samples: &[usize],
    ) -> Vec<f64> {
        let length = shape[axis];
        let stride: usize = shape[axis + 1..].iter().product();
        let mut out = vec![f64::NAN; values.len() / length * samples.len()];
        let mut shapes = Shapes::default();
        let mut line = vec![0.0; length];
        // Most lines have the same runs, and so the same weights.
        let mut known = vec![None::<(Range<usize>, _)>; samples.len()];
        for number in 0..values.len() / length {
            let (outer, inner) = (number / stride, number % stride);
            let given = values[outer * length * stride + inner..].iter().step_by(stride);
            line.iter_mut().zip(given).for_each(|(a, b)| *a = *b);
            for run in self.runs(&line, first).filter(|run| run.len() > order as usize) {
                let place = |end: usize| samples.partition_point(|&i| i < end);
                for k in place(run.start)..place(run.end) {
                    let window = self.window(&run, samples[k]);
                    known[k].take_if(|(other, _)| *other != window);
                    let (window, weights) = known[k].get_or_insert_with(|| {
                        (window.clone(), self.cached(order, &window, samples[k], &mut shapes))
                    });
                    let under = &line[window.start - first..window.end - first];
                    out[(outer * samples.len() + k) * stride + inner] = dot(weights, under);
                    // One long line would only hoard them.
                    known[k].take_if(|_| values.len() == length);
                }
            }
        }
        out
    }

    /// At each sample, the covariance of the derivatives of two orders under white noise of level 1.
    /// Order 0 is the sample itself.
    pub fn covariances(&self, orders: [u32; 2]) -> Vec<f64> {
        let mut out = vec![0.0; self.sampling.coordinates().len()];
        let mut shapes = [Shapes::default(), Shapes::default()];
        let [first, second] = &mut shapes;
        for run in &self.stretches {
            for i in run.clone() {
                let window = self.window(run, i);
                out[i] = match orders {
                    [0, 0] => 1.0,
                    [0, q] | [q, 0] => self.cached(q, &window, i, first)[i - window.start],
                    [p, q] => {
                        dot(&self.cached(p, &window, i, first), &self.cached(q, &window, i, second))
                    }
                };
            }
        }
        out
    }

    /// The unbroken runs of finite values in a line, as samples of the axis.
    fn runs(&self, line: &[f64], first: usize) -> impl Iterator<Item = Range<usize>> {
        let within = move |i: usize| i.clamp(first, first + line.len());
        self.stretches.iter().flat_map(move |stretch| {
            let mut start = within(stretch.start);
            let values = &line[start - first..within(stretch.end) - first];
            values.split(|value| !value.is_finite()).map(move |run| {
                start += run.len() + 1;
                start - run.len() - 1..start - 1
            })
        })
    }

    fn window(&self, run: &Range<usize>, i: usize) -> Range<usize> {
        let length = run.len().min(2 * self.half_width + 1);
        let start = i.saturating_sub(self.half_width).clamp(run.start, run.end - length);
        start..start + length
    }

    fn cached(
        &self,
        order: u32,
        window: &Range<usize>,
        i: usize,
        shapes: &mut Shapes,
    ) -> Rc<Vec<f64>> {
        let x = &self.sampling.coordinates()[window.clone()];
        let at = i - window.start;
        let Shapes { weights: shapes, last } = shapes;
        let mut weights = || {
            last.take_if(|(other, _)| other != window);
            let basis = || (window.clone(), Basis::new(x, self.degree.min(x.len() - 1)));
            Rc::new(last.get_or_insert_with(basis).1.weights(x[at], order as usize))
        };
        if self.sampling.is_even() {
            return shapes.entry((x.len(), at)).or_insert_with(weights).clone();
        }
        if !is_even(x, SAME_STEP) {
            return weights();
        }
        // The even parts of an uneven axis may each have a step of their own.
        let step = (x[x.len() - 1] - x[0]) / (x.len() - 1).max(1) as f64;
        let key = (x.len() + ((step.ln() / SAME_STEP) as i64 as usize).wrapping_shl(16), at);
        shapes.entry(key).or_insert_with(weights).clone()
    }
}

/// The polynomials that are orthogonal on one window, by `p_(n+1) = (v − a_n) p_n − b_n p_(n−1)`.
struct Basis {
    /// v is the distance from `centre`, over `half`.
    centre: f64,
    half: f64,
    recurrence: Vec<[f64; 2]>,
    /// `ω_j p_n(x_j) / ‖p_n‖²`, with a column for each n.
    shares: Mat<f64>,
}

impl Basis {
    fn new(x: &[f64], degree: usize) -> Self {
        let n = x.len();
        let centre = x[0].midpoint(x[n - 1]);
        let half = if n > 1 { (x[n - 1] - x[0]) / 2.0 } else { 1.0 };
        let v: Vec<_> = x.iter().map(|x| (x - centre) / half).collect();
        // The taper keeps the filter from passing short waves.
        let taper =
            |j: usize| (1.0 - (2.0 * (j + 1) as f64 / (n + 1) as f64 - 1.0).powi(2)).powi(2);
        let omega: Vec<_> = (0..n).map(taper).collect();

        let mut this =
            Self { centre, half, recurrence: Vec::new(), shares: Mat::zeros(n, degree + 1) };
        let (mut p, mut lower) = (vec![1.0; n], vec![0.0; n]);
        let mut last_norm = 1.0;
        for column in 0..=degree {
            let norm: f64 = (0..n).map(|j| omega[j] * p[j] * p[j]).sum();
            let a = (0..n).map(|j| omega[j] * p[j] * p[j] * v[j]).sum::<f64>() / norm;
            let b = norm / last_norm;
            for (j, share) in this.shares.col_as_slice_mut(column).iter_mut().enumerate() {
                *share = omega[j] * p[j] / norm;
                lower[j] = (v[j] - a) * p[j] - b * lower[j];
            }
            this.recurrence.push([a, b]);
            std::mem::swap(&mut p, &mut lower);
            last_norm = norm;
        }
        this
    }

    /// The weights that give the fitted polynomial's derivative at `x`.
    fn weights(&self, x: f64, order: usize) -> Vec<f64> {
        let v = (x - self.centre) / self.half;
        // The derivatives of p_n and p_(n−1) there.
        let (mut p, mut lower) = (vec![0.0; order + 1], vec![0.0; order + 1]);
        p[0] = 1.0;
        let mut out = vec![0.0; self.shares.nrows()];
        for (column, [a, b]) in self.recurrence.iter().enumerate() {
            let factor = p[order] / self.half.powi(order as i32);
            let shares = self.shares.col_as_slice(column);
            out.iter_mut().zip(shares).for_each(|(out, share)| *out += factor * share);
            for q in 0..=order {
                let carried = if q > 0 { q as f64 * p[q - 1] } else { 0.0 };
                lower[q] = (v - a) * p[q] + carried - b * lower[q];
            }
            std::mem::swap(&mut p, &mut lower);
        }
        out
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    faer::RowRef::from_slice(a) * faer::ColRef::from_slice(b)
}

#[cfg(test)]
mod tests {
    use wsindy_model::Axis;

    use super::*;

    fn slope_errors(x: Vec<f64>, k: f64, hole: Option<usize>) -> Vec<f64> {
        let sampling = Sampling::new(&Axis::new(x.clone()).unwrap());
        let filter = LocalPolynomial::new(&sampling, k * sampling.step(), 1);
        let mut wave: Vec<_> = x.iter().map(|x| (k * x).sin()).collect();
        hole.into_iter().for_each(|i| wave[i] = f64::NAN);
        let slopes = filter.apply(1, &wave, &[x.len()], (0, 0));
        slopes.iter().zip(&x).map(|(slope, x)| (slope / k - (k * x).cos()).abs()).collect()
    }

    #[test]
    fn some_samples_of_an_array_get_what_each_line_alone_gives() {
        let filter =
            LocalPolynomial::new(&Sampling::new(&Axis::uniform(0.0, 0.1, 60).unwrap()), 0.4, 1);
        let mut values: Vec<_> = (0..2 * 60 * 3).map(|i| f64::from(i * i).sin()).collect();
        values[3 * 31 + 1] = f64::NAN;
        let samples = [0, 4, 29, 31, 32, 59];
        let found = filter.apply_at(1, &values, &[2, 60, 3], (1, 0), &samples);
        for (place, found) in found.iter().enumerate() {
            let start = place / 18 * 180 + place % 3;
            let line: Vec<_> = values[start..].iter().step_by(3).take(60).copied().collect();
            let plain = filter.apply(1, &line, &[60], (0, 0))[samples[place / 3 % 6]];
            assert!((found - plain).abs() < 1e-11 || (found.is_nan() && plain.is_nan()), "{place}");
        }
    }

    #[test]
    fn it_is_flat_up_to_the_corner_on_any_axis() {
        let even: Vec<_> = (0..300).map(|i| 0.1 * f64::from(i)).collect();
        let jittered = even.iter().map(|x| x + 0.03 * (77.0 * x).sin()).collect();
        for errors in [slope_errors(even.clone(), 2.0, None), slope_errors(jittered, 2.0, None)] {
            assert!(errors[20..280].iter().all(|&error| error < 2e-4));
            assert!(errors.iter().all(|&error| error < 2e-2));
        }
        let mut errors = slope_errors(even, 2.0, Some(150));
        assert!(errors.remove(150).is_nan());
        assert!(errors.iter().all(|&error| error < 2e-2));
    }
}
