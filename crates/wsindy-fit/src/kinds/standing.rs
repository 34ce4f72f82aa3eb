//! What a fitted model tells of its kind of law.

use serde_json::json;
use wsindy_model::{Diagnostics, Kind, Model, Verdict};
use wsindy_select::passes;

pub(super) fn found(model: &Model) -> impl Iterator<Item = &Diagnostics> {
    model.equations.iter().flat_map(|equation| &equation.diagnostics)
}

pub(super) fn is_explained(model: &Model) -> bool {
    model.equations.iter().all(passes)
}

pub(super) fn is_poor(model: &Model) -> bool {
    found(model).any(|found| matches!(found.verdict, Verdict::Poor | Verdict::NoSignal))
}

pub(super) fn is_weak(model: &Model) -> bool {
    model.settings.get("score") != Some(&json!("path"))
}

/// Whether a stretch in which something moves was set aside, since the law does not hold there.
pub(super) fn is_cut(model: &Model) -> bool {
    let mut all =
        model.settings.get("set_aside").and_then(|all| all.as_array()).into_iter().flatten();
    all.any(|found| found["kind"] == "stretch" && found["reason"] != "nothing moves")
}

pub(super) fn size(model: &Model) -> usize {
    model.equations.iter().map(|equation| equation.terms.len()).sum::<usize>()
        + model.parameters.len()
}

pub(super) fn is_good(model: &Model) -> bool {
    found(model).all(|found| found.verdict == Verdict::Good)
}

pub(crate) fn is_good_map(model: &Model) -> bool {
    model.kind() == Kind::Map && is_good(model)
}

/// A kind that the data chose is only as sure as its least sure equation.
pub(super) fn doubted_as_a_whole(mut model: Model) -> Model {
    if !model.is_plain() && !is_good(&model) {
        let all = model.equations.iter_mut().flat_map(|equation| &mut equation.diagnostics);
        for found in all.filter(|found| found.verdict == Verdict::Good) {
            found.verdict = Verdict::Ambiguous;
            found.summary = "Noise explains the residual, but another equation is in doubt, and so is this kind of law.".into();
        }
    }
    model
}
