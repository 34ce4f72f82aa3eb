//! Columns with no smooth part: noise, and random walks such as a room's temperature.

use super::{Series, correlation, unexplained};
use crate::statistics::{MINOR, OUTLYING, SIGNIFICANT};

/// With fewer samples, or fewer means of blocks, a correlation says too little.
const LEAST_SAMPLES: usize = 64;
/// The correlation of successive steps of a random walk's block means. That of white noise is −0.5, and that of a smooth curve 1.
const WALK: f64 = 0.25;
/// The share of samples at each end of the range that may be spikes.
const SPIKES: f64 = 0.03;
/// The past values that foretell a state: enough for a law of second order under noise.
const LAGS: usize = 3;
/// A column drives a state if it takes this share of what the states' own past leaves of the next value.
const DRIVES: f64 = 0.25;
/// A regression on this many rows is as sure as any.
const MOST_ROWS: usize = 4000;

fn block_means(values: &[f64], width: usize) -> Vec<f64> {
    values.chunks_exact(width).map(|block| block.iter().sum::<f64>() / width as f64).collect()
}

impl Series<'_> {
    /// The widths of blocks, each twice the last, that leave enough of them.
    fn widths(&self) -> impl Iterator<Item = usize> {
        let blocks = |width: usize| {
            self.0
                .iter()
                .map(|(times, _)| (times.len() / width).saturating_sub(LAGS))
                .sum::<usize>()
        };
        (0..).map(|power| 1 << power).take_while(move |&width| blocks(width) >= LEAST_SAMPLES)
    }

    /// Whether a variable is white noise, or a random walk at every scale.
    pub(super) fn is_rough(&self, variable: usize) -> bool {
        if self.widths().next().is_none() {
            return false;
        }
        let centred = |u: &[f64]| {
            let known = u.iter().copied().filter(|u| u.is_finite());
            let mean = known.clone().sum::<f64>() / known.clone().count() as f64;
            Vec::from_iter(known.map(|u| u - mean))
        };
        let runs: Vec<_> = self.of(variable).map(centred).collect();
        let chance = |count: usize| SIGNIFICANT / (count as f64).sqrt();
        let most = (2.0 * MINOR).max(chance(runs.iter().map(Vec::len).sum()));
        let steps_at = |width: usize| {
            let steps = |u: &Vec<f64>| {
                Vec::from_iter(block_means(u, width).windows(2).map(|pair| pair[1] - pair[0]))
            };
            let steps: Vec<_> = runs.iter().map(steps).collect();
            [1, 2].map(|lag| correlation(steps.iter().map(Vec::as_slice), lag))
        };
        // A few spikes would whiten any signal, so it must be white without its extremes too.
        let clipped = |u: &Vec<f64>| {
            let (mut sorted, cut) = (u.clone(), (SPIKES * u.len() as f64) as usize);
            sorted.sort_by(f64::total_cmp);
            centred(&Vec::from_iter(
                u.iter().map(|value| value.clamp(sorted[cut], sorted[u.len() - 1 - cut])),
            ))
        };
        let is_white = |runs: &[Vec<f64>]| {
            let product = |lag: usize| {
                runs.iter()
                    .flat_map(|u| u.iter().zip(u.iter().skip(lag)))
                    .map(|(a, b)| a * b)
                    .sum::<f64>()
            };
            runs.iter().all(|u| u.iter().all(|value| *value == u[0]))
                || (1..=2).all(|lag| product(lag).abs() < most * product(0))
        };
        let is_walk = |width: usize| {
            let [(next, count), (later, _)] = steps_at(width);
            next.max(later.abs()) < WALK + chance(count)
        };
        // A state that rests in its noise for most of the record has the signs of white noise, which are no walk's.
        (is_white(&runs) && is_white(&Vec::from_iter(runs.iter().map(clipped))))
            || (steps_at(1)[0].0 > -WALK && self.widths().all(is_walk))
    }

    /// Granger's test at each scale: whether a variable helps to foretell one of some `states`.
    pub(super) fn drives(&self, variable: usize, states: &[usize]) -> bool {
        let own = 1 + LAGS * states.len();
        self.widths().step_by(2).any(|width| {
            let means = |v: usize| {
                Vec::from_iter(
                    self.of(v).map(|u| block_means(&u[..u.len().min(MOST_ROWS * width)], width)),
                )
            };
            let (driver, all) =
                (means(variable), Vec::from_iter(states.iter().map(|&state| means(state))));
            all.iter().any(|state| {
                let row = |(run, k): (usize, usize)| {
                    let past = all.iter().flat_map(|other| &other[run][k - LAGS..k]);
                    let entries = past.chain(&driver[run][k - LAGS..=k]).chain([&state[run][k]]);
                    Vec::from_iter(std::iter::once(1.0).chain(entries.copied()))
                };
                let places = (0..driver.len())
                    .flat_map(|run| (LAGS..driver[run].len()).map(move |k| (run, k)));
                let rows: Vec<_> = places
                    .map(row)
                    .filter(|row| row.iter().all(|u| u.is_finite()))
                    .take(MOST_ROWS)
                    .collect();
                let spare = rows.len() as f64 - (own + LAGS + 1) as f64;
                spare > 0.0 && {
                    let left = unexplained(&rows, own + LAGS + 1) / unexplained(&rows, own);
                    left < 1.0 - DRIVES && -spare * left.ln() > OUTLYING * OUTLYING
                }
            })
        })
    }
}
