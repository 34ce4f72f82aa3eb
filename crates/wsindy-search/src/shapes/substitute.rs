//! The search for one shape that would do in the place of a series.
//!
//! One QR takes the whitened columns to a few dozen coordinates, so that a trial costs the same
//! however many the rows are. Each shape is tried beside the series' lowest powers, more at a time.

use faer::{Col, ColRef, Mat, MatRef};
use wsindy_estimate::{CLOSE_GAP, Residuals, least_squares};
use wsindy_model::{Result, expression::Expression};
use wsindy_system::{Library, SHORTLIST, Symbols, complexity, dot, penalty};

use super::{
    offers::MOST_COMPLEX,
    series::{Basis, NODES},
    table::{LETTERS, Shape, Writer},
};
use crate::forms::Span;

/// An equation that holds a series, in any orthonormal coordinates of its whitened rows.
pub struct Suspect<'a> {
    pub library: &'a Library,
    /// Of the library: the equation's terms, and the series' other powers.
    pub terms: &'a [usize],
    /// How many of them are the equation's.
    pub own: usize,
    /// Their columns, those of Chebyshev's polynomials, and the left side.
    pub columns: MatRef<'a, f64>,
    pub penalties: &'a [f64],
    pub rows: usize,
    /// The evidence for a change that takes so much from the squared residual.
    pub evidence: &'a dyn Fn(f64) -> f64,
}

/// A shape times a power of its variable.
struct Offer<'a> {
    shape: &'a Shape,
    power: u32,
    penalty: f64,
    /// Its values at the nodes, for each start.
    starts: Mat<f64>,
}

struct Search<'a> {
    suspect: &'a Suspect<'a>,
    basis: &'a Basis<'a>,
    symbols: &'a Symbols,
    nodes: [f64; NODES],
    /// From values at the nodes to a column.
    columns: Mat<f64>,
    /// The equation's squared residual.
    squares: f64,
}

/// Some of the suspect's terms, and what they leave of the left side and of any function.
struct Base {
    members: Vec<usize>,
    residual: Col<f64>,
    columns: Mat<f64>,
}

impl Suspect<'_> {
    /// A term that would shorten the equation at about the same cost, or else lower the cost.
    pub fn substitute(&self, basis: &Basis) -> Result<Option<String>> {
        let mut symbols = self.library.symbols.clone();
        LETTERS.iter().for_each(|letter| _ = symbols.add_parameter(letter));
        let (writer, quantity) = (Writer(&symbols), &basis.quantity);
        let shapes = [writer.factors(quantity), writer.flexible(quantity)].concat();

        let power = |&j: &usize| basis.series.power_in(&self.library.columns[j]);
        let powers: Vec<_> = self.terms.iter().map(power).collect();
        let (mut kin, others): (Vec<_>, Vec<_>) =
            (0..powers.len()).partition(|&place| powers[place].is_some());
        kin.sort_by_key(|&place| powers[place]);
        let exact = Mat::from_fn(self.columns.nrows(), kin.len(), |k, j| self.columns[(k, kin[j])]);
        let columns = basis.columns(
            self.columns.subcols(self.terms.len(), NODES),
            &Vec::from_iter(kin.iter().filter_map(|&place| powers[place])),
            exact.as_ref(),
        );
        let squares = self.span(&Vec::from_iter(0..self.own), &[]).residual.squared_norm_l2();
        let nodes = basis.nodes();
        let search = Search { suspect: self, basis, symbols: &symbols, nodes, columns, squares };

        let offers = search.offers(&shapes);
        let bases = (0..=self.own - others.len()).map(|count| [&others, &kin[..count]].concat());
        let found = bases.flat_map(|members| search.rivals(&offers, members));
        let Some((_, offer, values)) = found.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(None);
        };
        search.text(offer, &values).map(Some)
    }

    fn span(&self, members: &[usize], more: &[Col<f64>]) -> Span {
        let columns: Vec<_> = members.iter().map(|&j| self.columns.col(j).to_owned()).collect();
        let groups = columns.chunks(1).chain(Some(more).filter(|more| !more.is_empty()));
        Span::new(groups, self.columns.col(self.columns.ncols() - 1))
    }

    fn penalty(&self, members: impl IntoIterator<Item = usize>) -> f64 {
        members.into_iter().map(|place| self.penalties[self.terms[place]]).sum()
    }
}

impl Search<'_> {
    fn offers<'s>(&self, shapes: &'s [Shape]) -> Vec<Offer<'s>> {
        let (Suspect { library, rows, .. }, factor) = (self.suspect, &self.basis.series.factor);
        let degree = factor.degree().unwrap_or(0);
        let of = |shape: &Shape, power: u32| {
            shape.complexity + f64::from(degree + power + factor.order())
        };
        let powers = |shape: &'s Shape| {
            let is_offered = move |&power: &u32| {
                degree + power <= shape.degree
                    && (power == 0 || shape.takes_its_own)
                    && of(shape, power) <= MOST_COMPLEX
            };
            (0..).take_while(is_offered)
        };
        let offered = shapes.iter().flat_map(|shape| powers(shape).map(move |p| of(shape, p)));
        let all: Vec<_> = library.terms().iter().map(complexity).chain(offered).collect();
        let mut offers = Vec::new();
        for shape in shapes.iter().filter(|shape| powers(shape).next().is_some()) {
            let mut starts = Mat::zeros(NODES, shape.starts.len());
            for (j, start) in shape.starts.iter().enumerate() {
                starts.col_as_slice_mut(j).copy_from_slice(&self.values(shape, 0, start));
            }
            for power in powers(shape) {
                let rank = all.iter().filter(|&&other| other <= of(shape, power)).count();
                let penalty = penalty(of(shape, power), rank, shape.unknowns.len(), *rows as f64);
                offers.push(Offer { shape, power, penalty, starts: starts.clone() });
                starts = ColRef::from_slice(&self.nodes).as_diagonal() * starts;
            }
        }
        offers
    }

    /// A shape times a power, at the nodes.
    fn values(&self, shape: &Shape, power: u32, unknowns: &[f64]) -> [f64; NODES] {
        let symbol = |symbol: usize| {
            let mut own = shape.unknowns.iter().map(|u| self.symbols.parameter(u.parameter));
            own.position(|other| other == symbol).map_or(&self.nodes[..], |i| &unknowns[i..=i])
        };
        let mut values = [0.0; NODES];
        shape.expression.evaluate_all(&symbol, &mut values);
        (0..power).fold(values, |values, _| std::array::from_fn(|i| values[i] * self.nodes[i]))
    }

    fn base(&self, members: Vec<usize>) -> Base {
        let Span { q, residual, .. } = self.suspect.span(&members, &[]);
        Base { members, residual, columns: &self.columns - &q * (q.transpose() * &self.columns) }
    }

    /// What a model costs more than the equation.
    fn cost(&self, offer: &Offer, members: &[usize], squares: f64) -> f64 {
        let Suspect { own, evidence, .. } = self.suspect;
        offer.penalty + self.suspect.penalty(members.iter().copied())
            - self.suspect.penalty(0..*own)
            - evidence(self.squares - squares)
    }

    /// Those of the most promising offers beside some members that turn out to be rivals.
    fn rivals<'o>(
        &self,
        offers: &'o [Offer<'o>],
        members: Vec<usize>,
    ) -> Vec<(f64, &'o Offer<'o>, Vec<f64>)> {
        let base = self.base(members);
        let residual = &Vec::from_iter(base.residual.iter().copied());
        let whole = dot(residual, residual);
        let best_start = |offer: &'o Offer<'o>| {
            let columns = &base.columns * &offer.starts;
            let left_by = |j: usize| {
                let column = columns.col_as_slice(j);
                whole - dot(column, residual).powi(2) / dot(column, column)
            };
            let squares = (0..columns.ncols()).map(left_by);
            let starts = squares.zip(&offer.shape.starts).filter(|(rest, _)| rest.is_finite());
            let (squares, start) = starts.min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((self.cost(offer, &base.members, squares), offer, start))
        };
        let mut ranked: Vec<_> = offers.iter().filter_map(best_start).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let settled = ranked.into_iter().take(SHORTLIST).filter_map(|(_, offer, start)| {
            self.settled(offer, &base, start.clone()).map(|(cost, values)| (cost, offer, values))
        });
        settled.collect()
    }

    /// The cost and the parameters of an offer beside the members that pay their penalty, if it is a rival.
    fn settled(&self, offer: &Offer, base: &Base, start: Vec<f64>) -> Option<(f64, Vec<f64>)> {
        let Offer { shape, power, .. } = *offer;
        let (values, squares) = least_squares(&Trial { search: self, offer, base }, start)?;
        let members = &base.members;
        let cost = self.cost(offer, members, squares);
        // To drop members may save their penalties, but no more.
        if cost > self.suspect.penalty(members.iter().copied()) + CLOSE_GAP {
            return None;
        }
        let at =
            |values: &[f64]| &self.columns * ColRef::from_slice(&self.values(shape, power, values));
        let mut columns = vec![at(&values)];
        for (i, unknown) in shape.unknowns.iter().enumerate() {
            let mut moved = values.clone();
            moved[i] += unknown.step(moved[i]);
            columns.push(at(&moved) - &columns[0]);
        }
        let span = self.suspect.span(members, &columns);
        let without = |i: usize| {
            let rest = [&members[..i], &members[i + 1..]].concat();
            (self.cost(offer, &rest, squares + span.loss(i)), rest)
        };
        let shorter = (0..members.len()).map(without).min_by(|a, b| a.0.total_cmp(&b.0));
        let is_shorter = members.len() + 1 < self.suspect.own;
        let mut pairs = shape.unknowns.iter().zip(&values);
        let is_rival = cost < if is_shorter { CLOSE_GAP } else { -CLOSE_GAP }
            && pairs.all(|(unknown, value)| !unknown.limits.contains(value));
        let shorter = shorter.filter(|(less, _)| *less < cost + CLOSE_GAP);
        let shorter =
            shorter.and_then(|(_, rest)| self.settled(offer, &self.base(rest), values.clone()));
        shorter.or(is_rival.then_some((cost, values)))
    }

    fn text(&self, Offer { shape, power, .. }: &Offer, values: &[f64]) -> Result<String> {
        let (Self { symbols, basis, .. }, factor) = (self, &self.basis.series.factor);
        let mut parameters = vec![0.0; symbols.parameters().len()];
        shape.unknowns.iter().zip(values).for_each(|(u, &value)| parameters[u.parameter] = value);
        let inner = Expression::from(&factor.under(vec![0; factor.derivative.len()]));
        let powers = (0..*power).map(|_| basis.quantity.expression.clone());
        let product = Expression::product(powers.chain([inner, shape.expression.clone()]));
        let expression = symbols.at(&product, &parameters).derivative(&factor.derivative);
        let term = symbols.scope().term(&expression)?.term;
        Ok(Expression::from(&term).rounded(3).text(symbols.scope()))
    }
}

/// The residual as a function of an offer's parameters.
struct Trial<'a> {
    search: &'a Search<'a>,
    offer: &'a Offer<'a>,
    base: &'a Base,
}

impl Residuals for Trial<'_> {
    fn at(&self, values: &[f64]) -> Option<Col<f64>> {
        let values = self.search.values(self.offer.shape, self.offer.power, values);
        let Base { columns, residual, .. } = self.base;
        let mut column = columns * ColRef::from_slice(&values);
        let weight = column.transpose() * residual / column.squared_norm_l2();
        column.iter_mut().zip(residual.iter()).for_each(|(c, r)| *c = r - weight * *c);
        weight.is_finite().then_some(column)
    }

    fn step(&self, i: usize, value: f64) -> f64 {
        self.offer.shape.unknowns[i].step(value)
    }

    fn moved(&self, i: usize, value: f64, change: f64) -> f64 {
        self.offer.shape.unknowns[i].moved(value, change)
    }
}
