//! A term `∂^α f(u)`, or `∂^α` of a monomial times any other factors.

use crate::{Names, expression::Expression};

/// A pointwise function of the variables (the fields, then the inputs).
#[derive(Clone, Debug, PartialEq)]
pub enum Function {
    /// `Π u_i^(p_i)`. All powers zero is the constant 1.
    Monomial(Vec<u32>),
    /// `sin(ω·u)`.
    Sin(Vec<f64>),
    /// `cos(ω·u)`.
    Cos(Vec<f64>),
}

impl Function {
    /// The variable `index` itself, among `variables`.
    pub fn variable(index: usize, variables: usize) -> Self {
        Self::Monomial((0..variables).map(|i| u32::from(i == index)).collect())
    }

    /// The variable that this function is, if it is a bare one.
    pub fn as_variable(&self) -> Option<usize> {
        let powers = self.powers().filter(|_| self.degree() == Some(1))?;
        powers.iter().position(|&p| p == 1)
    }

    /// A monomial's powers.
    pub fn powers(&self) -> Option<&[u32]> {
        match self {
            Self::Monomial(powers) => Some(powers),
            Self::Sin(_) | Self::Cos(_) => None,
        }
    }

    /// The ω of a sine or cosine.
    pub fn frequency(&self) -> Option<&[f64]> {
        match self {
            Self::Monomial(_) => None,
            Self::Sin(omega) | Self::Cos(omega) => Some(omega),
        }
    }

    /// A monomial's total degree.
    pub fn degree(&self) -> Option<u32> {
        self.powers().map(total)
    }

    /// Whether this is the constant 1.
    pub fn is_constant(&self) -> bool {
        self.degree() == Some(0)
    }

    /// Whether the function depends on variable `index`.
    pub fn involves(&self, index: usize) -> bool {
        match self {
            Self::Monomial(powers) => powers[index] > 0,
            Self::Sin(omega) | Self::Cos(omega) => omega[index] != 0.0,
        }
    }

    /// The value at one point.
    pub fn evaluate(&self, u: &[f64]) -> f64 {
        let phase = |omega: &[f64]| omega.iter().zip(u).map(|(w, u)| w * u).sum::<f64>();
        match self {
            Self::Monomial(powers) => {
                powers.iter().zip(u).map(|(&p, u)| u.powi(p as i32)).product()
            }
            Self::Sin(omega) => phase(omega).sin(),
            Self::Cos(omega) => phase(omega).cos(),
        }
    }

    /// The partial derivative by variable `index`, as a factor and a function; `None` if it is 0.
    pub fn slope(&self, index: usize) -> Option<(f64, Self)> {
        self.involves(index).then(|| match self {
            Self::Monomial(powers) => {
                let mut lower = powers.clone();
                lower[index] -= 1;
                (f64::from(powers[index]), Self::Monomial(lower))
            }
            Self::Sin(omega) => (omega[index], Self::Cos(omega.clone())),
            Self::Cos(omega) => (-omega[index], Self::Sin(omega.clone())),
        })
    }
}

/// `∂^α f(u)`. A [general](Self::is_general) term has further factors under the derivative.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// α: the derivative order on each axis, time last.
    pub derivative: Vec<u32>,
    /// f. Of a general term it is only the monomial that the other factors multiply.
    pub function: Function,
    /// Bases and their exponents, in the order in which they print.
    pub(crate) factors: Vec<(Expression, f64)>,
}

impl Term {
    /// The term `∂^derivative function`.
    pub fn new(derivative: Vec<u32>, function: Function) -> Self {
        Self { derivative, function, factors: Vec::new() }
    }

    /// Whether it has factors besides `function`, as `x/(1 + x)` and `u*v_x` have.
    /// [`Names::term_expression`] gives all of it.
    pub fn is_general(&self) -> bool {
        !self.factors.is_empty()
    }

    /// Those factors, as bases and exponents.
    #[doc(hidden)]
    pub fn factors(&self) -> &[(Expression, f64)] {
        &self.factors
    }

    /// The same under other derivative orders.
    #[doc(hidden)]
    #[must_use]
    pub fn under(&self, derivative: Vec<u32>) -> Self {
        Self { derivative, ..self.clone() }
    }

    /// Whether it is 1, or a derivative of 1.
    pub fn is_constant(&self) -> bool {
        self.function.is_constant() && !self.is_general()
    }

    /// Whether it depends on the variable `index`.
    pub fn involves(&self, index: usize) -> bool {
        self.function.involves(index)
            || self.factors.iter().any(|(base, _)| base.mentions(&|symbol| symbol == index))
    }

    /// `∂_t^order` of a field: the left side of its equation.
    pub fn time_derivative(names: &Names, field: usize, order: u32) -> Self {
        let mut derivative = vec![0; names.axes().len()];
        derivative[names.space_dimensions()] = order;
        Self::new(derivative, Function::variable(field, names.variables().len()))
    }

    /// |α|: the total order of the outer derivative.
    pub fn order(&self) -> u32 {
        total(&self.derivative)
    }

    /// The derivative order in time.
    pub fn time_order(&self) -> u32 {
        self.derivative.last().copied().unwrap_or(0)
    }

    /// The s of `self = s × other`, if the two are one term: `sin(-u)` is −1 × `sin(u)`.
    pub fn sign_against(&self, other: &Self) -> Option<f64> {
        let mirrored = |a: &[f64], b: &[f64]| a.iter().map(|w| -w).eq(b.iter().copied());
        let sign = match (&self.function, &other.function) {
            (a, b) if a == b => 1.0,
            (Function::Sin(a), Function::Sin(b)) if mirrored(a, b) => -1.0,
            (Function::Cos(a), Function::Cos(b)) if mirrored(a, b) => 1.0,
            _ => return None,
        };
        (self.derivative == other.derivative && self.factors == other.factors).then_some(sign)
    }
}

/// It saturates, so that a term far past the limits can still be refused.
fn total(counts: &[u32]) -> u32 {
    counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
}
