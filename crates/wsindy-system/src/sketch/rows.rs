//! The rows of a sketch, and the column of any function on them.

use std::ops::Range;

use faer::Col;
use wsindy_model::{
    Result,
    expression::{Expression, Jets},
};
use wsindy_survey::{Extent, Sampling, Surveyed};

use super::{
    quadrature::{Quadrature, dot},
    samples::{MOST_CHANGE, Sampler},
};
use crate::{
    design::{Design, Piece, spread},
    lower::{Symbols, lower},
    options::FitOptions,
};

/// The points on which a trial function takes about 50 µs, and four times that for each space axis.
const POINTS: f64 = 3000.0;
/// The nodes in a test function's standard deviation, of which the first within that cost is taken.
/// Fewer than the last are no accurate integral.
const DENSITIES: [f64; 6] = [f64::INFINITY, 8.0, 5.0, 3.5, 2.5, 1.6];
/// This puts five nodes on a cycle of any wave that a test function passes.
const SMOOTH_DENSITY: f64 = DENSITIES[4];
/// A function may be undefined at this share of the points, as where noise crosses its domain's edge.
const UNDEFINED: f64 = 0.02;

/// What a sketch must be able to sum.
#[derive(Clone, Copy, Default)]
pub struct Demands<'a> {
    /// Expressions that show the inner derivatives which trial functions will need.
    pub like: &'a [Expression],
    /// Whether only smooth functions matter, which need fewer nodes than a jump does.
    pub is_smooth: bool,
}

/// Some rows of one piece of the design.
struct Patch {
    axes: Vec<Quadrature>,
    /// Its points among those of all patches.
    points: Range<usize>,
    /// The place of each row in the product of the axes' queries.
    places: Vec<usize>,
    component: usize,
}

/// Some rows, and the data under them.
pub struct Sketch {
    pub symbols: Symbols,
    jets: Jets,
    patches: Vec<Patch>,
    /// Each variable, coordinate and jet at every point.
    values: Vec<Vec<f64>>,
    /// The rows of the design, rising.
    pub rows: Vec<usize>,
    /// On each axis, the centre of each row.
    pub centres: Vec<Vec<f64>>,
    /// The internal unit of each axis.
    lengths: Vec<f64>,
}

/// An expression that is ready to be summed: for each component of the rows, its primitives as a
/// factor, the derivative's orders and a function of the symbols.
#[derive(Clone)]
pub struct Integrand(Vec<Vec<(f64, Vec<u32>, Expression)>>);

impl Sketch {
    /// The sketch of some `rows`.
    pub fn new(
        (data, design, options): (&Surveyed, &Design, &FitOptions),
        symbols: &Symbols,
        rows: &[usize],
        Demands { like, is_smooth }: Demands,
    ) -> Result<Self> {
        let mut jets = symbols.jets();
        for expression in like {
            Integrand::new(symbols, &mut jets, design.components, expression)?;
        }
        let mut this = Self {
            symbols: symbols.clone(),
            values: vec![Vec::new(); jets.symbols()],
            jets,
            patches: Vec::new(),
            rows: Vec::new(),
            centres: vec![Vec::new(); design.units.axes.len()],
            lengths: design.units.axes.clone(),
        };
        let mut first = 0;
        let own = |piece: &Piece| {
            first += piece.used.len();
            let range = first - piece.used.len()..first;
            let own = rows.iter().filter(|row| range.contains(row));
            own.map(|&row| (row, piece.queries_of(piece.used[row - range.start]))).collect()
        };
        let chosen: Vec<Vec<_>> = design.pieces.iter().map(own).collect();
        let densest = if is_smooth { SMOOTH_DENSITY } else { f64::INFINITY };
        let density = density(data, design, &chosen).min(densest);
        for (i, (piece, chosen)) in design.pieces.iter().zip(chosen).enumerate() {
            if !chosen.is_empty() {
                let component = i * design.components / design.pieces.len();
                this.add((data, options), (piece, component), chosen, (density, is_smooth))?;
            }
        }
        // A variable that only noise takes under 0 stays in the domain of its roots and logarithm.
        for (values, sigma) in this.values.iter_mut().zip(data.sigma()) {
            if Extent::of(values).min > -MOST_CHANGE * sigma {
                values.iter_mut().for_each(|value| *value = value.max(f64::EPSILON * sigma));
            }
        }
        Ok(this)
    }

    /// The points at which a function is evaluated.
    pub fn points(&self) -> usize {
        self.values[0].len()
    }

    /// Adds the `chosen` rows of a piece, each with its query on each axis.
    fn add(
        &mut self,
        (data, options): (&Surveyed, &FitOptions),
        (piece, component): (&Piece, usize),
        chosen: Vec<(usize, Vec<usize>)>,
        (density, is_smooth): (f64, bool),
    ) -> Result<()> {
        let queries: Vec<_> = (0..piece.layout.len()).map(|a| queries(&chosen, a)).collect();
        let along = |(axis, sampling): (usize, &Sampling)| {
            let (stencils, stride) = (&piece.stencils[axis], stride(data, piece, axis, density));
            match is_smooth && sampling.is_even() && piece.layout[axis].splines.is_none() {
                true => Quadrature::of_smooth(stencils, &queries[axis], stride),
                false => Quadrature::new(sampling, stencils, &queries[axis], stride),
            }
        };
        let axes: Vec<_> =
            data.records[piece.index].samplings().iter().enumerate().map(along).collect();
        let sampler = Sampler { data, record: piece.index, axes: &axes, memory: options.memory() };
        let (variables, start) = (data.names.variables().len(), self.values[0].len());
        let mut missing = vec![0.0; axes.iter().map(|along| along.nodes.len()).product()];
        for (symbol, all) in self.values.iter_mut().enumerate() {
            let values = match self.jets.of_symbol(symbol) {
                Some((variable, orders)) => sampler.jet(variable, &orders)?,
                None if symbol < variables + axes.len() => sampler.coordinate(symbol - variables),
                None => continue,
            };
            // Any value in range serves for a missing one, since no row that is kept holds it.
            let spare = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
            missing.iter_mut().zip(&values).for_each(|(mark, value)| *mark += 0.0 * value);
            all.extend(values.iter().map(|&value| if value.is_finite() { value } else { spare }));
        }
        let points = start..start + missing.len();
        let mut patch = Patch { axes, points, places: Vec::new(), component };
        let marks = patch.sums(&vec![0; queries.len()], &missing);
        for (row, own) in chosen {
            let place = own.iter().zip(&queries).fold(0, |place, (query, all)| {
                place * all.len() + all.partition_point(|other| other < query)
            });
            if marks[place].is_finite() {
                patch.places.push(place);
                self.rows.push(row);
                (0..own.len()).for_each(|a| self.centres[a].push(piece.centres[a][own[a]]));
            }
        }
        self.patches.push(patch);
        Ok(())
    }

    /// An expression made ready, unless it has a derivative that the sketch lacks.
    pub fn integrand(&self, expression: &Expression) -> Option<Integrand> {
        let mut jets = self.jets.clone();
        let components = self.patches.iter().map(|patch| patch.component + 1).max()?;
        let integrand = Integrand::new(&self.symbols, &mut jets, components, expression).ok()?;
        let axes = &self.patches[0].axes;
        let is_within = |orders: &[u32]| orders.iter().zip(axes).all(|(&o, axis)| o <= axis.top());
        let is_held = integrand.0.iter().flatten().all(|(_, orders, _)| is_within(orders));
        (is_held && jets.symbols() == self.jets.symbols()).then_some(integrand)
    }

    /// The column in the data's units, given the value of each parameter. `None` if it is undefined.
    pub fn column(&self, integrand: &Integrand, parameters: &[f64]) -> Option<Col<f64>> {
        let (mut out, mut first) = (Col::<f64>::zeros(self.rows.len()), 0);
        for patch in &self.patches {
            let mut values = vec![0.0; patch.points.len()];
            let symbol = |symbol: usize| match &self.values[symbol][..] {
                [] => std::slice::from_ref(&parameters[symbol - self.symbols.parameter(0)]),
                all => &all[patch.points.clone()],
            };
            for (factor, orders, function) in &integrand.0[patch.component] {
                function.evaluate_all(&symbol, &mut values);
                if !dot(&values, &values).is_finite() {
                    let undefined = values.iter_mut().filter(|value| !value.is_finite());
                    if undefined.map(|value| *value = 0.0).count() as f64
                        > UNDEFINED * self.points() as f64
                    {
                        return None;
                    }
                }
                let lengths = self.lengths.iter().zip(orders).map(|(unit, &o)| unit.powi(o as i32));
                let (sums, factor) =
                    (patch.sums(orders, &values), factor / lengths.product::<f64>());
                (first..).zip(&patch.places).for_each(|(k, &place)| out[k] += factor * sums[place]);
            }
            first += patch.places.len();
        }
        out.squared_norm_l2().is_finite().then_some(out)
    }

    /// The weak derivative on each row, in internal lengths, of a function's `values` at the points.
    pub fn sums(&self, orders: &[u32], values: &[f64]) -> impl Iterator<Item = f64> {
        self.patches.iter().flat_map(|patch| {
            let sums = patch.sums(orders, &values[patch.points.clone()]);
            patch.places.iter().map(move |&place| sums[place])
        })
    }

    /// The values that a variable, a coordinate or one of the sketch's derivatives takes.
    pub fn samples(&self, symbol: &Expression) -> Option<Vec<f64>> {
        let mut jets = self.jets.clone();
        let function = jets.carry_out(symbol).ok()?;
        (jets.symbols() == self.jets.symbols()).then(|| {
            let mut values = vec![0.0; self.values[0].len()];
            function.evaluate_all(&|symbol| &self.values[symbol][..], &mut values);
            values
        })
    }

    /// The range of each variable, coordinate and derivative that an integrand holds.
    pub fn extents(&self, integrand: &Integrand) -> Vec<Extent> {
        let is_held = |symbol: usize| {
            integrand.0.iter().flatten().any(|(.., f)| f.mentions(&|other| other == symbol))
        };
        let held = (0..self.values.len()).filter(|&s| !self.values[s].is_empty() && is_held(s));
        held.map(|symbol| Extent::of(&self.values[symbol])).collect()
    }
}

impl Integrand {
    fn new(
        symbols: &Symbols,
        jets: &mut Jets,
        components: usize,
        expression: &Expression,
    ) -> Result<Self> {
        let mut all = vec![Vec::new(); components];
        for (component, primitives) in all.iter_mut().enumerate() {
            for part in lower(symbols, expression, component)? {
                let inner = part.term.under(vec![0; part.term.derivative.len()]);
                let function = jets.carry_out(&(&inner).into())?;
                primitives.push((part.coefficient, part.term.derivative, function));
            }
        }
        Ok(Self(all))
    }
}

impl Patch {
    /// The weak derivative of some values at every query, in internal lengths.
    fn sums(&self, orders: &[u32], values: &[f64]) -> Vec<f64> {
        let mut inner = values.len() / self.axes[0].nodes.len();
        let mut sums = self.axes[0].apply(orders[0], values, inner);
        for (along, &order) in self.axes.iter().zip(orders).skip(1) {
            inner /= along.nodes.len();
            sums = along.apply(order, &sums, inner);
        }
        debug_assert_eq!(sums.len(), self.axes.iter().map(Quadrature::queries).product::<usize>());
        sums
    }
}

/// The queries of some rows on one axis, rising.
fn queries(chosen: &[(usize, Vec<usize>)], axis: usize) -> Vec<usize> {
    let mut queries: Vec<_> = chosen.iter().map(|(_, queries)| queries[axis]).collect();
    queries.sort_unstable();
    queries.dedup();
    queries
}

/// The samples from one node to the next. Where steps differ, a window's width says little of them.
fn stride(data: &Surveyed, piece: &Piece, axis: usize, density: f64) -> usize {
    let is_graded = data.records[piece.index].samplings()[axis].is_graded();
    if is_graded { 1 } else { ((spread(&piece.layout[axis]) / density) as usize).max(1) }
}

fn density(data: &Surveyed, design: &Design, chosen: &[Vec<(usize, Vec<usize>)>]) -> f64 {
    let points = |density: f64| -> f64 {
        let of_piece = |(piece, chosen): (&Piece, &Vec<_>)| {
            let along = |(axis, stencils): (usize, &wsindy_weak::Stencils)| {
                let queries = queries(chosen, axis);
                let covered = stencils.covered(|query| queries.binary_search(&query).is_ok());
                covered as f64 / stride(data, piece, axis, density) as f64
            };
            piece.stencils.iter().enumerate().map(along).product::<f64>()
        };
        design.pieces.iter().zip(chosen).map(of_piece).sum()
    };
    let most = POINTS * 4f64.powi(data.names.space_dimensions() as i32);
    let within = DENSITIES.into_iter().find(|&density| points(density) <= most);
    within.unwrap_or(DENSITIES[DENSITIES.len() - 1])
}
