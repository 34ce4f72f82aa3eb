//! The values at which a term with a user's parameters is first tried.
//!
//! They follow from what each parameter does in the term, and from the sizes of the data.

use std::f64::consts::{PI, TAU};

use wsindy_estimate::Unknown;
use wsindy_model::expression::{Expression, Node};
use wsindy_survey::Extent;
use wsindy_system::Blueprint;

use crate::{
    forms::{Form, combinations},
    pilot::{Pilot, SketchPilot, slow_frequencies},
};

/// The most starts of one term, which take up to a second.
const MOST_STARTS: usize = 2000;
const EXPONENTS: [f64; 10] = [1.0, 2.0, 0.5, 1.5, 3.0, 5.0, 8.0, -0.5, -1.0, -2.0];
/// A given start is trusted to within this factor.
const ROUGH: f64 = 3.0;
/// The secant of a jump spans this share of its argument's range, so that many samples cross it.
const SECANT: f64 = 0.02;

/// The library's terms that have parameters.
pub(crate) fn listed_forms(pilot: &SketchPilot, blueprint: &Blueprint) -> Vec<Form> {
    let SketchPilot { library, sketch, .. } = pilot;
    let form = |j: usize| {
        let expression = library.origins[j].as_ref()?.expression.clone();
        let extents = sketch.extents(&sketch.integrand(&expression)?);
        let held = library.symbols.parameters_of(&expression);
        let lists: Vec<_> =
            held.iter().map(|&p| values(pilot, blueprint, &expression, p, &extents)).collect();
        let unknown = |&parameter: &usize| {
            let symbol = library.symbols.parameter(parameter);
            let is_jump = !arguments(&expression, &["sign", "step", "floor"], symbol).is_empty();
            let range = extents.iter().map(|e| e.max - e.min).fold(f64::INFINITY, f64::min);
            Unknown { secant: is_jump.then_some(SECANT * range), ..Unknown::free(parameter) }
        };
        Some(Form {
            unknowns: held.iter().map(unknown).collect(),
            expression,
            starts: combinations(&lists, MOST_STARTS),
            penalty: pilot.penalties[j],
            surcharge: 0.0,
            family: None,
            listed: Some(j),
            fields: library.fields_with(j),
        })
    };
    (0..library.terms().len()).filter(|&j| library.has_parameter(j)).filter_map(form).collect()
}

/// The arguments of some functions that hold a symbol.
fn arguments<'e>(expression: &'e Expression, names: &[&str], symbol: usize) -> Vec<&'e Expression> {
    let inner = expression.parts().into_iter().flat_map(|part| arguments(part, names, symbol));
    let own = match expression.node() {
        Node::Call(function, all) if names.contains(&function.name) => Some(&all[0]),
        _ => None,
    };
    own.filter(|argument| argument.mentions(&|s| s == symbol)).into_iter().chain(inner).collect()
}

fn values(
    pilot: &SketchPilot,
    blueprint: &Blueprint,
    expression: &Expression,
    parameter: usize,
    extents: &[Extent],
) -> Vec<f64> {
    let symbols = &blueprint.symbols;
    let symbol = symbols.parameter(parameter);
    let holds = |part: &Expression| part.mentions(&|other| other == symbol);
    let phases = arguments(expression, &["sin", "cos"], symbol);
    let coordinate = |axis: usize| symbols.names.variables().len() + axis;
    let is_along = |&axis: &usize| {
        phases.iter().any(|phase| phase.slope(coordinate(axis)).is_some_and(|rate| holds(&rate)))
    };
    let is_shift =
        |phase: &&Expression| phase.slope(symbol).is_some_and(|s| s.constant().is_some());
    let is_factor = expression.parts().into_iter().filter(|part| holds(part)).all(|part| {
        matches!(expression.node(), Node::Product(_))
            && !part.mentions(&|s| s < symbols.scope().varying())
    });
    let mut all = if is_factor {
        vec![1.0]
    } else if expression.any(&|node| matches!(node, Node::Power(_, power) if holds(power))) {
        EXPONENTS.to_vec()
    } else if let Some(axis) = (0..symbols.names.axes().len()).find(is_along) {
        // It may be an angular frequency, a frequency, a period or a scale.
        let spellings = |w: f64| [w, w / TAU, TAU / w, w.recip()];
        let centres = Extent::of(&pilot.sketch.centres[axis]);
        let mut frequencies = slow_frequencies(centres.max - centres.min);
        // The coefficients of 1 and of each variable are the likeliest to vary.
        let variables = (0..symbols.names.variables().len()).map(Expression::symbol);
        frequencies.extend(
            [Expression::number(1.0)]
                .into_iter()
                .chain(variables)
                .flat_map(|carrier| pilot.frequencies(axis, &carrier)),
        );
        frequencies.into_iter().flat_map(spellings).collect()
    } else if phases.iter().any(is_shift) {
        (0..6).map(|i| f64::from(i) * PI / 3.0).collect()
    } else {
        sizes(extents)
    };
    if let Some(start) = blueprint.parameters[parameter].value {
        all.retain(|value| start == 0.0 || (ROUGH.recip()..=ROUGH).contains(&(value / start)));
        all.insert(0, start);
    }
    all
}

/// Sizes around 1, the data's and their inverses, of either sign; and places within the data.
fn sizes(extents: &[Extent]) -> Vec<f64> {
    let scales = extents.iter().flat_map(|extent| [extent.magnitude(), extent.max - extent.min]);
    let scales = scales.flat_map(|size| [size, size.recip(), size * size, size.powi(-2)]);
    // In thirds of a decade, two decades each way.
    let around = |scale: f64| (-6..=6).map(move |i| (3.0 * scale.log10()).round() as i32 + i);
    let mut thirds: Vec<_> =
        scales.filter(|s| s.is_normal()).chain([1.0]).flat_map(around).collect();
    thirds.sort_unstable();
    thirds.dedup();
    let positive = thirds.iter().map(|&third| 10f64.powf(f64::from(third) / 3.0));
    let places =
        extents.iter().flat_map(|e| (1..10).map(|i| e.min + (e.max - e.min) * 0.1 * f64::from(i)));
    let all: Vec<_> = positive.chain(places).collect();
    all.iter().copied().chain(all.iter().map(|value| -value)).collect()
}
