//! The symbols of a derived function on a box of the grid, and the noise in them.
//!
//! The jets of one variable are filters of the same noise. Their covariance is `L Lᵀ` at each
//! point, and each column of L is a direction in which the noise moves them independently.

use std::{collections::HashMap, ops::Range};

use wsindy_model::{Result, expression::Expression};

use super::site::Site;

/// The points that are evaluated together, which stay in cache.
pub(super) const TILE: usize = 1024;

/// The value of each symbol in use at each point of a box.
pub(super) struct Window<'a> {
    pub site: &'a Site,
    pub shape: Vec<usize>,
    /// Where the box starts on each axis.
    starts: Vec<usize>,
    /// By symbol. One that is not in use has no values.
    pub values: Vec<Vec<f64>>,
    /// Along each axis, the covariance of two jets of one variable, by their symbols.
    covariances: HashMap<[usize; 2], Vec<Vec<f64>>>,
}

/// The symbols that move, and by how much at each point of a tile.
pub(super) type Direction = Vec<(usize, Vec<f64>)>;

impl<'a> Window<'a> {
    /// Every variable, and the other symbols that pass `is_used`, over `range` of the slab axis.
    pub fn new(
        site: &'a Site,
        range: Range<usize>,
        is_used: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let trajectory = &site.trajectory;
        let mut shape = trajectory.shape();
        let mut starts = vec![0; shape.len()];
        shape[trajectory.slab_axis()] = range.len();
        starts[trajectory.slab_axis()] = range.start;
        let arrays = trajectory.slab(range)?;
        let values = arrays.iter().map(|array| array.iter().copied().collect()).collect();
        let mut window = Self { site, shape, starts, values, covariances: HashMap::new() };
        let variables = trajectory.variables();
        for symbol in variables..site.jets.symbols() {
            let values = match site.jets.of_symbol(symbol) {
                _ if !is_used(symbol) => Vec::new(),
                None => window.coordinate(symbol - variables),
                Some((variable, orders)) => {
                    let along = orders.iter().map(|&order| Some(order).filter(|&order| order > 0));
                    window.filtered(window.values[variable].clone(), variable, along)
                }
            };
            window.values.push(values);
        }
        for variable in 0..variables {
            let jets = site.jets_of(variable, |symbol| symbol == variable || is_used(symbol));
            for (i, (a, first)) in jets.iter().enumerate() {
                for (b, second) in jets[..=i].iter().filter(|_| i > 0) {
                    window.covariances.insert([*a, *b], site.covariances(variable, first, second));
                }
            }
        }
        Ok(window)
    }

    pub fn points(&self) -> usize {
        self.values[0].len()
    }

    /// Values under a variable's filter of the given order on each axis that has one.
    pub fn filtered(
        &self,
        mut values: Vec<f64>,
        variable: usize,
        orders: impl Iterator<Item = Option<u32>>,
    ) -> Vec<f64> {
        for (axis, order) in orders.enumerate() {
            if let Some(order) = order {
                let filter = &self.site.bands[variable][axis].filter;
                values = filter.apply(order, &values, &self.shape, (axis, self.starts[axis]));
            }
        }
        values
    }

    /// The sample of an axis that each of some points lies at.
    fn samples(&self, axis: usize, points: Range<usize>) -> impl Iterator<Item = usize> {
        let stride: usize = self.shape[axis + 1..].iter().product();
        points.map(move |point| self.starts[axis] + point / stride % self.shape[axis])
    }

    fn coordinate(&self, axis: usize) -> Vec<f64> {
        let x = self.site.coordinates[axis].coordinates();
        self.samples(axis, 0..self.points()).map(|i| x[i]).collect()
    }

    /// An expression on a tile, with its symbols moved by `sign` times a direction.
    pub fn evaluate(
        &self,
        expression: &Expression,
        tile: &Range<usize>,
        (direction, sign): (&[(usize, Vec<f64>)], f64),
    ) -> Vec<f64> {
        let moved = |(symbol, steps): &(usize, Vec<f64>)| {
            let values = self.values[*symbol][tile.clone()].iter().zip(steps);
            values.map(|(value, step)| value + sign * step).collect()
        };
        let moved: Vec<Vec<f64>> = direction.iter().map(moved).collect();
        let symbol = |symbol: usize| match direction.iter().position(|(s, _)| *s == symbol) {
            Some(place) => &moved[place][..],
            None => &self.values[symbol][tile.clone()],
        };
        let mut out = vec![0.0; tile.len()];
        expression.evaluate_all(&symbol, &mut out);
        out
    }

    /// Whether every symbol of an expression has a value, at each point of a tile.
    pub fn present(&self, expression: &Expression, tile: &Range<usize>) -> Vec<bool> {
        let mut present = vec![true; tile.len()];
        for symbol in (0..self.values.len()).filter(|&s| expression.mentions(&|other| other == s)) {
            let values = present.iter_mut().zip(&self.values[symbol][tile.clone()]);
            values.for_each(|(present, value)| *present &= value.is_finite());
        }
        present
    }

    /// The covariance of two jets of a variable on a tile. `a` is not before `b`.
    pub fn covariance(&self, variable: usize, [a, b]: [usize; 2], tile: &Range<usize>) -> Vec<f64> {
        let level = &self.site.levels[variable];
        let unit = self.site.units[variable];
        let variance = (level.sigma * unit).powi(2);
        let growth = |u: &f64| level.growth.map_or(1.0, |growth| growth.at(u / unit).max(0.0));
        let mut out: Vec<_> =
            self.values[variable][tile.clone()].iter().map(|u| variance * growth(u)).collect();
        for (axis, factors) in self.covariances.get(&[a, b]).into_iter().flatten().enumerate() {
            out.iter_mut()
                .zip(self.samples(axis, tile.clone()))
                .for_each(|(c, i)| *c *= factors[i]);
        }
        out
    }

    /// The columns of L for the jets of a variable that an expression holds, by Cholesky's method.
    pub fn directions(
        &self,
        expression: &Expression,
        variable: usize,
        tile: &Range<usize>,
    ) -> Vec<Direction> {
        let jets = self.site.jets_of(variable, |s| expression.mentions(&|other| other == s));
        let mut directions: Vec<Direction> = Vec::new();
        for (j, (pivot, _)) in jets.iter().enumerate() {
            let mut direction = Direction::new();
            for (i, (symbol, _)) in jets.iter().enumerate().skip(j) {
                let mut rest = self.covariance(variable, [*symbol, *pivot], tile);
                for (k, earlier) in directions.iter().enumerate() {
                    let shared = earlier[i - k].1.iter().zip(&earlier[j - k].1);
                    rest.iter_mut().zip(shared).for_each(|(rest, (a, b))| *rest -= a * b);
                }
                match direction.first() {
                    None => rest.iter_mut().for_each(|c| *c = c.max(0.0).sqrt()),
                    Some((_, root)) => rest.iter_mut().zip(root).for_each(|(c, &root)| {
                        *c = if root > 0.0 { *c / root } else { 0.0 };
                    }),
                }
                direction.push((*symbol, rest));
            }
            directions.push(direction);
        }
        directions
    }
}
