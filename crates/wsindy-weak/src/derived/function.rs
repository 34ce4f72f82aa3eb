//! One derived function: its values without the noise's bias, and its response to the noise.
//!
//! Noise of covariance `Σ_l d_l d_lᵀ` in the symbols J raises the mean of f by half its second
//! derivative along each direction d. So
//!
//! ```text
//! f̂ = f(J) − Σ_l [(f(J + d_l) + f(J − d_l))/2 − f(J)]
//! ```
//!
//! is unbiased for polynomials up to degree 3, and otherwise to second order in the noise. An
//! exponential, sine or cosine of a linear form is divided by its exact mean factor instead.
//!
//! With `g_β = ∂f/∂J_β`, the noise ε adds `Σ_β g_β ∂^β ε` to f. Moved onto a test function, that
//! is `Σ_γ ∂^γ (h_γ ε)` with the responses `h_γ = Σ_(β ≥ γ) (−1)^|β − γ| C(β, γ) ∂^(β − γ) g_β`.

use wsindy_model::{
    Error, NoiseLaw, Result,
    expression::{Expression, Node, Operator},
};
use wsindy_survey::chunks;

use super::{
    jets::{TILE, Window},
    site::Site,
};
use crate::unbiased::ERASED;

/// Past this, values could overflow once they are squared and summed.
const LARGEST: f64 = 1e120;

/// A function of the symbols, held inside its domain.
#[derive(Debug)]
pub(super) struct Function {
    /// The term that it stands for, for errors.
    pub name: String,
    pub expression: Expression,
}

/// How a function's noise enters the weak form: through one variable, under more derivatives.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    /// The variable whose noise it is.
    pub variable: usize,
    /// γ.
    pub orders: Vec<u32>,
}

impl Function {
    /// The values in a window, with the bias removed if `unbiased`.
    pub fn values(&self, window: &Window, unbiased: bool) -> Result<Vec<f64>> {
        let variables = if unbiased { window.site.levels.len() } else { 0 };
        let factors: Vec<_> = (0..variables).map(|v| self.mean_factor(window.site, v)).collect();
        let divisor: f64 = factors.iter().flatten().product();
        let mut out = Vec::with_capacity(window.points());
        for tile in chunks(0..window.points(), TILE) {
            let plain = window.evaluate(&self.expression, &tile, (&[], 0.0));
            let mut values = plain.clone();
            for variable in (0..variables).filter(|&variable| factors[variable].is_none()) {
                for direction in window.directions(&self.expression, variable, &tile) {
                    for sign in [1.0, -1.0] {
                        let moved = window.evaluate(&self.expression, &tile, (&direction, sign));
                        let changes = moved.iter().zip(&plain).map(|(moved, plain)| moved - plain);
                        values.iter_mut().zip(changes).for_each(|(f, change)| *f -= change / 2.0);
                    }
                }
            }
            for (value, is_present) in values.iter().zip(window.present(&self.expression, &tile)) {
                if is_present && (value.is_nan() || value.abs() >= LARGEST) {
                    return Err(Error::infeasible(
                        format!("the term {} is {value:e} on the data", self.name),
                        "Rescale or shift the data, so that the term stays far from overflow",
                    ));
                }
                out.push(if is_present { value / divisor } else { f64::NAN });
            }
        }
        Ok(out)
    }

    /// The responses that it has.
    pub fn responses(&self, site: &Site) -> Vec<Response> {
        let mut all = Vec::new();
        for variable in 0..site.levels.len() {
            for (_, jet) in site.jets_of(variable, |symbol| self.holds(symbol)) {
                for orders in lower_orders(&jet) {
                    let response = Response { variable, orders };
                    if !all.contains(&response) {
                        all.push(response);
                    }
                }
            }
        }
        all
    }

    /// h_γ in a window. A slope is a secant over the noise, so that a jump has one too.
    pub fn response(&self, window: &Window, response: &Response) -> Vec<f64> {
        let Response { variable, orders } = response;
        let mut out = vec![0.0; window.points()];
        for (symbol, jet) in window.site.jets_of(*variable, |symbol| self.holds(symbol)) {
            if jet.iter().zip(orders).any(|(beta, gamma)| beta < gamma) {
                continue;
            }
            let pairs = || jet.iter().zip(orders).map(|(&beta, &gamma)| (beta, gamma));
            let along = pairs().map(|(beta, gamma)| (beta > 0).then(|| beta - gamma));
            let slopes = window.filtered(self.slopes(window, *variable, symbol), *variable, along);
            let factor: f64 = pairs().map(|(beta, gamma)| by_parts(beta, beta - gamma)).product();
            out.iter_mut().zip(slopes).for_each(|(out, slope)| *out += factor * slope);
        }
        out
    }

    pub fn holds(&self, symbol: usize) -> bool {
        self.expression.mentions(&|other| other == symbol)
    }

    fn slopes(&self, window: &Window, variable: usize, symbol: usize) -> Vec<f64> {
        let mut out = Vec::with_capacity(window.points());
        for tile in chunks(0..window.points(), TILE) {
            let variances = window.covariance(variable, [symbol; 2], &tile);
            let step = [(symbol, variances.into_iter().map(f64::sqrt).collect::<Vec<_>>())];
            let [up, down] =
                [1.0, -1.0].map(|s| window.evaluate(&self.expression, &tile, (&step, s)));
            let secant = |i: usize| match step[0].1[i] {
                0.0 => 0.0,
                step => (up[i] - down[i]) / (2.0 * step),
            };
            out.extend((0..tile.len()).map(secant));
        }
        out
    }

    /// The factor by which a variable's noise multiplies the mean, if it is known exactly.
    fn mean_factor(&self, site: &Site, variable: usize) -> Option<f64> {
        let jets = site.jets_of(variable, |symbol| self.holds(symbol));
        let level = &site.levels[variable];
        if !matches!(jets[..], [(symbol, _)] if symbol == variable) || level.growth.is_some() {
            return None;
        }
        let mut factors = match self.expression.node() {
            Node::Product(factors) => factors.clone(),
            _ => vec![(Operator::Times, self.expression.clone())],
        };
        factors.retain(|(_, factor)| factor.mentions(&|symbol| symbol == variable));
        let [(Operator::Times, only)] = &factors[..] else { return None };
        let Node::Call(function, arguments) = only.node() else { return None };
        let rate = arguments[0].slope(variable)?.constant()?;
        let sigma = level.sigma * site.units[variable];
        match (function.name, site.law) {
            ("sin" | "cos", law) => {
                Some(law.characteristic(sigma, rate)).filter(|&factor| factor > ERASED)
            }
            ("exp", NoiseLaw::Gaussian) => Some((0.5 * (rate * sigma).powi(2)).exp()),
            ("exp", NoiseLaw::Uniform) => {
                let edge = 3f64.sqrt() * rate * sigma;
                Some(edge.sinh() / edge).filter(|factor| factor.is_finite())
            }
            _ => None,
        }
    }
}

/// Every multi-index that is nowhere above `orders`.
pub fn lower_orders(orders: &[u32]) -> Vec<Vec<u32>> {
    orders.iter().fold(vec![Vec::new()], |all, &top| {
        let longer = |start: &Vec<u32>, order: u32| [start, &[order][..]].concat();
        all.iter().flat_map(|start| (0..=top).map(move |order| longer(start, order))).collect()
    })
}

/// `(−1)^moved C(order, moved)`: the factor of the summand in which `moved` of `order`
/// derivatives have passed to the other factor of a product.
pub fn by_parts(order: u32, moved: u32) -> f64 {
    (0..moved).map(|k| -f64::from(order - k) / f64::from(k + 1)).product()
}
