//! The units that a model was fitted in, which its settings record.

use wsindy_model::{Error, Model, Result, expression::Expression};

use crate::{
    rescale::unit_in_name,
    units::{epoch, without_epoch},
};

fn recorded_unit<'a>(model: &'a Model, name: &str) -> Option<&'a str> {
    model.settings.get("units")?.get(name)?.as_str()
}

/// The unit that a variable or an axis had in the data that a model was fitted to, less any epoch.
pub fn model_unit(model: &Model, name: &str) -> Option<String> {
    let is_time = model.names.axes().last().is_some_and(|time| time == name);
    recorded_unit(model, name)
        .map(|unit| without_epoch(unit).to_owned())
        .or_else(|| unit_in_name(name).filter(|_| is_time))
}

/// Whether a right side holds the time itself.
pub fn uses_time(model: &Model) -> bool {
    let time = model.names.variables().len() + model.names.space_dimensions();
    let mut terms = model.equations.iter().flat_map(|equation| &equation.terms);
    terms.any(|weighted| Expression::from(&weighted.term).mentions(&|symbol| symbol == time))
}

/// Refuses times in a `unit` with another epoch than the model's, if that would shift a term such as
/// `cos(2 t)`. How far apart two epochs lie depends on a calendar, which a model does not record.
pub(crate) fn check_epoch(model: &Model, unit: Option<&str>) -> Result<()> {
    let fitted = model.names.axes().last().and_then(|time| recorded_unit(model, time));
    match [unit, fitted].map(|unit| epoch(unit?)) {
        // A delay holds the time too, but has no origin.
        [Some(own), Some(fitted)]
            if own != fitted && model.plain().is_ok_and(|plain| uses_time(&plain)) =>
        {
            Err(Error::input(
                format!(
                    "time counts from {own}, but the model has terms in the time since {fitted}"
                ),
                "Give times that count from the model's epoch",
            ))
        }
        _ => Ok(()),
    }
}
