//! A parameter inside a term, and how it may move.

/// A slope is taken over this share of an unknown's scale: about the root of the columns' accuracy.
const SLOPE_STEP: f64 = 1e-6;

/// A parameter of a form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unknown {
    /// Its number among the parameters.
    pub parameter: usize,
    /// Past these, the data could not tell the form from a simpler one.
    pub limits: [f64; 2],
    /// A change that matters, unless that is the value itself.
    pub scale: Option<f64>,
    /// The width of a secant, if it moves a jump and so has no slope.
    pub secant: Option<f64>,
}

impl Unknown {
    /// One with no limits.
    pub fn free(parameter: usize) -> Self {
        Self { parameter, limits: [f64::NEG_INFINITY, f64::INFINITY], scale: None, secant: None }
    }

    pub fn step(&self, value: f64) -> f64 {
        let size = self.scale.unwrap_or(if value == 0.0 { 1.0 } else { value.abs() });
        self.secant.unwrap_or(SLOPE_STEP * size)
    }

    /// The longest change over which a term stays nearly linear in it.
    pub fn reach(&self, value: f64) -> f64 {
        self.scale.unwrap_or(if value == 0.0 { 1.0 } else { value.abs() / 2.0 })
    }

    /// One that keeps its sign and has no scale moves by factors, at most e at a time.
    pub fn moved(&self, value: f64, change: f64) -> f64 {
        let [low, high] = self.limits;
        let moved = match self.scale.is_none() && low * high > 0.0 {
            true => value * (change / value).clamp(-1.0, 1.0).exp(),
            false => value + change,
        };
        moved.clamp(low, high)
    }
}
