//! The forms of a wide search: each shape times a monomial, and for a PDE times a derivative too.

use std::collections::HashSet;

use rayon::prelude::*;
use wsindy_estimate::CLOSE_GAP;
use wsindy_model::{Names, Term, expression::Expression};
use wsindy_survey::Extent;
use wsindy_system::{complexity, lower};

use super::table::{Quantity, Shape, Writer};
use crate::{
    forms::Form,
    pilot::{Pilot, slow_frequencies},
};

/// The complexity of `sin(x)` and `x/(K + x)`.
const SIMPLEST: f64 = 2.5;
/// No form is more complex than this, but for a power of one variable.
pub(super) const MOST_COMPLEX: f64 = 6.0;
const HIGHEST_POWER: u32 = 7;
/// The most starts of all forms, whose columns take 50 MB. Past it, the costliest forms are left out.
const MOST_STARTS: usize = 10_000;
/// A large system shares this many between its equations, each of which tries them all.
const MOST_STARTS_IN_ALL: usize = 80_000;
/// A degree with more monomials than this would crowd out every shape.
const MOST_MONOMIALS: usize = 150;
/// Most laws do not depend on the time. One that does counts as this much more complex.
const OF_TIME: f64 = 1.0;
/// A slower wave over an ODE's record is a trend, which could stand in for any term of a short one.
const FORCING_CYCLES: f64 = 1.5;
/// In a PDE a coefficient shows at every time, so that less than half a wave will do.
const COEFFICIENT_CYCLES: f64 = 0.4;

/// A product of quantities, by their numbers, rising.
type Monomial = Vec<usize>;

/// The derivatives that may stand inside a product: in time below the left side's order, and in
/// space to the second order, or to the third along a single axis.
pub(super) fn inner_derivatives(names: &Names, time_order: u32) -> Vec<(Expression, u32)> {
    let space = names.space_dimensions();
    let mut all = Vec::new();
    for variable in 0..names.variables().len() {
        let in_time = if variable < names.fields().len() { time_order - 1 } else { 0 };
        let tops = (0..space).map(|_| if space == 1 { 3 } else { 2 }).chain([in_time]);
        for (axis, top) in tops.enumerate() {
            all.extend(
                (1..=top)
                    .map(|order| (slope(names, Expression::symbol(variable), axis, order), order)),
            );
        }
    }
    all
}

fn slope(names: &Names, f: Expression, axis: usize, order: u32) -> Expression {
    f.derivative(&Vec::from_iter(
        (0..names.axes().len()).map(|a| if a == axis { order } else { 0 }),
    ))
}

/// What a form costs more where a polynomial would do. Over a small range, some product of shapes shortens
/// almost any polynomial. So the simplest shapes start at odds of ten to one against, and each
/// further degree, up to two, costs as much again.
fn surcharge(complexity: f64) -> f64 {
    CLOSE_GAP * (1.0 + (complexity - SIMPLEST).clamp(0.0, 2.0))
}

/// A form before it has a penalty.
struct Offer {
    expression: Expression,
    complexity: f64,
    /// Its shape among all, if that has parameters.
    family: Option<usize>,
}

/// Gathers the offers.
pub struct Offers<'a> {
    pilot: &'a dyn Pilot,
    writer: Writer<'a>,
    /// The variables that change, and the lower time derivatives of the fields.
    state: Vec<Quantity>,
    /// The derivatives in space that the sketch holds.
    gradients: Vec<Quantity>,
    families: Vec<Shape>,
    offers: Vec<Offer>,
}

impl<'a> Offers<'a> {
    pub fn new(pilot: &'a dyn Pilot, time_order: u32) -> Self {
        let (data, library) = (pilot.data(), pilot.library());
        let mut this = Self {
            pilot,
            writer: Writer(&library.symbols),
            state: Vec::new(),
            gradients: Vec::new(),
            families: Vec::new(),
            offers: Vec::new(),
        };
        let changes = |e: &Expression| {
            !e.mentions(&|v| data.redundancies[v].is_some() && !library.velocity.contains(&v))
        };
        let variables = (0..data.noise.len()).map(|v| (Expression::symbol(v), 0, pilot.noise(v)));
        let inner =
            inner_derivatives(data.names, time_order).into_iter().map(|(e, order)| (e, order, 0.0));
        for (expression, order, noise) in variables.chain(inner).filter(|(e, ..)| changes(e)) {
            let is_state = order == expression.order(data.names.space_dimensions(), &|_| true);
            let quantity = this.quantity(expression, order, noise);
            if is_state { this.state.extend(quantity) } else { this.gradients.extend(quantity) }
        }
        this
    }

    fn quantity(&self, expression: Expression, order: u32, noise: f64) -> Option<Quantity> {
        let Extent { min, max, .. } = Extent::of(&self.pilot.samples(&expression)?);
        (max - min).is_normal().then_some(Quantity { expression, min, max, noise, order })
    }

    fn names(&self) -> &'a Names {
        self.pilot.data().names
    }

    /// The monomials up to a degree, or a lower one where there are many quantities.
    fn monomials(&self, degree: u32) -> Vec<Monomial> {
        let (mut all, mut level) = (vec![Vec::new()], vec![Vec::new()]);
        for reached in 0..degree {
            let children = |parent: &Monomial| {
                let factors = parent.last().copied().unwrap_or(0)..self.state.len();
                factors.map(|q| [&parent[..], &[q]].concat()).collect::<Vec<_>>()
            };
            level = level.iter().flat_map(children).collect();
            if reached > 0 && level.len() > MOST_MONOMIALS {
                break;
            }
            all.extend_from_slice(&level);
        }
        all
    }

    fn times(&self, monomial: &Monomial, f: &Expression) -> Expression {
        Expression::product(
            monomial.iter().map(|&q| self.state[q].expression.clone()).chain([f.clone()]),
        )
    }

    fn offer(&mut self, expression: Expression, complexity: f64, family: Option<usize>) {
        if complexity <= MOST_COMPLEX {
            self.offers.push(Offer { expression, complexity, family });
        }
    }

    /// Shapes whose parameters have the same starts are spellings of one another, as `x/(K + x)` and
    /// `1/(K + x)` are.
    fn family(&mut self, shape: &Shape) -> Option<usize> {
        let is_kin =
            |other: &Shape| other.unknowns == shape.unknowns && other.starts == shape.starts;
        (!shape.unknowns.is_empty()).then(|| {
            self.families.iter().position(is_kin).unwrap_or_else(|| {
                self.families.push(shape.clone());
                self.families.len() - 1
            })
        })
    }

    /// Offers a shape of the quantities `own` times each monomial, and as a flux or under diffusion.
    fn offer_shape(&mut self, shape: &Shape, own: &[usize]) {
        let family = self.family(shape);
        for monomial in self.monomials(shape.degree.min((MOST_COMPLEX - shape.complexity) as u32)) {
            if shape.takes_its_own || monomial.iter().all(|q| !own.contains(q)) {
                self.offer(
                    self.times(&monomial, &shape.expression),
                    shape.complexity + monomial.len() as f64,
                    family,
                );
            }
        }
        for (axis, order) in
            (0..self.names().space_dimensions()).flat_map(|axis| [(axis, 1), (axis, 2)])
        {
            let outer = slope(self.names(), shape.expression.clone(), axis, order);
            self.offer(outer, shape.complexity + f64::from(order), family);
        }
    }

    /// The shapes of each quantity.
    pub fn of_single_quantities(&mut self) {
        let one = Expression::number(1.0);
        for (q, quantity) in self.state.clone().iter().enumerate() {
            for shape in [self.writer.factors(quantity), self.writer.flexible(quantity)].concat() {
                self.offer_shape(&shape, &[q]);
            }
            for power in 2..=HIGHEST_POWER {
                let expression = self.times(&vec![q; power as usize], &one);
                self.offers.push(Offer {
                    expression,
                    complexity: f64::from(power + quantity.order),
                    family: None,
                });
            }
        }
    }

    /// The shapes of one quantity, times a factor.
    pub fn in_place_of(&mut self, quantity: &Expression, factor: &Term) {
        let is_own = |q: &&Quantity| q.expression == *quantity;
        let Some(quantity) = self.state.iter().find(is_own).cloned() else { return };
        let (degree, factor) =
            (if factor.is_constant() { 0.0 } else { complexity(factor) }, Expression::from(factor));
        for shape in [self.writer.factors(&quantity), self.writer.flexible(&quantity)].concat() {
            let (family, alone) =
                (self.family(&shape), Expression::product([factor.clone(), shape.expression]));
            for power in (0..=u32::from(shape.takes_its_own))
                .filter(|&p| degree + f64::from(p) <= f64::from(shape.degree))
            {
                let expression = Expression::product(
                    [quantity.expression.clone()]
                        .into_iter()
                        .take(power as usize)
                        .chain([alone.clone()]),
                );
                self.offer(expression, shape.complexity + degree + f64::from(power), family);
            }
        }
    }

    /// Everything else.
    pub fn of_several(&mut self) {
        let one = Expression::number(1.0);
        let degree = self.pilot.library().recipe.as_ref().map_or(3, |recipe| recipe.degree + 1);
        for monomial in self.monomials(degree.max(3)) {
            let order = monomial.iter().map(|&q| self.state[q].order).max().unwrap_or(0);
            self.offer(self.times(&monomial, &one), (monomial.len() as u32 + order).into(), None);
        }
        for (p, q) in (0..self.state.len()).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if self.offers.len() < 10 * MOST_STARTS {
                self.of_pair(p, q);
            }
        }
        self.of_gradients();
        (0..self.names().axes().len()).for_each(|axis| self.of_coordinate(axis));
    }

    fn of_pair(&mut self, p: usize, q: usize) {
        let [a, b] = [p, q].map(|i| self.state[i].clone());
        for (f, g) in self
            .writer
            .factors(&a)
            .iter()
            .flat_map(|f| self.writer.factors(&b).into_iter().map(move |g| (f, g)))
            .collect::<Vec<_>>()
        {
            // A product of two is as likely as one of them times a variable.
            let product = Expression::product([f.expression.clone(), g.expression]);
            self.offer(product, f.complexity + g.complexity - 1.5, None);
        }
        let square = |q: &Quantity| q.expression.clone().power(Expression::number(2.0));
        let noise = a.noise.hypot(b.noise);
        let difference = self.quantity(
            Expression::sum([a.expression.clone(), -b.expression.clone()]),
            a.order,
            noise,
        );
        let distance = self.quantity(
            Expression::call("sqrt", [Expression::sum([square(&a), square(&b)])]),
            a.order,
            noise,
        );
        if let (Some(difference), Some(distance)) = (difference, distance) {
            for shape in self.writer.of_pair([&a, &b], &difference, &distance) {
                self.offer_shape(&shape, &[p, q]);
            }
        }
    }

    /// Products with derivatives in space, and their divergences.
    fn of_gradients(&mut self) {
        let (names, gradients) = (self.names(), self.gradients.clone());
        for (i, gradient) in gradients.iter().enumerate() {
            let (g, order) = (&gradient.expression, f64::from(gradient.order));
            let axis = (0..names.space_dimensions())
                .find(|&a| g.order(a, &|_| true) > 0)
                .expect("it is in space");
            for monomial in self.monomials(3).into_iter().skip(1) {
                let (product, complexity) =
                    (self.times(&monomial, g), monomial.len() as f64 + 1.0 + order);
                // A film's flux is a cube times a third derivative, and should be within reach.
                if gradient.order % 2 == 1 {
                    self.offer(
                        slope(names, product.clone(), axis, 1),
                        (complexity + 1.0).min(MOST_COMPLEX),
                        None,
                    );
                }
                self.offer(product, complexity, None);
            }
            for other in &gradients[..=i] {
                let product = Expression::product([g.clone(), other.expression.clone()]);
                for monomial in self.monomials(1) {
                    let complexity = 2.0 + order + f64::from(other.order) + monomial.len() as f64;
                    self.offer(self.times(&monomial, &product), complexity - 1.0, None);
                }
            }
            if gradient.order == 1 {
                let size = Expression::call("abs", [g.clone()]);
                let cube = g.clone().power(Expression::number(3.0));
                self.offer(size.clone(), 3.5, None);
                self.offer(cube.clone(), 5.0, None);
                self.offer(
                    slope(names, Expression::product([size, g.clone()]), axis, 1),
                    5.5,
                    None,
                );
                self.offer(slope(names, cube, axis, 1), 5.5, None);
            }
        }
    }

    /// Sources and coefficients that vary along an axis.
    fn of_coordinate(&mut self, axis: usize) {
        let (data, library) = (self.pilot.data(), self.pilot.library());
        let (names, symbols) = (self.names(), &library.symbols);
        let Some(x) = self.quantity(Expression::symbol(names.variables().len() + axis), 0, 0.0)
        else {
            return;
        };
        let (is_time, is_ode) = (axis == names.space_dimensions(), names.space_dimensions() == 0);
        let sampling = &data.largest().samplings()[axis];
        let period = (!is_time && sampling.is_even())
            .then(|| sampling.step() * sampling.coordinates().len() as f64);
        let shapes = if is_ode { Vec::new() } else { self.writer.of_coordinate(&x, period) };
        let families: Vec<_> = shapes.iter().map(|shape| self.family(shape)).collect();

        // Each factor of the coefficient, its complexity, and the derivatives that may stand outside.
        let one = Expression::number(1.0);
        let mut carriers = vec![(one.clone(), 0.0, 0)];
        carriers
            .extend((0..library.velocity.len()).map(|a| (symbols.along(a, one.clone()), 0.0, 0)));
        for q in &self.state {
            carriers.push((q.expression.clone(), 1.0, 2));
            carriers.extend(
                (!is_ode).then(|| (q.expression.clone().power(Expression::number(2.0)), 2.0, 1)),
            );
        }
        let gradients = self.gradients.iter().filter(|g| g.order <= 2);
        carriers.extend(
            gradients
                .map(|g| (g.expression.clone(), f64::from(1 + g.order), u32::from(g.order == 1))),
        );
        for (carrier, complexity, outer) in carriers {
            let mut frequencies = if is_ode { Vec::new() } else { slow_frequencies(x.max - x.min) };
            frequencies.extend(self.pilot.frequencies(axis, &carrier));
            let waves = self.writer.waves(
                &x,
                &frequencies,
                if is_ode { FORCING_CYCLES } else { COEFFICIENT_CYCLES },
            );
            let own: Vec<_> = waves.iter().map(|shape| self.family(shape)).collect();
            for (shape, &family) in shapes.iter().zip(&families).chain(waves.iter().zip(&own)) {
                let product = Expression::product([shape.expression.clone(), carrier.clone()]);
                let complexity =
                    shape.complexity + complexity + if is_time { OF_TIME } else { 0.0 };
                for order in 0..=if is_time { 0 } else { outer } {
                    self.offer(
                        slope(names, product.clone(), axis, order),
                        complexity + f64::from(order),
                        family,
                    );
                }
            }
        }
    }

    /// The offers that the library lacks, simplest first and as many as the work allows. Each costs
    /// what a library's term does: the more forms are as simple, the more chances noise has.
    pub fn forms(mut self) -> Vec<Form> {
        let library = self.pilot.library();
        let symbols = &library.symbols;
        let fields_of = |offer: &Offer| -> Vec<usize> {
            let is_vector = symbols.is_vector(&offer.expression);
            let fields = library.equations().map(|(field, _)| field);
            fields.filter(|field| library.velocity.contains(field) == is_vector).collect()
        };
        self.offers.retain(|offer| library.velocity.is_empty() || !fields_of(offer).is_empty());
        // A parameter costs about what two degrees do.
        let cost = |offer: &Offer| {
            offer.complexity
                + offer.family.map_or(0, |f| 2 * self.families[f].unknowns.len()) as f64
        };
        self.offers.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let starts =
            |offer: &Offer| offer.family.map_or(1, |family| self.families[family].starts.len());
        let shared = MOST_STARTS_IN_ALL / library.equations().count();
        let (mut total, most) = (0, MOST_STARTS.min(shared).min(self.pilot.most_columns()));
        let within = self.offers.iter().take_while(|offer| {
            total += starts(offer);
            total <= most
        });
        let within: Vec<_> = within.filter(|offer| starts(offer) > 0).collect();
        // `u*u_x` is the library's `(u^2)_x`, and `x*sqrt(x)` has one spelling.
        let spelling = |offer: &&Offer| {
            let primitives = lower(symbols, &offer.expression, 0).ok()?;
            let is_listed = |term: &Term| {
                library.terms().iter().any(|other| term.sign_against(other).is_some())
            };
            let is_new = symbols.is_vector(&offer.expression)
                || !primitives.iter().all(|part| is_listed(&part.term));
            let term = symbols.scope().term(&offer.expression).ok().filter(|_| is_new)?.term;
            Some(Expression::from(&term).text(symbols.scope()))
        };
        let spellings: Vec<_> = within.par_iter().map(spelling).collect();
        let mut seen = HashSet::new();
        let is_first = |(offer, text): (&'_ Offer, Option<String>)| {
            seen.insert(text?).then_some(()).map(|()| offer.complexity)
        };
        let kept: Vec<_> = within.iter().copied().zip(spellings).map(is_first).collect();
        let mut ranks: Vec<_> =
            library.terms().iter().map(complexity).chain(kept.iter().flatten().copied()).collect();
        ranks.sort_by(f64::total_cmp);
        let form = |offer: &Offer| {
            let shape = offer.family.map(|family| &self.families[family]);
            let unknowns = shape.map_or(Vec::new(), |shape| shape.unknowns.clone());
            let rank = ranks.partition_point(|&other| other <= offer.complexity);
            Form {
                expression: offer.expression.clone(),
                penalty: self.pilot.penalty(offer.complexity, rank, unknowns.len()),
                surcharge: surcharge(offer.complexity),
                unknowns,
                starts: shape.map_or(vec![Vec::new()], |shape| shape.starts.clone()),
                family: offer.family,
                listed: None,
                fields: fields_of(offer),
            }
        };
        within
            .into_iter()
            .zip(kept)
            .filter(|(_, kept)| kept.is_some())
            .map(|(offer, _)| form(offer))
            .collect()
    }
}
