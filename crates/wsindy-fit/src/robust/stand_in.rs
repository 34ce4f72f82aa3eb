//! Tells a polynomial that only stands in for another law, under the equation's own whitening.

use rayon::prelude::*;
use wsindy_model::Result;

use super::{Problem, finalist::Finalist, whitening::Regression};
use crate::{
    adequacy::Adequacy,
    sketch::{Demands, Sketch},
    verdict::{Doubt, Solution},
    wide::{Basis, Series, Suspect},
};

/// An equation, and the model that its solution was tested as.
pub(super) type Model = (Regression, Finalist);

impl Problem<'_> {
    /// Casts doubt on each solution in which a shape would do as well as some powers.
    pub(super) fn mark_stand_ins(
        &self,
        solutions: &mut [Solution],
        models: &[Model],
    ) -> Result<()> {
        let Self { data, library, design, options, .. } = *self;
        let mut suspects = Vec::new();
        for (solution, model) in solutions.iter_mut().zip(models) {
            let terms: Vec<_> =
                solution.weights.iter().map(|&(j, _)| &library.columns[j]).collect();
            let is_open =
                solution.residual.adequacy == Adequacy::Within && solution.doubt.is_none();
            let series = if is_open { Series::among(&terms) } else { Vec::new() };
            suspects.extend((!series.is_empty()).then_some((solution, model, series)));
        }
        if suspects.is_empty() || library.recipe.is_none() || options.keep_all || options.wide {
            return Ok(());
        }
        let rows = Vec::from_iter(0..design.rows());
        let smooth = Demands { like: &[], is_smooth: true };
        let sketch = Sketch::new((data, design, options), &library.symbols, &rows, smooth)?;
        suspects.into_par_iter().try_for_each(|(solution, model, series)| {
            solution.doubt = self.substitute(model, &series, &sketch)?.map(Doubt::StandIn);
            Ok(())
        })
    }

    /// A term from outside the library that would do in the place of one of the series.
    fn substitute(
        &self,
        (regression, finalist): &Model,
        all: &[Series],
        sketch: &Sketch,
    ) -> Result<Option<String>> {
        let Self { data, library, design, system, .. } = *self;
        let Finalist { moments, estimate, .. } = finalist;
        let (weights, squares) = (finalist.weights(), moments.residual(estimate).0);
        let whiten = system.whitener(regression, &weights)?;
        let own: Vec<_> = estimate.support().iter().map(|&j| regression.candidates[j]).collect();
        for series in all {
            let Some((basis, chebyshev)) = Basis::new(series, data, design, sketch) else {
                continue;
            };
            let is_spare =
                |j: &usize| series.power_in(&library.columns[*j]).is_some() && !own.contains(j);
            let spare = regression.candidates.iter().copied().filter(is_spare);
            let terms: Vec<_> = own.iter().copied().chain(spare).collect();
            let z = faer::concat![[
                system.columns(&terms),
                system.noise.in_band_order(chebyshev),
                system.columns(&[regression.left])
            ]];
            let mut columns = whiten(z).qr().thin_R().to_owned();
            let length = columns.col(columns.ncols() - 1).norm_l2();
            columns /= length;
            let suspect = Suspect {
                library,
                terms: &terms,
                own: own.len(),
                columns: columns.as_ref(),
                prices: system.prices,
                rows: design.rows(),
                evidence: &|gain| moments.evidence_of_share(estimate, gain / squares),
            };
            if let Some(text) = suspect.substitute(&basis)? {
                return Ok(Some(text));
            }
        }
        Ok(None)
    }
}
