//! Tells a polynomial that only stands in for another law, under the equation's own whitening.

use wsindy_estimate::{Adequacy, Finalist, Whitener};
use wsindy_model::Result;
use wsindy_search::{Basis, Series, Suspect};
use wsindy_system::{Demands, Sketch};

use super::{Problem, Tested};
use crate::solution::Solution;

impl Problem<'_> {
    /// The power series in a solution that is otherwise beyond doubt.
    pub(super) fn series_in(&self, solution: &Solution) -> Vec<Series> {
        let (library, options) = (self.library, self.setting.options);
        let is_searched = library.recipe.is_some() && !options.keep_all && !options.wide;
        let is_open = solution.residual.adequacy() == Adequacy::Within && solution.doubt.is_none();
        let terms: Vec<_> = solution.weights.iter().map(|&(j, _)| &library.columns[j]).collect();
        if is_searched && is_open { Series::among(&terms) } else { Vec::new() }
    }

    /// All rows, for the sums of smooth functions.
    pub(super) fn smooth_sketch(&self) -> Result<Sketch> {
        let rows = Vec::from_iter(0..self.setting.form.rows());
        let smooth = Demands { like: &[], is_smooth: true };
        self.setting.form.sketch(&self.library.symbols, &rows, smooth)
    }

    /// A term from outside the library that would do in the place of one of the series.
    pub(super) fn substitute(
        &self,
        Tested { regression, finalist }: &Tested,
        all: &[Series],
        sketch: &Sketch,
        whitener: &Whitener,
    ) -> Result<Option<String>> {
        let Self { setting, library, system } = *self;
        let Finalist { moments, estimate, .. } = finalist;
        let squares = moments.residual(estimate).0;
        let own: Vec<_> = estimate.support().iter().map(|&j| regression.candidates[j]).collect();
        for series in all {
            let Some((basis, chebyshev)) = Basis::new(series, setting, sketch) else {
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
            let mut columns = whitener.apply(z).qr().thin_R().to_owned();
            let length = columns.col(columns.ncols() - 1).norm_l2();
            columns /= length;
            let suspect = Suspect {
                library,
                terms: &terms,
                own: own.len(),
                columns: columns.as_ref(),
                penalties: system.penalties,
                rows: setting.form.rows(),
                evidence: &|gain| moments.evidence_of_share(estimate, gain / squares),
            };
            if let Some(text) = suspect.substitute(&basis)? {
                return Ok(Some(text));
            }
        }
        Ok(None)
    }
}
