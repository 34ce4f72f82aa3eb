//! Columns that were computed from others, such as an energy, a logarithm or a velocity by differences.
//!
//! Along one path, every state is some function of the others. Only a computed column shares their noise too.

use super::{Nature, Series, correlation, unexplained};
use crate::{
    lines::Extent,
    statistics::{MINOR, RESOLUTION, SIGNIFICANT, median},
};

/// The samples of a difference, which is of fourth order and so leaves little but noise.
const POINTS: usize = 5;
/// Software takes a derivative from up to this many samples on each side.
const REACH: isize = 3;
/// Differences of noise that lie so many samples apart are unrelated, even in such a derivative.
const MEMORY: usize = POINTS + 2 * REACH as usize + 1;
/// The degree of the polynomial that stands for a function of one column.
const DEGREE: i32 = 4;
/// The rows of a regression for each of its columns, at least; and the most that it takes.
const ROWS_A_COLUMN: usize = 4;
const MOST_ROWS: usize = 1000;
/// With more columns the regressions would cost more than the fit.
const MOST_COLUMNS: usize = 12;

/// A product of columns, each with its power and with how many samples later it is read.
type Feature = Vec<(usize, i32, isize)>;

/// A difference: its run, its first sample, and its weights, of length 1.
type Difference = (usize, usize, [f64; POINTS]);

impl Series<'_> {
    /// Marks the columns that follow from others, last first.
    pub(super) fn find_derived(&self, natures: &mut [Nature]) {
        let is_open = |nature: &Nature| matches!(nature, Nature::Smooth | Nature::Idle);
        if natures.iter().filter(|nature| is_open(nature)).count() > MOST_COLUMNS {
            return;
        }
        let differences = self.differences();
        let extents: Vec<_> = (0..natures.len())
            .map(|v| self.of(v).map(Extent::of).fold(Extent::EMPTY, Extent::join))
            .collect();
        let of = |feature: &Feature| {
            Vec::from_iter(differences.iter().map(|at| self.difference(at, feature, &extents)))
        };
        for variable in (0..natures.len()).rev() {
            let others: Vec<_> =
                (0..natures.len()).filter(|&v| v != variable && is_open(&natures[v])).collect();
            let own = of(&vec![(variable, 1, 0)]);
            let mut sizes: Vec<_> = own.iter().map(|d| d.abs()).filter(|d| *d > 0.0).collect();
            // The differences of noise change their sign, and soon forget it. Those of a signal do not do both.
            let remembers = |lag: usize| {
                let (correlation, pairs) = correlation([&own[..]].into_iter(), lag);
                correlation.abs() > 2.0 * MINOR + 2.0 * SIGNIFICANT / (pairs as f64).sqrt()
            };
            let is_noisy = median(&mut sizes) > Some(RESOLUTION * MINOR)
                && correlation([&own[..]].into_iter(), 1).0 < -MINOR
                && !(MEMORY..2 * MEMORY).any(remembers);
            if !is_open(&natures[variable]) || !is_noisy {
                continue;
            }
            // A spike or a front would decide the regression alone.
            let rank = sizes.len() * 9 / 10;
            let most = *sizes.select_nth_unstable_by(rank, f64::total_cmp).1;
            let explains = |features: Vec<Feature>| {
                let columns: Vec<_> = features.iter().map(of).chain([own.clone()]).collect();
                let row = |k: usize| Vec::from_iter(columns.iter().map(|column| column[k]));
                let rows = (0..own.len()).filter(|&k| own[k].abs() <= most).map(row);
                let rows: Vec<_> = rows.filter(|row| row.iter().all(|d| d.is_finite())).collect();
                rows.len() >= ROWS_A_COLUMN * features.len()
                    && unexplained(&rows, features.len()) < MINOR
            };
            let powers = |v: usize| (1..=DEGREE).map(move |power| vec![(v, power, 0)]);
            let is_rate = |v: usize| {
                [1, REACH].into_iter().any(|reach| {
                    explains((-reach..=reach).map(|shift| vec![(v, 1, shift)]).collect())
                })
            };
            let follows = |sources: &[usize]| {
                let pairs = sources.iter().flat_map(|&a| {
                    sources
                        .iter()
                        .filter(move |&&b| b <= a)
                        .map(move |&b| vec![(a, 1, 0), (b, 1, 0)])
                });
                let quadratic = sources.iter().map(|&v| vec![(v, 1, 0)]).chain(pairs);
                explains(quadratic.clone().collect())
                    || explains(
                        quadratic.chain(sources.iter().flat_map(|&v| powers(v).skip(2))).collect(),
                    )
            };
            if let Some(&source) =
                others.iter().find(|&&v| explains(powers(v).collect()) || is_rate(v))
            {
                natures[variable] = Nature::Derived(vec![source]);
            } else if others.len() > 1 && follows(&others) {
                let mut sources = others.clone();
                for other in others {
                    let fewer: Vec<_> = sources.iter().copied().filter(|&v| v != other).collect();
                    sources = if fewer.len() > 1 && follows(&fewer) { fewer } else { sources };
                }
                natures[variable] = Nature::Derived(sources);
            }
        }
    }

    /// Divided differences on successive samples, from the middle of each run.
    fn differences(&self) -> Vec<Difference> {
        let of_run = |(run, (times, _)): (usize, &(&[f64], _))| {
            let all = times.len().saturating_sub(POINTS - 1);
            let count = all.min((MOST_ROWS / self.0.len()).max(POINTS));
            let difference = |first: usize| {
                let t = &times[first..first + POINTS];
                let weights: [f64; POINTS] = std::array::from_fn(|i| {
                    t.iter()
                        .filter(|&&other| other != t[i])
                        .map(|other| (t[POINTS - 1] - t[0]) / (t[i] - other))
                        .product()
                });
                let length = weights.iter().map(|w| w * w).sum::<f64>().sqrt();
                (run, first, weights.map(|w| w / length))
            };
            Vec::from_iter((0..count).map(|k| difference((all - count) / 2 + k)))
        };
        self.0.iter().enumerate().flat_map(of_run).take(MOST_ROWS).collect()
    }

    /// That of a feature, with each column taken to the range from −1 to 1.
    fn difference(
        &self,
        &(run, first, weights): &Difference,
        feature: &Feature,
        extents: &[Extent],
    ) -> f64 {
        let factor = |k: usize, &(v, power, shift): &(usize, i32, isize)| {
            let u = self.0[run].1[v].get(k.wrapping_add_signed(shift)).unwrap_or(&f64::NAN);
            let Extent { min, max, .. } = extents[v];
            ((2.0 * u - min - max) / (max - min)).powi(power)
        };
        (first..)
            .zip(weights)
            .map(|(k, w)| w * feature.iter().map(|own| factor(k, own)).product::<f64>())
            .sum()
    }
}
