//! The one description of a variable's noise, and the estimates that are unbiased under it.
//!
//! The noise at a point is `σ √(growth(u) × profile(place)) × η`, where η has variance 1 and a
//! spectrum of its own along each axis. High differences show its size, since smooth signals barely
//! reach them, and the data's spectra show its colour.

mod along;
mod differences;
mod floor;
mod growth;
mod level;
mod profile;
mod rounding;
mod scattered;

use rayon::prelude::*;

use crate::{lines::Sample, spectrum::Periodogram, statistics::SAME_VARIANCE};
use along::Along;
use floor::Floor;

pub use differences::{Differences, pooled_noise_level};
pub(crate) use differences::{HIGH_ORDER, even_difference, reach_of_differences};
pub use floor::{Colour, Prior};
pub use growth::Growth;
pub use level::Level;
pub use profile::Profile;
pub(crate) use rounding::rounding_step;

/// Each step of a rescaling at least halves its error in the logarithm.
const RESCALING_STEPS: usize = 16;

/// The noise of one variable, in the variable's internal unit.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// Its size and colour at a typical place.
    pub level: Level,
    /// The relative standard error of σ².
    pub uncertainty: f64,
    /// The step to which the values were rounded, if that adds to the noise; else 0.
    pub step: f64,
    /// The part of the variance that no amount of data averages out.
    pub systematic: f64,
    /// For each trajectory, how the variance differs between places.
    pub profiles: Vec<Profile>,
    floors: Vec<Floor>,
    /// σ of the scattered samples that a lattice stands for.
    at_samples: Option<f64>,
}

impl Description {
    /// White noise of a known level.
    pub fn given(sigma: f64, trajectories: usize) -> Self {
        let profiles = vec![Profile::UNIFORM; trajectories];
        Self { level: Level::white(sigma), profiles, ..Self::default() }
    }

    /// The level of a variable's noise if it is white, as the paper assumes.
    pub fn assumed_white(samples: &[Sample], variable: usize, unit: f64) -> Self {
        let of_axis = |axis: usize| {
            let along = Along::new(samples, axis, variable, unit)?;
            Some((along.bound(along.variance), along.variance, along.uncertainty))
        };
        let all = (0..samples[0].samplings.len()).into_par_iter().filter_map(of_axis);
        let (_, variance, uncertainty) =
            all.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0.0, 1.0));
        Self { uncertainty, ..Self::given(variance.sqrt(), samples.len()) }
    }

    /// Measures a variable's noise. `spectra` are its spectra along each axis of the largest
    /// trajectory, and `is_field` is false for an input, whose steps may be exact.
    pub fn new(
        samples: &[Sample],
        spectra: &[&Periodogram],
        variable: usize,
        unit: f64,
        is_field: bool,
        prior: Prior,
    ) -> Self {
        let along = |axis: usize| Along::new(samples, axis, variable, unit);
        let all: Vec<_> = (0..spectra.len()).into_par_iter().map(along).collect();
        let floor = |(axis, along): (usize, &Option<Along>)| match along {
            Some(along) => Floor::new(spectra[axis], along, prior),
            None => Floor::white(f64::INFINITY),
        };
        let mut floors: Vec<_> = all.iter().enumerate().map(floor).collect();
        let top = |along: &Option<Along>| along.as_ref().map_or(0.0, |along| along.variance);
        let tops: Vec<_> = all.iter().map(top).collect();

        // An axis on which the spectrum falls to the end shows only a bound, or only a filter's tail.
        let rank = |along: &Along| {
            let floor = &floors[along.axis];
            (floor.colour == Colour::Hidden, along.bound(floor.variance))
        };
        let best = all
            .into_iter()
            .flatten()
            .min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        let Some(best) = best else {
            return Self { uncertainty: 1.0, ..Self::given(0.0, samples.len()) };
        };
        let mut variance = floors[best.axis].variance;
        let is_seen = floors[best.axis].colour != Colour::Hidden;
        let is_white = floors[best.axis].colour == Colour::White;
        for (floor, top) in floors.iter_mut().zip(tops).filter(|_| is_seen) {
            // Correlation takes noise from the highest wavenumbers. Where all of it is there, the
            // slope is the signal's: the grid is merely coarse.
            match (floor.colour, SAME_VARIANCE * top > variance) {
                (Colour::Hidden, true) => *floor = Floor::white(variance),
                (Colour::Correlated(_), true) if is_white => *floor = Floor::white(variance),
                (Colour::Hidden, false) => floor.fill(variance),
                _ => {}
            }
        }

        let mut this = Self { uncertainty: best.uncertainty, ..Self::given(0.0, samples.len()) };
        let lines = samples.iter().map(|sample| sample.survey.lines(best.axis, variable));
        let step = if is_field { rounding_step(lines) / unit } else { 0.0 };
        let rounding = step * step / 12.0;
        // Noise under a step does not dither the rounding, whose error then follows the signal.
        if variance < rounding::DITHERED * rounding {
            this.step = step;
            this.systematic =
                rounding * rounding::coherence(samples[0].survey.lines(best.axis, variable));
            variance = variance.max(rounding);
            floors.iter_mut().for_each(|floor| floor.round(variance));
        } else if is_seen && best.variance > 0.0 {
            let (growth, profiles, factor) = profile::measure(samples, &best, variable, unit);
            (this.level.growth, this.profiles) = (growth, profiles);
            variance *= factor;
            floors.iter_mut().for_each(|floor| floor.scale(factor));
        }
        this.floors = floors;
        this.set_variance(variance);
        this
    }

    fn set_variance(&mut self, variance: f64) {
        let gains = self.coloured().map(|floor| match floor.colour {
            Colour::Hidden => (floor.power / variance).max(1.0),
            _ => floor.power / variance,
        });
        let gain = Some(gains.product::<f64>()).filter(|gain| gain.is_normal()).unwrap_or(1.0);
        self.level = Level { sigma: variance.sqrt(), gain, ..self.level };
    }

    fn coloured(&self) -> impl Iterator<Item = &Floor> {
        self.floors.iter().filter(|floor| floor.colour != Colour::White)
    }

    /// The root mean square over all places.
    pub fn overall_sigma(&self) -> f64 {
        let gains: f64 = self.profiles.iter().map(Profile::average).sum();
        self.at_samples.unwrap_or(self.level.sigma * (gains / self.profiles.len() as f64).sqrt())
    }

    /// The variance of the white noise that would disturb the weak system as much.
    pub fn power(&self) -> f64 {
        self.level.sigma.powi(2) * self.level.gain
    }

    /// The colour along an axis.
    pub fn colour(&self, axis: usize) -> Colour {
        self.floors.get(axis).map_or(Colour::White, |floor| floor.colour)
    }

    /// Whether the noise is white along every axis, so that the data alone fix its power.
    pub fn is_white(&self) -> bool {
        self.coloured().next().is_none()
    }

    /// Whether the noise shows in the spectrum along some axis.
    pub fn colour_is_seen(&self) -> bool {
        self.floors.is_empty() || self.floors.iter().any(|floor| floor.colour != Colour::Hidden)
    }

    /// Whether one axis shows the noise, and along another a filter has cut it off.
    pub fn is_filtered(&self) -> bool {
        self.colour_is_seen() && self.floors.iter().any(|floor| floor.colour == Colour::Hidden)
    }

    /// Whether it is hidden, and white noise of its power would fit under the data's spectrum.
    pub fn is_under_its_bound(&self) -> bool {
        !self.colour_is_seen() && self.level.gain < SAME_VARIANCE
    }

    /// The noise's spectrum along an axis, where the signal sinks into it.
    pub fn floor(&self, axis: usize) -> f64 {
        match self.colour(axis) {
            _ if self.at_samples.is_some() => self.power(),
            Colour::White => self.level.sigma.powi(2),
            _ => self.floors[axis].power,
        }
    }

    /// The description if the signal, not the noise, made the differences: the level is then only
    /// a bound, and the power starts from `power`, for a residual to raise.
    #[must_use]
    pub fn bounded(&self, power: f64) -> Self {
        let mut this = self.clone();
        if self.colour_is_seen() {
            let floors =
                self.floors.iter().map(|_| Floor::under_bound(self.overall_sigma().powi(2)));
            this = Self {
                floors: floors.collect(),
                uncertainty: self.uncertainty,
                at_samples: self.at_samples,
                ..Self::given(self.overall_sigma(), self.profiles.len())
            };
        }
        if power < this.power() { this.rescaled(power / this.power()) } else { this }
    }

    /// The description with `factor` times the power, as a residual has shown it.
    #[must_use]
    pub fn rescaled(&self, factor: f64) -> Self {
        let mut this = self.clone();
        let axes = self.coloured().count();
        if axes == 0 {
            this.level.sigma *= factor.sqrt();
            return this;
        }
        // The variance moves with the floors, unless a white axis shows it; so iterate.
        for _ in 0..RESCALING_STEPS {
            let change = (factor * self.power() / this.power()).powf(1.0 / axes as f64);
            if !change.is_normal() {
                break;
            }
            let coloured = this.floors.iter_mut().filter(|floor| floor.colour != Colour::White);
            coloured.for_each(|floor| floor.raise(change));
            let seen = this.floors.iter().filter(|floor| floor.colour != Colour::Hidden);
            let hidden = this.floors.iter().map(|floor| floor.variance).fold(0.0, f64::max);
            let variance =
                seen.map(|floor| floor.variance).filter(|v| v.is_finite()).reduce(f64::min);
            this.set_variance(variance.unwrap_or(hidden).max(self.step * self.step / 12.0));
        }
        this
    }
}
