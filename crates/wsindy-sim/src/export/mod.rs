//! A model as LaTeX, or as code to integrate it elsewhere.
//!
//! A name from a user's file becomes an identifier only if it is a plain one, and otherwise
//! appears only in a comment, escaped.

mod code;
mod julia;
mod latex;
mod matlab;
mod python;

use serde::{Deserialize, Serialize};
use wsindy_model::{Model, Result};

use code::{Code, Syntax};

/// What a model can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Language {
    /// An `align*` environment, with coefficients to four digits.
    Latex,
    /// A module for NumPy and SciPy.
    Python,
    /// A right side for DifferentialEquations.jl.
    Julia,
    /// A function file for MATLAB or Octave.
    Matlab,
}

wsindy_model::named_choices!(Language: Latex = "latex", Python = "python", Julia = "julia", Matlab = "matlab");

/// The model's equations in another language. Code has the coefficients in full precision.
pub fn export(model: &Model, language: Language) -> Result<String> {
    Ok(match language {
        Language::Latex => latex::write(model),
        Language::Python => python::write(&Code::new(model, &python::SYNTAX)?),
        Language::Julia => julia::write(&Code::new(model, &julia::SYNTAX)?),
        Language::Matlab => matlab::write(&Code::new(model, &matlab::SYNTAX)?),
    })
}

/// Joins parts, each with whether it is negative, as `-a + b`.
fn signed_sum(parts: impl IntoIterator<Item = (bool, String)>) -> Option<String> {
    let mut parts = parts.into_iter();
    let (negative, first) = parts.next()?;
    let first = if negative { format!("-{first}") } else { first };
    Some(
        parts.fold(first, |sum, (negative, part)| {
            sum + if negative { " - " } else { " + " } + &part
        }),
    )
}
