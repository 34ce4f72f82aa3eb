//! What the Runge–Kutta methods need of `y' = F(t, y)`, and the measure of a step's error.

use wsindy_model::{expression::Expression, first_order::Factor};

use super::problem::Problem;

/// A system of ODEs. The states of one point stand together, in the order of the first-order form.
pub(super) trait Dynamics {
    /// Whether F has modes, which hold through a step and change between steps.
    const SWITCHES: bool = false;

    /// F, unless the equations are singular there.
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) -> Option<()>;

    /// The furthest that an entry of the Jacobian lies from the diagonal.
    fn bandwidth(&self) -> usize;

    /// Passes on the parts of `∂F_i/∂y_j` as `(i, j, part)`, at the place of the last call to `rate`,
    /// which gave `rate`.
    fn jacobian(&mut self, rate: &[f64], add: &mut dyn FnMut(usize, usize, f64));

    /// Each field in turn over the space grid, given each entry of y.
    fn frame(&mut self, time: f64, state: impl Fn(usize) -> f64, fields: &mut [f64]);

    /// Each slot over the space grid, at the place of the last call to `rate`.
    fn slots(&self) -> Vec<Vec<f64>>;

    /// Whether the modes no longer hold here.
    fn must_switch(&mut self, _time: f64, _state: &[f64]) -> bool {
        false
    }

    /// Chooses the modes that hold from here on.
    fn switch(&mut self, _time: f64, _state: &[f64]) {}
}

/// The derivative of a product by one slot.
pub(super) struct Slope<'a> {
    factors: &'a [Factor],
    /// The place of each factor that holds the slot, and its own derivative if it is general.
    parts: Vec<(usize, Option<Expression>)>,
}

impl<'a> Slope<'a> {
    pub fn new(factors: &'a [Factor], by: usize) -> Self {
        let part = |k: usize| match &factors[k] {
            Factor::Power(..) => (k, None),
            Factor::General(general) => (k, general.slope(by)),
        };
        let places = (0..factors.len()).filter(|&k| factors[k].involves(by));
        Self { factors, parts: places.map(part).collect() }
    }

    /// An infinite slope, as of `sqrt` at 0, counts as 0: Newton's method needs only a rough one.
    pub fn at(&self, slot: impl Fn(usize) -> f64 + Copy) -> f64 {
        let part = |(k, general): &(usize, Option<Expression>)| {
            let own = match self.factors[*k] {
                Factor::Power(i, power) => f64::from(power) * slot(i).powi(power as i32 - 1),
                _ => general.as_ref().map_or(0.0, |slope| slope.evaluate(&slot)),
            };
            let each = self.factors.iter().enumerate();
            each.map(|(j, f)| if j == *k { own } else { f.evaluate(slot) }).product::<f64>()
        };
        let slope: f64 = self.parts.iter().map(part).sum();
        if slope.is_finite() { slope } else { 0.0 }
    }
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
