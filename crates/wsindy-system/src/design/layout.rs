//! The width and number of test functions on each axis, chosen from the data unless given.
//!
//! A test function's standard deviation s is a low-pass filter's: it should pass the signal, which
//! ends at wavenumber k*, and no more of the noise.

use std::cell::LazyCell;

use wsindy_model::{Error, Result};
use wsindy_survey::{LEAST_FREEDOM, Record, SHORT_RUN, Sampling, Surveyed};
use wsindy_weak::{TestFunction, Windows};

use crate::{
    limits::shortlist_length,
    options::{FitOptions, Method, Queries},
    scarcity,
};

/// Below this s, in samples, the sums stop being accurate integrals.
const LEAST_SPREAD: f64 = 1.6;
/// The polynomial's power over the highest derivative order. Each further one makes the trapezoid
/// rule an order better and the window wider; here its error is far under the data's resolution.
const EXTRA_POWER: u32 = 8;
/// Under this, the trapezoid rule has a visible error, and splines take over.
const LEAST_EXTRA_POWER: u32 = 5;
/// The usual limit of a half-width, as a share of its axis. Wider windows miss the ends of a
/// record, where transients are.
const USUAL_SHARE: f64 = 1.0 / 7.0;
/// The limit where the cost or the resolution calls for more. Half of the axis is then left for centres.
const MOST_SHARE: f64 = 0.25;
/// The steps across a run of missing values that is short enough to bridge, and half a step of jitter.
const SHORT_GAP: f64 = SHORT_RUN as f64 + 1.5;
/// The factor of each step in the search for a layout. A fit does not feel so small a change.
const NUDGE: f64 = 1.05;
/// s × k*, and the distance between centres in s. Whitening undoes a window's damping, so its
/// windows can be narrower, and it gains nothing from rows that repeat their neighbours.
const WHITENED: (f64, f64) = (1.5, 1.3);
const PLAIN: (f64, f64) = (2.0, 0.6);
/// The rows for each term, and in all, that leave the test of a residual some power.
pub(super) const AMPLE_ROWS: (usize, usize) = (4, 100);
/// The same that a search, which takes up to half of the rows, and a variance need. Under them, even
/// the limits on a width give way.
const LEAST_ROWS: (usize, usize) = (2, 2 * LEAST_FREEDOM);
/// The same past which unwhitened rows add time and no accuracy.
const MOST_PLAIN_ROWS: (usize, usize) = (8, 2500);
/// What each derivative adds to the bump's least s: they are far steeper than the polynomial's.
const BUMP_SPREAD_PER_ORDER: f64 = 0.45;
/// The operations that one whitening may take for each grid point: about what its convolutions do.
const COST_PER_POINT: f64 = 400.0;
/// It may always take this many, a few milliseconds; more in two or three space dimensions, whose
/// bands are wide, or for given queries; and never more than the last, a tenth of a second.
const COST_LIMITS: [f64; 3] = [6e7, 1.2e9, 2.5e9];
/// The most rows of a whitening. An ODE's band and its pairs of rows then take about 30 MB.
const MOST_WHITENED_ROWS: f64 = 40_000.0;

/// The windows of each axis of one record.
pub(crate) type Layout = Vec<Windows>;

/// What the layout has to serve.
pub(crate) struct Needs<'a> {
    pub options: &'a FitOptions,
    /// The highest derivative order on each axis.
    pub orders: &'a [u32],
    pub rows: Rows,
}

/// What the rows are for.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// Whether they will be whitened, which costs far more per row.
    pub whitened: bool,
    /// The factor on automatic widths.
    pub widening: f64,
}

impl Rows {
    /// Rows that are used as they are.
    pub const PLAIN: Self = Self { whitened: false, widening: 1.0 };

    /// The rows that the options' method needs.
    pub fn of(options: &FitOptions) -> Self {
        Self { whitened: options.method == Method::Robust, ..Self::PLAIN }
    }
}

/// The state of the search.
#[derive(Clone, Copy, Debug)]
struct Sizing {
    /// s × k*.
    sharpness: f64,
    /// The factor on s, once it is at least its minimum.
    widening: f64,
    /// The distance between centres, in s.
    spacing: f64,
    /// No automatic half-width is over this share of its usual limit.
    cap: f64,
    /// The share of the given queries that is used.
    share: f64,
}

impl Needs<'_> {
    /// Checks the lists of supports and queries against the data's axes.
    pub(crate) fn check(options: &FitOptions, data: &Surveyed) -> Result<()> {
        let axes = data.names.axes();
        for (option, count) in
            [("support", options.support.len()), ("queries", options.queries.len())]
        {
            if count > 1 && count != axes.len() {
                return Err(Error::input(
                    format!("--{option} has {count} values, and the axes are {axes:?}"),
                    "Give one value for all axes, or one for each",
                ));
            }
        }
        Ok(())
    }

    /// The most rows that any layout gives.
    pub(crate) fn most_rows(&self, data: &Surveyed) -> usize {
        if !scarcity::resolves(data, self.orders) {
            return 0;
        }
        rows(&self.layouts(
            data,
            Sizing { sharpness: 0.0, widening: 1.0, spacing: 0.0, cap: 0.0, share: 1.0 },
        )) as usize
    }

    /// A layout for each record, for a library of `terms`. `narrowing` below 1 shrinks the windows,
    /// to fit between masked regions.
    pub(crate) fn choose(&self, data: &Surveyed, terms: usize, narrowing: f64) -> Vec<Layout> {
        let (sharpness, spacing) = if self.rows.whitened { WHITENED } else { PLAIN };
        let mut sizing = Sizing { sharpness, widening: 1.0, spacing, cap: 1.0, share: 1.0 };
        let too_costly = |layouts: &[Layout]| self.too_costly(data, layouts, terms);
        let under = |wanted: usize| move |layouts: &[Layout]| rows(layouts) < wanted as f64;
        // Each change is repeated while it is needed and can have an effect. No axis holds a factor
        // over the number of points.
        let repeat =
            |sizing: &mut Sizing, needed: &dyn Fn(&[Layout]) -> bool, by: fn(&mut Sizing, f64)| {
                let last = LazyCell::new({
                    let mut last = *sizing;
                    by(&mut last, data.points as f64);
                    move || self.layouts(data, last)
                });
                for _ in 0..(data.points as f64).log(NUDGE).ceil() as usize {
                    let layouts = self.layouts(data, *sizing);
                    if !needed(&layouts) || layouts == *last {
                        break;
                    }
                    by(sizing, NUDGE);
                }
            };
        if self.options.queries.is_empty() {
            repeat(&mut sizing, &too_costly, |sizing, factor| {
                (sizing.sharpness, sizing.cap) = (sizing.sharpness * factor, sizing.cap * factor)
            });
        }
        sizing.sharpness *= narrowing;
        sizing.cap = if narrowing < 1.0 { narrowing } else { sizing.cap };
        repeat(&mut sizing, &too_costly, |sizing, factor| sizing.spacing *= factor);
        if self.rows.whitened {
            repeat(&mut sizing, &too_costly, |sizing, factor| sizing.share /= factor);
        }
        sizing.widening = self.rows.widening;
        // A term that is only screened needs no more than the row that keeps the library's rank.
        let searched = match self.rows.whitened && !self.options.keep_all {
            true => terms.min(shortlist_length(data.active_fields().count())),
            false => terms,
        };
        let ample = rows_for(searched, AMPLE_ROWS) + terms - searched;
        let least = rows_for(searched, LEAST_ROWS) + terms - searched;
        repeat(&mut sizing, &under(ample), |sizing, factor| {
            sizing.widening = (sizing.widening / factor).max(1.0)
        });
        repeat(&mut sizing, &under(ample), |sizing, factor| sizing.sharpness /= factor);
        repeat(&mut sizing, &under(ample), |sizing, factor| sizing.spacing /= factor);
        repeat(&mut sizing, &under(least), |sizing, factor| sizing.cap /= factor);
        self.layouts(data, sizing)
    }

    fn layouts(&self, data: &Surveyed, sizing: Sizing) -> Vec<Layout> {
        let layout = |record: &Record| {
            let windows = |(axis, sampling): (usize, &Sampling)| {
                let fixed = !self.options.support.is_empty() && sampling.is_even();
                let corner = if fixed { 1.0 } else { data.corners(record)[axis] };
                self.windows((record, axis), corner, sizing)
            };
            record.samplings().iter().enumerate().map(windows).collect()
        };
        data.records.iter().map(layout).collect()
    }

    fn windows(&self, (record, axis): (&Record, usize), corner: f64, sizing: Sizing) -> Windows {
        let (sampling, spacing) = (&record.samplings()[axis], record.spacing(axis));
        let (test_function, order) = (self.options.test_function(), self.orders[axis]);
        let longest_gap = SHORT_GAP.max(1.0 / corner);
        let half_width = match on_axis(&self.options.support, axis) {
            Some(support) => Windows::half_width_for(sampling, support),
            None => {
                let least = match test_function {
                    TestFunction::Bump => LEAST_SPREAD + BUMP_SPREAD_PER_ORDER * f64::from(order),
                    TestFunction::Polynomial => LEAST_SPREAD,
                };
                let spread = (sizing.sharpness / corner).max(least) * sizing.widening;
                let steps = typical_stretch(sampling, longest_gap) as f64;
                let reach = test_function.reach(order + EXTRA_POWER);
                // Scattered points are few for their noise, and their splines in time reach the ends anyway.
                let share = if spacing.is_some() { MOST_SHARE } else { USUAL_SHARE };
                let usual =
                    (share * sizing.widening * sizing.cap * steps).max((least * reach).ceil());
                let cap =
                    usual.min(MOST_SHARE * sizing.cap.min(1.0) * steps).max(f64::from(order + 2));
                (spread * reach).ceil().min(cap) as usize
            }
        };
        // A narrow window takes a lower power, or its peak would fall between the samples.
        // The polynomial of power p has s² = h² / (2p + 3).
        let resolved = ((half_width as f64 / LEAST_SPREAD).powi(2) - 3.0) / 2.0;
        let power = (resolved as u32).clamp(order + 2, order + EXTRA_POWER);
        let mut windows = Windows {
            test_function,
            power,
            half_width,
            queries: 0,
            longest_gap,
            may_snap: self.rows.whitened,
            splines: None,
        };
        // Points anywhere are few, and say most at the start of a record, which only splines reach.
        let is_scattered_time = spacing.is_some() && axis + 1 == self.orders.len();
        if self.options.support.is_empty()
            && (sampling.is_graded() || is_scattered_time || power < order + LEAST_EXTRA_POWER)
        {
            windows.splines = Some(order as usize);
            windows.power = EXTRA_POWER;
            let spread = sizing.sharpness / corner * sizing.widening;
            let most = (sizing.cap * MOST_SHARE * windows.positions(sampling) as f64).max(1.0);
            windows.half_width =
                (spread * test_function.reach(EXTRA_POWER)).clamp(1.0, most) as usize;
        }
        let positions = windows.positions(sampling) as f64;
        let queries = match on_axis(&self.options.queries, axis) {
            Some(Queries::Count(count)) => sizing.share * positions.min(count as f64),
            Some(Queries::All) => sizing.share * positions,
            // Rows that are closer than the samples would share them all.
            None => {
                positions / (sizing.spacing * spread(&windows)).max(spacing.unwrap_or(1.0).max(1.0))
            }
        };
        windows.queries = queries.ceil() as usize;
        windows
    }

    /// Whitening costs rows × band². The allowance grows with the data, so that it stays in
    /// proportion to the convolutions.
    fn too_costly(&self, data: &Surveyed, layouts: &[Layout], terms: usize) -> bool {
        let total = rows(layouts);
        if !self.rows.whitened {
            return total > rows_for(terms, MOST_PLAIN_ROWS) as f64;
        }
        let cost = |(record, layout): (&Record, &Layout)| {
            let rows = layout.iter().map(|windows| windows.queries as f64).product::<f64>();
            let (outer, sampling) =
                (layout.iter().zip(record.samplings()).max_by_key(|(w, _)| w.queries))?;
            let overlap = 2.0 * outer.half_width as f64 / outer.positions(sampling).max(1) as f64;
            Some(rows * (rows * (overlap + 1.0 / outer.queries.max(1) as f64).min(1.0)).powi(2))
        };
        let cost: f64 = data.records.iter().zip(layouts).filter_map(cost).sum();
        let [narrow, wide, most] = COST_LIMITS;
        let is_wide = data.names.space_dimensions() > 1 || !self.options.queries.is_empty();
        let least = if is_wide { wide } else { narrow };
        let allowance = (COST_PER_POINT * data.points as f64).clamp(least, most);
        let most_rows = (most / (terms * terms) as f64).min(MOST_WHITENED_ROWS);
        total > (AMPLE_ROWS.0 * terms) as f64 && (cost > allowance || total > most_rows)
    }
}

fn rows_for(terms: usize, (each, least): (usize, usize)) -> usize {
    (each * terms).max(least)
}

/// s, in steps.
pub(crate) fn spread(windows: &Windows) -> f64 {
    windows.half_width as f64 / windows.test_function.reach(windows.power)
}

/// The value for an axis, from a list of one for all or one for each.
pub(crate) fn on_axis<T: Copy>(values: &[T], axis: usize) -> Option<T> {
    values.get(axis).or(values.first()).copied()
}

/// The length in steps of the stretch that the median sample lies in, by length.
fn typical_stretch(sampling: &Sampling, longest_gap: f64) -> usize {
    let mut steps: Vec<_> =
        sampling.stretches(longest_gap).iter().map(|s| sampling.steps(s)).collect();
    steps.sort_unstable();
    let (half, mut sum) = (steps.iter().sum::<usize>() / 2, 0);
    let reaches_half = |steps: &usize| {
        sum += steps;
        sum >= half
    };
    steps.into_iter().find(reaches_half).unwrap_or(0)
}

/// The rows of all records, before masks. It is a float because it may be astronomical.
pub(crate) fn rows(layouts: &[Layout]) -> f64 {
    layouts
        .iter()
        .map(|layout| layout.iter().map(|windows| windows.queries as f64).product::<f64>())
        .sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use wsindy_model::Silent;

    use super::*;
    use wsindy_samples::{normal, spiral};

    fn windows_for(cycles: usize, samples_a_cycle: usize) -> Windows {
        let mut normal = normal(3);
        let (data, _) = spiral(cycles, samples_a_cycle, || 0.02 * normal());
        let options = FitOptions::default();
        let data = Surveyed::new(&data, &options, &Silent).unwrap();
        let needs = Needs { options: &options, orders: &[1], rows: Rows::of(&options) };
        needs.choose(&data, 15, 1.0)[0][0]
    }

    #[test]
    fn windows_pass_the_signal_at_any_length_and_rate() {
        for cycles in [5, 40, 600] {
            for samples in [8, 30, 300] {
                let windows = windows_for(cycles, samples);
                // A bell of standard deviation s damps a wave by exp(−k² s² / 2).
                let k_s = TAU / samples as f64 * spread(&windows);
                assert!(k_s < 1.7, "{cycles} × {samples}: {k_s}");
                assert!(cycles == 5 || k_s > 0.7, "{cycles} × {samples}: {k_s}");
                assert!(
                    windows.queries >= (3 * cycles).max(25),
                    "{cycles} × {samples}: {windows:?}"
                );
            }
        }
    }

    #[test]
    fn only_a_short_axis_takes_splines() {
        assert_eq!(windows_for(1, 8).splines, Some(1));
        assert_eq!(windows_for(1, 8).queries, 7);
        assert_eq!(windows_for(20, 8).splines, None);
    }
}
