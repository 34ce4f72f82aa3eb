//! How far a fitted equation can be trusted.

use faer::{Col, Mat};
use wsindy_model::{Diagnostics, Rival, Verdict, significant};

use crate::{search::Alternative, solvers::Factored};

/// A relative residual under this is within what discretisation leaves, whatever the noise.
const NEGLIGIBLE_RESIDUAL: f64 = 0.015;
/// An equation that explains less of the left side than this is poor.
const LEAST_EXPLAINED: f64 = 0.9;
/// A rival within this score is listed: the odds against it are under 150 to 1.
const LISTED_GAP: f64 = 10.0;
/// A rival within this score makes the verdict ambiguous: the odds are under 10 to 1.
const CLOSE_GAP: f64 = 4.6;
/// The most rivals listed.
const RIVALS: usize = 3;

/// One equation as a solver found it, in internal units.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    pub field: usize,
    /// Each selected column, with its coefficient.
    pub weights: Vec<(usize, f64)>,
    /// Their standard errors, or nothing.
    pub std_errors: Vec<f64>,
    pub residual: Residual,
    pub rivals: Vec<Challenger>,
}

/// A rival equation, in internal units.
#[derive(Clone, Debug)]
pub(crate) struct Challenger {
    pub weights: Vec<(usize, f64)>,
    score_gap: f64,
    close: bool,
}

/// The size of a residual, against the left side and against the noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    /// `‖r‖ / ‖b‖`.
    pub relative: f64,
    /// The share of `‖b‖²`, net of noise, that the equation explains.
    explained: f64,
    pub misfit: Option<f64>,
    /// The independent rows behind the misfit.
    pub rows: f64,
}

impl Residual {
    /// `variances` is N, unwhitened, over the weights' columns and then the left side.
    pub(crate) fn new(
        system: &Factored,
        variances: &Mat<f64>,
        weights: &[(usize, f64)],
        left: usize,
    ) -> Self {
        let p = weights.len();
        let v = Col::from_fn(p + 1, |i| weights.get(i).map_or(-1.0, |&(_, w)| w));
        let noise = v.transpose() * (variances * &v);
        let (r, b) =
            (system.norm_of(weights.iter().copied().chain([(left, -1.0)])), system.norm(left));
        let signal = b * b - variances[(p, p)];
        let explained = if signal > 0.0 && p > 0 { 1.0 - (r * r - noise) / signal } else { 0.0 };
        Self {
            relative: if b > 0.0 { r / b } else { 0.0 },
            explained: explained.clamp(0.0, 1.0),
            misfit: Some(r * r / noise).filter(|_| noise > 0.0),
            rows: 0.0,
        }
    }

    /// Whether the residual is larger than noise and discretisation account for, when σ² has the
    /// relative standard error `uncertainty`.
    pub(crate) fn exceeds_noise(&self, uncertainty: f64) -> bool {
        let scatter = (2.0 / self.rows.max(1.0) + uncertainty * uncertainty).sqrt().min(0.35);
        self.relative > NEGLIGIBLE_RESIDUAL
            && self.misfit.is_none_or(|q| q > 1.05 * (1.0 + scatter).powi(3))
    }
}

impl Challenger {
    /// An alternative to `support` as a rival, if it scores nearly as well, or fits as well with
    /// few more terms. `weights` are its equation's.
    pub(crate) fn new(
        other: &Alternative,
        support: &[usize],
        weights: Vec<(usize, f64)>,
    ) -> Option<Self> {
        let Alternative { estimate, fit_gap, score_gap } = other;
        let extra = estimate.support().len().saturating_sub(support.len());
        // One more term always fits as well, so it has to come close to paying its price.
        let within = |gap: f64, most_extra: usize| match support
            .iter()
            .all(|j| estimate.support().contains(j))
        {
            true => *score_gap < gap / 2.0,
            false => *score_gap < gap || (*fit_gap < gap && extra <= most_extra),
        };
        within(LISTED_GAP, 2).then(|| Self {
            weights,
            score_gap: score_gap.max(0.0),
            close: within(CLOSE_GAP, 0),
        })
    }
}

impl Solution {
    /// A rival that scores well only by being noisier leaves a far larger plain residual.
    pub(crate) fn drop_distant_rivals(&mut self, system: &Factored, left: usize) {
        let limit =
            system.norm(left) * (2.0 * self.residual.relative).clamp(NEGLIGIBLE_RESIDUAL, 1.0);
        self.rivals.retain(|rival| {
            system.norm_of(rival.weights.iter().copied().chain([(left, -1.0)])) <= limit
        });
    }

    /// The verdict. `text` writes weights as an equation.
    pub(crate) fn diagnostics(
        &self,
        uncertainty: f64,
        text: impl Fn(&[(usize, f64)]) -> String,
    ) -> Diagnostics {
        let Residual { relative, explained, misfit, .. } = self.residual;
        let share = format!(
            "{}% of the left side",
            significant(100.0 * explained, if explained > 0.995 { 4 } else { 2 })
        );
        let excess = misfit.map_or("more than noise".into(), |q| {
            format!("{} times the noise", significant(q.sqrt(), 2))
        });
        let cause = match misfit {
            Some(q) if q > 2.0 && relative <= NEGLIGIBLE_RESIDUAL => {
                "the residual is as small as discretisation error"
            }
            _ => "noise explains the residual",
        };
        let (verdict, summary) = match self.residual.exceeds_noise(uncertainty) {
            false if self.weights.is_empty() => (
                Verdict::NoSignal,
                "The left side is no larger than its noise, so no term is selected.".into(),
            ),
            false if relative > 1.0 => (
                Verdict::Ambiguous,
                "Noise explains the residual, but it is larger than the left side: the data say little about the equation.".into(),
            ),
            false if self.rivals.iter().any(|rival| rival.close) => (
                Verdict::Ambiguous,
                format!(
                    "The equation explains {share}, and {cause}, but the data can hardly tell it from a rival."
                ),
            ),
            false => (Verdict::Good, format!("The equation explains {share}, and {cause}.")),
            true if explained >= LEAST_EXPLAINED => (
                Verdict::Approximate,
                format!(
                    "The equation explains {share}, but the residual is {excess}: a term may be missing or wrong, or the noise is not white."
                ),
            ),
            true => (
                Verdict::Poor,
                format!(
                    "The fit is poor: it explains {share}, and the residual is {excess}. A term, an input or a hidden state may be missing, or --time-order may be too low."
                ),
            ),
        };
        let rival = |challenger: &Challenger| {
            let mut rival = Rival::default();
            (rival.text, rival.score_gap) = (text(&challenger.weights), challenger.score_gap);
            rival
        };
        let mut diagnostics = Diagnostics::default();
        diagnostics.relative_residual = relative;
        diagnostics.misfit = misfit.filter(|q| q.is_finite());
        diagnostics.explained = explained;
        (diagnostics.verdict, diagnostics.summary) = (verdict, summary);
        diagnostics.rivals = self.rivals.iter().take(RIVALS).map(rival).collect();
        diagnostics
    }
}
