//! A found model against the truth.

use wsindy_model::{Equation, Model};

use crate::{
    directory::Fit,
    likeness::{Likeness, pattern},
};

/// `has_estimates` says whether the fit may have estimated numbers inside terms.
pub(super) fn score(found: &Model, truth: &Model, has_estimates: bool) -> Fit {
    let names = &truth.names;
    let mut fit = Fit {
        m: found.settings.get("m").and_then(serde_json::Value::as_u64).unwrap_or(0),
        exact: true,
        subset: true,
        concentration: f64::NAN,
        ..Fit::default()
    };
    for (index, (found, truth)) in found.equations.iter().zip(&truth.equations).enumerate() {
        let matches = matches(found, truth, has_estimates);
        for (weighted, matched) in found.terms.iter().zip(&matches) {
            let Some((place, likeness)) = matched else {
                let name = match has_estimates {
                    true => pattern(names, &weighted.term),
                    false => Fit::name_of(names, &weighted.term),
                };
                fit.terms.push((index, name, weighted.coefficient));
                fit.subset = false;
                continue;
            };
            let wanted = &truth.terms[*place];
            let coefficient = weighted.coefficient * likeness.factor;
            let error = (coefficient / wanted.coefficient - 1.0).abs();
            fit.error = fit.error.max(error).max(likeness.error);
            fit.terms.push((index, Fit::name_of(names, &wanted.term), coefficient));
        }
        if let Some(wanted) = truth.process_noise {
            let error = found.process_noise.map_or(1.0, |noise| noise.factor / wanted.factor - 1.0);
            fit.error = fit.error.max(error.abs());
        }
        fit.subset &= found.time_order == truth.time_order;
        if matches.iter().flatten().count() < truth.terms.len() {
            fit.exact = false;
            fit.error = fit.error.max(1.0);
        }
    }
    fit.exact &= fit.subset;
    fit
}

/// The true term that each found one stands for, if any. The nearest pairs are made first.
fn matches(
    found: &Equation,
    truth: &Equation,
    has_estimates: bool,
) -> Vec<Option<(usize, Likeness)>> {
    let mut pairs = Vec::new();
    for (i, ours) in found.terms.iter().enumerate() {
        for (j, theirs) in truth.terms.iter().enumerate() {
            let likeness = match Likeness::respelled(&ours.term, &theirs.term) {
                None if has_estimates => Likeness::of(&ours.term, &theirs.term),
                same => same,
            };
            pairs.extend(likeness.map(|likeness| (i, j, likeness)));
        }
    }
    pairs.sort_by(|a, b| a.2.error.total_cmp(&b.2.error));
    let mut matches = vec![None; found.terms.len()];
    for (i, j, likeness) in pairs {
        if matches[i].is_none() && matches.iter().flatten().all(|(taken, _)| *taken != j) {
            matches[i] = Some((j, likeness));
        }
    }
    matches
}

#[cfg(test)]
mod tests {
    use wsindy_model::Names;

    use super::*;

    fn model(text: &str) -> Model {
        Model::parse(Names::new(&["x"], &[], &["t"]).unwrap(), &[text]).unwrap()
    }

    #[test]
    fn support_and_error_are_judged_over_all_equations() {
        let names = Names::new(&["x", "y"], &[], &["t"]).unwrap();
        let model =
            |first: &str, second: &str| Model::parse(names.clone(), &[first, second]).unwrap();
        let truth = model("x_t = 2 y - 0.5 x", "y_t = -4 x");
        let judge = |first, second| {
            let fit = score(&model(first, second), &truth, false);
            (fit.exact, fit.subset, fit.error)
        };
        assert_eq!(judge("x_t = 2 y - 0.5 x", "y_t = -5 x"), (true, true, 0.25));
        assert_eq!(judge("x_t = 2 y", "y_t = -4 x"), (false, true, 1.0));
        // y is a true term of the first equation only.
        assert_eq!(judge("x_t = 2 y - 0.5 x", "y_t = -4 x + 9 y"), (false, false, 0.0));
    }

    #[test]
    fn a_term_that_is_spelled_otherwise_is_the_true_one() {
        let fit = score(&model("x_t = -2 sin(x)"), &model("x_t = 2 sin(-x)"), false);
        assert!(fit.exact && fit.error == 0.0);
        assert_eq!(fit.terms, [(0, "sin(-x)".to_owned(), 2.0)]);
        let fit = score(&model("x_t = 6 x/(2 x + 1)"), &model("x_t = 3 x/(0.5 + x)"), false);
        assert!(fit.exact && fit.error == 0.0);
    }

    #[test]
    fn an_estimate_inside_a_term_counts_towards_the_error() {
        let truth = model("x_t = 2 cos(t) + cos(3 t)");
        let found = model("x_t = cos(3.30000000001 t) + 2 cos(1.01000000001 t)");
        let fit = score(&found, &truth, true);
        assert!(fit.exact && (fit.error - 0.1).abs() < 1e-9, "{fit:?}");
        assert!(!score(&found, &truth, false).subset);
        let spurious = score(&model("x_t = exp(0.30000000001 x)"), &truth, true);
        assert_eq!(spurious.terms, [(0, "exp(#*x)".to_owned(), 1.0)]);
    }
}
