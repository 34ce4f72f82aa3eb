//! What the Runge–Kutta methods need of `y' = F(t, y)`, and the measure of a step's error.

use wsindy_model::{expression::Expression, first_order::Factor};

use super::problem::Problem;

/// A system of ODEs. The states of one point stand together, in the order of the first-order form.
pub(super) trait Dynamics {
    /// F, unless the equations are singular there.
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()>;

    /// The furthest that an entry of the Jacobian lies from the diagonal.
    fn bandwidth(&self) -> usize;

    /// Passes on the parts of `∂F_i/∂y_j` as `(i, j, part)`, at the place of the last call to `rate`,
    /// which gave `rate`.
    fn jacobian(&mut self, rate: &[f64], add: &mut dyn FnMut(usize, usize, f64));

    /// Each field in turn over the space grid, given each entry of y.
    fn frame(&mut self, time: f64, state: impl Fn(usize) -> f64, fields: &mut [f64]);
}

/// The derivative of a product by one slot.
pub(super) fn slope(factors: &[Factor], by: usize, slot: impl Fn(usize) -> f64 + Copy) -> f64 {
    let own = |factor: &Factor| match factor {
        Factor::Power(i, power) => f64::from(*power) * slot(*i).powi(*power as i32 - 1),
        _ => Expression::from(factor).slope(by).map_or(0.0, |slope| slope.evaluate(&slot)),
    };
    let part = |k: usize| {
        let each = factors.iter().enumerate();
        each.map(|(j, f)| if j == k { own(f) } else { f.evaluate(slot) }).product::<f64>()
    };
    (0..factors.len()).filter(|&k| factors[k].involves(by)).map(part).sum()
}

/// The size of each state so far, which errors are held against.
pub(super) struct Gauge<'a> {
    pub problem: &'a Problem<'a>,
    pub peaks: Vec<f64>,
    /// A value under this share of its peak is held against that share, and not against itself.
    pub share: f64,
}

impl Gauge<'_> {
    pub fn note(&mut self, state: &[f64]) {
        for point in state.chunks(self.peaks.len()) {
            self.peaks.iter_mut().zip(point).for_each(|(peak, v)| *peak = peak.max(v.abs()));
        }
    }

    /// The largest of the errors over what is allowed; infinite if one is not a number. `entry`
    /// gives each one's error, its values before and after the step, and its rate.
    pub fn ratio(
        &self,
        tolerance: f64,
        [time, h]: [f64; 2],
        size: usize,
        entry: impl Fn(usize) -> [f64; 4],
    ) -> f64 {
        let (jitter, mut worst) = (self.problem.jitter(time, h), 0.0_f64);
        for (state, peak) in self.peaks.iter().enumerate() {
            let least = (self.share * peak).max(self.problem.floor(state, &self.peaks));
            for i in (state..size).step_by(self.peaks.len()) {
                let [error, before, after, rate] = entry(i);
                let allowed =
                    tolerance * before.abs().max(after.abs()).max(least) + jitter * rate.abs();
                let ratio = error.abs() / allowed.max(f64::MIN_POSITIVE);
                if ratio.is_nan() || !after.is_finite() {
                    return f64::INFINITY;
                }
                worst = worst.max(ratio);
            }
        }
        worst
    }
}
