//! The terms of an incompressible flow: vectors, whose components share a coefficient.

use wsindy_model::{
    Error, Result,
    expression::{Expression, Node},
    library::Recipe,
};

use crate::lower::Symbols;

/// The terms that do not depend on the choice of axes, or only on one direction: advection,
/// viscosities, drags, a moving or turning frame, and forces from the other variables.
pub(crate) fn default_vectors(
    symbols: &Symbols,
    velocity: &[usize],
    recipe: &Recipe,
) -> Vec<Expression> {
    let dimensions = velocity.len();
    let axes = || 0..dimensions;
    let u = |axis: usize| Expression::symbol(velocity[axis]);
    let vector = |component: &dyn Fn(usize) -> Expression| symbols.vector(axes().map(component));
    let slope = |f: Expression, axis: usize, order: u32| {
        f.derivative(&Vec::from_iter((0..=dimensions).map(|a| if a == axis { order } else { 0 })))
    };
    let laplacian = |f: Expression| Expression::sum(axes().map(|axis| slope(f.clone(), axis, 2)));
    let flux = |a: usize, b: usize| slope(Expression::product([u(a), u(b)]), b, 1);
    let speed = Expression::sum(axes().map(|axis| u(axis).power(Expression::number(2.0))));

    // Each with its degree and its order in space.
    let mut all = vec![
        (1, 0, vector(&u)),
        (2, 1, vector(&|a| Expression::sum(axes().map(|b| flux(a, b))))),
        (1, 2, vector(&|a| laplacian(u(a)))),
        (1, 4, vector(&|a| laplacian(laplacian(u(a))))),
        (3, 0, vector(&|a| Expression::product([speed.clone(), u(a)]))),
    ];
    all.extend(axes().map(|b| (1, 1, vector(&|a| slope(u(a), b, 1)))));
    all.extend(
        (1..recipe.time_order).map(|order| (1, 0, vector(&|a| slope(u(a), dimensions, order)))),
    );
    // In a plane, the Coriolis force is a gradient.
    for axis in axes().filter(|_| dimensions == 3) {
        let [a, b] = [1, 2].map(|step| (axis + step) % 3);
        all.push((1, 0, Expression::sum([symbols.along(b, u(a)), -symbols.along(a, u(b))])));
    }
    for other in (0..symbols.names.variables().len()).filter(|v| !velocity.contains(v)) {
        let other = Expression::symbol(other);
        all.extend(axes().map(|axis| (1, 0, symbols.along(axis, other.clone()))));
        all.push((2, 0, vector(&|a| Expression::product([other.clone(), u(a)]))));
    }
    all.retain(|&(degree, order, _)| degree <= recipe.degree && order <= recipe.derivatives);
    all.into_iter().map(|(.., vector)| vector).collect()
}

/// The vectors of listed terms. Of one list for each field, the terms in one place make a vector.
/// A single list is the first component's, and the others follow by turning the axes; but a term
/// without the velocity is offered to each component alone.
pub(crate) fn vectors(
    symbols: &Symbols,
    velocity: &[usize],
    lists: &[Vec<Expression>],
) -> Result<Vec<Expression>> {
    let Some(&first) = velocity.first() else { return Ok(Vec::new()) };
    if let [list] = lists {
        let of = |term: &Expression| match term.mentions(&|symbol| velocity.contains(&symbol)) {
            true => {
                let turns = std::iter::successors(Some(term.clone()), |f| {
                    Some(turned(symbols, velocity, f))
                });
                vec![symbols.vector(turns.take(velocity.len()))]
            }
            false => (0..velocity.len()).map(|axis| symbols.along(axis, term.clone())).collect(),
        };
        return Ok(list.iter().flat_map(of).collect());
    }
    if velocity.iter().any(|&field| lists[field].len() != lists[first].len()) {
        return Err(Error::input(
            "the lists of the velocity's components differ in length",
            "Terms in the same place share a coefficient, so write 0 where a component has none",
        ));
    }
    let vector = |place: usize| symbols.vector(velocity.iter().map(|&f| lists[f][place].clone()));
    Ok((0..lists[first].len()).map(vector).collect())
}

/// An expression with each component of the velocity, and each space axis, replaced by the next.
fn turned(symbols: &Symbols, velocity: &[usize], expression: &Expression) -> Expression {
    let dimensions = velocity.len();
    let variables = symbols.names.variables().len();
    match expression.node() {
        &Node::Symbol(symbol) => {
            Expression::symbol(match velocity.iter().position(|&u| u == symbol) {
                Some(axis) => velocity[(axis + 1) % dimensions],
                None if (variables..variables + dimensions).contains(&symbol) => {
                    variables + (symbol - variables + 1) % dimensions
                }
                None => symbol,
            })
        }
        Node::Derivative(operand, orders) => {
            let mut orders = orders.clone();
            orders[..dimensions].rotate_right(1);
            turned(symbols, velocity, operand).derivative(&orders)
        }
        _ => expression.map(|part| turned(symbols, velocity, part)),
    }
}
