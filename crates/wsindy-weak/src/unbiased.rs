//! Pointwise functions of noisy data whose means are functions of the clean data.
//!
//! Each library function is a sum of terms `u^a e^(iω·u)`, and the noise is independent between
//! variables. So an unbiased estimate is a product over variables of `P_a(U) e^(iωU)`, where the
//! polynomials solve `Σ_k C(a, k) E[ε^k e^(iωε)] P_(a−k)(U) = U^a`. For Gaussian noise and ω = 0
//! they are the Hermite polynomials.

use num_complex::Complex64;
use wsindy_model::{Function, NoiseLaw};
use wsindy_survey::Level;

use crate::atom::{Atom, Carrier, Frequency};

/// Noise that damps a wave below this has erased it, and no estimate of it is attempted. One
/// would have 400 times the variance of the wave itself.
pub const ERASED: f64 = 0.05;
/// The terms of the Taylor series of `e^(iωε)`: enough for any wave that is not erased.
const SERIES_TERMS: u32 = 80;

type Polynomial = Vec<Complex64>;

/// `coefficient × u^powers × e^(i omega·u)`.
struct Wave {
    coefficient: Complex64,
    powers: Vec<u32>,
    omega: Vec<f64>,
}

impl Wave {
    /// The wave whose real part is the function.
    fn new(function: &Function) -> Self {
        let atom = Atom::new(function);
        let omega = function.frequency().map_or(vec![0.0; atom.powers.len()], <[f64]>::to_vec);
        let coefficient =
            if matches!(function, Function::Sin(_)) { -Complex64::I } else { Complex64::ONE };
        Self { coefficient, powers: atom.powers, omega }
    }

    /// The waves whose sum is the function.
    fn halves(function: &Function) -> Vec<Self> {
        let mut wave = Self::new(function);
        if function.frequency().is_none() {
            return vec![wave];
        }
        wave.coefficient /= 2.0;
        let omega = wave.omega.iter().map(|w| -w).collect();
        vec![
            Self { coefficient: wave.coefficient.conj(), powers: wave.powers.clone(), omega },
            wave,
        ]
    }
}

/// Noise of a known law and level on each variable.
#[derive(Clone, Debug)]
pub struct Noise {
    law: NoiseLaw,
    levels: Vec<Level>,
    /// `plain[variable][a]` is P_a at ω = 0.
    plain: Vec<Vec<Polynomial>>,
}

impl Noise {
    /// Prepares for monomials up to `degree`, and for products of two.
    pub fn new(law: NoiseLaw, levels: &[Level], degree: u32) -> Self {
        let plain = levels.iter().map(|level| powers(law, level, 2 * degree)).collect();
        Self { law, levels: levels.to_vec(), plain }
    }

    /// The noise as rows see it that are weighted by its variance at the noisy values.
    ///
    /// A value that noise has moved to a lower variance gets more weight. To first order that moves
    /// the data by `−h dσ²/du`, where the `leverage` h is a sample's share in its own weight. These
    /// estimates move them back. Only [`estimate`](Self::estimate) holds for the result.
    #[must_use]
    pub fn under_own_weights(mut self, leverage: f64) -> Self {
        for (plain, level) in self.plain.iter_mut().zip(&self.levels) {
            let [_, linear, square] = variance_of(level)[..] else { continue };
            let h = (leverage * level.gain).min(1.0);
            let back = vec![h * linear, 1.0 + 2.0 * h * square];
            let mut power = vec![Complex64::ONE];
            let moved = plain.iter().map(|_| {
                let mut sum = vec![Complex64::ZERO; power.len()];
                for (weight, lower) in power.iter().zip(&*plain) {
                    sum.iter_mut().zip(lower).for_each(|(c, lower)| *c += weight * lower);
                }
                power = multiply(&power, &back);
                sum
            });
            *plain = moved.collect();
        }
        self
    }

    /// The number of variables.
    pub(crate) fn variables(&self) -> usize {
        self.levels.len()
    }

    /// The factor by which the noise damps a sine or cosine; 1 for a monomial.
    pub fn damping(&self, function: &Function) -> f64 {
        let omega = function.frequency().unwrap_or_default();
        omega
            .iter()
            .zip(&self.levels)
            .map(|(&w, level)| self.law.characteristic(level.sigma, w))
            .product()
    }

    /// Emits the atoms, with their coefficients, of f̂: the function of U whose mean is f(u).
    pub fn estimate(&self, f: &Function, emit: &mut impl FnMut(&Atom, f64)) {
        let Wave { coefficient, powers, omega } = Wave::new(f);
        let present = (0..powers.len()).filter(|&i| f.involves(i));
        let factors = present.map(|i| (i, (self.polynomial(i, powers[i], omega[i]), Vec::new())));
        expand(&factors.collect::<Vec<_>>(), [coefficient, Complex64::ZERO], &omega, emit);
    }

    /// Emits an unbiased estimate of the covariance of f̂ and ĝ at a point: `f̂ ĝ − (f g)^`.
    pub fn covariance(&self, f: &Function, g: &Function, emit: &mut impl FnMut(&Atom, f64)) {
        if self.share_a_variable(f, g) {
            self.product(f, g, None, emit);
        }
    }

    /// Functions of different variables have independent noise.
    fn share_a_variable(&self, f: &Function, g: &Function) -> bool {
        (0..self.levels.len()).any(|variable| f.involves(variable) && g.involves(variable))
    }

    /// About how many atoms [`covariance`](Self::covariance) emits.
    pub(crate) fn covariance_atoms(&self, f: &Function, g: &Function) -> f64 {
        if !self.share_a_variable(f, g) {
            return 0.0;
        }
        let power = |f: &Function, variable: usize| f.powers().map_or(0, |powers| powers[variable]);
        let lower_powers = |(variable, level): (usize, &Level)| {
            let top = power(f, variable) + power(g, variable);
            // Noise of one level lowers a power in steps of two.
            f64::from(if level.growth.is_some() { top + 1 } else { top / 2 + 1 })
        };
        self.levels.iter().enumerate().map(lower_powers).product()
    }

    /// Emits `Σ_i σ_i² ∂_i f̂ ∂_i ĝ`: the covariance to first order, which is never negative for
    /// f = g. Its atoms are among those of [`covariance`](Self::covariance).
    pub fn linear_covariance(&self, f: &Function, g: &Function, emit: &mut impl FnMut(&Atom, f64)) {
        let periodic = f.frequency().or(g.frequency()).is_some();
        for (variable, level) in self.levels.iter().enumerate().filter(|(_, l)| l.sigma > 0.0) {
            if let (Some((a, f)), Some((b, g))) = (f.slope(variable), g.slope(variable)) {
                let variance =
                    variance_of(&if periodic { Level::white(level.sigma) } else { *level });
                let factor = multiply(&variance, &vec![Complex64::from(a * b * level.gain)]);
                self.product(&f, &g, Some((variable, &factor)), emit);
            }
        }
    }

    /// `f̂ ĝ` times a polynomial in one variable, or else their covariance.
    fn product(
        &self,
        f: &Function,
        g: &Function,
        times: Option<(usize, &Polynomial)>,
        emit: &mut impl FnMut(&Atom, f64),
    ) {
        let is_present =
            |&i: &usize| f.involves(i) || g.involves(i) || times.is_some_and(|(by, _)| by == i);
        let present: Vec<_> = (0..self.levels.len()).filter(is_present).collect();
        let f = Wave::new(f);
        for g in Wave::halves(g) {
            let omega: Vec<_> = f.omega.iter().zip(&g.omega).map(|(a, b)| a + b).collect();
            let factor = |i: usize| {
                let (a, b) = (f.powers[i], g.powers[i]);
                let apart = multiply(
                    &self.polynomial(i, a, f.omega[i]),
                    &self.polynomial(i, b, g.omega[i]),
                );
                match times {
                    Some((variable, by)) if variable == i => (multiply(&apart, by), Vec::new()),
                    Some(_) => (apart, Vec::new()),
                    None => {
                        let joint = self.polynomial(i, a + b, omega[i]);
                        let extra = self.levels[i].gain - 1.0;
                        let amplified = apart.iter().zip(&joint).map(|(a, j)| a + extra * (a - j));
                        (amplified.collect(), joint)
                    }
                }
            };
            let coefficient = f.coefficient * g.coefficient;
            let factors: Vec<_> = present.iter().map(|&i| (i, factor(i))).collect();
            let joint = if times.is_some() { Complex64::ZERO } else { -coefficient };
            expand(&factors, [coefficient, joint], &omega, emit);
        }
    }

    fn polynomial(&self, variable: usize, power: u32, omega: f64) -> Polynomial {
        if omega == 0.0 {
            return self.plain[variable][power as usize].clone();
        }
        wave_polynomials(self.law, self.levels[variable].sigma, omega, power)
            .swap_remove(power as usize)
    }
}

/// The coefficients, from the constant up, of the polynomial whose mean is `u^power` under noise of
/// level 1. They are a column of the paper's A⁻¹.
pub fn unbiased_power(law: NoiseLaw, power: u32) -> Vec<f64> {
    let all = powers(law, &Level::white(1.0), power);
    all[power as usize].iter().map(|c| c.re).collect()
}

/// P_0 to P_top at ω = 0. The mean of `U^a` is a polynomial of degree a in u even when the variance
/// is quadratic in u, so each one follows from those before it.
fn powers(law: NoiseLaw, level: &Level, top: u32) -> Vec<Polynomial> {
    let variance = variance_of(level);
    let mut all: Vec<Polynomial> = Vec::new();
    for a in 0..=top as usize {
        let mut mean = vec![Complex64::ZERO; a + 1];
        let mut binomial = 1.0;
        let mut spread = vec![Complex64::ONE];
        for k in (0..=a).step_by(2) {
            let factor = binomial * law.moment(1.0, k as u32);
            mean[a - k..].iter_mut().zip(&spread).for_each(|(c, s)| *c += factor * s);
            binomial *= ((a - k) * (a - k).saturating_sub(1)) as f64 / ((k + 1) * (k + 2)) as f64;
            spread = multiply(&spread, &variance);
        }
        let mut next = vec![Complex64::ZERO; a + 1];
        next[a] = Complex64::ONE;
        for (lower, weight) in all.iter().zip(&mean) {
            next.iter_mut().zip(lower).for_each(|(c, lower)| *c -= weight * lower);
        }
        all.push(next.iter().map(|c| c / mean[a]).collect());
    }
    all
}

/// P_0 to P_top beside a wave, each as coefficients from the constant up.
fn wave_polynomials(law: NoiseLaw, sigma: f64, omega: f64, top: u32) -> Vec<Polynomial> {
    let damping = law.characteristic(sigma, omega);
    let inverse = if damping.abs() < ERASED { 0.0 } else { 1.0 / damping };
    let series = if inverse == 0.0 { 1 } else { SERIES_TERMS };
    let tilted = |k: u32| {
        let (mut sum, mut factor) = (Complex64::ZERO, Complex64::ONE);
        for j in 0..series {
            sum += factor * law.moment(1.0, k + j);
            factor *= Complex64::I * omega * sigma / f64::from(j + 1);
        }
        sum * sigma.powi(k as i32)
    };
    let moments: Vec<_> = (1..=top).map(tilted).collect();
    let mut all: Vec<Polynomial> = Vec::new();
    for a in 0..=top as usize {
        let (mut next, mut binomial) = (vec![Complex64::ZERO; a + 1], 1.0);
        next[a] = Complex64::ONE;
        for k in 1..=a {
            binomial = binomial * (a + 1 - k) as f64 / k as f64;
            next.iter_mut()
                .zip(&all[a - k])
                .for_each(|(c, lower)| *c -= binomial * moments[k - 1] * lower);
        }
        all.push(next.iter().map(|c| c * inverse).collect());
    }
    all
}

fn multiply(a: &Polynomial, b: &Polynomial) -> Polynomial {
    let mut product = vec![Complex64::ZERO; a.len() + b.len() - 1];
    for (i, a) in a.iter().enumerate() {
        product[i..].iter_mut().zip(b).for_each(|(c, b)| *c += a * b);
    }
    product
}

/// Emits the real part of `(weights[0] Π first + weights[1] Π second) e^(i omega·U)`, where each
/// listed variable has a first and a second polynomial. The two are summed before they meet any data,
/// so their leading terms cancel exactly.
fn expand(
    factors: &[(usize, (Polynomial, Polynomial))],
    weights: [Complex64; 2],
    omega: &[f64],
    emit: &mut impl FnMut(&Atom, f64),
) {
    let sign = omega.iter().find(|&&w| w != 0.0).map(|w| w.signum());
    let frequency = sign.map(|sign| (sign, Frequency::new(omega.iter().map(|w| sign * w))));
    let mut atom = Atom { powers: vec![0; omega.len()], carrier: Carrier::One };
    let top: u32 = factors.iter().map(|(_, (first, _))| first.len() as u32 - 1).sum();
    visit_products(factors, weights, &mut atom, &mut |atom, c| match &frequency {
        None if c.re == 0.0 && atom.powers.iter().sum::<u32>() == top && top > 0 => {}
        None => emit(atom, c.re),
        Some((sign, frequency)) => {
            atom.carrier = Carrier::Cos(frequency.clone());
            emit(atom, c.re);
            atom.carrier = Carrier::Sin(frequency.clone());
            emit(atom, -sign * c.im);
        }
    });
}

fn visit_products(
    factors: &[(usize, (Polynomial, Polynomial))],
    [a, b]: [Complex64; 2],
    atom: &mut Atom,
    visit: &mut impl FnMut(&mut Atom, Complex64),
) {
    let Some(((variable, (first, second)), rest)) = factors.split_last() else {
        return visit(atom, a + b);
    };
    for (power, &c) in first.iter().enumerate() {
        let d = second.get(power).copied().unwrap_or_default();
        if c != Complex64::ZERO || d != Complex64::ZERO {
            atom.powers[*variable] = power as u32;
            visit_products(rest, [a * c, b * d], atom, visit);
        }
    }
}

/// A noise's variance, as a polynomial in the clean value.
fn variance_of(level: &Level) -> Polynomial {
    let shape = level.growth.map_or(vec![1.0], |growth| growth.coefficients().to_vec());
    shape.iter().map(|c| Complex64::from(c * level.sigma * level.sigma)).collect()
}

#[cfg(test)]
mod tests {
    use wsindy_survey::Growth;

    use super::*;

    const SIGMA: [f64; 2] = [0.4, 0.25];
    const CLEAN: [f64; 2] = [0.7, -1.2];

    /// The mean over the noise, by the midpoint rule.
    fn mean(law: NoiseLaw, f: impl Fn(&[f64]) -> f64) -> f64 {
        let (reach, n) = if law == NoiseLaw::Uniform { (3f64.sqrt(), 150) } else { (9.0, 40) };
        let density = |z: f64| if law == NoiseLaw::Uniform { 1.0 } else { (-0.5 * z * z).exp() };
        let grid = (0..n).map(|i| reach * (f64::from(2 * i + 1) / f64::from(n) - 1.0));
        let total: f64 = grid.clone().map(density).sum();
        let at = |x: f64, y: f64| {
            density(x) * density(y) * f(&[CLEAN[0] + SIGMA[0] * x, CLEAN[1] + SIGMA[1] * y])
        };
        grid.clone().map(|x| grid.clone().map(|y| at(x, y)).sum::<f64>()).sum::<f64>()
            / (total * total)
    }

    type Emit<'a> = &'a mut dyn FnMut(&Atom, f64);

    fn as_function(build: &dyn Fn(Emit)) -> impl Fn(&[f64]) -> f64 + use<> {
        let mut atoms = Vec::new();
        build(&mut |atom, c| atoms.push((atom.clone(), c)));
        move |u| atoms.iter().map(|(atom, c)| c * atom.evaluate(u)).sum()
    }

    #[test]
    fn noise_that_grows_with_the_signal_leaves_no_bias() {
        let law = NoiseLaw::Gaussian;
        let growth = Growth::new([0.2, -0.3, 1.5]);
        let level = |i: usize| Level {
            sigma: SIGMA[i] / growth.at(CLEAN[i]).sqrt(),
            growth: Some(growth),
            gain: 1.0,
        };
        let noise = Noise::new(law, &[level(0), level(1)], 4);
        let f = Function::Monomial(vec![3, 1]);
        let f_hat = as_function(&|mut emit| noise.estimate(&f, &mut emit));
        assert!((mean(law, &f_hat) - f.evaluate(&CLEAN)).abs() < 1e-10);
        let truth = mean(law, |u| f_hat(u).powi(2)) - f.evaluate(&CLEAN).powi(2);
        let found = mean(law, as_function(&|mut emit| noise.covariance(&f, &f, &mut emit)));
        assert!((found - truth).abs() < 1e-10);
    }

    #[test]
    fn under_their_own_weights_estimates_move_up_the_slope_of_the_variance() {
        let (law, growth) = (NoiseLaw::Gaussian, Growth::new([0.2, -0.3, 1.5]));
        let sigma = SIGMA[0] / growth.at(CLEAN[0]).sqrt();
        let levels = [Level { sigma, growth: Some(growth), gain: 1.0 }, Level::white(SIGMA[1])];
        let noise = Noise::new(law, &levels, 4).under_own_weights(0.1);
        let f = Function::Monomial(vec![3, 1]);
        let moved = [CLEAN[0] + 0.1 * sigma * sigma * (3.0 * CLEAN[0] - 0.3), CLEAN[1]];
        let found = mean(law, as_function(&|mut emit| noise.estimate(&f, &mut emit)));
        assert!((found - f.evaluate(&moved)).abs() < 1e-10);
    }

    #[test]
    fn estimates_and_their_covariances_are_unbiased() {
        let functions = [
            Function::Monomial(vec![3, 1]),
            Function::Monomial(vec![1, 2]),
            Function::Sin(vec![1.0, 0.0]),
            Function::Cos(vec![-1.0, 2.0]),
        ];
        for (law, tolerance) in [(NoiseLaw::Gaussian, 1e-10), (NoiseLaw::Uniform, 2e-4)] {
            let noise = Noise::new(law, &SIGMA.map(Level::white), 4);
            let estimate = |f| as_function(&|mut emit| noise.estimate(f, &mut emit));
            for f in &functions {
                let f_hat = estimate(f);
                assert!((mean(law, &f_hat) - f.evaluate(&CLEAN)).abs() < tolerance, "{law} {f:?}");
                for g in &functions {
                    let g_hat = estimate(g);
                    let truth = mean(law, |u| f_hat(u) * g_hat(u))
                        - f.evaluate(&CLEAN) * g.evaluate(&CLEAN);
                    let found =
                        mean(law, as_function(&|mut emit| noise.covariance(f, g, &mut emit)));
                    assert!(
                        (found - truth).abs() < tolerance,
                        "{law} {f:?} {g:?}: {found} {truth}"
                    );

                    let mut atoms = Vec::new();
                    noise.covariance(f, g, &mut |atom, _| atoms.push(atom.clone()));
                    noise.linear_covariance(f, g, &mut |atom, c| {
                        assert!(c == 0.0 || atoms.contains(atom))
                    });
                }
            }
        }
    }
}
