//! A term: a derivative of a product of factors.

use crate::{Names, expression::Expression};

/// A monomial or a wave in the variables (the fields, then the inputs).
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

/// `∂^α` of a product of factors, such as `(u^2)_x`, `sin(2 u)`, `u*v_x` or `x/(1 + x)`.
///
/// Where the whole product is a monomial or a wave, [`function`](Self::function) gives it, and the
/// weak form has formulas for its bias and noise. Any other term is called general.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// α: the derivative order on each axis, time last.
    pub derivative: Vec<u32>,
    /// The variables' whole positive powers, or a wave that stands alone.
    leading: Function,
    /// The other factors, as bases and exponents, in the order in which they print.
    others: Vec<(Expression, f64)>,
}

impl Term {
    /// The term `∂^derivative function`.
    pub fn new(derivative: Vec<u32>, function: Function) -> Self {
        Self { derivative, leading: function, others: Vec::new() }
    }

    /// A monomial times other factors, under no derivative along any of the `axes`.
    pub(crate) fn product(axes: usize, powers: Vec<u32>, others: Vec<(Expression, f64)>) -> Self {
        Self { derivative: vec![0; axes], leading: Function::Monomial(powers), others }
    }

    /// What stands under the derivative, if all of it is a monomial or a wave.
    pub fn function(&self) -> Option<&Function> {
        self.others.is_empty().then_some(&self.leading)
    }

    /// The powers, if it is a derivative of a monomial.
    pub fn powers(&self) -> Option<&[u32]> {
        self.function()?.powers()
    }

    /// The total degree, if it is a derivative of a monomial.
    pub fn degree(&self) -> Option<u32> {
        self.function()?.degree()
    }

    /// ω, if it is a derivative of a wave.
    pub fn frequency(&self) -> Option<&[f64]> {
        self.function()?.frequency()
    }

    /// The whole product under the derivative: a monomial or a wave, and the bases and exponents
    /// that multiply it. A wave among other factors is one of the bases.
    pub fn factors(&self) -> (&Function, &[(Expression, f64)]) {
        (&self.leading, &self.others)
    }

    /// The number of variables that it is written in, used or not.
    pub fn variables(&self) -> usize {
        match &self.leading {
            Function::Monomial(powers) => powers.len(),
            Function::Sin(omega) | Function::Cos(omega) => omega.len(),
        }
    }

    /// The same under other derivative orders.
    #[must_use]
    pub fn under(&self, derivative: Vec<u32>) -> Self {
        Self { derivative, ..self.clone() }
    }

    /// The same with so many significant digits in each factor but the monomial or wave.
    pub(crate) fn rounded(&self, digits: usize) -> Self {
        let others = self.others.iter().map(|(base, exponent)| {
            let exponent = Expression::number(*exponent).rounded(digits).evaluate(&|_| f64::NAN);
            (base.rounded(digits), exponent)
        });
        Self { others: others.collect(), ..self.clone() }
    }

    /// Whether it is 1, or a derivative of 1.
    pub fn is_constant(&self) -> bool {
        self.degree() == Some(0)
    }

    /// Whether it depends on the variable `index`.
    pub fn involves(&self, index: usize) -> bool {
        self.leading.involves(index)
            || self.others.iter().any(|(base, _)| base.mentions(&|symbol| symbol == index))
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
        let sign = match (&self.leading, &other.leading) {
            (a, b) if a == b => 1.0,
            (Function::Sin(a), Function::Sin(b)) if mirrored(a, b) => -1.0,
            (Function::Cos(a), Function::Cos(b)) if mirrored(a, b) => 1.0,
            _ => return None,
        };
        (self.derivative == other.derivative && self.others == other.others).then_some(sign)
    }
}

/// It saturates, so that a term far past the limits can still be refused.
fn total(counts: &[u32]) -> u32 {
    counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
}
