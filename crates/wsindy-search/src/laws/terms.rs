//! The terms that an ODE's laws are made of, and what each law costs.

use std::sync::Arc;

use faer::{Col, Mat};
use wsindy_estimate::{CLOSE_GAP, Unknown};
use wsindy_model::{
    Term,
    expression::{Expression, Node},
};
use wsindy_path::{Binned, Formula, Innovations, Law, PathFit, Summand};
use wsindy_survey::{Extent, MINOR, SUBSTANTIAL};
use wsindy_system::{Factored, Library, Symbols, complexity, penalty};

use crate::{forms::Form, shapes::LETTERS};

/// Each further degree makes a term this much costlier: it is e times less likely.
const DEGREE_PENALTY: f64 = 2.0;

/// What a term must add to twice the log-likelihood: `ln N` for each of its numbers, and its prior. The
/// `rank` terms that are as simple as it is share their probability.
pub(crate) fn path_penalty(complexity: f64, rank: usize, parameters: usize, samples: usize) -> f64 {
    penalty(DEGREE_PENALTY * complexity, rank, parameters, samples as f64)
}

/// A term that laws may hold.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub expression: Expression,
    /// Its form, whatever its parameters are called.
    pub form: String,
    pub formula: Arc<Formula>,
    /// Its parameters, with their starts.
    pub parameters: Vec<(Unknown, f64)>,
    /// The penalty of its coefficient and its form, without its parameters.
    pub penalty: f64,
    /// The fields whose equations may hold it.
    pub fields: Vec<usize>,
}

/// Each term's field, and its place among the candidates, rising.
pub type Support = Vec<(usize, usize)>;

/// A law that is worth a fit.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub support: Support,
    /// Its summands are in the support's order.
    pub law: Law,
}

/// The terms of a library, and the shapes that searches have added.
#[derive(Clone)]
pub struct Candidates {
    /// Its symbols end with the shapes' letters.
    pub library: Library,
    /// Those, and the parameters of each shape that was added.
    pub symbols: Symbols,
    pub terms: Vec<Candidate>,
    /// The candidate of each term of the library, unless a path cannot give it.
    pub(crate) listed: Vec<Option<usize>>,
    /// The number of each field's samples.
    pub(crate) samples: usize,
}

impl Candidates {
    /// `values` are those of the library's parameters. `None` if a path cannot give all of its terms.
    pub fn new(mut library: Library, values: &[f64], record: &Binned) -> Option<Self> {
        LETTERS.iter().for_each(|letter| _ = library.symbols.add_parameter(letter));
        let (symbols, samples) = (library.symbols.clone(), record.samples());
        let kinds: Vec<_> = library
            .terms()
            .iter()
            .map(|term| (complexity(term), Expression::from(term).order(0, &|_| true)))
            .collect();
        let levels: Vec<_> = record.inputs.iter().map(|&input| levels_of(input, record)).collect();
        let candidate = |(j, term): (usize, &Term)| {
            let origin = library.origins[j].as_ref();
            let expression = origin.map_or_else(|| term.into(), |listed| listed.expression.clone());
            // A law of first order has no rates to choose among.
            let rank =
                kinds.iter().filter(|other| other.0 <= kinds[j].0 && other.1 <= kinds[j].1).count();
            // A switch of two levels has no square of its own.
            let repeats = |(&input, &count): (&usize, &usize)| {
                term.factors().0.powers().is_some_and(|powers| powers[input] as usize >= count)
            };
            let owners =
                if record.inputs.iter().zip(&levels).any(repeats) && library.recipe.is_some() {
                    Vec::new()
                } else {
                    library.fields_with(j)
                };
            Some(Candidate {
                form: expression.text(symbols.scope()),
                formula: Arc::new(Formula::new(&expression, &symbols, record)?),
                parameters: symbols
                    .parameters_of(&expression)
                    .into_iter()
                    .map(|p| (Unknown::free(p), values[p]))
                    .collect(),
                penalty: path_penalty(complexity(term), rank, 0, samples)
                    + offset_penalty(&|v| term.degree() > Some(1) && term.involves(v), record),
                fields: (0..record.fields.len())
                    .filter(|&f| owners.contains(&record.fields[f]))
                    .collect(),
                expression,
            })
        };
        let terms: Vec<_> =
            library.terms().iter().enumerate().map(candidate).collect::<Option<_>>()?;
        Some(Self {
            listed: (0..terms.len()).map(Some).collect(),
            library,
            symbols,
            terms,
            samples,
        })
    }

    /// The place of a form at some values of its parameters. It is added unless one like it is known.
    pub(crate) fn place(&mut self, form: &Form, values: &[f64], record: &Binned) -> Option<usize> {
        if let Some(j) = form.listed {
            return self.listed[j];
        }
        let text = form.expression.text(self.library.symbols.scope());
        let is_like = |known: &Candidate| {
            let mut pairs = known.parameters.iter().zip(values);
            known.form == text
                && pairs.all(|((unknown, own), value)| (own - value).abs() < unknown.reach(*own))
        };
        if let Some(known) = self.terms.iter().position(is_like) {
            return Some(known);
        }
        let first = self.library.symbols.parameters().len() - LETTERS.len();
        let mut own = |(unknown, &value): (&Unknown, &f64)| {
            let symbol = self.symbols.add_parameter(LETTERS[unknown.parameter - first]);
            (Unknown { parameter: symbol - self.symbols.parameter(0), ..*unknown }, value)
        };
        let parameters: Vec<_> = form.unknowns.iter().zip(values).map(&mut own).collect();
        let renamed = |symbol: usize| {
            let place =
                form.unknowns.iter().position(|u| self.symbols.parameter(u.parameter) == symbol);
            Expression::symbol(
                place.map_or(symbol, |i| self.symbols.parameter(parameters[i].0.parameter)),
            )
        };
        let expression = form.expression.substitute(&renamed);
        // Products of shapes are many, and have no parameter to pay for, so they bear their whole surcharge.
        let surcharge = if parameters.is_empty() { form.surcharge - CLOSE_GAP } else { 0.0 };
        let is_shifted = expression.any(&|node| matches!(node, Node::Sum(_)));
        let offset = if is_shifted {
            0.0
        } else {
            offset_penalty(&|v| expression.mentions(&|symbol| symbol == v), record)
        };
        self.terms.push(Candidate {
            form: text,
            formula: Arc::new(Formula::new(&expression, &self.symbols, record)?),
            penalty: form.penalty + surcharge + offset
                - parameters.len() as f64 * (self.samples as f64).ln(),
            fields: (0..record.fields.len()).collect(),
            expression,
            parameters,
        });
        Some(self.terms.len() - 1)
    }

    /// The penalty of a support's forms and parameters. A shape that several equations share is found once.
    pub fn penalty(&self, support: &[(usize, usize)]) -> f64 {
        let (number, mut parameters) = ((self.samples as f64).ln(), Vec::new());
        let form = |(i, &(_, j)): (usize, &(usize, usize))| {
            let is_shared =
                j >= self.listed.len() && support[..i].iter().any(|&(_, other)| other == j);
            parameters
                .extend(self.terms[j].parameters.iter().map(|(unknown, _)| unknown.parameter));
            if is_shared {
                path_penalty(1.0, support.len(), 0, self.samples)
            } else {
                self.terms[j].penalty
            }
        };
        let forms: f64 = support.iter().enumerate().map(form).sum();
        parameters.sort_unstable();
        parameters.dedup();
        forms + number * parameters.len() as f64
    }

    /// The law of a support with these coefficients. Its parameters are those of a law `before`, if that has them.
    pub fn law(&self, support: &[(usize, usize)], coefficients: &[f64], before: &Law) -> Law {
        let mut law = Law::empty(before.orders.clone());
        for (&(field, j), &coefficient) in support.iter().zip(coefficients) {
            let Candidate { formula, parameters, .. } = &self.terms[j];
            law.summands.push(Summand {
                field,
                formula: formula.clone(),
                coefficient: Some(coefficient),
            });
            for &(unknown, start) in parameters {
                if law.parameter(unknown.parameter).is_nan() {
                    let known = before.parameter(unknown.parameter);
                    law.parameters.push((unknown, if known.is_nan() { start } else { known }));
                }
            }
        }
        law
    }

    /// A candidate along a fit's path, at the fit's parameters or else at its own starts.
    pub fn values(&self, term: usize, fit: &PathFit) -> Option<Vec<f64>> {
        let law = self.law(&[(0, term)], &[1.0], &fit.law);
        let formula = Some(&self.terms[term].formula).filter(|f| f.suits(&fit.law.orders))?;
        formula.values(&fit.path, &|parameter| law.parameter(parameter))
    }

    /// The law of a support, with the coefficients that suit the linearisation of a fit.
    pub(crate) fn proposal(
        &self,
        support: Support,
        fit: &PathFit,
        rows: &Innovations,
    ) -> Option<Proposal> {
        let mut z = Mat::zeros(rows.residual.nrows(), support.len() + 1);
        let mut first = 0;
        for own in support.chunk_by(|a, b| a.0 == b.0) {
            let values: Vec<_> =
                own.iter().map(|&(_, j)| self.values(j, fit)).collect::<Option<_>>()?;
            let values: Vec<_> = values.iter().map(Vec::as_slice).collect();
            z.subcols_mut(first, own.len()).copy_from(rows.columns_of(own[0].0, &values));
            first += own.len();
        }
        z.col_mut(first).copy_from(to_explain(fit, rows, |_| true));
        let weights = Factored::new(z).solve(&Vec::from_iter(0..first), first);
        let law = self.law(&support, &weights.into_iter().collect::<Option<Vec<_>>>()?, &fit.law);
        Some(Proposal { support, law })
    }
}

/// What the terms of some fields' equations have to explain: the residual, and all that they do explain.
pub(crate) fn to_explain(
    fit: &PathFit,
    rows: &Innovations,
    is_open: impl Fn(usize) -> bool,
) -> Col<f64> {
    let mut left = rows.residual.clone();
    for (j, summand) in fit.law.summands.iter().enumerate().filter(|(_, s)| is_open(s.field)) {
        left += rows.columns.col(j) * summand.coefficient.unwrap_or(0.0);
    }
    left
}

/// The number of levels that an input takes, or `usize::MAX` if its values do not cluster.
fn levels_of(input: usize, record: &Binned) -> usize {
    let mut values: Vec<_> = record
        .stretches
        .iter()
        .flat_map(|s| &s.values[input])
        .copied()
        .filter(|u| u.is_finite())
        .collect();
    values.sort_by(f64::total_cmp);
    let Extent { min, max, .. } = Extent::of(&values);
    // A sample that was caught on an edge is no level.
    let clusters = values
        .chunk_by(|a, b| b - a < SUBSTANTIAL * (max - min))
        .filter(|own| own.len() as f64 > SUBSTANTIAL * values.len() as f64);
    let (count, covered, width) = clusters.fold((0, 0, 0.0), |(count, covered, width), own| {
        (count + 1, covered + own.len(), width + own[own.len() - 1] - own[0])
    });
    let is_clustered = covered as f64 > (1.0 - SUBSTANTIAL) * values.len() as f64
        && width < 2.0 * MINOR * (max - min);
    if is_clustered { count.max(2) } else { usize::MAX }
}

/// A term that is not linear presumes that the zero of its variables matters to the law. That is less
/// likely the further the zero lies from the data, as it does for a room's temperature in kelvin.
fn offset_penalty(holds: &dyn Fn(usize) -> bool, record: &Binned) -> f64 {
    let distance = |&variable: &usize| {
        let extents = record.stretches.iter().map(|stretch| Extent::of(&stretch.values[variable]));
        let Extent { min, max, .. } = extents.fold(Extent::EMPTY, Extent::join);
        ((min + max).abs() / (2.0 * (max - min))).max(1.0)
    };
    let held = record.fields.iter().chain(&record.inputs).filter(|&&variable| holds(variable));
    2.0 * held.map(distance).fold(1.0, f64::max).ln()
}
