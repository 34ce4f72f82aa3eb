//! The distance of a noisy weak system from its limit for infinite data.
//!
//! That limit is `(G* A, b*)` for raw data, where `G*` and `b*` come from the clean data and A is
//! the noise's moment matrix. For filtered data it is `(G*, b*)`. The source is Messenger and
//! Bortz's paper on the asymptotic consistency of WSINDy.

use ndarray::{Array2, s};
use wsindy_fit::{
    Filter, FitOptions, assemble,
    theory::{MomentMatrix, check_options},
};
use wsindy_model::{Dataset, Error, Result, Silent, WeakSystem};

use crate::{file::Design, solution::Solution};

pub(crate) struct Limits {
    /// Ḡ at each noise level, or one for all.
    g: Vec<Array2<f64>>,
    b: Array2<f64>,
}

impl Limits {
    pub fn new(
        clean: &Dataset,
        options: &FitOptions,
        design: &Design,
        solution: &Solution,
    ) -> Result<Self> {
        check_options(options).map_err(|error| error.about("concentration"))?;
        if options.support.is_empty() || options.queries.is_empty() {
            return Err(Error::input(
                "concentration needs the same test functions in every trial",
                "Set support and queries, or leave concentration out",
            ));
        }
        let mut unfiltered = options.clone();
        unfiltered.filter = Filter::None;
        let WeakSystem { names, terms, mut g, b, .. } = assemble(clean, &unfiltered, &Silent)?;
        if options.filter != Filter::None {
            return Ok(Self { g: vec![g], b });
        }
        let moments = |sigma| MomentMatrix::new(&names, &terms, sigma, design.noise);
        let moments: Vec<_> =
            design.sigmas(solution).into_iter().map(moments).collect::<Result<_>>()?;
        // Noise brings in the lower powers, which a list of terms may lack.
        if let Some(wider) = moments.first().filter(|moments| moments.terms.len() > terms.len()) {
            let texts: Vec<_> = wider.terms.iter().map(|term| names.term_text(term)).collect();
            unfiltered.terms = Some(texts.join(", "));
            unfiltered.add_terms = None;
            g = assemble(clean, &unfiltered, &Silent)?.g;
        }
        let limit = |moments: &MomentMatrix| g.dot(&moments.matrix.slice(s![.., ..terms.len()]));
        Ok(Self { g: moments.iter().map(limit).collect(), b })
    }

    /// `max |(G, b) − (Ḡ, b̄)|` at the noise level with this index.
    pub fn distance(&self, system: &WeakSystem, sigma: usize) -> f64 {
        let g = self.g.get(sigma).unwrap_or(&self.g[0]);
        if g.dim() != system.g.dim() {
            return f64::NAN;
        }
        let pairs = system.g.iter().zip(g).chain(system.b.iter().zip(&self.b));
        pairs.map(|(noisy, limit)| (noisy - limit).abs()).fold(0.0, f64::max)
    }
}
