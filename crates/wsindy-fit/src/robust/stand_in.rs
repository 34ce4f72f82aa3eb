//! Tells a polynomial that only stands in for another law, under the equation's own whitening.

use wsindy_model::Result;

use super::{Problem, Tested, finalist::Finalist, whitening::Whitener};
use crate::{
    adequacy::Adequacy,
    sketch::{Demands, Sketch},
    verdict::Solution,
    wide::{Basis, Series, Suspect},
};

impl Problem<'_> {
    /// The power series in a solution that is otherwise beyond doubt.
    pub(super) fn series_in(&self, solution: &Solution) -> Vec<Series> {
        let Self { library, options, .. } = *self;
        let is_searched = library.recipe.is_some() && !options.keep_all && !options.wide;
        let is_open = solution.residual.adequacy == Adequacy::Within && solution.doubt.is_none();
        let terms: Vec<_> = solution.weights.iter().map(|&(j, _)| &library.columns[j]).collect();
        if is_searched && is_open { Series::among(&terms) } else { Vec::new() }
    }

    /// All rows, for the sums of smooth functions.
    pub(super) fn smooth_sketch(&self) -> Result<Sketch> {
        let Self { data, library, design, options, .. } = *self;
        let rows = Vec::from_iter(0..design.rows());
        let smooth = Demands { like: &[], is_smooth: true };
        Sketch::new((data, design, options), &library.symbols, &rows, smooth)
    }

    /// A term from outside the library that would do in the place of one of the series.
    pub(super) fn substitute(
        &self,
        Tested { regression, finalist }: &Tested,
        all: &[Series],
        sketch: &Sketch,
        whitener: &Whitener,
    ) -> Result<Option<String>> {
        let Self { data, library, design, system, .. } = *self;
        let Finalist { moments, estimate, .. } = finalist;
        let squares = moments.residual(estimate).0;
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
            let mut columns = whitener.apply(z).qr().thin_R().to_owned();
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
