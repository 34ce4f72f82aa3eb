//! Misses that gather where a term acts: errors at the peaks of a coarse record, or leftover spikes.
//!
//! A weight is `Σ a_k b_k` over the whitened rows. If all rows are alike its variance is `s² Σ a_k²`.
//! The jackknife's `Σ a_k² r_k² / (1 − h_k)²`, with leverages h, holds whether they are or not
//! (HC3 of MacKinnon and White, 1985).

use faer::{Col, MatRef, Par, linalg::triangular_solve::solve_upper_triangular_in_place};

use crate::adequacy::most_by_chance;

/// For each weight, the jackknife's variance over the plain one, or 1 if chance explains their
/// ratio. `columns` are those of the weights, and then the left side.
pub(super) fn inflations(columns: MatRef<f64>, weights: &[f64], freedom: f64) -> Vec<f64> {
    let (rows, terms) = (columns.nrows(), weights.len());
    let g = columns.subcols(0, terms);
    let residual = g * Col::from_fn(terms, |j| weights[j]) - columns.col(terms);
    let qr = g.qr();
    let mut influence = qr.compute_thin_Q().transpose().to_owned();
    let left_out = |k: usize| (residual[k] / (1.0 - influence.col(k).squared_norm_l2())).powi(2);
    let misses: Vec<_> = (0..rows).map(left_out).collect();
    solve_upper_triangular_in_place(qr.thin_R(), influence.as_mut(), Par::Seq);
    let inflation = |j: usize| {
        let total = influence.row(j).squared_norm_l2();
        let shares = || influence.row(j).iter().map(move |a| a * a / total);
        let variance: f64 = shares().zip(&misses).map(|(share, miss)| share * miss).sum();
        let ratio = variance * freedom / residual.squared_norm_l2();
        let scatter = (2.0 * shares().map(|share| share * share).sum::<f64>()).sqrt();
        if ratio.is_finite() && ratio > most_by_chance(scatter) { ratio } else { 1.0 }
    };
    (0..terms).map(inflation).collect()
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;
    use wsindy_samples::normal_matrix;

    /// The second column acts on the first 40 of 1000 rows, whose noise is `local` times as large.
    fn inflations_at(local: f64) -> Vec<f64> {
        let mut z = normal_matrix(1000, 3, 4);
        z.col_as_slice_mut(1)[40..].fill(0.0);
        z.col_as_slice_mut(2)[..40].iter_mut().for_each(|noise| *noise *= local);
        let weights = z.subcols(0, 2).qr().solve_lstsq(z.col(2));
        inflations(z.as_ref(), &[weights[0], weights[1]], 998.0)
    }

    #[test]
    fn only_a_term_that_acts_where_the_misses_are_is_inflated() {
        assert_eq!(inflations_at(1.0), [1.0, 1.0]);
        // Its rows have 25 times the variance, and all rows 1.96 times.
        let found = inflations_at(5.0);
        assert!(found[0] < 1.6 && (6.0..26.0).contains(&found[1]), "{found:?}");
    }
}
