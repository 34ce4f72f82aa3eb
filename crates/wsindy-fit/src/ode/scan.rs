//! Proposes delays: for each one, how much better a small weak system fits with the delayed variable than without.
//!
//! An oscillator's earlier value is only its rate in disguise, and gains alike at most delays. So a delay is proposed
//! only where the gain has a peak.

use faer::Mat;
use rayon::prelude::*;
use tracing::debug;
use wsindy_model::Lag;
use wsindy_survey::{RESOLUTION, Surveyed, median};

use crate::lags::Past;

/// The most points of all runs, which lie this many radians of the fastest wave apart, or a sample if that is more.
const MOST_POINTS: usize = 1500;
const SPACING: f64 = 0.5;
/// The points on each side of a test function, and between two of them.
const HALF_WIDTH: usize = 6;
const STRIDE: usize = 3;
/// The longest delay leaves two thirds of a run.
const LONGEST: usize = 3;
/// The powers of the delayed variable, which can draw a steep saturation.
const POWERS: i32 = 7;
/// A peak must lower the squared residual by this factor, against no delay and against the typical one.
const LEAST_GAIN: f64 = 1.5;
/// The past of any oscillation helps a little, at many delays alike. So one of several peaks must lower it by this factor.
const GAIN_AMONG_MANY: f64 = 3.0;
/// The rounding of a Gram matrix hides what a column has beyond the others, under this share of its square.
const DEPENDENT: f64 = 1e-10;

/// The promising delays of some `variables`, best first. If one `is_required`, the best is given however little it gains.
pub(crate) fn likely_lags(
    data: &Surveyed,
    past: &Past,
    variables: &[usize],
    is_required: bool,
) -> Vec<Lag> {
    let largest = data.largest();
    let step =
        largest.samplings()[0].step() * (SPACING / data.corners(largest)[0]).floor().max(1.0);
    let (mut runs, mut left) = (Vec::new(), MOST_POINTS);
    for record in data.records.iter() {
        let times = record.samplings()[0].coordinates();
        let count = left.min(((times[times.len() - 1] - times[0]) / step) as usize + 1);
        let line = |variable: usize| {
            (0..count)
                .map(|k| {
                    past.at(record.index, variable, times[0] + k as f64 * step)
                        / data.units[variable]
                })
                .collect()
        };
        runs.push((0..data.noise.len()).map(line).collect::<Vec<Vec<_>>>());
        left -= count;
    }
    let (scan, mut peaks, mut steepest) = (Scan::new(data, runs), Vec::new(), 0.0);
    let shifts = scan.runs.iter().map(|run| run[0].len()).max().unwrap_or(0) / LONGEST;
    for &variable in variables {
        let shortest = scan.memory(variable).filter(|_| !is_required).unwrap_or(0);
        let gains: Vec<_> =
            (0..shifts).into_par_iter().map(|shift| scan.gains(variable, shift)).collect();
        for order in 0..2 {
            let gain = |shift: usize| gains[shift][order].0;
            let typical =
                median(&mut Vec::from_iter(gains.iter().map(|each| each[order].0 / each[order].1)))
                    .unwrap_or(0.0)
                    .max(0.0);
            let is_peak = |&shift: &usize| {
                shift > shortest && gain(shift) > gain(shift - 1) && gain(shift) >= gain(shift + 1)
            };
            for shift in (1..shifts.saturating_sub(1)).filter(is_peak) {
                let [before, here, after] = [shift - 1, shift, shift + 1]
                    .map(|shift| (-gain(shift) / gains[shift][order].1).exp());
                let vertex =
                    ((before - after) / (2.0 * (before - 2.0 * here + after))).clamp(-0.5, 0.5);
                let lead = gain(shift) - typical * gains[shift][order].1;
                steepest = (lead / gains[shift][order].1).max(steepest);
                let is_clear = lead > LEAST_GAIN.ln() * gains[shift][order].1;
                peaks.extend((is_clear || is_required).then_some((
                    lead,
                    Lag {
                        variable,
                        delay: (shift as f64 + if vertex.is_nan() { 0.0 } else { vertex }) * step,
                    },
                )));
            }
        }
    }
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    debug!("The likeliest delays, with their gains: {:.3?}", &peaks[..peaks.len().min(4)]);
    let mut lags: Vec<Lag> = Vec::new();
    for &(_, lag) in
        peaks.iter().filter(|peak| peak.0 * LEAST_GAIN >= peaks[0].0.min(LEAST_GAIN * peaks[0].0))
    {
        let is_new = lags.iter().all(|known| {
            known.variable != lag.variable || (known.delay - lag.delay).abs() > STRIDE as f64 * step
        });
        lags.extend(is_new.then_some(lag));
    }
    if !is_required && lags.len() > 1 && steepest < GAIN_AMONG_MANY.ln() {
        lags.clear();
    }
    lags.extend(
        (is_required && lags.is_empty()).then(|| Lag { variable: variables[0], delay: step }),
    );
    lags
}

struct Scan {
    /// Each variable of each run, at even times.
    runs: Vec<Vec<Vec<f64>>>,
    fields: usize,
    /// The test function and its first two derivatives.
    weights: [Vec<f64>; 3],
    /// For each run and each row, the columns that no delay changes: the fields' first derivatives, their second ones,
    /// and the monomials.
    fixed: Vec<Vec<Vec<f64>>>,
}

impl Scan {
    fn new(data: &Surveyed, runs: Vec<Vec<Vec<f64>>>) -> Self {
        let nodes = || {
            (0..=2 * HALF_WIDTH)
                .map(|i| i as f64 / HALF_WIDTH as f64 - 1.0)
                .map(|s| (s, 1.0 - s * s))
        };
        let weights = [
            nodes().map(|(_, b)| b.powi(6)).collect(),
            nodes().map(|(s, b)| s * b.powi(5)).collect(),
            nodes().map(|(s, b)| b.powi(4) * (11.0 * s * s - 1.0)).collect(),
        ];
        let mut this = Self { fields: data.names.fields().len(), weights, runs, fixed: Vec::new() };
        let of_run = |run: &Vec<Vec<f64>>| {
            let times = |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a * b));
            let mut monomials = vec![vec![1.0; run[0].len()]];
            for (v, line) in run.iter().enumerate() {
                monomials.push(line.clone());
                monomials.extend(run[..=v].iter().map(|other| times(line, other)));
                monomials.extend((v < this.fields).then(|| times(line, &times(line, line))));
            }
            let row = |first: usize| {
                let derivatives = (1..3)
                    .flat_map(|order| run[..this.fields].iter().map(move |line| (order, line)));
                derivatives
                    .chain(monomials.iter().map(|line| (0, line)))
                    .map(|(order, line)| this.integral(order, &line[first..]))
                    .collect()
            };
            (0..run[0].len().saturating_sub(2 * HALF_WIDTH)).step_by(STRIDE).map(row).collect()
        };
        let fixed = this.runs.iter().map(of_run).collect();
        this.fixed = fixed;
        this
    }

    fn integral(&self, order: usize, values: &[f64]) -> f64 {
        self.weights[order].iter().zip(values).map(|(weight, value)| weight * value).sum()
    }

    /// The points after which a field has moved on. Its value less an earlier one within them is only its rate, which
    /// is no delay.
    fn memory(&self, field: usize) -> Option<usize> {
        let line = self
            .runs
            .iter()
            .map(|run| &run[field])
            .max_by_key(|line| line.len())
            .filter(|_| field < self.fields)?;
        let square = |shift: usize| {
            line.iter().zip(&line[shift..]).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
                / (line.len() - shift) as f64
        };
        // A doubled span gives a straight line four times the squared change, and a wave three times from one radian on.
        (HALF_WIDTH / 2..line.len() / 2)
            .find(|&shift| square(2 * shift) < 3.0 * square(shift))
            .or(Some(line.len()))
    }

    /// At the first and at the second order in time, the best field's gain in score by a variable that is so many points
    /// earlier; and the rows that show it.
    fn gains(&self, variable: usize, shift: usize) -> [(f64, f64); 2] {
        let (mut all, mut rows, mut plain) = (Vec::new(), 0, 0);
        for (run, fixed) in self.runs.iter().zip(&self.fixed) {
            let mean = run[variable].iter().sum::<f64>() / run[variable].len() as f64;
            for (first, row) in (0..)
                .step_by(STRIDE)
                .zip(fixed)
                .filter(|(first, row)| *first >= shift && row.iter().all(|value| value.is_finite()))
            {
                plain = row.len();
                all.extend(row);
                let start = all.len();
                all.resize(start + POWERS as usize + run.len(), 0.0);
                for (i, (&weight, &earlier)) in
                    self.weights[0].iter().zip(&run[variable][first - shift..]).enumerate()
                {
                    let (powers, products) = all[start..].split_at_mut(POWERS as usize);
                    // High powers about the mean are better conditioned, and only serve together.
                    powers.iter_mut().fold(weight * earlier, |power, sum| {
                        *sum += power;
                        power * (earlier - mean)
                    });
                    products
                        .iter_mut()
                        .zip(run)
                        .for_each(|(sum, line)| *sum += weight * earlier * line[first + i]);
                }
                rows += 1;
            }
        }
        let size = all.len() / rows.max(1);
        if rows < 2 * size || rows == 0 {
            return [(0.0, 1.0); 2];
        }
        let columns = faer::MatRef::from_column_major_slice(&all, size, rows);
        let mut gram = Mat::zeros(size, size);
        faer::linalg::matmul::matmul(
            &mut gram,
            faer::Accum::Replace,
            columns,
            columns.transpose(),
            1.0,
            faer::Par::Seq,
        );
        [1, 2].map(|order| {
            let first = if order == 1 { 2 * self.fields } else { 0 };
            let terms = |end: usize| {
                (first..end).filter(|j| !(self.fields..2 * self.fields).contains(j)).collect()
            };
            let [without, with] = [plain, size].map(|end| Swept::new(&gram, terms(end)));
            let gain = |field: usize| {
                let left = (order - 1) * self.fields + field;
                without.score(&gram, left, rows as f64) - with.score(&gram, left, rows as f64)
            };
            ((0..self.fields).map(gain).fold(0.0, f64::max), rows as f64)
        })
    }
}

/// A Gram matrix after the sweep operator has regressed all columns on the independent ones of some terms.
struct Swept {
    matrix: Mat<f64>,
    terms: Vec<usize>,
}

impl Swept {
    fn new(gram: &Mat<f64>, mut terms: Vec<usize>) -> Self {
        let mut matrix = gram.clone();
        terms.retain(|&k| {
            let is_new = matrix[(k, k)] > DEPENDENT * gram[(k, k)];
            if is_new {
                let column = eliminate(&mut matrix, k, gram.nrows());
                for (j, entry) in column.iter().enumerate() {
                    (matrix[(k, j)], matrix[(j, k)]) = (entry / column[k], entry / column[k]);
                }
                matrix[(k, k)] = -column[k].recip();
            }
            is_new
        });
        Self { matrix, terms }
    }

    /// The score of the column `left` on those terms that pay, when the weakest is dropped in turn.
    fn score(&self, gram: &Mat<f64>, left: usize, rows: f64) -> f64 {
        let (kept, penalty) = ([&[left], &self.terms[..]].concat(), 2.0 * rows.ln());
        let mut size = kept.len();
        let mut a = Mat::from_fn(size, size, |i, j| self.matrix[(kept[i], kept[j])]);
        let floor = RESOLUTION * RESOLUTION * gram[(left, left)] + f64::MIN_POSITIVE;
        loop {
            let squares = a[(0, 0)].max(0.0) + floor;
            let losses = (1..size).map(|k| (k, -a[(k, 0)].powi(2) / a[(k, k)]));
            match losses.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((weakest, loss)) if rows * (loss / squares).ln_1p() < penalty => {
                    eliminate(&mut a, weakest, size);
                    size -= 1;
                    faer::perm::swap_rows_idx(a.as_mut(), weakest, size);
                    faer::perm::swap_cols_idx(a.as_mut(), weakest, size);
                }
                _ => return rows * squares.ln() + penalty * (size - 1) as f64,
            }
        }
    }
}

/// One step of Gaussian elimination on the leading `size` rows and columns. It returns the pivot's column as it was.
fn eliminate(a: &mut Mat<f64>, k: usize, size: usize) -> Vec<f64> {
    let column = a.col_as_slice(k)[..size].to_vec();
    for j in 0..size {
        let factor = column[j] / column[k];
        a.col_as_slice_mut(j)
            .iter_mut()
            .zip(&column)
            .for_each(|(entry, own)| *entry -= own * factor);
    }
    column
}
