//! The model that raw least squares tends to.

use wsindy_model::{Equation, Model, NoiseLaw, Result, Term, WeightedTerm};

use super::{
    moments::{Basis, Expansion, overflow},
    scope::check_model,
};

/// `A⁻¹ w*` at one noise level, for a library that holds the true terms and all lower ones.
#[derive(Clone, Debug)]
pub struct Limit {
    /// The limit's equations, spurious terms included.
    pub model: Model,
    /// For each equation, the terms that the true one lacks.
    pub spurious: Vec<Vec<WeightedTerm>>,
    /// For each equation, δ1: the smallest true coefficient's size less the largest spurious one's.
    /// It is infinite for an equation with no terms.
    pub gaps: Vec<f64>,
}

impl Limit {
    /// The limit for data that obey `truth`, under noise of level `sigma`.
    pub fn of(truth: &Model, sigma: f64, law: NoiseLaw) -> Result<Self> {
        check_model(truth)?;
        let expansion = Expansion::new(&truth.names, law);
        expansion.check(truth.equations.iter().flat_map(|e| &e.terms).map(|w| &w.term), sigma)?;
        let (mut equations, mut spurious, mut gaps) = (Vec::new(), Vec::new(), Vec::new());
        for equation in &truth.equations {
            let drift = Drift::new(equation, &expansion)?;
            let values = drift.at(sigma);
            if !values.iter().all(|value| value.is_finite()) {
                return Err(overflow(sigma));
            }
            gaps.push(drift.gap(&values));
            let terms = drift.terms.into_iter().zip(values).map(|(t, w)| WeightedTerm::new(t, w));
            let limit = Equation::new(equation.field, equation.time_order, terms.collect());
            let is_spurious =
                |weighted: &&WeightedTerm| equation.coefficient(&weighted.term) == 0.0;
            spurious.push(limit.terms.iter().filter(is_spurious).cloned().collect());
            equations.push(limit);
        }
        Ok(Self { model: Model::new(truth.names.clone(), equations)?, spurious, gaps })
    }

    /// The least of the equations' gaps.
    pub fn gap(&self) -> f64 {
        self.gaps.iter().copied().fold(f64::INFINITY, f64::min)
    }
}

/// One equation's limit as a function of σ.
pub(super) struct Drift<'a> {
    expansion: &'a Expansion,
    /// The true terms, then the spurious ones.
    pub terms: Vec<Term>,
    pub true_terms: usize,
    /// Each coefficient as a polynomial in σ², lowest power first, before a sine's damping.
    pub polynomials: Vec<Vec<f64>>,
}

impl<'a> Drift<'a> {
    pub fn new(equation: &Equation, expansion: &'a Expansion) -> Result<Self> {
        let true_terms: Vec<_> = equation.terms.iter().map(|w| w.term.clone()).collect();
        let mut basis = Basis::new(&true_terms);
        let mut sums: Vec<Vec<(f64, f64)>> = Vec::new();
        for weighted in &equation.terms {
            for part in expansion.expand(&weighted.term)? {
                let (place, power) = (basis.place(part.term)?, part.power as usize / 2);
                sums.resize(basis.terms.len(), Vec::new());
                let length = sums[place].len().max(power + 1);
                sums[place].resize(length, (0.0, 0.0));
                let ((sum, size), value) =
                    (&mut sums[place][power], weighted.coefficient * part.inverse);
                (*sum, *size) = (*sum + value, *size + value.abs());
            }
        }
        // Parts that cancel, as in u² − v², must not leave a spurious term of rounding errors.
        let cleaned = |&(sum, size): &(f64, f64)| if sum.abs() > 1e-14 * size { sum } else { 0.0 };
        let polynomials = sums.iter().map(|sums| sums.iter().map(cleaned).collect()).collect();
        Ok(Self { expansion, terms: basis.terms, true_terms: true_terms.len(), polynomials })
    }

    /// The coefficients.
    pub fn at(&self, sigma: f64) -> Vec<f64> {
        let value = |(term, polynomial): (&Term, &Vec<f64>)| {
            let sum = polynomial.iter().rev().fold(0.0, |sum, c| sum * sigma * sigma + c);
            sum / self.expansion.damping(term, sigma)
        };
        self.terms.iter().zip(&self.polynomials).map(value).collect()
    }

    pub fn gap(&self, values: &[f64]) -> f64 {
        let (real, spurious) = values.split_at(self.true_terms);
        real.iter().fold(f64::INFINITY, |least, w| w.abs().min(least))
            - spurious.iter().fold(0.0, |most, w| w.abs().max(most))
    }
}
