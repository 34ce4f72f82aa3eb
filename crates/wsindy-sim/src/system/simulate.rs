//! Runs a system, and thins and perturbs its frames on their way out.

use ndarray::ArrayD;
use serde::{Deserialize, Serialize};
use wsindy_model::{Axis, Dataset, Error, NoiseLaw, Progress, Result, Trajectory};

use super::System;
use crate::{
    Noise, NoiseKinds,
    integrate::{MAX_VALUES, require_memory},
    noise::{MAX_LEVEL, numbers},
};

/// The most values held back while the noise waits for the solution's standard deviation.
const MAX_HELD: f64 = (1 << 23) as f64;

/// How a solution is sampled and perturbed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimulateOptions {
    /// Keep every `stride`-th point on each axis. The equations are still solved on the full grid.
    pub stride: usize,
    /// The standard deviation of the noise on the fields. Inputs stay exact.
    pub sigma: Option<f64>,
    /// The same, as a multiple of the standard deviation of all clean values on the full grid.
    #[serde(alias = "noise-ratio")]
    pub noise_ratio: Option<f64>,
    /// The noise's law.
    pub noise: NoiseLaw,
    /// The seed of the noise, and of any process noise.
    pub seed: u64,
    /// The correlation of the noise at neighbouring points that the stride keeps: one value for
    /// time, or one for each axis with time last. It leaves the noise's standard deviation as it is.
    #[serde(deserialize_with = "numbers", skip_serializing_if = "Vec::is_empty")]
    pub correlation: Vec<f64>,
    /// Further noise, whose standard deviation is this multiple of each clean value's size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proportional: Option<f64>,
    /// The share of samples that are outliers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outliers: Option<f64>,
    /// How far an outlier is moved up or down, in standard deviations of all clean values on the
    /// full grid. Default: 5.
    #[serde(alias = "outlier-size", skip_serializing_if = "Option::is_none")]
    pub outlier_size: Option<f64>,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self {
            stride: 1,
            sigma: None,
            noise_ratio: None,
            noise: NoiseLaw::Gaussian,
            seed: 0,
            correlation: Vec::new(),
            proportional: None,
            outliers: None,
            outlier_size: None,
        }
    }
}

impl From<&SimulateOptions> for NoiseKinds {
    fn from(options: &SimulateOptions) -> Self {
        Self {
            correlation: options.correlation.clone(),
            proportional: options.proportional,
            outliers: options.outliers,
            outlier_size: options.outlier_size,
        }
    }
}

impl SimulateOptions {
    fn check(&self, axes: &[String]) -> Result<()> {
        if self.sigma.is_some() && self.noise_ratio.is_some() {
            return Err(Error::input("--sigma and --noise-ratio are both set", "Give one of them"));
        }
        for (name, level) in [("--sigma", self.sigma), ("--noise-ratio", self.noise_ratio)] {
            if let Some(level) = level.filter(|level| !(0.0..=MAX_LEVEL).contains(level)) {
                return Err(Error::input(
                    format!("{name} is {level:?}"),
                    "Give a number from 0 to 1e100",
                ));
            }
        }
        if self.noise == NoiseLaw::Lognormal && self.noise_ratio.or(self.proportional).is_some() {
            return Err(Error::input(
                "--noise lognormal is a share of each value already",
                "Give that share as --sigma, as in --sigma 0.1",
            ));
        }
        let kinds = NoiseKinds::from(self);
        kinds.mistakes(flag).into_iter().try_for_each(Err)?;
        kinds.check_axes(axes, flag)?;
        let level = self.sigma.or(self.noise_ratio).or(self.proportional);
        if level.is_none() && !self.correlation.is_empty() {
            return Err(Error::input(
                "--correlation is set, but there is no noise to correlate",
                "Add --sigma, --noise-ratio or --proportional",
            ));
        }
        Ok(())
    }
}

fn flag(key: &str) -> String {
    format!("--{}", key.replace('_', "-"))
}

/// What a finished simulation has to tell.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Simulated {
    /// The standard deviation of the noise that was added, without proportional noise and outliers.
    pub sigma: f64,
    /// A phrase for each way in which the noise is not white, such as `correlation 0.8 in t`.
    pub noise_kinds: Vec<String>,
    /// The standard deviation of all clean values of the fields, on the full grid.
    pub std: f64,
    /// What the user should know, such as that the grid was too coarse.
    pub warnings: Vec<String>,
}

pub(super) type Sink<'a> = &'a mut dyn FnMut(&[f64]) -> Result<()>;

impl System {
    /// The clean solution on the full grid. [`simulate_with`](Self::simulate_with) also gives warnings.
    pub fn simulate(&self, progress: &dyn Progress) -> Result<Dataset> {
        Ok(self.simulate_with(&SimulateOptions::default(), progress)?.0)
    }

    /// The solution in memory, thinned and with noise. Its values are those of [`stream`](Self::stream).
    pub fn simulate_with(
        &self,
        options: &SimulateOptions,
        progress: &dyn Progress,
    ) -> Result<(Dataset, Simulated)> {
        let axes = self.sampled_axes(options)?;
        let size = self.size(&axes);
        if size > MAX_VALUES {
            return Err(Error::input(
                format!("the solution would take {:.1} GB of memory", 8e-9 * size),
                "Use fewer points or a stride, or write it to a file with `wsindy simulate`",
            ));
        }
        self.require_memory(options, size)?;
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let mut arrays = vec![ArrayD::zeros(&shape[..]); self.names().variables().len()];
        let (frames, mut index) = (shape[shape.len() - 1], 0);
        let simulated = self.stream(options, progress, &mut |frame| {
            let parts = frame.chunks(frame.len() / arrays.len());
            for (array, values) in arrays.iter_mut().zip(parts) {
                let all = array.as_slice_mut().expect("a new array is row-major");
                all[index..].iter_mut().step_by(frames).zip(values).for_each(|(to, v)| *to = *v);
            }
            index += 1;
            Ok(())
        })?;
        let trajectory = Trajectory::new(axes, arrays)?;
        Ok((Dataset::new(self.names().clone(), vec![trajectory])?, simulated))
    }

    /// Checks the options, and gives the axes that their stride leaves.
    pub fn sampled_axes(&self, options: &SimulateOptions) -> Result<Vec<Axis>> {
        options.check(self.names().axes())?;
        let largest = self.axes.iter().map(|axis| axis.points() - 1).min().unwrap_or(1);
        if !(1..=largest).contains(&options.stride) {
            return Err(Error::input(
                format!("--stride is {}", options.stride),
                format!("Give a stride from 1 to {largest}, which leaves two points on every axis"),
            ));
        }
        let thin = |axis: &Axis| match options.stride {
            1 => Ok(axis.clone()),
            stride => Axis::new(axis.coordinates().iter().copied().step_by(stride).collect()),
        };
        self.axes.iter().map(thin).collect()
    }

    /// Refuses a simulation for which there is no memory, if its receiver keeps so many values.
    pub fn require_memory(&self, options: &SimulateOptions, kept: f64) -> Result<()> {
        let points: f64 = self.space().iter().map(|axis| axis.points() as f64).product();
        // A frame as it is sampled, as it is perturbed and as its noise was; an input; and the points to keep.
        let frames = points * (3 * self.names().variables().len() + 2) as f64;
        let size = self.size(&self.sampled_axes(options)?);
        let waits =
            (options.noise_ratio.is_some() || options.outliers.is_some()) && size <= MAX_HELD;
        let held = kept + frames + if waits { size } else { 0.0 };
        require_memory(&self.integrator.form, self.space(), held)
    }

    /// Passes each frame to `sink`: every field and then every input, row-major over space.
    ///
    /// Memory does not grow with the number of frames. A noise ratio and outliers need the whole
    /// solution before the first frame, so a large one is then computed twice.
    pub fn stream(
        &self,
        options: &SimulateOptions,
        progress: &dyn Progress,
        sink: Sink,
    ) -> Result<Simulated> {
        let axes = self.sampled_axes(options)?;
        let points: usize = axes.iter().rev().skip(1).map(Axis::points).product();
        let mut kinds = NoiseKinds::from(options).resolved();
        let ratio = options.noise_ratio.filter(|&ratio| ratio > 0.0);
        let mut spread = 0.0;
        let mut held = Vec::new();
        let mut first_pass = None;
        if ratio.is_some() || kinds.outliers.is_some() {
            let hold = self.size(&axes) <= MAX_HELD;
            let stage = if hold { "Simulating" } else { "Simulating, to scale the noise" };
            let clean = self.solve(options, stage, progress, &mut |frame| {
                held.extend_from_slice(if hold { frame } else { &[] });
                Ok(())
            })?;
            spread = clean.std;
            first_pass = hold.then_some(clean);
        }
        kinds.check_spread(spread, flag)?;

        let sigma = ratio.map_or(options.sigma.unwrap_or(0.0), |ratio| ratio * spread);
        if sigma == 0.0 && kinds.proportional.is_none() {
            kinds.correlation.clear();
        }
        let fields = self.names().fields().len();
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let noise = Noise { sigma, law: options.noise, kinds: &kinds, spread };
        let mut noise = noise.frames(fields, &shape, &[options.seed]);
        let mut noisy = Vec::new();
        let mut perturb = |frame: &[f64]| {
            if sigma == 0.0 && kinds.is_white() {
                return sink(frame);
            }
            frame.clone_into(&mut noisy);
            noise.add(&mut noisy[..points * fields]);
            sink(&noisy)
        };
        let clean = match first_pass {
            Some(clean) => {
                held.chunks(points * self.names().variables().len()).try_for_each(perturb)?;
                clean
            }
            None => self.solve(options, "Simulating", progress, &mut perturb)?,
        };
        Ok(Simulated { sigma, noise_kinds: kinds.phrases(self.names().axes()), ..clean })
    }

    fn size(&self, axes: &[Axis]) -> f64 {
        let points: f64 = axes.iter().map(|axis| axis.points() as f64).product();
        points * self.names().variables().len() as f64
    }
}
