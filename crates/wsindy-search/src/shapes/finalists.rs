//! The models of a search whose terms are proposed to `robust`.

use wsindy_estimate::LISTED_GAP;

use crate::forms::{Fit, Trials};

/// The most models that are proposed for being near the best.
const NEAREST: usize = 4;
/// The best with up to this many shapes, and this many parameters, are proposed too.
const SMALL: usize = 2;

/// The best of some `fits`, which come best first; those near it; and smaller ones, since the
/// sketch favours terms that cancel noise.
///
/// Of thousands of forms, one explains much of any error that is not noise. So where the best
/// leaves more than noise, nothing is proposed that is costlier than the strictest test allows.
pub(crate) fn finalists<'f>(trials: &Trials, fits: &'f [Fit]) -> Vec<&'f Fit> {
    let is_sound = |fit: &Fit| fit.members.iter().all(|member| trials.is_defined(member));
    let mut by_strict: Vec<_> = fits.iter().collect();
    by_strict.sort_by(|a, b| trials.strict_cost(a).total_cmp(&trials.strict_cost(b)));
    let Some(strict) = by_strict.into_iter().find(|fit| is_sound(fit)) else { return Vec::new() };
    let is_noise = trials.is_noise(&fits[0]);
    let size = |fit: &Fit| {
        let shapes = fit.members.iter().filter(|member| trials.form(member).listed.is_none());
        [shapes.count(), fit.members.iter().map(|member| member.values.len()).sum()]
    };
    let mut chosen: Vec<&Fit> = Vec::new();
    for fit in fits.iter().filter(|fit| is_noise || fit.penalty <= strict.penalty) {
        let is_wanted = chosen.first().is_none_or(|best| {
            let is_near = fit.cost < best.cost + LISTED_GAP && chosen.len() < NEAREST;
            let is_small =
                size(fit).iter().zip(size(best)).all(|(&ours, theirs)| ours <= theirs.min(SMALL));
            let is_first = chosen.iter().all(|other| size(other) != size(fit));
            (is_near || (is_small && is_first) || std::ptr::eq(fit, strict))
                && !chosen.iter().any(|other| trials.paraphrases(fit, other))
        });
        if is_wanted && is_sound(fit) {
            chosen.push(fit);
        }
    }
    chosen
}
