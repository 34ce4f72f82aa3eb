//! Numbers such as -9999, which instruments and archives write for a missing value.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Result, Store, Trajectory};

use crate::naming::listed;

/// Marks beside the nines: the ends of 16 bits, and those of Campbell's loggers and of GHCN.
const OTHER_MARKS: [f64; 7] = [-32_768.0, -32_767.0, 32_767.0, 65_535.0, -6999.0, -7999.0, -8888.0];
/// From here on any number may be a mark: CMIP's 1e20, SCPI's 9.9e37, and the largest f32.
const HUGE: f64 = 1e20;
/// A switch or a setting has fewer levels than this, and one of them may well be 99.
const MIN_LEVELS: usize = 8;

fn is_mark(value: f64) -> bool {
    // It may have been stored as f32.
    let is = |mark: f64| value.abs() as f32 == mark as f32;
    let is_nines = |digits| {
        let nines = 10f64.powi(digits) - 1.0;
        [0.0, 0.9, 0.99, 0.999, 0.9999].iter().any(|fraction| is(nines + fraction))
    };
    value.is_finite()
        && value.abs() >= 99.0
        && (value.abs() >= HUGE
            || OTHER_MARKS.contains(&value)
            || is_nines((value.abs() + 0.5).log10().round() as i32))
}

/// The least and the greatest of the finite values that `count`. Eight of each, so that vectors hold them.
fn ends(values: &[f64], counts: impl Fn(f64) -> bool) -> (f64, f64) {
    let (mut lows, mut highs) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
    let mut widen = |chunk: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(chunk) {
            let value = if value.abs() < f64::INFINITY && counts(value) { value } else { f64::NAN };
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    };
    let (whole, rest) = values.as_chunks::<8>();
    whole.iter().for_each(|chunk| widen(chunk));
    widen(rest);
    (
        lows.into_iter().fold(f64::INFINITY, f64::min),
        highs.into_iter().fold(-f64::INFINITY, f64::max),
    )
}

/// Replaces by NaN the marks that lie far from all other values, and gives them.
fn blank(values: &mut [f64]) -> Vec<f64> {
    let (low, high) = ends(values, |_| true);
    if !is_mark(low) && !is_mark(high) {
        return Vec::new();
    }
    let (mut marks, mut levels) = (Vec::new(), Vec::new());
    for &value in values.iter().filter(|value| value.is_finite()) {
        let list = if is_mark(value) { &mut marks } else { &mut levels };
        if list.len() < MIN_LEVELS && !list.contains(&value) {
            list.push(value);
        }
    }
    // Many different huge values are measurements, as of a number density.
    if marks.iter().filter(|mark| mark.abs() >= HUGE).count() > 2 {
        return Vec::new();
    }
    let (low, high) = ends(values, |value| !is_mark(value));
    let inner = values.get(1..values.len() - 1).unwrap_or_default();
    marks.retain(|&mark| {
        // A record may well start at 999 and fall fast, but none jumps to -9999.
        let is_sure = (-HUGE..=-999.0).contains(&mark);
        (low - mark).max(mark - high) > high - low
            && (is_sure || (levels.len() == MIN_LEVELS && inner.contains(&mark)))
    });
    values.iter_mut().filter(|value| marks.contains(value)).for_each(|value| *value = f64::NAN);
    marks
}

/// The same, with the warning if there were any in what is called `name`.
pub(crate) fn blank_marks(values: &mut [f64], name: &str) -> Option<String> {
    let text = |&mark: &f64| {
        if mark.abs() < HUGE { (mark as f32).to_string() } else { format!("{mark:.2e}") }
    };
    let marks = listed(blank(values).iter().map(text));
    (!marks.is_empty()).then(|| {
        format!("{marks} in {name} lies far from all other values, and is taken as missing")
    })
}

/// Blanks the marks in the variables of some trajectories, and gives the warnings. Data on disk lose theirs as each slab is read.
pub(crate) fn blank_all(trajectories: &mut [Trajectory], names: &[&str]) -> Vec<String> {
    let mut warnings = Vec::new();
    for run in trajectories {
        if run.arrays().is_none() {
            *run = run.with_store(Arc::new(Blanked(run.clone())));
        }
        for (variable, name) in names.iter().enumerate() {
            let warning = run.values_mut(variable).and_then(|values| blank_marks(values, name));
            warnings.extend(warning.filter(|warning| !warnings.contains(warning)));
        }
    }
    warnings
}

#[derive(Debug)]
struct Blanked(Trajectory);

impl Store for Blanked {
    fn slab_axis(&self) -> usize {
        self.0.slab_axis()
    }

    fn grain(&self) -> usize {
        self.0.grain()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let mut slab = self.0.variable_slab(variable, range)?.into_owned();
        slab.as_slice_memory_order_mut().map(blank);
        Ok(slab)
    }
}
