//! Internal units, in which fields and test functions have a size near 1.
//!
//! High powers and derivatives would otherwise overflow. Every unit is a power of two, so the
//! change is exact.

use wsindy_model::{Error, Function, Result, Term};

/// The largest binary exponent of a column. The ratio of two then leaves room for any weight.
const MOST_EXPONENT: f64 = 450.0;

/// The size of the internal unit of each variable and axis, in the data's units.
#[derive(Clone, Debug)]
pub struct Units {
    pub variables: Vec<f64>,
    pub axes: Vec<f64>,
}

impl Units {
    /// A function of the scaled variables, which differs only in its frequency.
    pub fn scaled(&self, function: &Function) -> Function {
        let scale =
            |omega: &[f64]| omega.iter().zip(&self.variables).map(|(w, unit)| w * unit).collect();
        match function {
            Function::Sin(omega) => Function::Sin(scale(omega)),
            Function::Cos(omega) => Function::Cos(scale(omega)),
            Function::Monomial(_) => function.clone(),
        }
    }

    /// Checks that the columns and coefficients of these terms fit in the data's units.
    pub fn check(&self, terms: &[Term]) -> Result<()> {
        if terms.iter().all(|term| self.column(term).log2().abs() < MOST_EXPONENT) {
            return Ok(());
        }
        Err(Error::infeasible(
            "the library's terms overflow or underflow in the data's units",
            "Rescale the fields and coordinates to sizes nearer 1, or lower --degree or --derivatives",
        ))
    }

    fn exponent(&self, term: &Term) -> f64 {
        let weighted = |counts: &[u32], units: &[f64]| -> f64 {
            counts.iter().zip(units).map(|(&count, unit)| f64::from(count) * unit.log2()).sum()
        };
        // Only the monomial is scaled: other factors are evaluated in the data's units.
        let powers = term.factors().0.powers().unwrap_or_default();
        weighted(powers, &self.variables) - weighted(&term.derivative, &self.axes)
    }

    /// The factor from a term's internal column to its column of G.
    pub fn column(&self, term: &Term) -> f64 {
        (self.exponent(term) + self.axes.iter().map(|unit| unit.log2()).sum::<f64>()).exp2()
    }

    /// The factor from a term's internal column to the data's units, with the test functions as they are.
    pub fn of(&self, term: &Term) -> f64 {
        self.exponent(term).exp2()
    }

    /// The factor from a term's internal coefficient, in the equation of `left`, to the data's units.
    pub fn coefficient(&self, left: &Term, term: &Term) -> f64 {
        (self.exponent(left) - self.exponent(term)).exp2()
    }
}
