//! What the simplest terms that a law lacks show of its fit.

use faer::Col;
use wsindy_path::{Binned, Innovations, PathFit};
use wsindy_survey::{median, median_of_mean_square};

use super::terms::Candidates;
use crate::forms::{Span, unit};

/// The terms that are probed: two batches of the filter.
const PROBES: usize = 16;

/// A term beside a fitted law.
struct Probe {
    /// Its values along the path.
    values: Col<f64>,
    /// What the law's own numbers cannot imitate of its whitened column.
    column: Col<f64>,
    penalty: f64,
}

/// A fitted law, linearised.
pub struct Probes<'a> {
    candidates: &'a Candidates,
    support: &'a [(usize, usize)],
    fit: &'a PathFit,
    pub rows: Innovations,
    span: Span,
}

impl<'a> Probes<'a> {
    /// `None` if the law is undefined on its path.
    pub fn new(
        (candidates, record): (&'a Candidates, &Binned),
        (fit, support): (&'a PathFit, &'a [(usize, usize)]),
    ) -> Option<Self> {
        let rows = Innovations::new(record, &fit.law, &fit.path, &fit.levels)?;
        let fitted = Vec::from_iter(rows.columns.col_iter().map(|column| column.to_owned()));
        let span = Span::new(fitted.chunks(1), rows.residual.as_ref());
        Some(Self { candidates, support, fit, rows, span })
    }

    /// The median of a measure over the terms that a field's equation lacks.
    fn median(&self, field: usize, measure: impl Fn(Probe) -> f64) -> Option<f64> {
        let Candidates { terms, listed, .. } = self.candidates;
        let mut simplest: Vec<_> =
            (0..listed.len()).filter(|&j| !self.support.contains(&(field, j))).collect();
        simplest.sort_by(|&a, &b| terms[a].penalty.total_cmp(&terms[b].penalty));
        let defined = simplest
            .into_iter()
            .filter_map(|j| Some((terms[j].penalty, self.candidates.values(j, self.fit)?)));
        let (penalties, values): (Vec<_>, Vec<_>) = defined.take(PROBES).unzip();
        let columns =
            self.rows.columns_of(field, &Vec::from_iter(values.iter().map(Vec::as_slice)));
        let probe = |i: usize| {
            measure(Probe {
                values: Col::from_iter(values[i].iter().copied()),
                column: self.span.outside(columns.col(i)),
                penalty: penalties[i],
            })
        };
        median(&mut Vec::from_iter((0..values.len()).map(probe)))
    }

    /// The χ² that chance gives a term of a field's equation. What a law misses of the state's own dynamics
    /// lies along most further terms. What is random, as coloured noise is, gives each only about 1, so their
    /// median shows what chance can do (Lenth, 1989).
    pub fn dispersion(&self, field: usize) -> Option<f64> {
        let gain = |probe: Probe| (unit(probe.column).transpose() * &self.span.residual).powi(2);
        Some(self.median(field, gain)? / median_of_mean_square(1.0))
    }

    /// The root mean square at which a typical further term would just pay its penalty. Only
    /// what the equation's own terms cannot express of it counts.
    pub fn least_term(&self, field: usize) -> Option<f64> {
        let dispersion = self.fit.fields[field].dispersion;
        let own = self.support.iter().filter(|(own, _)| *own == field);
        let own = own
            .map(|&(_, j)| self.candidates.values(j, self.fit).map(Col::from_iter))
            .collect::<Option<Vec<_>>>()?;
        let own = Span::new(own.chunks(1), Col::zeros(self.fit.path.times().len()).as_ref());
        let least = |probe: Probe| {
            let size =
                own.outside(probe.values.as_ref()).norm_l2() / (probe.values.nrows() as f64).sqrt();
            size * (probe.penalty * dispersion).sqrt() / probe.column.norm_l2()
        };
        self.median(field, least).filter(|least| least.is_finite())
    }
}
