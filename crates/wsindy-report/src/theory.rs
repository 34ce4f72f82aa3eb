//! What noise does to raw least squares in the limit of infinite data.
//!
//! G tends to `G* A`, where G* is noise-free and A is the [`MomentMatrix`]. So least squares tends
//! to `A⁻¹ w*`, the [`Limit`], and thresholding fails for good above the [`CriticalNoise`].
//! A [`Theory`] gathers these for one model. The source is Messenger and Bortz's paper on the
//! asymptotic consistency of WSINDy.

use std::fmt;

use serde_json::{Value, json};
pub use wsindy_fit::theory::{CriticalNoise, Limit, Margin, MomentMatrix};
use wsindy_fit::{FitOptions, Method, assemble, theory::check_options};
use wsindy_model::{Dataset, Error, Model, NoiseLaw, Progress, Result, Term, significant};
use wsindy_predict::matched;

/// The widest moment matrix that is printed. JSON has it at any size.
const PRINTED: usize = 10;

/// The theory of one model. It displays as a short account.
#[derive(Clone, Debug)]
pub struct Theory {
    /// The model, taken as the truth.
    pub model: Model,
    /// The noise's law.
    pub law: NoiseLaw,
    /// The least of the equations' critical noise levels.
    pub critical: CriticalNoise,
    /// The noise level that was asked about, the limit there, and A on the terms of that limit.
    pub at: Option<(f64, Limit, MomentMatrix)>,
    /// One for each equation, after [`measure`](Self::measure).
    pub margins: Vec<Margin>,
    /// What the user should know.
    pub warnings: Vec<String>,
    each: Vec<CriticalNoise>,
    /// The settings of the weak system behind the margins.
    settings: Value,
}

impl Theory {
    /// All that follows from the equations alone, with the limit at `sigma` if that is given.
    pub fn new(model: &Model, law: NoiseLaw, sigma: Option<f64>) -> Result<Self> {
        if !model.is_plain() {
            return Err(wsindy_model::Error::input(
                "the theory is not for delays, maps or process noise",
                "Run a study of the system instead",
            ));
        }
        let mut terms: Vec<Term> = Vec::new();
        for weighted in model.equations.iter().flat_map(|equation| &equation.terms) {
            if !terms.contains(&weighted.term) {
                terms.push(weighted.term.clone());
            }
        }
        let at = |sigma| {
            Ok::<_, Error>((
                sigma,
                Limit::of(model, sigma, law)?,
                MomentMatrix::new(&model.names, &terms, sigma, law)?,
            ))
        };
        Ok(Self {
            model: model.clone(),
            law,
            critical: CriticalNoise::of(model, law)?,
            at: sigma.map(at).transpose()?,
            margins: Vec::new(),
            warnings: Vec::new(),
            each: CriticalNoise::of_each(model, law)?,
            settings: Value::Null,
        })
    }

    /// Adds the margins, from clean data and the library and test functions of `options`. What those
    /// leave open is as for `--method one-shot`, but with a library that reaches the model's terms.
    pub fn measure(
        &mut self,
        clean: &Dataset,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<()> {
        check_options(options)?;
        let (model, mut options) = (&self.model, options.clone());
        let order = model.equations[0].time_order;
        if model.equations.iter().any(|equation| equation.time_order != order) {
            return Err(Error::input(
                "the equations differ in their order in time",
                "Write them all in first order",
            ));
        }
        (options.method, options.time_order) = (Method::OneShot, Some(order));
        if options.terms.is_none() {
            let terms =
                || model.equations.iter().flat_map(|e| &e.terms).map(|weighted| &weighted.term);
            options
                .degree
                .get_or_insert(terms().filter_map(|term| term.degree()).fold(4, u32::max));
            options.derivatives.get_or_insert(
                terms().map(|term| term.order() - term.time_order()).fold(4, u32::max),
            );
            if options.trig.is_empty() {
                options.trig = terms()
                    .filter_map(|term| term.frequency())
                    .flatten()
                    .map(|w| w.abs())
                    .collect();
                options.trig.retain(|&omega| omega > 0.0);
                options.trig.sort_by(f64::total_cmp);
                options.trig.dedup();
            }
        }
        let clean = matched(model, clean)?;
        let system = assemble(&clean, &options, progress)?;
        self.margins = Margin::of_each(model, &system)?;
        self.settings = system.settings.into();
        Ok(())
    }

    /// The least of the equations' margins μ*.
    pub fn margin(&self) -> Option<f64> {
        self.margins.iter().filter_map(|margin| margin.margin).reduce(f64::min)
    }

    /// The least of the equations' lower bounds on the critical noise of `one-shot`.
    pub fn one_shot_bound(&self) -> Option<f64> {
        let bounds = self.margins.iter().filter_map(|margin| margin.one_shot_bound);
        bounds.reduce(f64::min).filter(|_| self.law == NoiseLaw::Gaussian)
    }

    /// Everything as JSON. What is missing or infinite is null.
    pub fn to_json(&self) -> Value {
        let (names, limit) = (&self.model.names, self.at.as_ref().map(|at| &at.1));
        let spurious = |field: usize| {
            let record = move |weighted: &wsindy_model::WeightedTerm| json!({"field": names.fields()[field], "name": names.term_text(&weighted.term), "coefficient": weighted.coefficient});
            limit.into_iter().flat_map(move |limit| &limit.spurious[field]).map(record)
        };
        let equation = |(i, equation): (usize, &wsindy_model::Equation)| {
            let critical: &CriticalNoise = &self.each[i];
            json!({
                "text": names.equation_text(equation),
                "critical_noise": critical.sigma,
                "lower_bound": critical.bounds.map(|bounds| bounds[0]),
                "upper_bound": critical.bounds.map(|bounds| bounds[1]),
                "gap": limit.map(|limit| limit.gaps[i]),
                "margin": self.margins.get(i).and_then(|margin| margin.margin),
            })
        };
        let rows = |matrix: &ndarray::Array2<f64>| {
            matrix.outer_iter().map(|row| row.to_vec()).collect::<Vec<_>>()
        };
        json!({
            "noise": self.law,
            "critical_noise": self.critical.sigma,
            "lower_bound": self.critical.bounds.map(|bounds| bounds[0]),
            "upper_bound": self.critical.bounds.map(|bounds| bounds[1]),
            "one_shot_lower_bound": self.one_shot_bound(),
            "margin": self.margin(),
            "sigma": self.at.as_ref().map(|at| at.0),
            "gap": limit.map(Limit::gap),
            "limit_model": limit.and_then(|limit| serde_json::from_str::<Value>(&limit.model.to_json()).ok()),
            "spurious_terms": limit.map(|_| (0..names.fields().len()).flat_map(spurious).collect::<Vec<_>>()),
            "moment_matrix": self.at.as_ref().map(|(_, _, a)| json!({
                "terms": a.terms.iter().map(|term| names.term_text(term)).collect::<Vec<_>>(),
                "matrix": rows(&a.matrix),
                "inverse": rows(&a.inverse),
            })),
            "by_equation": self.model.equations.iter().enumerate().map(equation).collect::<Vec<_>>(),
            "settings": self.settings,
            "warnings": self.warnings,
        })
    }

    fn write_limit(
        &self,
        f: &mut fmt::Formatter<'_>,
        (sigma, limit, a): &(f64, Limit, MomentMatrix),
    ) -> fmt::Result {
        let names = &self.model.names;
        write!(f, "\n\nAt σ = {sigma}, raw least squares tends to")?;
        for (equation, spurious) in limit.model.equations.iter().zip(&limit.spurious) {
            write!(f, "\n  {}", names.equation_text(equation))?;
            if !spurious.is_empty() {
                let listed: Vec<_> =
                    spurious.iter().map(|weighted| names.term_text(&weighted.term)).collect();
                write!(f, "    (spurious: {})", listed.join(", "))?;
            }
        }
        if a.terms.is_empty() {
            return Ok(());
        }
        let meaning = if limit.gap() > 0.0 { "a threshold" } else { "no threshold" };
        write!(
            f,
            "\nGap δ1: {}, so {meaning} keeps just the true terms",
            significant(limit.gap(), 5)
        )?;
        if a.terms.len() > PRINTED {
            return write!(f, "\nThe moment matrix has {} rows; --json gives it", a.terms.len());
        }
        let labels: Vec<_> = a.terms.iter().map(|term| names.term_text(term)).collect();
        let width = labels.iter().map(|label| label.chars().count()).fold(9, usize::max) + 1;
        for (title, matrix) in [("A", &a.matrix), ("A⁻¹", &a.inverse)] {
            write!(f, "\n\n{title:width$}")?;
            labels.iter().try_for_each(|label| write!(f, "{label:>width$}"))?;
            for (label, row) in labels.iter().zip(matrix.outer_iter()) {
                write!(f, "\n{label:width$}")?;
                row.iter()
                    .try_for_each(|&entry| write!(f, "{:>width$}", significant(entry + 0.0, 4)))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Theory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\nCritical noise ({}): ", self.model, self.law)?;
        match self.critical.sigma {
            f64::INFINITY => write!(f, "infinite, so enough data overcomes any noise")?,
            sigma if (1e-4..1e4).contains(&sigma) => {
                write!(f, "{sigma:.*}", (4.0 - sigma.log10().floor()) as usize)?
            }
            sigma => write!(f, "{sigma:.4e}")?,
        }
        if let Some([low, high]) = self.critical.bounds {
            let note = if self.critical.sigma > high * (1.0 + 1e-9) {
                " (the upper one fails for these coefficients)"
            } else {
                ""
            };
            write!(
                f,
                "\nThe paper's bounds: {} to {}{note}",
                significant(low, 5),
                significant(high, 5)
            )?;
        }
        if let Some(bound) = self.one_shot_bound() {
            write!(f, "\nIts lower bound for one-shot: {}", significant(bound, 3))?;
        }
        if let Some(margin) = self.margin() {
            let meaning = if margin > 0.0 {
                "full recovery"
            } else {
                "no more than a subset of the true terms"
            };
            let size = &self.settings["library_size"];
            write!(
                f,
                "\nMargin μ*: {} with {size} library terms, so the theory promises {meaning}",
                significant(margin, 3)
            )?;
        }
        self.at.as_ref().map_or(Ok(()), |at| self.write_limit(f, at))
    }
}
