//! The error of quadrature in each weight: how far it moves under a rougher rule.

use faer::Mat;
use wsindy_model::{Result, Silent, Term};
use wsindy_system::{Factored, WeakForm};

use super::{
    allowance::may_show_quadrature,
    covariances::Covariances,
    whitening::{NoisySystem, Regression, Whitener},
};

/// The weak system with some columns summed by a rougher rule.
pub struct Rough {
    z: Mat<f64>,
    /// Their noise, unless no equation shows any.
    noise: Option<Covariances>,
}

impl NoisySystem<'_> {
    /// The rough sums of some of the `terms`, if errors of quadrature may matter.
    pub fn rough(
        &self,
        form: &dyn WeakForm,
        (terms, columns): (&[Term], Vec<usize>),
        is_noisy: bool,
    ) -> Result<Option<Rough>> {
        if !may_show_quadrature(form, &self.allowance) {
            return Ok(None);
        }
        let (form, chosen) =
            (form.rough(), Vec::from_iter(columns.iter().map(|&j| terms[j].clone())));
        let sums = self.noise.in_band_order(form.columns(&chosen, &Silent)?.z);
        let mut z = self.z.clone();
        columns.iter().zip(sums.col_iter()).for_each(|(&j, sums)| z.col_mut(j).copy_from(sums));
        // Other windows pass other noise, and a correction for ours would move the weights too.
        let noise = is_noisy.then(|| Covariances::new(&*form, terms, columns, &Silent));
        Ok(Some(Rough { z, noise: noise.transpose()? }))
    }

    /// How far each of an equation's weights moves. An exact equation has no noise to correct for,
    /// so least squares under its own `whitener` will do.
    pub fn quadrature_errors(
        &self,
        (weights, left): (&[(usize, f64)], usize),
        rough: &Rough,
        whitener: Option<&Whitener>,
    ) -> Result<Vec<f64>> {
        let (own, start): (Vec<_>, Vec<_>) = weights.iter().copied().unzip();
        let (all, start) =
            (Vec::from_iter(0..own.len()), Vec::from_iter(start.into_iter().enumerate()));
        let (columns, regressions) = ([&own[..], &[left]].concat(), [Regression::new(left, own)]);
        let weights = |system: &NoisySystem| -> Result<Vec<f64>> {
            if let Some(whitener) = whitener {
                let weights =
                    Factored::new(whitener.apply(system.columns(&columns))).solve(&all, all.len());
                return Ok(weights.into_iter().map(Option::unwrap_or_default).collect());
            }
            let moments = system.whiten(&regressions, &start)?.moments;
            Ok(moments.weights(&moments.estimate(&all)).into_iter().map(|(_, w)| w).collect())
        };
        let noise = rough.noise.as_ref().unwrap_or(self.noise);
        let moved = weights(&NoisySystem { z: &rough.z, noise, ..*self })?;
        Ok(weights(self)?.into_iter().zip(moved).map(|(a, b)| a - b).collect())
    }
}
