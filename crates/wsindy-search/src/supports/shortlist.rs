//! The candidates of a large library that are worth their noise moments.
//!
//! Whitening costs the square of an equation's candidates  each time. So a large library is
//! first searched by plain least squares, on one Gram matrix that all equations share, and each
//! equation keeps the terms that the search met.

use std::collections::BTreeSet;

use faer::Mat;
use wsindy_estimate::plain_floor;
use wsindy_system::WIDTH;

use super::beam;

/// `length` of the rising `candidates` for the column `left` of `gram`, rising.
///
/// Least squares shuns noisy columns and overlooks weak ones, and true terms are mostly simple. So
/// the simplest terms are kept untried, in whole classes of one penalty, up to half of the list.
pub(crate) fn shortlist(
    gram: &Mat<f64>,
    left: usize,
    candidates: &[usize],
    penalties: &[f64],
    rows: f64,
    length: usize,
) -> Vec<usize> {
    if candidates.len() <= length {
        return candidates.to_vec();
    }
    let mut offered = vec![f64::INFINITY; penalties.len()];
    candidates.iter().for_each(|&j| offered[j] = penalties[j]);
    let levels = beam::levels(gram, left, rows, plain_floor(gram[(left, left)], rows), &offered);
    let by_rank = (0..WIDTH).flat_map(|rank| levels.iter().filter_map(move |l| l.get(rank)));

    let mut by_penalty = candidates.to_vec();
    by_penalty.sort_by(|&a, &b| penalties[a].total_cmp(&penalties[b]));
    let simplest =
        by_penalty.iter().take_while(|&&j| penalties[j] < penalties[by_penalty[length / 2]]);

    let mut chosen = BTreeSet::new();
    let best = levels.iter().flat_map(|level| &level[0]);
    for &j in simplest.chain(best).chain(by_rank.flatten()).chain(&by_penalty) {
        if chosen.len() == length {
            break;
        }
        chosen.insert(j);
    }
    chosen.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn it_keeps_the_true_terms_their_twins_and_the_simplest_but_none_that_is_not_offered() {
        let mut z = normal_matrix(300, 202, 3);
        for k in 0..300 {
            z[(k, 77)] = z[(k, 150)] + 0.01 * z[(k, 77)];
            z[(k, 200)] = z[(k, 150)] - 0.2 * z[(k, 31)] + 0.05 * z[(k, 200)];
            z[(k, 199)] = z[(k, 200)];
        }
        let penalties: Vec<_> = (0..200).map(|j| if j < 9 { 8.0 } else { 16.0 }).collect();
        let candidates: Vec<_> = (0..199).collect();
        let kept = shortlist(&(z.transpose() * &z), 200, &candidates, &penalties, 300.0, 20);
        assert_eq!(kept.len(), 20);
        assert!((0..9).chain([31, 77, 150]).all(|j| kept.contains(&j)), "{kept:?}");
        assert!(kept.is_sorted() && !kept.contains(&199));
    }
}
