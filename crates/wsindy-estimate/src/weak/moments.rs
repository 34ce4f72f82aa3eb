//! Errors in variables: the fit of one support, and the comparison of two.
//!
//! With `Z = [G b]`, `M = ZᵀWZ` and N the share of M that noise is expected to make, the true
//! `v = (w, −1)` solves `(M − N) v = 0` on average. This is the limited-information maximum
//! likelihood of Anderson and Rubin (1949), with Fuller's (1977) step back from the singular point.

use faer::Mat;
use wsindy_survey::{
    MINOR, NOISE_LIMITED, RESOLUTION, ROUNDS, SAME_VARIANCE, SIGNIFICANT, SUBSTANTIAL,
};

use super::pencil::Pencil;
use crate::{
    adequacy::{DISTANT, Expectation},
    budget::Budget,
};

/// A solver's error is a function of the state, so the library can fit most of it: up to four
/// times what it leaves, which is this many times the square.
const SOLVER_ERROR: f64 = 16.0;
/// The squared relative error in the noise of a model that is far noisier than its rival. That noise
/// is known only as well as two estimates of it would agree.
pub(crate) const DOUBT: f64 = (1.0 - 1.0 / SAME_VARIANCE) * (1.0 - 1.0 / SAME_VARIANCE);
/// The squared tangent that gives the scatter between the misfits of two unrelated models.
const UNRELATED: f64 = 4.0;

/// M and N, scaled so that M has a unit diagonal. The last column is the left side.
pub struct Moments {
    pub m: Mat<f64>,
    pub n: Mat<f64>,
    /// The length of each column before scaling.
    pub(super) lengths: Vec<f64>,
    /// K: the rows with independent noise.
    pub rows: f64,
    pub penalties: Vec<f64>,
    pub allowance: Allowance,
    /// Every fit draws on it, and descents stop when it is spent.
    pub budget: Budget,
}

/// What the residual may hold besides noise, in the unit of M before scaling.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allowance {
    /// What the quadrature may add.
    pub discretisation: f64,
    /// The part of the noise that does not average out.
    pub systematic: f64,
    /// What no data can resolve.
    pub resolution: f64,
    /// The share of that which a term need not explain, where the shape of a law is in question.
    pub waived: f64,
    /// The relative standard error of the noise's variance.
    pub uncertainty: f64,
    /// Whether the data show no noise, so that all of the residual may be systematic.
    pub is_clean: bool,
    /// Whether the noise is not white, so that N holds only inside the signal's band.
    pub is_coloured: bool,
    /// Whether some columns are nearly sums of others, and have their noise only to first order. N
    /// then overstates the noise of a mixture in which they cancel.
    pub has_twins: bool,
    /// Whether a filter cut the noise off inside the test functions' band, so that N holds only for
    /// the model that the rows were whitened for.
    pub is_filtered: bool,
}

/// The fit of one support.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// The support, and then the left side.
    columns: Vec<usize>,
    /// The scaled weights, and then −1.
    v: Vec<f64>,
    /// The multiple of N that was taken from M.
    pub correction: f64,
    /// `vᵀMv`.
    pub residual: f64,
    /// `vᵀNv`.
    pub noise: f64,
    pub penalty: f64,
}

impl Estimate {
    /// The selected candidates, sorted.
    pub fn support(&self) -> &[usize] {
        &self.columns[..self.columns.len() - 1]
    }

    /// Each column with its scaled weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().copied().zip(self.v.iter().copied())
    }

    /// `(A v)[row]`.
    fn times(&self, a: &Mat<f64>, row: usize) -> f64 {
        let row = a.col_as_slice(row);
        self.columns.iter().zip(&self.v).map(|(&j, v)| row[j] * v).sum()
    }

    /// `vᵀ A other`.
    fn form(&self, a: &Mat<f64>, other: &Self) -> f64 {
        self.columns.iter().zip(&self.v).map(|(&j, v)| v * other.times(a, j)).sum()
    }
}

/// The penalty of a typical term: that of its weight, and of being significant.
pub fn typical_penalty(rows: f64) -> f64 {
    rows.max(1.0).ln() + SIGNIFICANT * SIGNIFICANT
}

/// The floor under a squared residual at which a term must explain `least` to pay a typical penalty.
pub fn floor_for(least: f64, rows: f64) -> f64 {
    least * rows / typical_penalty(rows)
}

/// The floor under the squared residual of ordinary least squares, for a left side of this squared length.
pub fn plain_floor(left: f64, rows: f64) -> f64 {
    floor_for(RESOLUTION.powi(2) * left, rows)
}

impl Moments {
    pub fn new(
        m: Mat<f64>,
        n: Mat<f64>,
        rows: f64,
        penalties: Vec<f64>,
        allowance: Allowance,
    ) -> Self {
        let squares = m.diagonal().column_vector().iter().copied().collect();
        Self::scaled_by(squares, [m, n], rows, penalties, allowance)
    }

    /// The same, with each column scaled as if it had the given square.
    pub(super) fn scaled_by(
        squares: Vec<f64>,
        [m, n]: [Mat<f64>; 2],
        rows: f64,
        penalties: Vec<f64>,
        mut allowance: Allowance,
    ) -> Self {
        let length = |square: f64| if square > 0.0 { square.sqrt() } else { f64::INFINITY };
        let lengths: Vec<_> = squares.into_iter().map(length).collect();
        let scaled = |a: &Mat<f64>| {
            Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / lengths[i] / lengths[j])
        };
        let left = lengths[penalties.len()].powi(2);
        allowance.discretisation /= left;
        allowance.systematic /= left;
        allowance.resolution = (allowance.resolution / left).max(f64::EPSILON);
        Self {
            m: scaled(&m),
            n: scaled(&n),
            lengths,
            rows,
            penalties,
            allowance,
            budget: Budget::unlimited(),
        }
    }

    /// Ordinary least squares: G is taken to be free of noise.
    pub fn without_noise(m: Mat<f64>, rows: f64, penalties: Vec<f64>) -> Self {
        let n = Mat::zeros(m.nrows(), m.ncols());
        let resolution = RESOLUTION.powi(2) * m[(penalties.len(), penalties.len())];
        Self::new(m, n, rows, penalties, Allowance { resolution, ..Allowance::default() })
    }

    /// The same, searched only as far as a budget allows.
    pub fn on(self, budget: &Budget) -> Self {
        Self { budget: budget.clone(), ..self }
    }

    /// The number of candidates, which is also the left side's column.
    pub fn size(&self) -> usize {
        self.penalties.len()
    }

    /// The floor under the squared residual that keeps out terms which the data cannot resolve.
    pub fn floor(&self) -> f64 {
        floor_for((1.0 - self.allowance.waived) * self.allowance.resolution, self.rows)
    }

    /// The same for the part of a residual that is not noise. That part is systematic: more rows do
    /// not average it away, and as much again may lie along any column. So a term must explain as
    /// much as is left unexplained, or a substantial share, and the weights are that unsure. The
    /// error of quadrature is such a part, although the test allows for it.
    fn systematic_floor(&self, residual: f64, noise: f64) -> f64 {
        if noise == 0.0 {
            return 0.0;
        }
        let expected = self.expectation(noise, 0);
        let explained = expected.most() * (noise + expected.discretisation);
        let excess =
            if self.allowance.is_clean { SOLVER_ERROR * residual } else { residual - explained };
        let known = self.allowance.systematic + self.allowance.discretisation;
        floor_for(excess.clamp(0.0, SUBSTANTIAL.powi(2)) + known, self.rows)
    }

    fn expectation(&self, noise: f64, terms: usize) -> Expectation {
        let Allowance { discretisation, resolution, uncertainty, .. } = self.allowance;
        let freedom = (self.rows - terms as f64).max(1.0);
        Expectation {
            noise: noise * freedom / self.rows,
            discretisation,
            resolution,
            freedom,
            uncertainty,
        }
    }

    /// A fit's squared residual, and what it is held against.
    pub fn residual(&self, estimate: &Estimate) -> (f64, Expectation) {
        (estimate.residual, self.expectation(estimate.noise, estimate.support().len()))
    }

    /// Whether the residual is too small for any further term to matter.
    pub fn is_exact(&self, estimate: &Estimate) -> bool {
        estimate.residual < self.allowance.resolution
    }

    fn freedom(&self, support: &[usize]) -> f64 {
        (self.rows - support.len() as f64).max(1.0)
    }

    /// The largest misfit that noise alone plausibly gives. More than that is not noise in G, and
    /// must not be taken out of it.
    pub fn plausible_misfit(&self) -> f64 {
        (1.0 + SIGNIFICANT * (2.0 / self.rows).sqrt()).min(SAME_VARIANCE)
    }

    /// M and N on a support and the left side.
    pub(super) fn pencil(&self, support: &[usize]) -> Pencil {
        Pencil::new([&self.m, &self.n], &[support, &[self.size()]].concat())
    }

    fn factor(&self, pencil: &mut Pencil, correction: f64) -> bool {
        self.budget.spend_entries(pencil.size().pow(2));
        pencil.factor(correction)
    }

    /// The weights that solve the normal equations of `M − correction × N`.
    fn corrected(&self, support: &[usize], pencil: &mut Pencil, correction: f64) -> Estimate {
        let mut v = pencil.last_column(correction);
        match self.factor(pencil, correction) {
            true => pencil.solve(&mut v),
            false => v.fill(0.0),
        }
        self.with_weights(support, pencil, v, correction)
    }

    /// The fit of given weights.
    pub(crate) fn at(&self, weights: &[(usize, f64)]) -> Estimate {
        let scaled = |&(j, weight): &(usize, f64)| {
            (j, Some(weight / self.unscaled(j, 1.0)).filter(|v| v.is_finite()).unwrap_or(0.0))
        };
        let (support, v): (Vec<_>, _) = weights.iter().map(scaled).unzip();
        self.with_weights(&support, &self.pencil(&support), v, 1.0)
    }

    fn with_weights(
        &self,
        support: &[usize],
        pencil: &Pencil,
        mut v: Vec<f64>,
        correction: f64,
    ) -> Estimate {
        v.push(-1.0);
        let [residual, noise] = pencil.forms(&v);
        Estimate {
            columns: [support, &[self.size()]].concat(),
            v,
            correction,
            residual: residual.max(f64::EPSILON),
            noise: noise.max(0.0),
            penalty: support.iter().map(|&j| self.penalties[j]).sum(),
        }
    }

    /// Limited-information maximum likelihood: the weights of least `vᵀMv / vᵀNv`.
    ///
    /// That ratio also falls to 1 if a column of pure noise gets a huge weight. So the correction
    /// stops where it would leave some mixture of columns with less signal than `caution`
    /// standard errors of its noise, or than two estimates of that noise would differ by.
    fn fit(&self, support: &[usize], caution: f64) -> Estimate {
        let margin = (caution / self.rows.sqrt()).min(1.0 - 1.0 / SAME_VARIANCE);
        let pencil = &mut self.pencil(support);
        let mut is_safe = |correction: f64| self.factor(pencil, correction / (1.0 - margin));
        let (mut low, mut high) = (0.0, self.plausible_misfit());
        if is_safe(high) {
            low = high;
        }
        while high - low > MINOR * high && high > RESOLUTION.powi(2) {
            let middle = low.midpoint(high);
            if is_safe(middle) {
                low = middle;
            } else {
                high = middle;
            }
        }
        // Newton's method on the ratio, which converges from above and doubles the digits.
        let mut estimate = self.corrected(support, pencil, low);
        for _ in 0..ROUNDS {
            let ratio = estimate.residual / estimate.noise * (1.0 - 1.0 / self.freedom(support));
            if ratio.is_nan() || ratio >= (1.0 - MINOR.powi(2)) * estimate.correction {
                break;
            }
            estimate = self.corrected(support, pencil, ratio);
        }
        // A minor term costs the logarithm of how minor it is. True terms are seldom tiny, while chance
        // makes ever tinier ones as the noise falls.
        if estimate.noise > 0.0 {
            let chance = (estimate.residual / self.rows).sqrt();
            estimate.penalty +=
                estimate.v.iter().map(|v| (MINOR / v.abs().max(chance)).ln().max(0.0)).sum::<f64>();
        }
        estimate
    }

    /// The fit of a support that is only on trial. It keeps as much signal as a term needs to be selected.
    pub fn trial(&self, support: &[usize]) -> Estimate {
        self.fit(support, typical_penalty(self.rows).sqrt())
    }

    /// The fit of a support that is settled, which keeps one standard error, as Fuller's does.
    pub fn estimate(&self, support: &[usize]) -> Estimate {
        self.fit(support, 1.0)
    }

    /// q: the residual's variance over the noise's.
    pub fn misfit(&self, estimate: &Estimate) -> f64 {
        estimate.residual / estimate.noise * self.rows / self.freedom(estimate.support())
    }

    /// The evidence for `a` over `b`, on the scale of χ².
    ///
    /// It starts from twice the log-likelihood ratio. Two models that weigh the noise differently
    /// differ in misfit by chance too, and the ratio is discounted for that. For one more term
    /// this gives the score test, so that a noisy column is no likelier to be selected.
    pub fn evidence(&self, a: &Estimate, b: &Estimate) -> f64 {
        let (noise, plausible) = (a.noise.min(b.noise), self.plausible_misfit());
        let energy = |e: &Estimate| {
            let is_rough = self.allowance.is_coloured || self.allowance.has_twins;
            // Far more noise than the rival's comes from short waves, where a filter may have left none.
            let credited = if is_rough { e.noise.min(DISTANT * DISTANT * noise) } else { e.noise };
            let excess = e.residual - plausible * credited;
            if excess >= 0.0 { excess + plausible * noise } else { e.residual / credited * noise }
        };
        let (of_a, of_b) = (energy(a), energy(b));
        let (least, change) = (of_a.min(of_b), (of_a - of_b).abs());
        let floor = self.floor().max(self.systematic_floor(least, noise));
        let ratio = self.rows * ((of_b + floor) / (of_a + floor)).ln();
        if noise == 0.0 || ratio == 0.0 {
            return ratio;
        }
        // Noise that the whitening was not made for is coloured, and its size is known less well.
        let winner = if ratio > 0.0 { a.noise } else { b.noise };
        let doubt = self.rows * DOUBT * (1.0 - NOISE_LIMITED * noise / winner).max(0.0).powi(2);
        ratio * change / (change + (self.novelty(a, b) + doubt) * least.min(plausible * noise))
    }

    /// The evidence for one more term that is free of noise, and explains this share of a fit's residual.
    pub fn evidence_of_share(&self, fit: &Estimate, share: f64) -> f64 {
        let rest = fit.residual * (1.0 - share).max(0.0);
        let floor = self.floor().max(self.systematic_floor(rest.min(fit.residual), fit.noise));
        self.rows * ((fit.residual + floor) / (rest + floor)).ln()
    }

    /// The squared tangent of the angle between two fits' noise, up to its value for unrelated ones.
    pub(crate) fn novelty(&self, a: &Estimate, b: &Estimate) -> f64 {
        (a.noise * b.noise / a.form(&self.n, b).powi(2) - 1.0).clamp(0.0, UNRELATED)
    }

    /// The evidence for `a` over `b`, less what it costs more.
    pub fn advantage(&self, a: &Estimate, b: &Estimate) -> f64 {
        self.evidence(a, b) - (a.penalty - b.penalty)
    }

    fn unscaled(&self, candidate: usize, value: f64) -> f64 {
        let ratio = self.lengths[self.size()] / self.lengths[candidate];
        if ratio.is_finite() { value * ratio } else { 0.0 }
    }

    /// Each candidate of the support, with its weight.
    pub fn weights(&self, estimate: &Estimate) -> Vec<(usize, f64)> {
        estimate
            .support()
            .iter()
            .zip(&estimate.v)
            .map(|(&j, &v)| (j, self.unscaled(j, v)))
            .collect()
    }

    /// The sandwich `s² (M − qN)⁻¹ M (M − qN)⁻¹` on the support, with s² from the residual
    /// and its systematic part.
    pub(crate) fn covariance(&self, estimate: &Estimate) -> Mat<f64> {
        let (support, size) = (estimate.support(), estimate.support().len());
        let mut bread = self.pencil(support);
        if !self.factor(&mut bread, estimate.correction) {
            return Mat::full(size, size, f64::NAN);
        }
        let systematic = self.systematic_floor(estimate.residual, estimate.noise);
        let variance = (estimate.residual + systematic) / self.freedom(support);
        let mut rows = Mat::identity(size, size);
        for (i, &j) in support.iter().enumerate() {
            bread.solve(rows.col_as_slice_mut(i));
            rows.col_as_slice_mut(i).iter_mut().for_each(|v| *v = self.unscaled(j, *v));
        }
        let meat = Mat::from_fn(size, size, |a, b| variance * self.m[(support[a], support[b])]);
        rows.transpose() * meat * &rows
    }

    /// The standard errors of a fit's weights, unless its columns are dependent.
    pub fn std_errors(&self, estimate: &Estimate) -> Vec<f64> {
        let covariance = self.covariance(estimate);
        let variances = covariance.diagonal().column_vector().iter().filter(|v| !v.is_nan());
        variances.map(|variance| variance.max(0.0).sqrt()).collect()
    }
}
