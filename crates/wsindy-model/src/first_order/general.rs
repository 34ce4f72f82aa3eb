//! General terms as summands.
//!
//! A term `∂_space ∂_t^k f` keeps its outer derivative in space. All others are carried out, which
//! leaves a function g of the coordinates and of derivatives of variables. Left sides r may stand
//! in it only as `g = g_0 + Σ_i g_i r_i`.

use super::{Derived, Factor, FirstOrder, Jet, Summand, refusal};
use crate::{
    Equation, Model, Result, Term, WeightedTerm,
    expression::{Expression, Jets, Node, Operator},
};

/// A general term with no subscript left inside it.
struct Carried<'a> {
    equation: &'a Equation,
    weighted: &'a WeightedTerm,
    space: Vec<u32>,
    /// Its symbols are those of [`Jets`].
    inside: Expression,
}

impl FirstOrder {
    pub(super) fn add_general_terms(&mut self, model: &Model, may_nest: bool) -> Result<()> {
        let mut jets = Jets::new(&model.names);
        let mut terms = Vec::new();
        for equation in &model.equations {
            for weighted in equation.terms.iter().filter(|w| w.term.function().is_none()) {
                let (space, inside) = outer_and_inner(&weighted.term, may_nest);
                let variables = model.names.variables().len();
                if hides_impulse(&inside, &vec![0; space.len() + 1], variables) {
                    return Err(refusal(
                        model,
                        equation,
                        &weighted.term,
                        "differentiates a jump",
                        "Use a smooth function, such as tanh(u/0.01) in place of sign(u)",
                    ));
                }
                terms.push(Carried { equation, weighted, space, inside: jets.carry_out(&inside)? });
            }
        }
        // The inputs' slots come first, since the derived ones are numbered after them.
        for symbol in 0..jets.symbols() {
            if let Some((jet, _)) = jet_of(&jets, symbol)
                && jet.variable >= model.equations.len()
                && terms.iter().any(|term| term.inside.mentions(&|other| other == symbol))
            {
                self.slot(jet);
            }
        }
        terms.iter().try_for_each(|term| self.add_carried(model, &jets, term))
    }

    fn add_carried(&mut self, model: &Model, jets: &Jets, carried: &Carried) -> Result<()> {
        let Carried { equation, weighted, space, inside } = carried;
        let refuse = |why, remedy| Err(refusal(model, equation, &weighted.term, why, remedy));
        let mut slots = vec![0; jets.symbols()];
        let mut lefts = Vec::new();
        for symbol in (0..slots.len()).filter(|&symbol| inside.mentions(&|other| other == symbol)) {
            let Some((jet, orders)) = jet_of(jets, symbol) else {
                let axis = symbol - model.names.variables().len();
                slots[symbol] = self.derived_slot(Derived::Coordinate(axis));
                continue;
            };
            match model.equations.get(jet.variable).map(|equation| equation.time_order) {
                Some(order) if jet.order > order => {
                    return refuse(
                        "is of higher order in time than the left sides",
                        "Put each field's highest time derivative on the left",
                    );
                }
                Some(order) if jet.order == order => lefts.push(symbol),
                _ if orders.iter().all(|&order| order == 0) => slots[symbol] = self.slot(jet),
                _ => {
                    let of = self.slot(jet);
                    slots[symbol] = self.derived_slot(Derived::Derivative { of, orders });
                }
            }
        }
        if !lefts.is_empty() && !space.is_empty() {
            return refuse(
                "multiplies a left side by a function of the fields or coordinates",
                "In a PDE, keep the highest time derivatives linear, as in u_xxt",
            );
        }
        let Some(parts) = linear_parts(inside, &lefts) else {
            return refuse(
                "is not linear in a left side",
                "Keep the highest time derivatives out of functions, powers and divisors",
            );
        };
        for (part, left) in parts {
            self.summands.push(Summand {
                field: equation.field,
                coefficient: weighted.coefficient,
                space: space.clone(),
                factors: vec![Factor::General(part.substitute(&|i| Expression::symbol(slots[i])))],
                implicit: left.and_then(|symbol| jet_of(jets, symbol)).map(|(jet, _)| jet.variable),
                general_term: Some(model.names.term_text(&weighted.term)),
            });
        }
        Ok(())
    }

    fn derived_slot(&mut self, derived: Derived) -> usize {
        let place = self.derived.iter().position(|other| *other == derived).unwrap_or_else(|| {
            self.derived.push(derived);
            self.derived.len() - 1
        });
        self.slots.len() + place
    }
}

/// A symbol's time derivative of a variable and its orders in space, unless it is a coordinate.
fn jet_of(jets: &Jets, symbol: usize) -> Option<(Jet, Vec<u32>)> {
    let (variable, mut orders) = jets.of_symbol(symbol)?;
    Some((Jet { variable, order: orders.pop()? }, orders))
}

/// The orders in space that are left to the integrator, and what they apply to.
fn outer_and_inner(term: &Term, may_nest: bool) -> (Vec<u32>, Expression) {
    let dimensions = term.derivative.len() - 1;
    let mut in_time = vec![0; dimensions];
    in_time.push(term.time_order());
    let inner = Expression::from(&term.under(in_time));
    let variables = term.variables();
    let is_nested = (0..dimensions).any(|axis| inner.order(axis, &|_| true) > 0);
    // A function of the coordinates alone need not be periodic, as its derivative on a grid must.
    if (is_nested && !may_nest) || !inner.mentions(&|symbol| symbol < variables) {
        return (vec![0; dimensions], Expression::from(term));
    }
    (term.derivative[..dimensions].to_vec(), inner)
}

/// Whether a derivative of these orders has an impulse, which the chain rule would leave out.
fn hides_impulse(expression: &Expression, orders: &[u32], variables: usize) -> bool {
    let mut orders = orders.to_vec();
    match expression.node() {
        Node::Derivative(_, more) => orders.iter_mut().zip(more).for_each(|(sum, k)| *sum += k),
        // The derivative of an angle is meant to ignore its branch cut.
        Node::Call(function, _) if !function.is_smooth() && function.name != "atan2" => {
            let varies = |axis: &usize| {
                expression.mentions(&|symbol| symbol < variables || symbol == variables + axis)
            };
            let order: u32 = (0..orders.len()).filter(varies).map(|axis| orders[axis]).sum();
            if order > u32::from(!function.jumps()) {
                return true;
            }
        }
        _ => {}
    }
    expression.parts().into_iter().any(|part| hides_impulse(part, &orders, variables))
}

/// The expression as a sum of parts that are free of some symbols, each times at most one of them.
fn linear_parts(
    expression: &Expression,
    symbols: &[usize],
) -> Option<Vec<(Expression, Option<usize>)>> {
    let holds_one = |part: &Expression| part.mentions(&|symbol| symbols.contains(&symbol));
    if !holds_one(expression) {
        return Some(vec![(expression.clone(), None)]);
    }
    let (others, operand) = match expression.node() {
        Node::Symbol(symbol) => return Some(vec![(Expression::number(1.0), Some(*symbol))]),
        Node::Sum(summands) => {
            let each = summands.iter().map(|summand| linear_parts(summand, symbols));
            return each.collect::<Option<Vec<_>>>().map(|parts| parts.concat());
        }
        Node::Negation(operand) => (Expression::number(-1.0), &**operand),
        Node::Product(factors) => {
            let place = factors.iter().position(|(_, factor)| holds_one(factor))?;
            let mut others = factors.clone();
            others[place].1 = Expression::number(1.0);
            let others = Expression::from(Node::Product(others));
            if factors[place].0 == Operator::Over || holds_one(&others) {
                return None;
            }
            (others, &factors[place].1)
        }
        _ => return None,
    };
    let parts = linear_parts(operand, symbols)?.into_iter();
    Some(parts.map(|(part, left)| (Expression::product([others.clone(), part]), left)).collect())
}
