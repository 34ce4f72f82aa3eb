//! Reads the equations of a stated model, and parts each summand into parameters and a term.

use wsindy_model::{Equation, Error, Names, Result, expression::Expression};
use wsindy_system::{Blueprint, FitOptions, Listed, split};

/// The equations of the options, read.
pub struct Stated {
    /// Its lists hold the terms, without the factors that are only parameters.
    pub blueprint: Blueprint,
    /// Each field's summands, as such factors and a term. A velocity's are all with its first field.
    pub(super) sides: Vec<(usize, Vec<(Expression, Expression)>)>,
}

pub(super) fn equations(names: &Names, options: &FitOptions) -> Result<(Blueprint, Vec<Equation>)> {
    let blueprint = Blueprint::new(names, options)?;
    let text = options.equations.as_deref().unwrap_or_default();
    let parts = split(text, &[';', '\n']).filter(|part| !part.trim().is_empty());
    let read = |part: &str| blueprint.symbols.written().equation(part.trim(), names.fields().len());
    let all: Vec<_> = parts.map(read).collect::<Result<_>>().map_err(|e| e.about("--equations"))?;
    let repeated = (0..all.len()).find(|&i| all[..i].iter().any(|e| e.field == all[i].field));
    let cause = match repeated {
        Some(i) => format!("{} has two equations", names.variable_text(all[i].field)),
        None if all.is_empty() => "there is no equation".into(),
        None => return Ok((blueprint, all)),
    };
    let remedy = "Give one equation for each field, as in \"x_t = a*x - b*x*y; y_t = b*x*y - c*y\"";
    Err(Error::input(cause, remedy).about("--equations"))
}

impl Stated {
    /// A field with no equation gets no terms.
    pub fn new(names: &Names, options: &FitOptions) -> Result<Self> {
        let (mut blueprint, all) = equations(names, options)?;
        let Blueprint { symbols, velocity, .. } = blueprint.clone();
        let mut sides: Vec<(usize, Vec<_>)> = Vec::new();
        all.iter().for_each(|equation| blueprint.orders[equation.field] = equation.time_order);
        if velocity.iter().any(|&field| blueprint.orders[field] != blueprint.orders[velocity[0]]) {
            return Err(Error::input(
                "--equations: the components of the velocity differ in their order in time",
                "Give them all the same order",
            ));
        }
        for equation in &all {
            let axis = velocity.iter().position(|&field| field == equation.field);
            let field = axis.map_or(equation.field, |_| velocity[0]);
            if sides.iter().all(|(other, _)| *other != field) {
                sides.push((field, Vec::new()));
            }
            let (_, summands) =
                sides.iter_mut().find(|(other, _)| *other == field).expect("it is there");
            for part in &equation.terms {
                let power = |(base, exponent): &(Expression, f64)| {
                    symbols.adopt(&base.clone().power(Expression::number(*exponent)))
                };
                let varying = symbols.scope().varying();
                let (leading, others) = part.term.factors();
                let (inner, outer): (Vec<_>, Vec<_>) =
                    others.iter().map(power).partition(|f| f.mentions(&|s| s < varying));
                let term =
                    Expression::product([Expression::from(leading)].into_iter().chain(inner));
                let term = term.derivative(&part.term.derivative);
                blueprint.check_orders(&term).map_err(|e| e.about("--equations"))?;
                let term = axis.map_or(term.clone(), |axis| symbols.along(axis, term));
                blueprint.lists[field].push(Listed::plain(term.clone()));
                summands.push((Expression::product(outer).scaled(part.coefficient), term));
            }
        }
        let parts = sides.iter().flat_map(|(_, summands)| summands).flat_map(|(a, b)| [a, b]);
        blueprint.check_use(&parts.collect::<Vec<_>>())?;
        sides.sort_by_key(|(field, _)| *field);
        Ok(Self { blueprint, sides })
    }
}
