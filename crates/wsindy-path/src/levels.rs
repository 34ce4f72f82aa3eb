//! How the levels of noise and slack move towards their likeliest values.
//!
//! Each is multiplied by the ratio of its disturbances' squares to their expectation, which is 1 at
//! the optimum (Fellner, 1986; Schall, 1991). That alone is slow, so the ratio is raised to a power
//! which grows for as long as it keeps its direction.

use crate::{
    kalman::{Levels, Smoothed},
    record::Binned,
};

/// What slack must gain to be used at all: the odds on an exact equation are 20 to 1.
const SLACK_PENALTY: f64 = 6.0;
/// The most that a level falls in one step, as a logarithm. The path must be able to follow.
const LONGEST_FALL: f64 = 4.0;
/// The powers of the ratio: the first, and the highest.
const FIRST_POWER: f64 = 3.0;
const HIGHEST_POWER: f64 = 24.0;
/// A slack that is falling ends once it takes less than one degree of freedom.
const LEAST_SLACK: f64 = 1.0;
/// The rate at which a loose path forgets, over the signal's frequency.
const FORGETTING: f64 = 0.3;

/// The penalty of a slack with so many degrees of freedom. It sets in with the first, so that the
/// deviance has no jump.
pub(crate) fn slack_penalty(freedom: f64) -> f64 {
    SLACK_PENALTY * freedom / (1.0 + freedom)
}

/// One level's next value, and the power of the ratio that gave it, with the sign of its direction.
#[derive(Clone, Copy, Debug, Default)]
struct Course {
    next: f64,
    power: f64,
}

impl Course {
    /// The course from a `level`, and the gain that it promises. `weight` is the deviance's curvature
    /// by the level's logarithm.
    fn after(self, level: f64, ratio: f64, (first_power, weight): (f64, f64)) -> (Self, f64) {
        let power = match self.power * (ratio - 1.0) {
            same if same > 0.0 => {
                (2.0 * self.power.abs()).min(HIGHEST_POWER).min(8.0 * first_power)
            }
            0.0 => first_power,
            _ => (self.power.abs() / 4.0).max(1.0),
        };
        // Far from the optimum the ratio itself is about right.
        let step = (power * ratio.ln()).clamp(-LONGEST_FALL, LONGEST_FALL.max(ratio.ln()));
        let gain = weight * (ratio - 1.0) * step / 2.0;
        (Self { next: level * step.exp(), power: power.copysign(step) }, gain)
    }
}

/// Where one field's levels go next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trend {
    noise: Course,
    slack: Course,
    /// The fall of the deviance that this is expected to bring.
    pub promise: f64,
}

impl Trend {
    /// `unknowns` is the number of the law's that fall to this field.
    pub fn next(
        &self,
        (record, field): (&Binned, usize),
        levels: &Levels,
        smoothed: &Smoothed,
        (unknowns, is_exact): (f64, bool),
    ) -> Self {
        let (level, balance) = (levels.slack[field], smoothed.slack[field]);
        let freedom = level * balance.expected;
        let expected = balance.expected * (1.0 + SLACK_PENALTY / (1.0 + freedom).powi(2));
        let ratio = if is_exact { 0.0 } else { balance.found / expected };
        let (mut slack, mut promise) = (Course::default(), 0.0);
        if level > 0.0 {
            (slack, promise) = self.slack.after(level, ratio, (FIRST_POWER, freedom));
            if slack.next < level && freedom * (slack.next / level).sqrt() < LEAST_SLACK {
                slack.next = 0.0;
            }
        } else if ratio > 1.0 && self.slack.power <= 0.0 {
            // This is the optimum if the misfit has one degree of freedom, and is below it otherwise.
            let square = balance.found / balance.expected;
            (slack, promise) = (Course { next: square / balance.expected, power: 1.0 }, square);
        } else {
            // A slack that has come and gone stays away, or it would do so for ever.
            slack.power = self.slack.power.max(0.0);
        }
        if level > 0.0 && slack.next == 0.0 {
            slack.power = f64::from(self.slack.power > 0.0 && ratio < 1.0 && freedom < 4.0);
        }

        let (level, balance) = (levels.noise[field], smoothed.noise[field]);
        let [least, most] = record.noise[record.fields[field]].limits;
        let rest = (balance.expected - unknowns).max(balance.expected / 4.0);
        let ratio = (balance.found / rest).clamp(least / level, most / level);
        // With no slack, the ratio itself is exact.
        let power = if freedom > 0.0 { 1.0 + (freedom / rest).min(FIRST_POWER) } else { 1.0 / 8.0 };
        let (mut noise, gain) = self.noise.after(level, ratio, (power, rest));
        noise.next = if freedom > 0.0 { noise.next } else { level * ratio }.clamp(least, most);
        let gain = if freedom > 0.0 { gain } else { rest * (ratio - 1.0 - ratio.ln()) };
        Self { noise, slack, promise: promise + gain }
    }

    /// Takes a share of the step.
    pub fn apply(&self, levels: &mut Levels, field: usize, share: f64) {
        for (level, Course { next, .. }) in
            [(&mut levels.noise[field], self.noise), (&mut levels.slack[field], self.slack)]
        {
            if *level > 0.0 && next > 0.0 {
                *level *= (next / *level).powf(share);
            } else if next > 0.0 || share == 1.0 {
                *level = next;
            }
        }
    }
}

impl Levels {
    /// The same with enough slack that a path forgets its past within about a cycle. Another law's
    /// path can then lie beside it, however long the record.
    pub fn loosened(&self, record: &Binned, orders: &[u32]) -> Self {
        let duration = record.duration();
        let slack = |field: usize| {
            let (density, rate) =
                (self.noise[field] * duration / record.samples() as f64, record.frequencies[field]);
            self.slack[field]
                .max(density * rate.powi(2 * orders[field] as i32) * FORGETTING.powi(2))
        };
        Self { noise: self.noise.clone(), slack: (0..orders.len()).map(slack).collect() }
    }
}
