//! A model of any kind, and the integrator that it needs.

use wsindy_model::{Kind, Lag, Model, Result, first_order::FirstOrder};

use super::{
    delays, iteration,
    problem::{Observer, Outcome, Problem},
    stochastic,
};

/// What a law has beside its plain right sides.
#[derive(Clone, Debug)]
pub struct Integrator {
    /// Those right sides, which a problem for it must have.
    pub form: FirstOrder,
    kind: Kind,
    lags: Vec<Lag>,
    /// The factor of `dW` in each equation.
    factors: Vec<f64>,
}

/// What a problem leaves open for some kinds of law.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// A field at a time up to the first, for delays.
    pub past: &'a dyn Fn(usize, f64) -> f64,
    /// The seed of the process noise.
    pub key: &'a [u64],
}

impl Integrator {
    /// Refuses equations that cannot be integrated.
    pub fn new(model: &Model) -> Result<Self> {
        let factors = model
            .equations
            .iter()
            .map(|equation| equation.process_noise.map_or(0.0, |noise| noise.factor));
        Ok(Self {
            form: FirstOrder::new(&model.plain()?)?,
            kind: model.kind(),
            lags: model.lags(),
            factors: factors.collect(),
        })
    }

    /// Passes each frame to the observer. The problem's inputs are the model's own, at any time.
    pub fn solve(
        &self,
        problem: &Problem,
        around: Surroundings,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let inner = |problem: &Problem, span: u64, observer: &mut dyn Observer| match self.kind {
            Kind::Ode => Ok(problem.solve(observer)?.stop),
            Kind::Map => iteration::solve(problem, observer),
            Kind::Sde => {
                stochastic::solve(problem, &self.factors, &[around.key, &[span]].concat(), observer)
            }
        };
        let stop = match (self.kind, &self.lags[..]) {
            (Kind::Ode, []) => return problem.solve(observer),
            (_, []) => inner(problem, 0, observer)?,
            (kind, lags) => {
                delays::solve(problem, (lags, around.past), (&inner, kind == Kind::Sde), observer)?
            }
        };
        Ok(Outcome { stop, ..Outcome::default() })
    }
}
