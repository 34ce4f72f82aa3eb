//! Solutions in internal units → a model in the data's, with its verdicts and warnings.

use serde_json::json;
use wsindy_model::{
    Diagnostics, Equation, Function, Model, Names, Result, Rival, Silent, Term, Verdict,
    WeightedTerm, expression::Expression, significant,
};
use wsindy_survey::{Redundancy, Surveyed};
use wsindy_system::{Conditioning, FitOptions, Library, Plan, Units};

use crate::{
    divergence,
    solution::{RivalFit, Solution},
    verdict::Test,
};

/// The most dependent terms that a warning names.
const NAMED: usize = 12;

/// The digits of an estimated frequency that are kept: more than any data give.
const FREQUENCY_DIGITS: usize = 7;

/// What turns weights into equations.
pub(crate) struct Writer<'a> {
    pub names: &'a Names,
    pub library: &'a Library,
    pub units: &'a Units,
}

fn with_rounded_frequency(term: Term) -> Term {
    let rounded = |omega: &[f64]| {
        omega.iter().map(|&w| significant(w, FREQUENCY_DIGITS).parse().unwrap_or(w)).collect()
    };
    let wave = match term.function() {
        Some(Function::Sin(omega)) => Function::Sin(rounded(omega)),
        Some(Function::Cos(omega)) => Function::Cos(rounded(omega)),
        _ => return term,
    };
    Term::new(term.derivative, wave)
}

impl<'a> Writer<'a> {
    pub(crate) fn new(names: &'a Names, Plan { library, design }: &'a Plan) -> Self {
        Self { names, library, units: &design.units }
    }

    /// An equation as text.
    pub(crate) fn text(&self, field: usize, weights: &[(usize, f64)]) -> String {
        self.names.equation_text(&self.equation(field, weights, &[]))
    }

    fn equation(&self, field: usize, weights: &[(usize, f64)], std_errors: &[f64]) -> Equation {
        let Library { columns, symbols, velocity, .. } = self.library;
        let left = &columns[self.library.left_side(field)];
        let axis = velocity.iter().position(|&component| component == field);
        let mut terms: Vec<WeightedTerm> = Vec::new();
        for (i, &(j, weight)) in weights.iter().enumerate() {
            let parts = match axis {
                Some(axis) => {
                    symbols.component(&(&columns[j]).into(), axis).expect("it was lowered")
                }
                None => vec![WeightedTerm::new(columns[j].clone(), 1.0)],
            };
            let scale = self.units.coefficient(left, &columns[j]);
            for part in parts {
                let estimate = (weight * scale, std_errors.get(i).map(|error| error * scale));
                add_term(&mut terms, part, estimate, !symbols.parameters().is_empty());
            }
        }
        let order = Expression::from(left).order(self.names.space_dimensions(), &|_| true);
        Equation::new(field, order, terms)
    }

    /// The model alone. A constant field's equation is 0, and a copy follows its original.
    pub(crate) fn model(
        &self,
        solutions: &[Solution],
        redundancies: &[Option<Redundancy>],
    ) -> Result<Model> {
        let mut equations: Vec<Equation> = Vec::new();
        for (field, redundancy) in redundancies[..self.names.fields().len()].iter().enumerate() {
            let solution = solutions.iter().find(|solution| solution.field == field);
            let mut equation = match solution {
                Some(solution) => self.equation(field, &solution.weights, &solution.std_errors),
                None => self.equation(field, &[], &[]),
            };
            if let (None, Some(Redundancy::Copy { variable, factor })) = (solution, *redundancy) {
                equation.terms = equations[variable].terms.clone();
                for term in &mut equation.terms {
                    term.coefficient *= factor;
                    term.std_error = term.std_error.map(|error| error * factor.abs());
                }
            }
            equations.push(equation);
        }
        let mut model = Model::new(self.names.clone(), equations)?;
        model.incompressible = self.library.velocity.clone();
        Ok(model)
    }

    /// Adds the verdicts, the condition number and the warnings that follow from them.
    pub(crate) fn judge(
        &self,
        model: &mut Model,
        data: &Surveyed,
        solutions: &[Solution],
        (conditioning, is_out_of_work): (&Conditioning, bool),
    ) {
        let mut tests = Vec::new();
        for solution in solutions {
            let (field, name) = (solution.field, self.names.variable_text(solution.field));
            let evidence = solution.evidence(data.is_unresolved(field), is_out_of_work);
            let (verdict, summary) = evidence.verdict();
            let rival = |fit: &RivalFit| Rival {
                text: self.text(field, &fit.weights),
                score_gap: fit.score_gap,
            };
            let diagnostics = Diagnostics {
                relative_residual: solution.residual.relative,
                misfit: solution.residual.misfit,
                explained: evidence.explained,
                path_error: None,
                verdict,
                summary,
                rivals: solution.nearest_rivals().into_iter().map(rival).collect(),
            };
            tests.push(evidence.test);
            model.warnings.extend(solution.ripple.map(|period| format!("{name} has a ripple of period {}, which its linear equation cannot make. If that is a harmonic, the law is not linear: sample faster.", significant(period, 3))));
            if data.is_unresolved(field) {
                model.warnings.push(format!("The samples of {name} do not resolve a smooth path. Do not rely on its equation."));
            } else if diagnostics.verdict == Verdict::Poor {
                let share = significant(100.0 * diagnostics.explained, 2);
                model.warnings.push(format!("The fit of {name} is poor: it explains {share}% of the left side. Do not rely on it."));
            }
            model.equations[field].diagnostics = Some(diagnostics);
        }
        if tests.iter().any(|test| matches!(test, Test::Failed(_))) {
            model.warnings.push(match solutions.iter().any(|solution| !solution.std_errors.is_empty()) {
                true => "The residual is more than the noise that the data show: the model may be incomplete. The standard errors allow for the excess.",
                false => "The residual is larger than white noise would leave: either the noise is not white, or the model is incomplete.",
            }.into());
        }
        if tests.contains(&Test::Overstated) {
            model.warnings.push(
                "The residual is far smaller than the noise level implies, so that level is too high. If --sigma is given, lower it or leave it out.".into(),
            );
        }
        for (field, redundancy) in data.redundancies[..model.equations.len()].iter().enumerate() {
            model.equations[field].diagnostics = match redundancy {
                _ if model.equations[field].diagnostics.is_some() => continue,
                None | Some(Redundancy::Sum) => continue,
                Some(Redundancy::Copy { variable, .. }) => {
                    model.equations[*variable].diagnostics.clone().map(|mut copied| {
                        copied.rivals.clear();
                        copied
                    })
                }
                Some(Redundancy::Constant) => Some(Diagnostics {
                    verdict: Verdict::NoSignal,
                    summary: "The field is constant.".into(),
                    ..Default::default()
                }),
            };
        }
        model.condition_number = conditioning.number;
        model.warnings.extend(self.dependence(&conditioning.dependent));
    }

    fn dependence(&self, dependent: &[usize]) -> Option<String> {
        let text = |&j: &usize| self.library.symbols.text(&self.library.columns[j]);
        let names: Vec<_> = dependent.iter().map(text).collect();
        let more = if names.len() > NAMED {
            format!(" and {} more", names.len() - NAMED)
        } else {
            String::new()
        };
        (!names.is_empty()).then(|| {
            format!(
                "The library is rank deficient on this data. These terms are linearly dependent on simpler ones, so other equations fit as well: {}{more}.",
                names[..names.len().min(NAMED)].join(", ")
            )
        })
    }
}

/// The model of some solutions, with its settings, warnings and verdicts.
pub(crate) fn judged_model(
    (plan, data, options): (&Plan, &Surveyed, &FitOptions),
    solutions: &[Solution],
    found: (&Conditioning, bool),
    settings: serde_json::Map<String, serde_json::Value>,
) -> Result<Model> {
    let writer = Writer::new(data.names, plan);
    let mut model = writer.model(solutions, &data.redundancies)?;
    model.noise = data.sigma();
    model.settings = settings;
    model.settings.insert("sigma".into(), json!(model.noise));
    model.settings.insert("data_used".into(), json!(plan.design.share_used(data)));
    model.noise.truncate(data.names.fields().len());
    model.warnings = plan.notes(data);
    let velocity = &plan.library.velocity;
    model.warnings.extend(divergence::check(velocity, &plan.design, (data, options), &Silent)?);
    writer.judge(&mut model, data, solutions, found);
    Ok(model)
}

/// Adds a term times an estimate, which may have a standard error.
pub(crate) fn add_term(
    terms: &mut Vec<WeightedTerm>,
    mut part: WeightedTerm,
    (value, error): (f64, Option<f64>),
    has_parameters: bool,
) {
    // A sine prints its frequency in full, which for an estimate would be mostly noise.
    if has_parameters {
        part.term = with_rounded_frequency(part.term);
    }
    part.std_error =
        error.map(|error| error * part.coefficient.abs()).filter(|error| error.is_finite());
    part.coefficient *= value;
    match terms.iter_mut().find(|other| other.term == part.term) {
        Some(other) => {
            other.coefficient += part.coefficient;
            other.std_error = other.std_error.zip(part.std_error).map(|(a, b)| a + b);
        }
        None => terms.push(part),
    }
}
