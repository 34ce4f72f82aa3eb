//! The terms that a shortlist left out, tried against the model that was found on it.
//!
//! Under the model's whitening, let r be the residual and z the part of a column that the model's
//! terms do not span. The column explains `(zᵀr)² / zᵀz` of the squared residual. That needs no noise
//! moments, so it is quick for a whole library. Noise can inflate it, which only lengthens the list.

use faer::{Accum, Col, Mat};
use rayon::prelude::*;
use wsindy_estimate::{Finalist, NoisySystem, Regression};
use wsindy_model::Result;
use wsindy_system::{multiply, product};

use super::beam::INDEPENDENT;

/// The columns that are whitened at once: enough for full speed, and no copy of the library.
const BATCH: usize = 64;

/// Those of the `candidates` that the regression lacks, and that would pay their penalty beside
/// the finalist's terms. Best first.
pub fn overlooked(
    system: &NoisySystem,
    regression: &Regression,
    finalist: &Finalist,
    candidates: &[usize],
) -> Result<Vec<usize>> {
    let is_left_out = |j: &usize| regression.candidates.binary_search(j).is_err();
    let others: Vec<_> = candidates.iter().copied().filter(is_left_out).collect();
    if others.is_empty() {
        return Ok(others);
    }
    let model = finalist.weights();
    let whitener = system.whitener(regression, &model)?;
    let whiten = |columns: &[usize]| whitener.apply(system.columns(columns));
    let (own, weights): (Vec<_>, Vec<_>) =
        regression.columns_of(finalist.weights()).into_iter().unzip();
    let terms = whiten(&own);
    let residual = whiten(&[regression.left]).col(0) - &terms * Col::from_iter(weights);
    let total = residual.squared_norm_l2();
    let basis: Mat<f64> = terms.qr().compute_thin_Q();

    let gains_of = |some: &[usize]| {
        let mut z = whiten(some);
        let lengths: Vec<_> = z.col_iter().map(|column| column.squared_norm_l2()).collect();
        let along = product(basis.transpose(), z.as_ref());
        multiply(z.as_mut(), Accum::Add, basis.as_ref(), along.as_ref(), -1.0);
        let mut gains = Vec::new();
        for ((&j, column), length) in some.iter().zip(z.col_iter()).zip(lengths) {
            let free = column.squared_norm_l2();
            let share = (column.transpose() * &residual).powi(2) / (free * total);
            let gain =
                finalist.moments.evidence_of_share(&finalist.estimate, share) - system.penalties[j];
            if free > INDEPENDENT * length && gain > 0.0 {
                gains.push((j, gain));
            }
        }
        gains
    };
    let mut gains: Vec<_> = others.par_chunks(BATCH).flat_map_iter(gains_of).collect();
    gains.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(gains.into_iter().map(|(j, _)| j).collect())
}
