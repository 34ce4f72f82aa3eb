//! The width and number of test functions on each axis, chosen from the data unless given.
//!
//! A test function's standard deviation s is a low-pass filter's: it should pass the signal, which
//! ends at wavenumber k*, and no more of the noise.

use wsindy_model::{Error, Result};
use wsindy_weak::{Sampling, TestFunction, Windows};

use crate::{
    FitOptions, Method, Queries,
    data::{Record, Surveyed},
};

/// Below this s, in samples, the sums stop being accurate integrals.
const LEAST_SPREAD: f64 = 1.6;
/// The polynomial's power over the highest derivative order.
const EXTRA_POWER: u32 = 8;
/// Under this, the trapezoid rule has a visible error, and splines take over.
const LEAST_EXTRA_POWER: u32 = 5;
/// The usual limit of a half-width, as a share of its axis. Wider windows miss the ends of a
/// record, where transients are.
const USUAL_SHARE: f64 = 1.0 / 7.0;
/// The limit where the cost or the resolution calls for more.
const MOST_SHARE: f64 = 0.25;
/// Gaps of up to this many steps are always bridged.
const SHORT_GAP: f64 = 3.5;
/// The factor of each step in the search for a layout.
const NUDGE: f64 = 1.05;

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
pub(crate) struct Rows {
    /// Whether they will be whitened, which costs far more per row.
    pub whitened: bool,
    /// The factor on automatic widths.
    pub widening: f64,
}

impl Rows {
    /// Rows that are used as they are.
    pub(crate) const PLAIN: Self = Self { whitened: false, widening: 1.0 };

    /// The rows that the options' method needs.
    pub(crate) fn of(options: &FitOptions) -> Self {
        Self { whitened: options.method == Method::Robust, ..Self::PLAIN }
    }
}

/// The state of the search.
#[derive(Clone, Copy, Debug)]
struct Knobs {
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
        rows(&self.layouts(
            data,
            Knobs { sharpness: 0.0, widening: 1.0, spacing: 0.0, cap: 0.0, share: 1.0 },
        )) as usize
    }

    /// A layout for each record, for a library of `terms`. `narrowing` below 1 shrinks the windows,
    /// to fit between masked regions.
    pub(crate) fn choose(&self, data: &Surveyed, terms: usize, narrowing: f64) -> Vec<Layout> {
        let (sharpness, spacing) = if self.rows.whitened { (1.5, 1.3) } else { (2.0, 0.6) };
        let mut knobs = Knobs { sharpness, widening: 1.0, spacing, cap: 1.0, share: 1.0 };
        let too_costly = |knobs: Knobs| self.too_costly(data, &self.layouts(data, knobs), terms);
        let under =
            |wanted: usize| move |knobs: Knobs| rows(&self.layouts(data, knobs)) < wanted as f64;
        // Each step is repeated while it is needed, and at most until it can have no more effect.
        let repeat = |knobs: &mut Knobs, needed: &dyn Fn(Knobs) -> bool, step: fn(&mut Knobs)| {
            let mut useful = *knobs;
            for _ in 0..250 {
                let before = self.layouts(data, *knobs);
                if !needed(*knobs) {
                    break;
                }
                step(knobs);
                if self.layouts(data, *knobs) != before {
                    useful = *knobs;
                }
            }
            *knobs = useful;
        };
        if self.options.queries.is_empty() {
            repeat(&mut knobs, &too_costly, |knobs| {
                (knobs.sharpness, knobs.cap) = (knobs.sharpness * NUDGE, knobs.cap * NUDGE)
            });
        }
        knobs.sharpness *= narrowing;
        knobs.cap = if narrowing < 1.0 { narrowing } else { knobs.cap };
        repeat(&mut knobs, &too_costly, |knobs| knobs.spacing *= NUDGE);
        if self.rows.whitened {
            repeat(&mut knobs, &too_costly, |knobs| knobs.share /= NUDGE);
        }
        knobs.widening = self.rows.widening;
        let ample = (4 * terms).max(100);
        repeat(&mut knobs, &under(ample), |knobs| {
            knobs.widening = (knobs.widening / NUDGE).max(1.0)
        });
        repeat(&mut knobs, &under(ample), |knobs| knobs.sharpness /= NUDGE);
        repeat(&mut knobs, &under(ample), |knobs| knobs.spacing /= NUDGE);
        repeat(&mut knobs, &under((2 * terms).max(15)), |knobs| knobs.cap /= NUDGE);
        self.layouts(data, knobs)
    }

    fn layouts(&self, data: &Surveyed, knobs: Knobs) -> Vec<Layout> {
        let layout = |record: &Record| {
            let windows = |(axis, sampling): (usize, &Sampling)| {
                let fixed = !self.options.support.is_empty() && sampling.is_even();
                let corner = if fixed { 1.0 } else { data.corners(record)[axis] };
                self.windows(axis, sampling, corner, knobs)
            };
            record.samplings().iter().enumerate().map(windows).collect()
        };
        data.records.iter().map(layout).collect()
    }

    fn windows(&self, axis: usize, sampling: &Sampling, corner: f64, knobs: Knobs) -> Windows {
        let (test_function, order) = (self.options.test_function(), self.orders[axis]);
        let longest_gap = SHORT_GAP.max(1.0 / corner);
        let half_width = match on_axis(&self.options.support, axis) {
            Some(support) => Windows::half_width_for(sampling, support),
            None => {
                // The bump's derivatives are far steeper than the polynomial's.
                let least = match test_function {
                    TestFunction::Bump => LEAST_SPREAD + 0.45 * f64::from(order),
                    _ => LEAST_SPREAD,
                };
                let spread = (knobs.sharpness / corner).max(least) * knobs.widening;
                let steps = typical_stretch(sampling, longest_gap) as f64;
                let reach = test_function.reach(order + EXTRA_POWER);
                let usual =
                    (USUAL_SHARE * knobs.widening * knobs.cap * steps).max((least * reach).ceil());
                let cap =
                    usual.min(MOST_SHARE * knobs.cap.min(1.0) * steps).max(f64::from(order + 2));
                (spread * reach).ceil().min(cap) as usize
            }
        };
        // A narrow window takes a lower power, or its peak would fall between the samples.
        let resolved = ((half_width as f64 / LEAST_SPREAD).powi(2) - 3.0) / 2.0;
        let power = (resolved as u32).clamp(order + 2, order + EXTRA_POWER);
        let mut windows =
            Windows { test_function, power, half_width, queries: 0, longest_gap, splines: None };
        if self.options.support.is_empty()
            && (sampling.is_graded() || power < order + LEAST_EXTRA_POWER)
        {
            windows.splines = Some(order as usize);
            windows.power = EXTRA_POWER;
            let spread = knobs.sharpness / corner * knobs.widening;
            let most = (knobs.cap * MOST_SHARE * windows.positions(sampling) as f64).max(1.0);
            windows.half_width =
                (spread * test_function.reach(EXTRA_POWER)).clamp(1.0, most) as usize;
        }
        let positions = windows.positions(sampling) as f64;
        let queries = match on_axis(&self.options.queries, axis) {
            Some(Queries::Count(count)) => knobs.share * positions.min(count as f64),
            Some(Queries::All) => knobs.share * positions,
            None => positions.min(positions / (knobs.spacing * spread(&windows))),
        };
        windows.queries = queries.ceil() as usize;
        windows
    }

    /// Whitening costs rows × band². The allowance grows with the data, so that it stays in
    /// proportion to the convolutions.
    fn too_costly(&self, data: &Surveyed, layouts: &[Layout], terms: usize) -> bool {
        let total = rows(layouts);
        if !self.rows.whitened {
            return total > (8 * terms).max(2500) as f64;
        }
        let cost = |(record, layout): (&Record, &Layout)| {
            let rows = layout.iter().map(|windows| windows.queries as f64).product::<f64>();
            let (outer, sampling) =
                (layout.iter().zip(record.samplings()).max_by_key(|(w, _)| w.queries))?;
            let overlap = 2.0 * outer.half_width as f64 / outer.positions(sampling).max(1) as f64;
            Some(rows * (rows * (overlap + 1.0 / outer.queries.max(1) as f64).min(1.0)).powi(2))
        };
        let cost: f64 = data.records.iter().zip(layouts).filter_map(cost).sum();
        let least = if data.names.space_dimensions() > 1 || !self.options.queries.is_empty() {
            1.2e9
        } else {
            6e7
        };
        let allowance = (400.0 * data.points as f64).clamp(least, 2.5e9);
        let most_rows = (4e9 / (terms * terms) as f64).min(40_000.0);
        total > (4 * terms) as f64 && (cost > allowance || total > most_rows)
    }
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
