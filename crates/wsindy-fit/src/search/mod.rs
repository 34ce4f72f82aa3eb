//! The search for a sparse support, on the Gram matrices of a weak system.

mod beam;
mod contest;
mod moments;
mod shortlist;
mod small;
#[cfg(test)]
mod tests;

pub(crate) use beam::INDEPENDENT;
pub(crate) use contest::{Alternative, CLOSE_GAP, MOST_EXTRA};
pub(crate) use moments::{Allowance, DOUBT, Estimate, Moments};
pub(crate) use shortlist::{shortlist, shortlist_length};

use wsindy_model::Term;

/// The complexity of a sine or cosine: it yields to the line that it is at small amplitude.
const WAVE_DEGREE: f64 = 1.5;

/// What each term must add to twice the log-likelihood to be selected. The more terms are as
/// simple as it is, the more chances noise has to produce one.
pub(crate) fn prices(terms: &[Term], rows: f64) -> Vec<f64> {
    let complexity = |term: &Term| {
        f64::from(term.order())
            + term.function.degree().map_or(WAVE_DEGREE, |d| f64::from(d.max(1)))
    };
    let mut all: Vec<_> = terms.iter().map(complexity).collect();
    all.sort_by(f64::total_cmp);
    let price =
        |c: f64| rows.ln() + 2.0 * (all.partition_point(|&other| other <= c) as f64).ln() + c;
    terms.iter().map(complexity).map(price).collect()
}
