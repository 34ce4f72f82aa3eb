//! The error of quadrature in each weight: how far it moves under a rougher rule.

use faer::Mat;
use wsindy_model::{Result, Silent};

use super::{
    Problem,
    allowance::may_show_quadrature,
    covariances::Covariances,
    whitening::{NoisySystem, Regression, Whitener},
};
use crate::{solvers::Factored, verdict::Solution};

/// The weak system with the solutions' columns summed by a rougher rule.
pub(super) struct Rough {
    z: Mat<f64>,
    /// Their noise, unless no equation shows any.
    noise: Option<Covariances>,
}

impl Problem<'_> {
    /// The rough sums, if errors of quadrature may matter.
    pub(super) fn rough(&self, solutions: &[Solution], is_noisy: bool) -> Result<Option<Rough>> {
        let Self { data, library, design, options, system } = *self;
        if !may_show_quadrature(data, design, &system.allowance) {
            return Ok(None);
        }
        let columns: Vec<_> =
            solutions.iter().flat_map(|s| s.columns(library.left_side(s.field))).collect();
        let terms: Vec<_> = columns.iter().map(|&j| library.columns[j].clone()).collect();
        let design = design.rough(data);
        let sums = system.noise.in_band_order(design.unbiased(&terms, data, options, &Silent)?.z);
        let mut z = system.z.clone();
        columns.iter().zip(sums.col_iter()).for_each(|(&j, sums)| z.col_mut(j).copy_from(sums));
        // Other windows pass other noise, and a correction for ours would move the weights too.
        let noise = || {
            Covariances::new(&library.columns, columns.into_iter(), |terms| {
                design.noise_model(terms, (data, options), true, &Silent)
            })
        };
        let noise = is_noisy.then(noise).transpose()?;
        Ok(Some(Rough { z, noise }))
    }

    /// Adds that error to a solution's standard errors. An exact equation has no noise to correct
    /// for, so least squares under its own `whitener` will do.
    pub(super) fn add_quadrature_errors(
        &self,
        solution: &mut Solution,
        rough: &Rough,
        whitener: Option<&Whitener>,
    ) -> Result<()> {
        let columns = solution.columns(self.library.left_side(solution.field));
        let (terms, all) = (columns.len() - 1, Vec::from_iter(0..columns.len() - 1));
        let start: Vec<_> = solution.weights.iter().map(|&(_, w)| w).enumerate().collect();
        let regressions = [Regression::new(columns[terms], columns[..terms].to_vec())];
        let weights = |system: &NoisySystem| -> Result<Vec<f64>> {
            if let Some(whitener) = whitener {
                let weights =
                    Factored::new(whitener.apply(system.columns(&columns))).solve(&all, terms);
                return Ok(weights.into_iter().map(Option::unwrap_or_default).collect());
            }
            let moments = system.whiten(&regressions, &start)?.moments;
            Ok(moments.weights(&moments.estimate(&all)).into_iter().map(|(_, w)| w).collect())
        };
        let noise = rough.noise.as_ref().unwrap_or(self.system.noise);
        let moved = weights(&NoisySystem { z: &rough.z, noise, ..self.system })?;
        let changes = weights(&self.system)?.into_iter().zip(moved).map(|(a, b)| a - b);
        let errors = solution.std_errors.iter_mut().zip(changes);
        errors.for_each(|(error, change)| *error = error.hypot(change));
        Ok(())
    }
}
