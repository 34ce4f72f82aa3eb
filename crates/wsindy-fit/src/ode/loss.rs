//! How plainly a law accounts for a record, where no law is exact.
//!
//! A good instrument resolves the flaws of any textbook law, and a test against noise then asks for ever more
//! terms. What a solution misses is smooth, so it counts as a few rows, however many samples show it.

use std::borrow::Cow;

use wsindy_estimate::LISTED_GAP;
use wsindy_model::Result;
use wsindy_path::{Goal, Law, Levels, MISFIT_ROWS, Path, PathFit};
use wsindy_search::Support;
use wsindy_survey::{MINOR, SIGNIFICANT, SUBSTANTIAL};

use super::{binning::FINEST, contest::Contest, examination::Examination};

/// A solution that misses half of a field's variance has lost the record, as any does on a chaotic one.
const LOST: f64 = 0.5;
/// A right law follows clean data far more closely than they are trusted. One that was grown until it came
/// within that trust stays near it.
const EXACT: f64 = FINEST / 4.0;

/// A law, with the numbers whose solution follows the record best.
#[derive(Clone)]
pub(super) struct Solved {
    pub support: Support,
    pub law: Law,
    /// That solution, unless none stays by the data.
    pub fit: Option<PathFit>,
    /// Each field's mean squared distance from it, as if all samples were as noisy as a typical one.
    pub squares: Vec<f64>,
    pub penalty: f64,
}

impl Solved {
    /// Whether it has the same terms and orders.
    pub fn is(&self, other: &Self) -> bool {
        self.support == other.support && self.law.orders == other.law.orders
    }
}

/// What each field's distances are held against, as variances.
pub(super) struct Yardstick {
    noise: Vec<f64>,
    /// What is too little to matter.
    floors: Vec<f64>,
    spreads: Vec<f64>,
    /// Whether the data are precise, and the best law follows them less closely than a right one would.
    pub is_patched: Vec<bool>,
}

impl Yardstick {
    /// The cost of some mean squared distances, on the scale of χ². With none, the law explains nothing.
    pub fn cost(&self, squares: &[f64]) -> f64 {
        let of_field = |f: usize| {
            let excess = squares.get(f).map_or(self.spreads[f], |square| {
                (square - self.noise[f]).clamp(0.0, self.spreads[f])
            });
            (excess / self.floors[f]).ln_1p()
        };
        MISFIT_ROWS * (0..self.noise.len()).map(of_field).sum::<f64>()
    }

    pub fn loss(&self, solved: &Solved) -> f64 {
        self.cost(&solved.squares) + solved.penalty
    }

    /// What a solution misses of a field beyond noise, as a share of its spread.
    pub fn excess(&self, solved: &Solved, field: usize) -> f64 {
        solved.squares.get(field).map_or(1.0, |square| {
            ((square - self.noise[field]).max(0.0) / self.spreads[field]).sqrt()
        })
    }
}

impl Contest<'_> {
    /// The solution of a law, from a path and its levels, or else from much slack.
    pub fn solve(
        &self,
        (support, law): (&Support, &Law),
        start: (&Path, Option<&Levels>),
    ) -> Result<Solved> {
        let goal = Goal { is_exact: true, bound: self.record.rows() as f64 * (1.0 + LOST.ln()) };
        // The play that an input's errors leave would let any law with a large factor on it follow the record.
        let mut record = Cow::Borrowed(&self.record);
        if !record.inputs.is_empty() {
            record.to_mut().has_exact_inputs = true;
        }
        let fit = PathFit::new(&record, law.clone(), start, goal, self.progress)?;
        Ok(self.solved((support, law), fit.filter(|fit| fit.is_converged && fit.is_exact())))
    }

    /// The same for a law that was fitted here.
    pub fn solve_fitted(&self, support: &Support, fit: &PathFit) -> Result<Solved> {
        match fit.is_exact() && self.record.inputs.is_empty() {
            true => Ok(self.solved((support, &fit.law), Some(fit.clone()))),
            false => self.solve((support, &fit.law), (&fit.path, Some(&fit.levels))),
        }
    }

    pub fn solved(&self, (support, law): (&Support, &Law), fit: Option<PathFit>) -> Solved {
        let (record, fields) = (&self.record, 0..self.record.fields.len());
        let is_inside = |fit: &PathFit| {
            fit.law.parameters.iter().all(|(unknown, value)| !unknown.limits.contains(value))
        };
        let fit = fit.filter(|fit| {
            is_inside(fit) && fields.clone().all(|f| self.path_error(fit, f).powi(2) < LOST)
        });
        let squares = fit
            .iter()
            .flat_map(|fit| fields.clone().map(|f| fit.path.residuals(record, f).standardised))
            .collect();
        // Channels of one instrument leak into each other, a shape with a parameter can bend to any flaw, and a
        // rate that was not measured has a free start. So each of those must do more than a plain term.
        let holds = |field: usize, variable: usize| {
            let own = support.iter().filter(|(own, _)| *own == field);
            record.fields[field] != variable && { own }.any(|&(_, j)| {
                self.candidates.terms[j].expression.mentions(&|symbol| symbol == variable)
            })
        };
        let couplings: usize = fields
            .map(|field| {
                record
                    .fields
                    .iter()
                    .chain(&record.inputs)
                    .filter(|&&variable| holds(field, variable))
                    .count()
            })
            .sum();
        Solved {
            support: support.clone(),
            law: fit.as_ref().map_or(law, |fit| &fit.law).clone(),
            penalty: self.candidates.penalty(support)
                + law.states() as f64 * (record.samples() as f64).ln()
                + LISTED_GAP
                    * (couplings + law.parameters.len() + law.states() - law.orders.len()) as f64,
            squares,
            fit,
        }
    }

    /// That of this record, whose best law was `found`. Where that follows a field, it shows the noise.
    pub fn yardstick(&self, found: &Examination) -> Yardstick {
        let (record, fit) = (&self.record, found.entry.fit());
        let of_field = |(field, &variable): (usize, &usize)| {
            let spread = record.spreads[field];
            let left = fit.path.residuals(record, field).standardised;
            let measured =
                (self.data.noise[variable].level.sigma * self.data.units[variable]).powi(2);
            let is_patched = left > (SIGNIFICANT.powi(2) * measured).max((EXACT * spread).powi(2));
            let floor = (SUBSTANTIAL * spread).powi(2);
            let finest = (FINEST * spread).powi(2);
            let (noise, floor) = match &found.fields[field] {
                examined if !examined.is_adequate() || (is_patched && !examined.is_good()) => {
                    (measured.min(if fit.is_exact() { left } else { f64::INFINITY }), floor)
                }
                _ if is_patched => (measured, MINOR * floor),
                examined if examined.is_good() => (left, left.clamp(finest, MINOR * floor)),
                _ => {
                    let most =
                        measured * (1.0 + SIGNIFICANT * self.data.noise[variable].uncertainty);
                    (left.min(most), left.clamp(finest, floor))
                }
            };
            // Near the noise, the cost must not exceed the χ² that the samples give.
            (noise, floor.max(MISFIT_ROWS * noise / record.samples() as f64), is_patched)
        };
        let (noise, floors, is_patched) = record.fields.iter().enumerate().map(of_field).collect();
        Yardstick {
            noise,
            floors,
            is_patched,
            spreads: record.spreads.iter().map(|spread| spread * spread).collect(),
        }
    }
}
