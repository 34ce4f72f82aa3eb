//! A model as LaTeX, or as code to integrate it elsewhere.
//!
//! A name from a user's file becomes an identifier only if it is a plain one, and otherwise
//! appears only in a comment, escaped.

mod code;
mod julia;
mod keywords;
mod latex;
mod latex_symbol;
mod matlab;
mod patterns;
mod python;

use serde::{Deserialize, Serialize};
use wsindy_model::{Model, Result};

use code::Code;

/// What a model can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Language {
    /// An `align*` environment, with coefficients to four digits.
    Latex,
    /// A module for NumPy and SciPy.
    Python,
    /// A right side for DifferentialEquations.jl, and an integrator for a PDE.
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

#[cfg(test)]
mod tests {
    use wsindy_model::expression::{Expression, FUNCTIONS, Scope};

    use super::{code::Spelling, *};

    #[test]
    fn every_function_has_a_name_in_every_language() {
        let tables = [python::SYNTAX, julia::SYNTAX, matlab::SYNTAX].map(|syntax| syntax.functions);
        for table in tables.into_iter().chain([latex::FUNCTIONS]) {
            for function in FUNCTIONS {
                let found = table.iter().find(|(name, _)| *name == function.name);
                let (_, pattern) = found.unwrap_or_else(|| panic!("no {}", function.name));
                assert!(pattern.contains("#1"), "{pattern}");
                assert_eq!(pattern.contains("#2"), function.arity() == 2, "{pattern}");
            }
        }
    }

    #[test]
    fn code_keeps_the_grouping_of_the_grammar() {
        let slots = ["u".to_owned(), "v".to_owned()];
        let text = "-2 max(u, v)^-1.5/(u*v) - (u^2)^v";
        let expression = Expression::parse(text, Scope::new(&slots, &[])).unwrap();
        let written = |syntax| expression.write(&Spelling { syntax, slots: &slots });
        assert_eq!(
            written(&python::SYNTAX),
            "-2.0 * np.maximum(u, v)**(-1.5) / (u * v) - (u**2)**v"
        );
        assert_eq!(written(&matlab::SYNTAX), "-2.0 * max(u, v).^(-1.5) ./ (u .* v) - (u.^2).^v");
    }
}
