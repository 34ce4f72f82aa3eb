//! A model's equations as a law with no unknowns.

use std::sync::Arc;

use wsindy_model::{expression::Expression, first_order::FirstOrder};

use crate::{
    formula::{Formula, Slot},
    law::{Law, Summand},
};

/// The most left sides that may stand on right sides. Eliminating each makes the formulas about four
/// times as long.
const MOST_IMPLICIT: usize = 4;

impl Law {
    /// The law of an ODE, for a record whose inputs are those of `form` and whose time counts from
    /// `origin`. The slopes leave out the impulse of any jump but a switch.
    ///
    /// `None` if too many left sides stand on right sides.
    pub fn stated(form: &FirstOrder, origin: f64) -> Option<Self> {
        let states = form.slots[..form.states].iter();
        let mut slots: Vec<_> =
            states.map(|jet| Slot::State(jet.variable, jet.order as usize)).collect();
        slots.extend((0..form.inputs().len()).map(Slot::Input).chain([Slot::Time]));
        let shifted = |symbol: usize| match slots[symbol] {
            Slot::Time => Expression::sum([Expression::symbol(symbol), Expression::number(origin)]),
            _ => Expression::symbol(symbol),
        };
        let summand = |(field, right): (usize, &Expression)| {
            let formula = Formula::of_slots(&right.substitute(&shifted), slots.clone());
            Summand { field, formula: Arc::new(formula.with_slopes()), coefficient: None }
        };
        Some(Self {
            orders: form.last.iter().map(|&state| form.slots[state].order + 1).collect(),
            summands: right_sides(form)?.iter().enumerate().map(summand).collect(),
            parameters: Vec::new(),
            is_fixed: true,
        })
    }
}

/// Solves `a = M a + f` for the left sides a, by Gauss–Jordan elimination on the formulas.
fn right_sides(form: &FirstOrder) -> Option<Vec<Expression>> {
    let fields = form.last.len();
    let is_implicit = |&field: &usize| form.summands.iter().any(|s| s.implicit == Some(field));
    let implicit: Vec<_> = (0..fields).filter(is_implicit).collect();
    if implicit.len() > MOST_IMPLICIT {
        return None;
    }
    // Each row is f and then M. An entry is the list of its summands, so that zeros stay empty.
    let mut rows = vec![vec![Vec::new(); 1 + fields]; fields];
    for summand in &form.summands {
        let product = Expression::product(summand.factors.iter().map(Expression::from));
        let column = summand.implicit.map_or(0, |field| 1 + field);
        rows[summand.field][column].push(product.scaled(summand.coefficient));
    }
    let times = |entry: &[Expression], factor: &Expression| {
        let product = || Expression::product([Expression::sum(entry.to_vec()), factor.clone()]);
        (!entry.is_empty()).then(product)
    };
    for field in implicit {
        let own = Expression::sum(std::mem::take(&mut rows[field][1 + field]));
        let pivot = Expression::sum([Expression::number(1.0), own.scaled(-1.0)]).reciprocal();
        let solved: Vec<_> =
            rows[field].iter().map(|entry| Vec::from_iter(times(entry, &pivot))).collect();
        for row in rows.iter_mut().filter(|row| !row[1 + field].is_empty()) {
            let factor = Expression::sum(std::mem::take(&mut row[1 + field]));
            row.iter_mut().zip(&solved).for_each(|(sum, entry)| sum.extend(times(entry, &factor)));
        }
        rows[field] = solved;
    }
    Some(rows.into_iter().map(|mut row| Expression::sum(row.swap_remove(0))).collect())
}
