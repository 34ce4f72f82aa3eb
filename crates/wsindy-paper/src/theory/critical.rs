//! The critical noise, exactly and by the paper's bounds.

use std::f64::consts::E;

use wsindy_model::{Equation, Model, NoiseLaw, Result};

use super::{limit::Drift, moments::Expansion, scope::check_model};

/// The search looks at this many noise levels a decade, from 1e-60 to 1e60, and then bisects.
const PER_DECADE: i32 = 200;

/// σ_c: the least noise level at which no threshold separates true terms from spurious ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CriticalNoise {
    /// The least σ at which the gap δ1 closes, which may be infinite.
    pub sigma: f64,
    /// The paper's lower and upper bound on it. They are for Gaussian noise, and for equations with
    /// a degree above 2 or a square under no derivative.
    pub bounds: Option<[f64; 2]>,
}

impl CriticalNoise {
    /// The least over the equations, since each has a threshold of its own.
    pub fn of(model: &Model, law: NoiseLaw) -> Result<Self> {
        let least = |a: Self, b: Self| Self {
            sigma: a.sigma.min(b.sigma),
            bounds: a
                .bounds
                .into_iter()
                .chain(b.bounds)
                .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]),
        };
        let never = Self { sigma: f64::INFINITY, bounds: None };
        Ok(Self::of_each(model, law)?.into_iter().fold(never, least))
    }

    /// One for each equation.
    pub fn of_each(model: &Model, law: NoiseLaw) -> Result<Vec<Self>> {
        check_model(model)?;
        let expansion = Expansion::new(&model.names, law);
        let of = |equation: &Equation| {
            let drift = Drift::new(equation, &expansion)?;
            let sigma = closing(&drift).min(expansion.singular_at(&drift.terms));
            let pairs = pairs(model, equation).filter(|_| law == NoiseLaw::Gaussian);
            let bounds = pairs
                .map(|pairs| [spread(equation) / (2.0 * E * pairs), 1.0 / pairs].map(f64::sqrt));
            Ok(Self { sigma, bounds })
        };
        model.equations.iter().map(of).collect()
    }
}

fn closing(drift: &Drift) -> f64 {
    if drift.polynomials.iter().all(|polynomial| polynomial.iter().skip(1).all(|&c| c == 0.0)) {
        return f64::INFINITY;
    }
    // A true coefficient that has changed sign was zero on the way, which closed the gap.
    let is_closed = |sigma: f64| {
        let values = drift.at(sigma);
        let flipped = |i: usize| (values[i] < 0.0) != (drift.polynomials[i][0] < 0.0);
        drift.gap(&values) <= 0.0 || (0..drift.true_terms).any(flipped)
    };
    let level = |step: i32| 10f64.powf(f64::from(step) / f64::from(PER_DECADE));
    let Some(step) = (-60 * PER_DECADE..=60 * PER_DECADE).find(|&step| is_closed(level(step)))
    else {
        return f64::INFINITY;
    };
    let (mut open, mut closed) = (level(step - 1), level(step));
    for _ in 0..60 {
        let middle = 0.5 * (open + closed);
        *(if is_closed(middle) { &mut closed } else { &mut open }) = middle;
    }
    closed
}

/// The highest degree in the fields.
pub(super) fn degree(model: &Model, equation: &Equation) -> u32 {
    let powers = equation.terms.iter().filter_map(|weighted| weighted.term.powers());
    powers.map(|powers| powers[..model.names.fields().len()].iter().sum()).max().unwrap_or(0)
}

/// `C(p, 2)`, unless the equation is in the class that the paper shows to have no critical noise.
pub(super) fn pairs(model: &Model, equation: &Equation) -> Option<f64> {
    let (p, fields) = (degree(model, equation), model.names.fields().len());
    let has_square = equation.terms.iter().any(|weighted| {
        weighted.term.powers().is_some_and(|powers| {
            let survives = weighted.term.order() == 0 || powers[fields..].iter().any(|&p| p > 0);
            survives && powers[..fields].contains(&2)
        })
    });
    (p > 2 || has_square).then(|| f64::from(p * (p - 1) / 2))
}

/// `min |w*| / max |w*|`.
pub(super) fn spread(equation: &Equation) -> f64 {
    let sizes = || equation.terms.iter().map(|weighted| weighted.coefficient.abs());
    sizes().fold(f64::INFINITY, f64::min) / sizes().fold(0.0, f64::max)
}
