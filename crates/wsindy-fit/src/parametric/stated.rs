//! A stated model: nothing is selected, and its parameters are estimated.

use std::{cell::RefCell, ops::Range, sync::Arc};

use faer::Col;
use ndarray::ArrayD;
use rayon::prelude::*;
use wsindy_model::{
    Dataset, Equation, Error, Model, Names, Progress, Result, Store, Term, Trajectory,
    expression::Expression,
};

use super::{
    law::{Estimated, Law},
    starts::combinations,
};
use crate::{
    FitOptions,
    blueprint::{Blueprint, Listed, split},
    data::Surveyed,
    design::{Design, Rows},
    forms::{Residual, Unknown, minimise},
    plan::Plan,
    refine,
    robust::Outcome,
    sketch::{Integrand, Pilot, Whitening},
    verdict::Doubt,
};

/// The starts of the parameters that only scale terms. Nearly any start serves for those.
const SCALES: [f64; 10] = [1.0, 0.1, 10.0, 1e-2, 1e2, 1e-4, 1e4, 1e-7, 1e7, -1.0];
const MOST_STARTS: usize = 40;
/// A later start wins only if it leaves under this share of the squared residual. So of equal
/// answers, such as ±ω for ω², the first and plainest is kept.
const BETTER: f64 = 0.99;

/// The equations of the options, read.
pub(crate) struct Stated {
    /// Its lists hold the terms, without the factors that are only parameters.
    pub blueprint: Blueprint,
    /// Each field's summands, as such factors and a term. A velocity's are all with its first field.
    sides: Vec<(usize, Vec<(Expression, Expression)>)>,
}

/// Fits the model of `--equations`.
pub(crate) fn fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let (narrowed, mut options) = narrowed(data, options)?;
    let data = Surveyed::new(narrowed.as_ref().unwrap_or(data), &options, progress)?;
    let mut stated = Stated::new(data.names, &options)?;
    options.time_order = stated.blueprint.orders.iter().copied().max();
    stated.start(&refine::cautious(&data), &options, progress)?;
    let attempt =
        |data: &Surveyed, rows: Rows, _: &_| stated.attempt(data, rows, &options, progress);
    refine::fit(&data, &options, &attempt)?.model(&options)
}

fn equations(names: &Names, options: &FitOptions) -> Result<(Blueprint, Vec<Equation>)> {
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

/// The data with each field that has no equation made an input, or left out if no equation holds
/// it; and the options for those.
pub(crate) fn narrowed(
    data: &Dataset,
    options: &FitOptions,
) -> Result<(Option<Dataset>, FitOptions)> {
    let (names, mut options) = (data.names(), options.clone());
    let (_, all) = equations(names, &options)?;
    if all.len() == names.fields().len() {
        return Ok((None, options));
    }
    let (fields, mut inputs): (Vec<_>, Vec<_>) =
        (0..names.variables().len()).partition(|&v| all.iter().any(|e| e.field == v));
    inputs.retain(|&v| all.iter().flat_map(|e| &e.terms).any(|part| part.term.involves(v)));
    let named =
        |list: &[usize]| list.iter().map(|&v| names.variables()[v].clone()).collect::<Vec<_>>();
    let own = Names::new(&named(&fields), &named(&inputs), names.axes())?;
    let order = [&fields[..], &inputs].concat();
    if [names.fields().len(), names.variables().len()].contains(&options.sigma.len()) {
        let given: Vec<_> = order.iter().map_while(|&v| options.sigma.get(v).copied()).collect();
        let count = if given.len() == order.len() { order.len() } else { fields.len() };
        options.sigma = given[..count].to_vec();
    }
    let reordered = |run: &Trajectory| match run.arrays() {
        Some(arrays) => {
            Trajectory::new(run.axes().to_vec(), order.iter().map(|&v| arrays[v].clone()).collect())
        }
        None => {
            let store = Arc::new(Reordered { run: run.clone(), order: order.clone() });
            Ok(Trajectory::stored(run.axes().to_vec(), order.len(), store))
        }
    };
    let runs = data.trajectories().iter().map(reordered).collect::<Result<_>>()?;
    Ok((Some(Dataset::new(own, runs)?), options))
}

/// Some variables of a stored trajectory.
#[derive(Debug)]
struct Reordered {
    run: Trajectory,
    order: Vec<usize>,
}

impl Store for Reordered {
    fn slab_axis(&self) -> usize {
        self.run.slab_axis()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.run.variable_slab(self.order[variable], range)?.into_owned())
    }
}

impl Stated {
    /// Every field must have an equation.
    pub(crate) fn new(names: &Names, options: &FitOptions) -> Result<Self> {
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
                let (inner, outer): (Vec<_>, Vec<_>) = part
                    .term
                    .factors()
                    .iter()
                    .map(power)
                    .partition(|f| f.mentions(&|s| s < varying));
                let bare = Term::new(vec![0; names.axes().len()], part.term.function.clone());
                let term = Expression::product([Expression::from(&bare)].into_iter().chain(inner));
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

    fn law(&self) -> Law<'_> {
        let right = |summands: &[(Expression, Expression)]| {
            Expression::sum(
                summands.iter().map(|(a, b)| Expression::product([a.clone(), b.clone()])),
            )
        };
        let sides = self.sides.iter().map(|(field, summands)| (*field, right(summands))).collect();
        let unknowns = self.blueprint.symbols.parameters().iter().cloned().enumerate().collect();
        Law { blueprint: &self.blueprint, sides, unknowns }
    }

    /// Finds a start for every parameter, unless the equations are linear in all.
    fn start(
        &mut self,
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<()> {
        let symbols = self.blueprint.symbols.clone();
        let is_linear = |(coefficient, term): &(Expression, Expression)| {
            let slopes = symbols.parameters_of(coefficient).into_iter();
            let mut slopes = slopes.map(|p| coefficient.slope(symbols.parameter(p)));
            !symbols.has_parameter(term)
                && slopes.all(|slope| slope.is_some_and(|s| s.constant().is_some()))
        };
        if self.sides.iter().flat_map(|(_, summands)| summands).all(is_linear) {
            self.blueprint.parameters.iter_mut().for_each(|p| p.value = p.value.or(Some(0.0)));
            return Ok(());
        }
        let plan = Plan::draft(data, &self.blueprint, options, Rows::of(options))?;
        let pilot = Pilot::new(data, &plan, &[], options, progress)?;
        let given: Vec<_> = self.blueprint.parameters.iter().map(|p| p.value).collect();
        super::search(&pilot, &mut self.blueprint, progress)?;
        let whitenings = self.sides.iter().map(|(field, _)| pilot.whitening(*field, progress));
        let whitenings = whitenings.collect::<Result<Vec<_>>>()?;
        let list = |(parameter, given): (&crate::blueprint::Parameter, Option<f64>)| match parameter
            .value
        {
            Some(found) => {
                [found].into_iter().chain(given.filter(|&given| given != found)).collect()
            }
            None => SCALES.to_vec(),
        };
        let lists: Vec<_> = self.blueprint.parameters.iter().zip(given).map(list).collect();
        let ends: Vec<_> = combinations(&lists, MOST_STARTS)
            .into_par_iter()
            .filter_map(|start| minimise(&Sketched::new(self, &pilot, &whitenings), start))
            .collect();
        let best =
            ends.into_iter().reduce(|best, end| if end.1 < BETTER * best.1 { end } else { best });
        for (parameter, value) in
            self.blueprint.parameters.iter_mut().zip(best.into_iter().flat_map(|b| b.0))
        {
            parameter.value = Some(value);
        }
        Ok(())
    }

    fn attempt(
        &self,
        data: &Surveyed,
        rows: Rows,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<(Plan, Outcome)> {
        let mut design = Plan::draft(data, &self.blueprint, options, rows)?.design;
        let law = self.law();
        let mut found =
            law.estimate((data, &design, options), self.blueprint.values(), progress)?;
        let (parameters, notes) = law.report(&found, |_| true);
        let errors =
            (0..law.sides.len()).map(|side| coefficient_errors(&law, side, &found, &design));
        let errors = errors.collect::<Result<Vec<_>>>()?;
        let is_converged = found.is_converged();
        for (solution, errors) in found.step.outcome.solutions.iter_mut().zip(errors) {
            solution.std_errors = errors;
            solution.doubt = (!is_converged).then_some(Doubt::Unconverged);
        }
        let (library, mut outcome) = (found.linearised.library, found.step.outcome);
        design.notes.extend(design.check_domains(library.terms(), data, options)?);
        outcome.solutions = library.for_each_component(outcome.solutions);
        (outcome.parameters, outcome.notes) = (parameters, notes);
        Ok((Plan { library, design }, outcome))
    }
}

/// The standard error of each weight of a side, by the delta method. A fixed number has none.
fn coefficient_errors(
    law: &Law,
    side: usize,
    found: &Estimated,
    design: &Design,
) -> Result<Vec<f64>> {
    let (library, (field, right)) = (&found.linearised.library, &law.sides[side]);
    let here = law.terms(right, &found.values)?;
    let mut slopes = vec![Vec::new(); here.len()];
    for &(parameter, _) in &law.unknowns {
        let (mut values, step) =
            (found.values.clone(), Unknown::free(parameter).step(found.values[parameter]));
        values[parameter] += step;
        let there = law.terms(right, &values).ok().filter(|there| there.len() == here.len());
        for (i, slopes) in slopes.iter_mut().enumerate() {
            slopes.push(
                there
                    .as_ref()
                    .map_or(0.0, |there| (there[i].coefficient - here[i].coefficient) / step),
            );
        }
    }
    let error = |&(j, _): &(usize, f64)| {
        let place =
            here.iter().position(|part| part.term == library.columns[j]).expect("it is the side's");
        let unit = design
            .units
            .coefficient(&library.columns[library.left_side(*field)], &here[place].term);
        let is_fixed = slopes[place].iter().all(|&slope| slope == 0.0);
        if is_fixed { f64::NAN } else { found.error_of(&slopes[place]) / unit }
    };
    Ok(found.linearised.ties[side].weights.iter().map(error).collect())
}

/// A term on the sketch, and its whitened column at the values of its parameters that it last had.
struct Summed {
    integrand: Option<Integrand>,
    parameters: Vec<usize>,
    last: RefCell<Option<(Vec<f64>, Col<f64>)>>,
}

/// The whitened residuals of all equations on a sketch.
struct Sketched<'a> {
    stated: &'a Stated,
    pilot: &'a Pilot<'a>,
    whitenings: &'a [Whitening],
    /// By side and summand.
    terms: Vec<Vec<Summed>>,
}

impl<'a> Sketched<'a> {
    fn new(stated: &'a Stated, pilot: &'a Pilot<'a>, whitenings: &'a [Whitening]) -> Self {
        let summed = |(_, term): &(Expression, Expression)| Summed {
            integrand: pilot.sketch.integrand(term),
            parameters: stated.blueprint.symbols.parameters_of(term),
            last: RefCell::default(),
        };
        let terms = stated.sides.iter().map(|(_, all)| all.iter().map(summed).collect()).collect();
        Self { stated, pilot, whitenings, terms }
    }
}

impl Residual for Sketched<'_> {
    fn at(&self, values: &[f64]) -> Option<Col<f64>> {
        let first = self.stated.blueprint.symbols.parameter(0);
        let (mut all, mut size) = (Vec::new(), 0.0);
        for (((field, summands), terms), whitening) in
            self.stated.sides.iter().zip(&self.terms).zip(self.whitenings)
        {
            let mut residual = whitening.apply(self.pilot.left(*field));
            size += residual.squared_norm_l2();
            for ((coefficient, _), term) in summands.iter().zip(terms) {
                let own: Vec<_> = term.parameters.iter().map(|&p| values[p]).collect();
                let mut last = term.last.borrow_mut();
                if last.as_ref().is_none_or(|(at, _)| *at != own) {
                    let column = self.pilot.sketch.column(term.integrand.as_ref()?, values)?;
                    *last = Some((own, whitening.apply(column)));
                }
                residual -=
                    &last.as_ref()?.1 * coefficient.evaluate(&|symbol| values[symbol - first]);
            }
            all.extend(residual.iter().copied());
        }
        Some(Col::from_iter(all) / size.sqrt()).filter(|all| all.squared_norm_l2().is_finite())
    }

    fn step(&self, i: usize, value: f64) -> f64 {
        Unknown { secant: self.stated.blueprint.parameters[i].secant, ..Unknown::free(i) }
            .step(value)
    }
}
