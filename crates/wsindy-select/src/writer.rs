//! Solutions in internal units → a model in the data's, with its verdicts and warnings.

use serde_json::json;
use wsindy_estimate::typical_penalty;
use wsindy_estimate::verdict::{Doubt, Evidence, Test};
use wsindy_model::{
    Diagnostics, Equation, Function, Model, Names, Result, Rival, Silent, Term, Verdict,
    WeightedTerm, expression::Expression, significant,
};
use wsindy_survey::{Redundancy, Surveyed};
use wsindy_system::{Conditioning, Design, FitOptions, Library, Method, Plan};

use crate::{
    divergence,
    solution::{RivalFit, Solution},
};

/// The most dependent terms that a warning names.
const NAMED: usize = 12;

/// The digits of an estimated frequency that are kept: more than any data give.
const FREQUENCY_DIGITS: usize = 7;

/// What turns weights into equations.
pub struct Writer<'a> {
    pub(crate) names: &'a Names,
    pub(crate) library: &'a Library,
    pub(crate) design: &'a Design,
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
    /// For the columns of a plan.
    pub fn new(names: &'a Names, Plan { library, design }: &'a Plan) -> Self {
        Self { names, library, design }
    }

    /// An equation as text.
    pub(crate) fn text(&self, field: usize, weights: &[(usize, f64)]) -> String {
        self.names.equation_text(&self.equation(field, weights, &[]))
    }

    pub(crate) fn equation(
        &self,
        field: usize,
        weights: &[(usize, f64)],
        std_errors: &[f64],
    ) -> Equation {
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
            let scale = self.design.units.coefficient(left, &columns[j]);
            for part in parts {
                let estimate = (weight * scale, std_errors.get(i).map(|error| error * scale));
                add_term(&mut terms, part, estimate, !symbols.parameters().is_empty());
            }
        }
        let order = Expression::from(left).order(self.names.space_dimensions(), &|_| true);
        Equation::new(field, order, terms)
    }

    /// The model alone.
    pub fn model(&self, solutions: &[Solution]) -> Result<Model> {
        let equations = solutions.iter().map(|s| self.equation(s.field, &s.weights, &s.std_errors));
        self.completed(equations.collect(), &vec![None; solutions.len()])
    }

    /// The model of the `fitted` equations. A constant field's equation is 0, and a copy follows its original.
    fn completed(
        &self,
        fitted: Vec<Equation>,
        redundancies: &[Option<Redundancy>],
    ) -> Result<Model> {
        let mut equations: Vec<Equation> = Vec::new();
        for (field, redundancy) in redundancies[..self.names.fields().len()].iter().enumerate() {
            let own = fitted.iter().find(|equation| equation.field == field);
            equations.push(match (own, *redundancy) {
                (Some(own), _) => own.clone(),
                (None, Some(Redundancy::Copy { variable, factor })) => {
                    let mut copy = Equation { field, ..equations[variable].clone() };
                    for term in &mut copy.terms {
                        term.coefficient *= factor;
                        term.std_error = term.std_error.map(|error| error * factor.abs());
                    }
                    copy.diagnostics.iter_mut().for_each(|found| found.rivals.clear());
                    copy
                }
                (None, _) => {
                    let summary = "The field is constant.".into();
                    let diagnostics = Some(Diagnostics {
                        verdict: Verdict::NoSignal,
                        summary,
                        ..Default::default()
                    });
                    Equation { diagnostics, ..self.equation(field, &[], &[]) }
                }
            });
        }
        let mut model = Model::new(self.names.clone(), equations)?;
        model.incompressible = self.library.velocity.clone();
        Ok(model)
    }

    /// What the weak form found.
    pub(crate) fn findings(
        &self,
        solutions: &[Solution],
        data: &Surveyed,
        is_out_of_work: bool,
    ) -> Vec<Finding> {
        let finding = |solution: &Solution| {
            let Solution { field, weights, std_errors, residual, .. } = solution;
            let rival = |fit: &RivalFit| Rival {
                text: self.text(*field, &fit.weights),
                score_gap: fit.score_gap,
            };
            let mut evidence = solution.evidence(data.is_unresolved(*field), is_out_of_work);
            // Only the method robust gives standard errors, and the paper's methods keep their verdicts.
            let is_cut_down = self.library.is_cut_down && !std_errors.is_empty();
            evidence.doubt = evidence.doubt.or(is_cut_down.then_some(Doubt::CutDown));
            let rows = self.design.independent_rows();
            let least_term = Some(residual.relative * (typical_penalty(rows) / rows).sqrt())
                .filter(|_| self.library.recipe.is_some() && residual.relative <= 1.0);
            let measures = Diagnostics {
                relative_residual: residual.relative,
                misfit: residual.misfit,
                rivals: solution.nearest_rivals().into_iter().map(rival).collect(),
                ..Diagnostics::default()
            };
            Finding {
                equation: self.equation(*field, weights, std_errors),
                evidence: Evidence { least_term, ..evidence },
                measures,
            }
        };
        solutions.iter().map(finding).collect()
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

/// A fitted equation, yet to be judged.
pub struct Finding {
    /// It has no diagnostics yet.
    pub equation: Equation,
    /// What its verdict follows from.
    pub evidence: Evidence,
    /// Its diagnostics, but for those that the evidence gives.
    pub measures: Diagnostics,
}

/// The model of some findings, with its settings, warnings and verdicts.
pub fn judged_model(
    (plan, data, options): (&Plan, &Surveyed, &FitOptions),
    findings: Vec<Finding>,
    conditioning: &Conditioning,
    mut settings: serde_json::Map<String, serde_json::Value>,
) -> Result<Model> {
    let writer = Writer::new(data.names, plan);
    let mut warnings = plan.notes(data);
    warnings.extend(divergence::check(
        &plan.library.velocity,
        &plan.design,
        (data, options),
        &Silent,
    )?);
    let tests: Vec<_> = findings.iter().map(|finding| finding.evidence.test).collect();
    let mut equations = Vec::new();
    for Finding { equation, evidence, measures } in findings {
        let ((verdict, summary), explained) = (evidence.verdict(), evidence.explained);
        let name = data.names.variable_text(equation.field);
        if evidence.is_unresolved {
            warnings.push(format!(
                "The samples of {name} do not resolve a smooth path. Do not rely on its equation."
            ));
        } else if verdict == Verdict::Poor {
            let share = significant(100.0 * explained, 2);
            warnings.push(format!("The fit of {name} is poor: it explains {share}% of the left side. Do not rely on it."));
        }
        let diagnostics = Some(Diagnostics { verdict, summary, explained, ..measures });
        equations.push(Equation { diagnostics, ..equation });
    }
    let is_robust = options.method == Method::Robust;
    if tests.iter().any(|test| matches!(test, Test::Failed(_))) {
        warnings.push(match is_robust {
            true => "The residual is more than the noise that the data show: the model may be incomplete. The standard errors allow for the excess.",
            false => "The residual is larger than white noise would leave: either the noise is not white, or the model is incomplete.",
        }.into());
    }
    if tests.contains(&Test::Overstated) {
        warnings.push("The residual is far smaller than the noise level implies, so that level is too high. If --sigma is given, lower it or leave it out.".into());
    }
    warnings.extend(writer.dependence(&conditioning.dependent));
    settings.insert("sigma".into(), json!(data.sigma()));
    let scattered = data.trajectories().into_iter().filter_map(|run| {
        let samples = run.reconstruction()?;
        Some(json!({"points": samples.places.count(), "samples": samples.samples, "lattice": run.shape()}))
    });
    settings.extend(data.is_scattered().then(|| ("scattered".into(), scattered.collect())));
    settings.entry("data_used").or_insert_with(|| json!(plan.design.share_used(data)));
    if is_robust {
        settings.insert("noise_kind".into(), json!(data.noise_kinds()));
        settings.insert("keep_outliers".into(), json!(options.keep_outliers));
        settings.insert("set_aside".into(), data.set_aside_record());
    }
    let mut model = writer.completed(equations, &data.redundancies)?;
    model.noise = data.sigma()[..data.names.fields().len()].to_vec();
    (model.settings, model.warnings, model.condition_number) =
        (settings, warnings, conditioning.number);
    Ok(model)
}

/// Adds a term times an estimate, which may have a standard error.
pub fn add_term(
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
