//! One full-grid Monte-Carlo trial of each of the paper's experiments.

use wsindy_fit::{FitOptions, Fitter, Method, Queries};
use wsindy_model::{Dataset, NoiseLaw, Silent};
use wsindy_sim::{System, add_noise};

/// The system, its library's degree and derivatives, the support, the queries and σ.
const EXPERIMENTS: [(&str, u32, u32, f64, usize, f64); 4] = [
    ("lorenz", 6, 0, 0.02, 1000, 0.129),
    ("cubic-oscillator", 6, 0, 0.02, 1000, 0.0129),
    ("hyper-ks", 8, 8, 0.2, 32, 0.0967),
    ("burgers", 6, 6, 0.25, 32, 0.018),
];

pub struct Trial {
    pub name: &'static str,
    pub options: FitOptions,
    pub fitter: Fitter,
    pub noisy: Dataset,
    clean: Dataset,
    sigma: f64,
}

impl Trial {
    /// The four trials, to be run on one thread.
    pub fn all() -> Vec<Self> {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
        let trial = |(name, degree, derivatives, support, queries, sigma)| {
            let clean = System::built_in(name).unwrap().simulate(&Silent).unwrap();
            let options = FitOptions {
                degree: Some(degree),
                derivatives: Some(derivatives),
                support: vec![support],
                queries: vec![Queries::Count(queries)],
                method: Method::Mstls,
                ..Default::default()
            };
            let fitter = Fitter::new(&clean, &options).unwrap();
            let mut trial = Self { name, options, fitter, noisy: clean.clone(), clean, sigma };
            trial.draw();
            trial
        };
        EXPERIMENTS.into_iter().map(trial).collect()
    }

    /// Adds noise to the clean data.
    pub fn draw(&mut self) {
        for (field, clean) in self.clean.trajectories()[0].arrays().unwrap().iter().enumerate() {
            let noisy = self.noisy.values_mut(0, field).unwrap();
            add_noise(
                clean.as_slice().unwrap(),
                noisy,
                self.sigma,
                NoiseLaw::Gaussian,
                &[field as u64],
            );
        }
    }
}
