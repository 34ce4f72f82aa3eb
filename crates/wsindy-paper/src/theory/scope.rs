//! What the theory covers: derivatives of monomials, sines and cosines, in a fixed library.

use wsindy_model::{Error, Model, Names, Result, Term};
use wsindy_system::FitOptions;

/// Refuses an option under which the fit is not least squares on a fixed library.
pub fn check_options(options: &FitOptions) -> Result<()> {
    let given = [
        ("parameters", options.parameters.is_some()),
        ("equations", options.equations.is_some()),
        ("incompressible", !options.incompressible.is_empty()),
        ("wide", options.wide),
    ];
    given.iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(option, _)| {
        Err(Error::input(format!("the theory does not cover --{option}"), "Leave it out"))
    })
}

pub(super) fn check_terms<'a>(
    names: &Names,
    terms: impl IntoIterator<Item = &'a Term>,
) -> Result<()> {
    terms.into_iter().find(|term| term.function().is_none()).map_or(Ok(()), |term| {
        Err(Error::input(
            format!("the theory does not cover the term {}", names.term_text(term)),
            "It holds for derivatives of monomials, sines and cosines. `wsindy study` measures what noise does to other terms",
        ))
    })
}

pub(super) fn check_model(model: &Model) -> Result<()> {
    if !model.incompressible.is_empty() {
        return Err(Error::input(
            "the theory does not cover an incompressible flow, whose pressure is unknown",
            "`wsindy study` measures what noise does to it",
        ));
    }
    let terms = model.equations.iter().flat_map(|equation| &equation.terms);
    check_terms(&model.names, terms.map(|weighted| &weighted.term))
}
