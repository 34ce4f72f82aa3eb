//! Test functions placed on every trajectory: the rows of the weak system.

mod columns;
mod general;
mod layout;
mod piece;
#[cfg(test)]
mod tests;

use wsindy_model::{Error, Result, significant};
use wsindy_survey::{Record, Surveyed, unit_for};
use wsindy_weak::{Rule, SPARE_POINTS, Stencils, Windows};

use crate::{
    library::Library,
    options::{FitOptions, Queries},
    scarcity,
    units::Units,
};
use layout::Layout;

pub use columns::{Columns, Pairs, Unbiased, at_samples, noise_of};
pub use layout::Rows;
pub(crate) use layout::{Needs, spread};
pub(crate) use piece::Piece;

/// The most entries of G: 4 GiB.
const MAX_ENTRIES: f64 = (1u64 << 29) as f64;
/// Windows shrink by half an octave up to this many times, to fit between masked regions. That takes
/// them to an eighth, past which they would rather measure noise.
const NARROWINGS: i32 = 6;

/// The distance, in s, at which rows count as independent: the area of a bell of height 1.
pub fn independent_at() -> f64 {
    std::f64::consts::TAU.sqrt()
}

/// The rows of the weak system. It holds no data, and serves any data on the same grid.
#[derive(Clone)]
pub struct Design {
    pub pieces: Vec<Piece>,
    /// The pieces are repeated this many times, once for each component of a curl.
    pub components: usize,
    pub units: Units,
    pub notes: Vec<String>,
    memory: u64,
    /// Whether the noise grows with the signal. A sine's mean then has no one factor.
    has_growth: bool,
}

impl Design {
    pub fn new(
        data: &Surveyed,
        library: &Library,
        options: &FitOptions,
        rows: Rows,
    ) -> Result<Self> {
        let (orders, terms) = (library.orders(), library.terms().len());
        let needs = Needs { options, orders: &orders, rows };
        let least = terms + usize::from(rows.whitened);
        let refusal = |rows: usize| scarcity::refusal(data, &orders, [rows, least]);
        if let Some(error) = refusal(0).filter(|_| needs.most_rows(data) == 0) {
            return Err(error);
        }
        let mut best: Vec<Piece> = Vec::new();
        let count = |pieces: &[Piece]| pieces.iter().map(|piece| piece.used.len()).sum::<usize>();
        for attempt in 0..=NARROWINGS {
            let layouts = needs.choose(data, terms, std::f64::consts::FRAC_1_SQRT_2.powi(attempt));
            let planned = layout::rows(&layouts);
            check_size(data, &layouts, planned, terms, options)?;
            let pieces =
                data.records.iter().zip(layouts).filter(|(_, l)| l.iter().all(|w| w.queries > 0));
            let pieces = pieces
                .map(|(record, layout)| Piece::new(data, record, layout, options))
                .collect::<Result<Vec<_>>>()?;
            let ample = planned.min((layout::AMPLE_ROWS.0 * terms) as f64);
            // Once the masks leave most rows, narrower windows would gain less than they lose.
            let enough = count(&pieces) as f64 >= (planned / 2.0).max(ample);
            if count(&pieces) > count(&best) {
                best = pieces;
            }
            if enough || !options.support.is_empty() {
                break;
            }
        }
        best.retain(|piece| !piece.used.is_empty());
        if count(&best) < least {
            return Err(refusal(count(&best)).unwrap_or(Error::infeasible(
                format!(
                    "the weak system has {} rows, too few for a library of {terms} terms",
                    count(&best)
                ),
                too_few_rows(options, count(&best).saturating_sub(least - terms)),
            )));
        }

        let widths = best[0].layout.iter().zip(data.records[best[0].index].samplings());
        let axes =
            widths.map(|(windows, sampling)| unit_for(layout::spread(windows) * sampling.step()));
        let units = Units { variables: data.units.clone(), axes: axes.collect() };
        let mut design = Self {
            pieces: best,
            components: 1,
            units,
            notes: Vec::new(),
            memory: options.memory(),
            has_growth: data.levels().iter().any(|level| level.growth.is_some()),
        };
        design.set_stencils(data, &orders, Rule::Best);
        design.notes = design.remarks(data, options, &orders);
        design.components = library.components();
        design.pieces = vec![design.pieces; design.components].concat();
        Ok(design)
    }

    fn set_stencils(&mut self, data: &Surveyed, orders: &[u32], rule: Rule) {
        for piece in &mut self.pieces {
            let samplings = data.records[piece.index].samplings();
            let stencils = |(axis, windows): (usize, &Windows)| {
                windows.stencils(&samplings[axis], orders[axis], self.units.axes[axis], rule)
            };
            piece.stencils = piece.layout.iter().enumerate().map(stencils).collect();
        }
    }

    /// The same rows by a less accurate rule, whose difference from these shows their error.
    pub(crate) fn rough(&self, data: &Surveyed) -> Self {
        let mut rough = self.clone();
        let top = |stencils: &Stencils| stencils.orders() as u32 - 1;
        let orders: Vec<_> = self.main_piece().stencils.iter().map(top).collect();
        rough.set_stencils(data, &orders, Rule::Rough);
        rough
    }

    /// Whether any test functions are built from splines.
    pub fn has_splines(&self) -> bool {
        self.pieces.iter().flat_map(|piece| &piece.layout).any(|windows| windows.splines.is_some())
    }

    /// K.
    pub fn rows(&self) -> usize {
        self.pieces.iter().map(|piece| piece.used.len()).sum()
    }

    /// The piece with the most rows, whose settings are the ones reported.
    pub fn main_piece(&self) -> &Piece {
        self.pieces.iter().rev().max_by_key(|piece| piece.used.len()).expect("there are rows")
    }

    /// m: the grid points under one test function.
    pub(crate) fn m(&self) -> f64 {
        self.main_piece().layout.iter().map(|windows| (2 * windows.half_width + 1) as f64).product()
    }

    /// About how many rows have independent noise.
    pub fn independent_rows(&self) -> f64 {
        let along = |(windows, stencils): (&Windows, &Stencils)| {
            let (rows, travel) =
                (stencils.rows() as f64, stencils.covered(|_| true) - stencils.span(0).len());
            (1.0 + travel as f64 / (independent_at() * layout::spread(windows))).min(rows) / rows
        };
        let of = |piece: &Piece| {
            piece.used.len() as f64
                * piece.layout.iter().zip(&piece.stencils).map(along).product::<f64>()
        };
        self.pieces.iter().map(of).sum()
    }

    /// The share of the given grid points that lie under a test function in use.
    pub fn share_used(&self, data: &Surveyed) -> f64 {
        self.pieces.iter().map(Piece::points_covered).sum::<f64>()
            / (self.components * data.points) as f64
    }

    fn remarks(&self, data: &Surveyed, options: &FitOptions, orders: &[u32]) -> Vec<String> {
        let mut notes = Vec::new();
        let skipped = data.records.len() - self.pieces.len();
        if skipped > 0 {
            notes.push(format!(
                "{skipped} of {} trajectories hold no whole test function, and are not used.",
                data.records.len()
            ));
        }
        let gappy = |record: &Record| record.holes > 0 || (record.is_whole() && !record.is_even());
        if skipped > 0 || data.records.iter().any(gappy) {
            let share = significant(100.0 * self.share_used(data), 3);
            notes.push(format!(
                "The sampling has gaps or uneven steps. Test functions cover {share}% of the given points."
            ));
        }
        let main = self.main_piece();
        for (axis, windows) in main.layout.iter().enumerate() {
            let (name, positions) = (
                &data.names.axes()[axis],
                windows.positions(&data.records[main.index].samplings()[axis]),
            );
            let asked = match layout::on_axis(&options.queries, axis) {
                Some(Queries::Count(count)) => count.min(positions),
                Some(Queries::All) => positions,
                None => 0,
            };
            if windows.queries < asked {
                let kept = windows.queries;
                notes.push(format!("The queries on {name:?} were thinned from {asked} to {kept}, to keep the whitening quick."));
            }
            if windows.splines.is_none() && windows.half_width < orders[axis] as usize + 2 {
                notes.push(format!(
                    "A test function covers only {} points of {name:?}, too few for an accurate derivative of order {}. Raise --support.",
                    2 * windows.half_width + 1,
                    orders[axis]
                ));
            }
        }
        notes
    }
}

/// The remedy for a library of more terms than the `most` that its rows allow.
fn too_few_rows(options: &FitOptions, most: usize) -> String {
    match (options.queries.is_empty() && options.support.is_empty(), most) {
        (false, _) => "Leave --queries and --support out, or give more data".into(),
        (true, 0) => "Give more samples, with fewer gaps".into(),
        (true, most) => format!("List at most {most} terms with --terms, or give more samples"),
    }
}

/// Refuses a layout that has no rows, or too many, before anything is allocated for it.
fn check_size(
    data: &Surveyed,
    layouts: &[Layout],
    rows: f64,
    terms: usize,
    options: &FitOptions,
) -> Result<()> {
    if let Some(axis) =
        layouts[0].iter().position(|windows| windows.queries == 0).filter(|_| rows == 0.0)
    {
        let (name, points) = (&data.names.axes()[axis], data.records[0].trajectory.shape()[axis]);
        let windows = &layouts[0][axis];
        let width =
            windows.splines.map_or(2 * windows.half_width + 1, |order| order + SPARE_POINTS);
        let is_space = axis < data.names.space_dimensions();
        let remedy = match points.saturating_sub(SPARE_POINTS) {
            _ if !options.support.is_empty() => "Leave --support out".into(),
            order if is_space && points < width && order > 0 => {
                format!("Use derivatives up to order {order}, with --derivatives or --terms")
            }
            _ => format!("Give at least {width} points on that axis, with no gap between them"),
        };
        return Err(Error::infeasible(
            format!(
                "a test function needs {width} unbroken points on the axis {name:?}, which has {points} in all"
            ),
            remedy,
        ));
    }
    let uneven_weights = |(record, layout): (&Record, &Layout)| {
        let uneven =
            layout.iter().zip(record.samplings()).filter(|(_, sampling)| !sampling.is_even());
        uneven
            .map(|(windows, _)| 16.0 * windows.queries as f64 * windows.half_width as f64)
            .sum::<f64>()
    };
    let entries =
        rows * terms as f64 + data.records.iter().zip(layouts).map(uneven_weights).sum::<f64>();
    if entries > MAX_ENTRIES {
        let gib = |entries: f64| significant(8.0 * entries / f64::from(1 << 30), 3);
        return Err(Error::infeasible(
            format!(
                "{rows:.0} rows of {terms} terms would take {} GiB, and the limit is {} GiB",
                gib(entries),
                gib(MAX_ENTRIES)
            ),
            "Lower --queries, or make the library smaller",
        ));
    }
    // The sums of the boxes and the matrix that joins them are held together.
    let what = format!("{rows:.0} rows of {terms} terms");
    wsindy_memory::require(2.0 * 8.0 * entries, &what, "Lower --queries or --degree")
}
