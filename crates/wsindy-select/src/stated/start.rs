//! The values from which a stated model's parameters are estimated: the best of several fits on a sketch.

use std::cell::RefCell;

use faer::Col;
use rayon::prelude::*;
use wsindy_estimate::{Residuals, Setting, Unknown, least_squares};
use wsindy_model::{Progress, Result, expression::Expression};
use wsindy_search::{SketchPilot, Whitening, combinations, search_parameters};
use wsindy_survey::Surveyed;
use wsindy_system::{FitOptions, Integrand, Parameter, Plan, Rows};

use super::read::Stated;

/// The starts of the parameters that only scale terms. Nearly any start serves for those.
const SCALES: [f64; 10] = [1.0, 0.1, 10.0, 1e-2, 1e2, 1e-4, 1e4, 1e-7, 1e7, -1.0];
const MOST_STARTS: usize = 40;
/// A later start wins only if it leaves under this share of the squared residual. So of equal
/// answers, such as ±ω for ω², the first and plainest is kept.
const BETTER: f64 = 0.99;

impl Stated {
    /// Finds a start for every parameter, unless the equations are linear in all.
    pub(super) fn start(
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
        let setting = Setting { data, form: &plan.form(data, options), options, progress };
        let pilot = SketchPilot::new(setting, &plan.library, &[])?;
        let given: Vec<_> = self.blueprint.parameters.iter().map(|p| p.value).collect();
        search_parameters(&pilot, &mut self.blueprint, progress)?;
        let whitenings = self.sides.iter().map(|(field, _)| pilot.whitening(*field, progress));
        let whitenings = whitenings.collect::<Result<Vec<_>>>()?;
        let list = |(parameter, given): (&Parameter, Option<f64>)| match parameter.value {
            Some(found) => {
                [found].into_iter().chain(given.filter(|&given| given != found)).collect()
            }
            None => SCALES.to_vec(),
        };
        let lists: Vec<_> = self.blueprint.parameters.iter().zip(given).map(list).collect();
        let ends: Vec<_> = combinations(&lists, MOST_STARTS)
            .into_par_iter()
            .filter_map(|start| least_squares(&Sketched::new(self, &pilot, &whitenings), start))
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
    pilot: &'a SketchPilot<'a>,
    whitenings: &'a [Whitening],
    /// By side and summand.
    terms: Vec<Vec<Summed>>,
}

impl<'a> Sketched<'a> {
    fn new(stated: &'a Stated, pilot: &'a SketchPilot<'a>, whitenings: &'a [Whitening]) -> Self {
        let summed = |(_, term): &(Expression, Expression)| Summed {
            integrand: pilot.sketch.integrand(term),
            parameters: stated.blueprint.symbols.parameters_of(term),
            last: RefCell::default(),
        };
        let terms = stated.sides.iter().map(|(_, all)| all.iter().map(summed).collect()).collect();
        Self { stated, pilot, whitenings, terms }
    }
}

impl Residuals for Sketched<'_> {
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
